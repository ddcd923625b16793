"""The likelihood of a Weibull's level when its shape is given, and that likelihood under a normal prior.

The level y is ln H at a population's oldest age. For r failures the log-likelihood is

    base + r·y − S·e^y + Σ m·ln((1 − e^−X) / X),   X = D·e^y,

where S is the service survived, in units of that H. The sum stands for the failures found at inspections, in
a few groups of m that each had the interval D. The whole is concave in y.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints

_MOST_STEPS = 60


def interval_term(log_x: Floats) -> tuple[Floats, Floats, Floats]:
    """ln((1 − e^−X) / X), and minus its first two derivatives in ln X."""
    x = np.exp(np.clip(log_x, -35, 6.5))
    chance = -np.expm1(-x)
    small = x < 1e-3  # where the differences below would lose their digits
    share = x * (1 - chance) / chance
    fall = np.where(small, x / 2 - x * x / 12, 1 - share)
    bend = np.where(small, x / 2 - x * x / 6, share * (x - fall))
    return np.log(chance / x) - np.maximum(log_x - 6.5, 0), fall, bend


def _log_omega(z: Floats) -> Floats:
    """The x with x + e^x = z, to 1e-6: Winitzki's guess at Lambert's function, and one step of Halley's method.

    SciPy's `wrightomega` has all digits, but would take a third of a pooled run's time.
    """
    near = np.clip(z, -10, 1e30).astype(np.float32)
    soft = np.maximum(near, 0) + np.log(1 + np.exp(-np.minimum(np.abs(near), 20)))
    x = np.log(soft * (1 - np.log(1 + soft) / (2 + soft))) + np.minimum(z + 10, 0)
    power = np.exp(np.maximum(x, -100))
    excess, slope = x + power - z, 1 + power
    return np.asarray(x - excess / (slope - excess * power / (2 * slope)))


def poisson_peak(failures: Floats, log_served: Floats, mean: Floats, variance: Floats) -> Floats:
    """The y at which r·y − S·e^y − (y − mean)² / (2 · variance) is greatest."""
    shift = np.log(variance) + log_served
    return _log_omega(shift + mean + variance * failures) - shift


class IntervalFailures(NamedTuple):
    """Each m and ln D, for the `rows` that have failures found at inspections."""

    rows: Ints
    intervals: list[tuple[Floats, Floats]]


@dataclass(frozen=True)
class ScaleLikelihood:
    """The level's likelihood at some shapes of some populations. Its arrays are (rows, shapes), as are `mean` and y."""

    base: Floats
    failures: Floats
    log_served: Floats
    found: IntervalFailures
    mean: Floats
    variance: Floats

    def density(self, y: Floats) -> tuple[Floats, Floats, Floats]:
        """ln(likelihood × prior) at y, but for the prior's constant; its slope; and minus its curvature."""
        expected, pull = np.exp(np.minimum(self.log_served + y, 300)), (y - self.mean) / self.variance
        value = self.base + self.failures * y - expected - pull * (y - self.mean) / 2
        slope, bend = self.failures - expected - pull, expected + 1 / self.variance
        rows = self.found.rows
        for count, log_width in self.found.intervals:
            if not count.any():
                continue
            terms = interval_term(log_width + y[..., rows, :])
            value[..., rows, :] += count * terms[0]
            slope[..., rows, :] -= count * terms[1]
            bend[..., rows, :] += count * terms[2]
        return value, slope, bend

    def peak(self) -> Floats:
        y = poisson_peak(self.failures, self.log_served, self.mean, self.variance)
        if self.found.rows.size:
            y[self.found.rows] = self._inspected_peak(y[self.found.rows])
        return y

    def _inspected_peak(self, high: Floats) -> Floats:
        """The mode where there are inspection intervals, by Newton's method within a bracket.

        `high` is the mode without the intervals.
        """
        rows, intervals = self.found
        of_rows = (each[rows] for each in (self.failures, self.log_served, self.mean, self.variance))
        left = np.array(np.broadcast_arrays(*of_rows, *itertools.chain(*intervals))).reshape(-1, 1, high.size)
        (failures, log_served, mean, variance), counts, widths = left[:4], left[4::2], left[5::2]
        # The sum's slope is never below −Σ m or −Σ m·X/2, and has reached the former where every X is large.
        widened = np.logaddexp.reduce([log_served, *(np.log(counts / 2) + widths)])
        low = np.maximum(
            poisson_peak(failures - counts.sum(axis=0), log_served, mean, variance),
            poisson_peak(failures, widened, mean, variance),
        )[0]
        top = np.minimum(high.ravel(), np.maximum(low + 1e-3, 4 - widths.min(axis=0)[0])) + 1e-5
        peak, active = low.copy(), np.arange(high.size)
        for _ in range(_MOST_STEPS):
            y, (failures, log_served, mean, variance) = peak[active], left[:4]
            found = IntervalFailures(np.arange(1), list(zip(left[4::2], left[5::2])))
            _, (slope,), (bend,) = ScaleLikelihood(
                0 * mean, failures, log_served, found, mean, variance
            ).density(y[None])
            step = slope / bend
            # The lower end has a little slack, for the rounding in `poisson_peak`.
            low, top = np.where(slope > 0, y, low) - 1e-5, np.where(slope > 0, top, y)
            peak[active] = np.where((y + step >= low) & (y + step <= top), y + step, (low + top) / 2)
            going = (np.abs(step) > 1e-3) & (top - low > 1e-3)
            active, left, low, top = active[going], left[..., going], low[going], top[going]
            if not active.size:
                break
        return np.asarray(peak.reshape(high.shape))

    def laplace(self) -> tuple[Floats, Floats, Floats]:
        """The peak, the variance about it, and ln ∫ likelihood × prior by Laplace's method."""
        y = self.peak()
        value, _, bend = self.density(y)
        return y, 1 / bend, value - np.log(bend * self.variance) / 2
