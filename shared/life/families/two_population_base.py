"""The base of the families with two kinds of unit: a share `fraction` that follows one Weibull, and the rest."""

from abc import abstractmethod
from functools import partial

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...autodiff import Jet
from ...solver import Objective
from ..records import Records
from ..terms import Terms
from .base import Family, InitialEstimate, Quantity

_LARGEST = 60.0  # of a part's ln H. Long before that, none of it is left.


def failure_quantiles(initial: InitialEstimate, shares: Floats) -> Floats:
    """The x by which these shares of the failures had happened: (shares, populations)."""
    failed = initial.records.failed_rows
    order = failed.populations.order(failed.age)
    so_far, everyone = failed.populations.cumcount(failed.count[order]), np.arange(len(initial.origin))
    row = failed.populations.search(so_far, everyone, shares[:, None] * failed.units)
    return np.asarray(np.log(failed.age[order].take(row, mode="clip") / initial.origin))


def line_between(initial: InitialEstimate, first: float, last: float) -> tuple[Floats, Floats]:
    """Fit a Weibull line through the failures between two quantiles. Returns its shape, and the x of its scale."""
    low, scale, high = failure_quantiles(initial, first + (last - first) * np.array([0.2, 0.63, 0.8]))
    return np.clip(1.98 / (high - low), 0.3, 25), scale


def _log_sum(first: Jet, second: Jet) -> Jet:
    ordered = first.value > second.value
    larger, smaller = first.where(ordered, second), second.where(ordered, first)
    return larger + (smaller - larger).softplus()


def _capped(z: Jet) -> Jet:
    return z.where(z.value < _LARGEST, Jet.constant(np.array([_LARGEST])))


class TwoPopulationFamily(Family):
    """theta = (ℓ, ln shape, a − ℓ, …), with ℓ = logit(1 − fraction), and ln H = shape · x − a for a Weibull part.

    So the level ℓ lowers the share of the first part and the hazard of each. A change in either alone would
    leave some stretch of the curve where it is, and no bound could be found there.
    """

    states_density = True
    in_all = False

    @property
    @abstractmethod
    def weibulls(self) -> int:
        """How many kinds of unit follow a Weibull. If only one does, the rest of the units never fail."""

    @staticmethod
    def start(fraction: Floats, *lines: tuple[Floats, Floats]) -> Floats:
        """theta, from each part's shape and the x of its scale."""
        level = np.log(1 / np.clip(fraction, 1e-9, 0.98) - 1)
        parts = [each for shape, x in lines for each in (np.log(shape), shape * x - level)]
        return np.array(np.broadcast_arrays(level, *parts))

    def single_peak(self, records: Records) -> Bools:
        return np.zeros(records.populations.count, dtype=bool)

    def quantities(self, theta: Floats, origin: Floats) -> dict[str, Quantity]:
        found = {
            "fraction": Quantity(
                0, theta[0], report=lambda x: 1 / (1 + np.exp(x)), reach=tuple(self.limits[:, 0])
            )
        }
        for slot, suffix in ((1, ""), (3, "_2"))[: self.weibulls]:
            found[f"shape{suffix}"] = Quantity(slot, theta[slot], reach=tuple(self.limits[:, slot]))
            found[f"scale{suffix}"] = Quantity(
                slot + 1,
                (theta[slot + 1] + theta[0]) * np.exp(-theta[slot]),
                partial(_height, slot),
                lambda x: origin * np.exp(x),
            )
        return {name: found[name] for name in self.parameters}

    # Term by term, for intervals and for the bounds.

    def _parts(self, theta: list[Jet], x: Floats | Jet) -> list[tuple[Jet, Jet, Jet]]:
        """For each Weibull: the logarithms of its share, its shape and its H."""
        shares = -theta[0].softplus(), -(-theta[0]).softplus()
        return [
            (share, log_shape, _capped(log_shape.exp() * x - height - theta[0]))
            for share, log_shape, height in zip(shares, theta[1::2], theta[2::2])
        ]

    def _log_working(self, theta: list[Jet], parts: list[tuple[Jet, Jet, Jet]]) -> Jet:
        terms = [share - z.exp() for share, _, z in parts]
        return _log_sum(terms[0], terms[1] if len(terms) > 1 else -(-theta[0]).softplus())

    def log_cumulative(self, theta: list[Jet], x: Floats | Jet) -> Jet:
        parts = self._parts(theta, x)
        terms = [share + z.log_failed() for share, _, z in parts]
        failed = _log_sum(*terms) if len(terms) > 1 else terms[0]
        # The smaller of the two chances has all its digits.
        working = failed.log_complement().where(failed.value < -1, self._log_working(theta, parts))
        return failed.where(failed.value < -40, (-working).log())

    def log_hazard(self, theta: list[Jet], x: Floats) -> Jet:
        parts = self._parts(theta, x)
        terms = [share + log_shape + z - z.exp() for share, log_shape, z in parts]
        return (_log_sum(*terms) if len(terms) > 1 else terms[0]) - x - self._log_working(theta, parts)

    def level(self, theta: list[Jet], x: Jet, log_cumulative: Jet) -> Jet:
        heights: list[Floats] = [
            np.exp(b.value) * x.value - height.value for b, height in zip(theta[1::2], theta[2::2])
        ]
        value, slope = _level_for(heights, log_cumulative.value)
        # From the root, one step of Newton's method makes the first derivatives right, and another the second.
        level = Jet.constant(value)
        for _ in range(2):
            level = level - (self.log_cumulative([level, *theta[1:]], x) - log_cumulative) * (1 / slope)
        return level

    # In sums, where the time goes.

    def failure_sum(self, failures: Terms) -> Objective:
        return partial(self._sum, failures, failed=True)

    def hazard_sum(self, ages: Terms, theta: Floats, which: Ints) -> Jet:
        return -self._sum(ages, theta, which, failed=False)

    def _sum(self, ages: Terms, theta: Floats, which: Ints, *, failed: bool) -> Jet:
        """Σ ln f or Σ ln R. Derivatives are summed in (ℓ, ln shape, a, …), and then turned into those in theta."""
        size = len(theta)
        parameters = np.array([-np.logaddexp(0, theta[0]), -np.logaddexp(0, -theta[0]), *theta[1:]])
        parameters[2::2], parameters[3::2] = np.exp(theta[1::2]), theta[2::2] + theta[0]
        value, gradient, hessian, units = ages.sums(partial(_block_sums, failed=failed), parameters, which)
        first, rest = np.exp(parameters[:2])
        gradient[0] -= units * rest
        hessian[0, 0] -= units * first * rest
        for slot in range(2, size, 2):
            gradient[0] += gradient[slot]
            hessian[0] += hessian[slot]
            hessian[:, 0] += hessian[:, slot]
        return Jet(value, gradient, hessian)


