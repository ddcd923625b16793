"""Expected failures and planned replacements over time, from a fleet's present ages.

Under either policy, K(t) is the chance that a position which starts new has had a failure by t. Every
failure starts the position anew, so the expected failures Φ solve the renewal equation Φ = Φ₀ + Φ ∗ dK,
where Φ₀ counts first failures from the present ages. It is solved on an even grid by Fourier transform.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Floats, Ints
from ..life.families import Family
from ..life.records import Records

MOST_CELLS = 65536
_CELLS_PER_SPREAD, _CELLS_PER_PERIOD = 8, 24
_DAMPING = 20.0  # e^−20 of the far future wraps round the grid.
_OLDEST = 23.0  # A unit past this cumulative hazard counts as that old: 1 / R would swamp the transform.


@dataclass
class _Fleet:
    """Populations under one policy: replacement at `limit`, which may be infinite."""

    family: Family
    p: Floats
    running: Records
    limit: Floats

    def take(self, which: Ints) -> "_Fleet":
        return _Fleet(self.family, self.p[:, which], self.running.take(which), self.limit[which])

    def cumulative(self, p: Floats, age: Floats) -> Floats:
        return np.where(age > 0, self.family.cumulative_hazard(p, age), 0)

    def per_cycle(self) -> Floats:
        """The cumulative hazard up to the limit."""
        return np.where(np.isinf(self.limit), np.inf, self.cumulative(self.p, self.limit))

    def reach(self) -> Floats:
        """The greatest present age that the plan must allow for.

        An overdue unit is replaced at once, as if just due.
        """
        oldest = self.running.populations.max(self.running.lower)
        return np.minimum(np.minimum(oldest, self.limit), self.family.age_at(self.p, _OLDEST))


@np.errstate(all="ignore")
def expected_events(family: Family, p: Floats, running: Records, limit: Floats, times: Floats) -> Floats:
    """Failures and planned replacements by each of the ascending `times`: (2, populations, times).

    Limits must be all finite or all infinite. NaN where the grid cannot resolve a population.
    """
    fleet = _Fleet(family, p, running, limit)
    cycle, per_cycle = family.service(p, limit), fleet.per_cycle()
    spread = family.spread(p)
    # The grid need only last until the fleet has forgotten its present ages. Then the rates are constant.
    settled = np.maximum(
        cycle * (3 + 0.5 * (cycle / spread) ** 2), 2 * np.minimum(family.age_at(p, 9), limit)
    )
    settled = np.where(np.isinf(limit), settled, np.maximum(settled, 5 * limit / per_cycle))
    finest = np.minimum(spread, limit) / _CELLS_PER_SPREAD
    horizon = np.minimum(np.minimum(times[-1], settled), finest * MOST_CELLS / 2)
    span = horizon + fleet.reach()
    # Aligning the grid with the limit can shorten its step by an eighth.
    cells = np.clip(1.15 * span / np.minimum(finest, times[0] / _CELLS_PER_PERIOD) + 2, 64, MOST_CELLS)
    too_old = running.lower > running.populations.spread(np.where(np.isinf(limit), fleet.reach(), np.inf))
    usable = (span / cells < 4 * finest) & (
        running.populations.sum(running.count * too_old) <= 0.01 * running.units
    )
    usable &= (horizon >= np.minimum(times[-1], settled)) | np.isfinite(limit)

    result = np.full((2, len(limit), len(times)), np.nan)
    power = 2 ** np.ceil(np.log2(cells))
    sizes = np.where(usable, np.where(cells <= 0.75 * power, 0.75 * power, power), 0).astype(np.int64)
    for size in np.unique(sizes[usable]).tolist():  # lengths that transform quickly
        members = np.flatnonzero(sizes == size)
        for which in np.array_split(members, -(-len(members) * size // 65536)):
            covered = np.minimum(times, horizon[which, None])
            result[:, which] = _renew(fleet.take(which), span[which] / (size - 2), size, covered)
    long_run = running.units * np.array([-np.expm1(-per_cycle), np.exp(-per_cycle)]) / cycle
    result += np.where(times > horizon[:, None], long_run[:, :, None] * (times - horizon[:, None]), 0)
    return np.maximum.accumulate(np.maximum(result, 0), axis=-1)


def renewal_transform(failed: Floats) -> tuple[Floats, Array]:
    """The damping for series on a grid, and the transform by which to divide theirs to solve the renewal equation.

    Along its last axis, `failed` has K halfway from each node to the next.
    """
    damping = np.exp(-_DAMPING * np.arange(failed.shape[-1]) / failed.shape[-1])
    return damping, 1 - np.fft.rfft(np.diff(failed, prepend=0) * damping)


def _renew(fleet: _Fleet, step: Floats, size: int, times: Floats) -> Floats:
    populations, planned = fleet.running.populations, bool(np.isfinite(fleet.limit[0]))
    count, node = populations.count, np.arange(size)
    per_cycle = fleet.per_cycle()[:, None]
    period = np.maximum(np.floor(np.minimum(fleet.limit / step, 1e15)), 1).astype(np.int64)[:, None]
    step = fleet.limit[:, None] / period if planned else step[:, None]

    if planned:
        cycles = ((node + 0.5) / period).astype(np.int64)
        phase, unbroken = node - cycles * period, -cycles * per_cycle
        longest = min(int(period.max()), size)
        in_first_cycle = phase + longest * np.arange(count)[:, None]

    def failed_by(shift: float) -> Floats:
        """K at the nodes, shifted by a part of a step."""
        if not planned:
            return -np.expm1(-fleet.cumulative(fleet.p[:, :, None], (node + shift) * step))
        first_cycle = fleet.cumulative(fleet.p[:, :, None], (node[:longest] + shift) * step)
        return np.asarray(-np.expm1(unbroken - first_cycle.take(in_first_cycle)))

    # Φ₀(t) = Σ [K(age + t) − K(age)] / R(age), with each unit shared between its two nearest nodes.
    age = np.minimum(fleet.running.lower, populations.spread(fleet.reach()))
    so_far = fleet.cumulative(populations.spread(fleet.p), age)
    weight, index = fleet.running.count * np.exp(so_far), age / populations.spread(step[:, 0])
    below = index.astype(np.int64)
    cell, above = populations.segment_ids * size + below, weight * (index - below)
    binned = np.bincount(cell, weight - above, count * size) + np.bincount(cell + 1, above, count * size)
    first = np.fft.irfft(np.fft.rfft(binned.reshape(count, size)).conj() * np.fft.rfft(failed_by(0)))
    first -= populations.sum(fleet.running.count * np.expm1(so_far))[:, None]
    first[:, 0] = 0

    damping, renewal = renewal_transform(failed_by(0.5))
    spectrum = np.fft.rfft(first * damping) / renewal
    left = np.minimum((times / step).astype(np.int64), size - 2)

    def at_times(transform: Array) -> Floats:
        grid, share = np.fft.irfft(transform), times / step - left
        low, high = (np.take_along_axis(grid, at, axis=1) / damping[at] for at in (left, left + 1))
        return np.asarray(low + share * (high - low))

    if not planned:
        return np.array([at_times(spectrum), np.zeros(times.shape)])
    # After each failure, planned replacements follow at whole cycles for as long as the position survives.
    comb = np.exp(unbroken) * (phase == 0)
    comb[:, 0] = 0
    # Before its first failure a unit's replacements fall on known dates, which are counted exactly.
    whole, rest = np.divmod(times, fleet.limit[:, None])
    tail = np.append(populations.cumsum(weight), 0)
    due = populations.search(age, np.arange(count)[:, None], fleet.limit[:, None] - rest, after=True)
    total = tail[populations.ends - 1, None]
    extra = total - np.where(due > populations.starts[:, None], tail[due - 1], 0)
    survive = np.exp(-per_cycle)
    dated = total * survive * np.expm1(-whole * per_cycle) / np.expm1(-per_cycle) + extra * survive ** (
        whole + 1
    )
    return np.array([at_times(spectrum), at_times(spectrum * np.fft.rfft(comb * damping)) + dated])
