"""The parts of a system: a single life distribution, or a standby group of them."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..life.bounds import LikelihoodRegion
from ..life.families import Family

ESTIMATE, DRAWN = slice(0, 1), slice(1, None)


@dataclass
class Life:
    """A distribution with its hazard multiplied by `factor`.

    The first column of `p` is the estimate, and any others are draws. `region` has a fit's own bounds.
    """

    family: Family
    p: Floats
    factor: float = 1.0
    region: LikelihoodRegion | None = None

    @property
    def uncertain(self) -> bool:
        return bool(self.p.shape[1] > 1)

    @property
    def endless(self) -> bool:
        return self.family.endless

    @np.errstate(all="ignore")
    def chances(self, ages: Floats, columns: slice = ESTIMATE) -> tuple[Floats, Floats]:
        """The chances of having failed and of working, each (columns, ages)."""
        p = self.p[:, columns] if self.uncertain else self.p
        cumulative = self.factor * self.family.cumulative_hazard(p[:, :, None], ages)
        return -np.expm1(-cumulative), np.exp(-cumulative)

    def longest(self) -> float:
        """An age by which all units that ever fail have done so."""
        return float(
            self.family.landmarks(self.p[:, ESTIMATE], np.array([min(100 / self.factor, 600)]))[-1, 0]
        )


@dataclass
class Standby:
    """Members that take over in turn. A waiting one fails at `dormant_rate` and is passed over.

    Each change-over works with probability `switch_success`, and one that does not ends the group.
    """

    members: list[Life]
    dormant_rate: float
    switch_success: float
    _solved: dict[tuple[float, bool], Floats] = field(default_factory=dict)

    @property
    def uncertain(self) -> bool:
        return any(member.uncertain for member in self.members)

    @property
    def endless(self) -> bool:
        return any(member.endless for member in self.members)

    def longest(self) -> float:
        return sum(member.longest() for member in self.members)

    def chances(self, ages: Floats, columns: slice = ESTIMATE) -> tuple[Floats, Floats]:
        """The chances of having failed and of working.

        Each age is read off a grid that ends at the next power of two.
        """
        drawn = self.uncertain and columns != ESTIMATE
        rows = max(member.p.shape[1] for member in self.members) - 1 if drawn else 1
        result = np.empty((2, rows, len(ages)))
        ends = 2.0 ** np.ceil(np.log2(np.maximum(ages, 1e-300)))
        for end in np.unique(ends):
            curves = self._solved.get((end, drawn))
            if curves is None:
                curves = self._solve(end, 256 if drawn else 32768, DRAWN if drawn else ESTIMATE)
                self._solved[end, drawn] = curves
            index = ages[ends == end] / end * (curves.shape[-1] - 1)
            below = np.minimum(index.astype(np.int64), curves.shape[-1] - 2)
            result[..., ends == end] = curves[..., below] * (1 + below - index) + curves[..., below + 1] * (
                index - below
            )
        return result[0], result[1]

    def _solve(self, end: float, cells: int, columns: slice) -> Floats:
        """Both chances at the edges of equal cells. Whatever happens in a cell, happens at its middle."""
        edges = np.linspace(0, end, cells + 1)
        middles = edges[1:] - end / cells / 2
        ready, spoilt = np.exp(-self.dormant_rate * middles), -np.expm1(-self.dormant_rate * middles)

        def so_far(masses: Floats) -> Floats:
            return np.pad(masses, ((0, 0), (1, 0)))

        def after(masses: Floats, curve: Floats) -> Floats:
            product = np.fft.rfft(masses, 2 * cells) * np.fft.rfft(curve, 2 * cells)
            return so_far(np.maximum(np.fft.irfft(product)[:, :cells], 0))

        # `vacant`: the chance that by each age the next member has been called for.
        vacant, working = self.members[0].chances(edges, columns)
        lost = np.zeros((1, cells + 1))
        for member in self.members[1:]:
            calls = np.diff(vacant)
            calls[:, 0] += vacant[:, 0]
            started = calls * ready * self.switch_success
            lost = lost + so_far(np.cumsum(calls * ready * (1 - self.switch_success), axis=1))
            failed, running = member.chances(middles, columns)
            working = working + after(started, running)
            vacant = so_far(np.cumsum(calls * spoilt, axis=1)) + after(started, failed)
        return np.array(np.broadcast_arrays(vacant + lost, working)).clip(0, 1)


Component = Life | Standby