def _height(slot: int, x: Jet, theta: list[Jet], _: Ints) -> Jet:
    """a − ℓ for the part whose scale lies at x."""
    return theta[slot].exp() * x - theta[0]


def _block_sums(parameters: Floats, block: Terms, *, failed: bool) -> list[Floats]:
    """Each row's term is ln(e^g₁ + e^g₂), with one g for each kind of unit. w is the chance of each kind.

    `parameters` holds the logarithms of the two shares, and then each part's shape and a.
    """
    x, logs, lines = (
        block.data[0],
        list(block.segments.spread(parameters[:2])),
        block.segments.spread(parameters[2:]),
    )
    size = 1 + len(lines)
    slopes, bends = np.empty((size, len(x))), []
    for part, (shape, a) in enumerate(zip(lines[::2], lines[1::2])):
        s = shape * x
        z = np.minimum(s - a, _LARGEST)
        cumulative = np.exp(z)
        pull = cumulative - failed
        logs[part] = logs[part] - cumulative
        if failed:
            logs[part] += z - x + block.segments.spread(np.log(parameters[2 + 2 * part]))
        slopes[1 + 2 * part], slopes[2 + 2 * part] = failed - pull * s, pull
        bends.append((-s * (pull + cumulative * s), cumulative * s, -cumulative))
    if size == 3 and failed:
        logs[1] = np.full(len(x), -np.inf)
    gap = logs[0] - logs[1]
    odds = np.exp(-np.minimum(np.abs(gap), 700))
    likelier = 1 / (1 + odds)
    w = np.where(gap > 0, likelier, odds * likelier), np.where(gap > 0, odds * likelier, likelier)
    value = block.add(np.maximum(*logs) + np.log1p(odds))

    gradient = np.array([block.add(w[1]), *(block.add(slopes[i] * w[(i - 1) // 2]) for i in range(1, size))])
    # The Hessian is the mean of the two kinds' own, plus w₁·w₂ times the square of the difference in their slopes.
    slopes[0] = 1
    slopes[1:3] *= -1
    slopes *= np.sqrt(odds) * likelier
    hessian = np.empty((size, size, block.segments.count))
    for i in range(size):
        hessian[i, i:] = hessian[i:, i] = block.add(slopes[i] * slopes[i:])
    for part, bend in enumerate(bends):
        bb, ba, aa = (block.add(each * w[part]) for each in bend)
        hessian[1 + 2 * part : 3 + 2 * part, 1 + 2 * part : 3 + 2 * part] += np.array([[bb, ba], [ba, aa]])
    return [value, gradient, hessian, block.add(np.ones(len(x)))]


def _level_for(heights: list[Floats], goal: Floats) -> tuple[Floats, Floats]:
    """The ℓ at which ln H is `goal`, where each part's is its height − ℓ; and the slope of ln H there."""
    level, slope = np.maximum.reduce(heights).clip(-20, 20) - goal, np.full(len(goal), np.nan)
    low, high = np.full((2, len(goal)), [[-np.inf], [np.inf]])
    going = np.isfinite(level)
    for _ in range(80):
        parts = [np.exp(np.minimum(height - level, _LARGEST)) for height in heights]
        one, two = parts[0], parts[1] if len(parts) > 1 else np.zeros_like(level)
        shares = -np.logaddexp(0, level), -np.logaddexp(0, -level)
        failed = -np.exp(shares[0]) * np.expm1(-one) - np.exp(shares[1]) * np.expm1(-two)
        cumulative = -np.where(
            failed < 0.5, np.log1p(-failed), np.logaddexp(shares[0] - one, shares[1] - two)
        )
        first, second = np.exp(shares[0] - one + cumulative), np.exp(shares[1] - two + cumulative)
        moved = np.where(one > two, second * np.exp(shares[0]), -first * np.exp(shares[1])) * -np.expm1(
            -np.abs(one - two)
        )
        slope = np.where(going, -(first * one + second * two + moved) / cumulative, slope)
        excess = np.log(cumulative) - goal
        low, high = np.where(excess > 0, level, low), np.where(excess > 0, high, level)
        going &= np.abs(excess) > 1e-9
        if not going.any():
            break
        onward = level + np.sign(excess) * np.fmin(np.abs(excess / slope), 5 + np.abs(level))
        level = np.where(going, np.where((onward > low) & (onward < high), onward, (low + high) / 2), level)
    return np.where(going, np.nan, level), slope
