"""Maximum likelihood for every population of a batch, and whether a maximum exists at all."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, pick
from ..solver import OptimizeResult, maximise
from .families import Family
from .likelihood import Likelihood
from .multistart import contenders
from .records import Records


class Outcome(IntEnum):
    OK = 0
    NO_FAILURES = 1
    ONE_AGE = 2
    EDGE = 3
    TOO_FEW = 4
    NOT_CONVERGED = 5
    OUT_OF_RANGE = 6


STATUS, REASON = np.array(
    [
        ("ok", None),
        ("no_failures", "there are no failures"),
        ("no_maximum", "every failure may have been at one age that no unit outlived"),
        ("no_maximum", "the likelihood rises all the way to an edge of this distribution's parameters"),
        ("no_maximum", "there are too few distinct failure ages for this model"),
        ("not_converged", "the search for the maximum did not settle"),
        ("not_converged", "the estimates are too large or too small to represent"),
    ],
    dtype=object,
).T


@dataclass
class Fit:
    """One family fitted to each population. Numbers are NaN where the outcome is not OK."""

    likelihood: Likelihood
    free: Bools
    outcome: Ints
    theta: Floats
    loglik: Floats
    covariance: Floats
    r_squared: Floats | None = None

    @property
    def family(self) -> Family:
        return self.likelihood.family

    @property
    def ok(self) -> Bools:
        return np.asarray(self.outcome == Outcome.OK)

    @cached_property
    def parameters(self) -> Floats:
        return self.natural(self.theta)

    @np.errstate(all="ignore")
    def natural(self, theta: Floats) -> Floats:
        return self.family.natural(theta, self.likelihood.origin)

    def axes(self) -> Floats:
        """A square root of the covariance: (axis, parameter, population), each axis one standard error long."""
        rest, axes = self.covariance.copy(), np.zeros(self.covariance.shape)
        for axis in np.flatnonzero(self.free):
            axes[axis] = rest[axis] / np.sqrt(np.maximum(rest[axis, axis], 1e-300))
            rest -= axes[axis][:, None] * axes[axis][None, :]
        return axes

    def withdraw(self, mask: Bools, outcome: Outcome) -> None:
        """Give the populations in `mask` that were OK another outcome, and no numbers."""
        self.outcome[mask & self.ok] = outcome
        for numbers in (self.theta, self.loglik, self.covariance):
            numbers[..., ~self.ok] = np.nan


def screen(records: Records, free_parameters: int) -> Ints:
    """Decide from the records alone, before any fit, for which populations the likelihood can have no maximum."""
    populations, failed = records.populations, records.failed_rows
    outcome = np.full(populations.count, Outcome.OK, dtype=np.int64)
    # Survival tells nothing up to the age of entry, which selected the unit.
    informative = (records.lower > records.entry) | records.exact if records.late.any() else None
    outlived = populations.max(records.lower if informative is None else records.lower * informative)
    if free_parameters > 2:
        outcome[failed.populations.sizes < free_parameters] = Outcome.TOO_FEW
    if free_parameters > 1:
        outcome[outlived <= failed.populations.min(failed.upper)] = Outcome.ONE_AGE
    outcome[outlived <= 0] = Outcome.ONE_AGE
    outcome[records.failures == 0] = Outcome.NO_FAILURES
    return outcome


@np.errstate(all="ignore")
def maximum_likelihood(family: Family, records: Records, shape: Floats | float | None = None) -> Fit:
    """Fit `family` to each population, holding the slope of its line at `shape` if that is given."""
    likelihood, count, size = Likelihood(family, records), records.populations.count, len(family.parameters)
    shape = family.held_shape or shape
    free = np.ones(size, dtype=bool)
    free[1] = shape is None
    outcome = screen(records, int(free.sum()))
    fit = Fit(
        likelihood, free, outcome, np.zeros((size, count)), np.zeros(count), np.zeros((size, size, count))
    )
    fit.withdraw(~fit.ok, Outcome.OK)
    which = np.flatnonzero(fit.ok)
    if not which.size:
        return fit

    initial = likelihood.initial()
    starts, single_peak = family.starts(initial), family.single_peak(records)
    if size == 2 and shape is None and not single_peak[which].all():
        starts += family.flat_starts(initial)
    if shape is not None:
        slope = np.log(np.broadcast_to(shape, count))
        steep = np.exp(slope) > initial.shape  # Pivot on the oldest age, so that H cannot overflow there.
        x = np.where(steep, 0, initial.centre)
        starts = [family.through(x, initial.height + initial.shape * (x - initial.centre), slope)]
    if family.contenders:
        starts = contenders(likelihood, starts, which)
    fit.loglik[which], fit.outcome[which] = -np.inf, Outcome.NOT_CONVERGED
    abandoned = []
    for start in starts:
        optimum = _maximise(fit, pick(start, which), which, family.stall_limit)
        abandoned.append((which[optimum.level], optimum.point[:, optimum.level]))
        which = which[~(single_peak[which] & fit.ok[which])]
        if not which.size:
            break
    # A level ridge may yet turn upward. That is worth the wait only if it would show a peak not to be the maximum.
    for which, start in abandoned:
        if (peaked := fit.ok[which]).any():
            _maximise(fit, start[:, peaked], which[peaked], None)
    natural = np.abs(fit.natural(fit.theta))
    positive = np.array([name != "mu" for name in family.parameters])[:, None]
    fit.withdraw(~((natural < 1e300) & ((natural > 1e-300) | ~positive)).all(axis=0), Outcome.OUT_OF_RANGE)
    return fit


def _maximise(fit: Fit, start: Floats, which: Ints, stall_limit: int | None) -> OptimizeResult:
    """Run the solver from another start for the populations `which`. The `fit` keeps the higher of the two results."""
    likelihood, family = fit.likelihood, fit.family
    steps = 60 if family.contenders else 300  # A contender starts close to its peak, if it has one.
    optimum = maximise(
        likelihood, start, which, fit.free, family.limits, iterations=steps, stall_limit=stall_limit
    )
    labelled = family.labelled(optimum.point)
    if labelled is not optimum.point:
        optimum = maximise(likelihood, labelled, which, fit.free, family.limits, iterations=steps)
    peak = optimum.peaked
    if family.contenders:
        natural = family.natural(optimum.point, likelihood.origin[which])
        peak = peak & family.proper(natural, likelihood.records.failed_rows.take(which))
    # A search that ends higher without finding a peak shows that an earlier peak was not the maximum.
    higher = optimum.value > fit.loglik[which] + np.where(peak & ~fit.ok[which], -1e-7, 1e-7)
    if family.unbounded:
        higher = np.where(peak == fit.ok[which], higher, peak)
    taken = which[higher]
    edge = np.isfinite(optimum.value) & (optimum.runaway | optimum.peaked | _drifting(optimum, start))
    fit.outcome[taken] = np.select([peak, edge], [Outcome.OK, Outcome.EDGE], Outcome.NOT_CONVERGED)[higher]
    fit.theta[:, taken], fit.loglik[taken] = optimum.point[:, higher], optimum.value[higher]
    fit.covariance[..., taken] = optimum.covariance[..., higher]
    return optimum


def _drifting(optimum: OptimizeResult, start: Floats) -> Bools:
    """Whether a search that did not settle was following a ridge: far from its start, and barely rising."""
    errors = np.sqrt(optimum.variance)
    return np.asarray(((np.abs(optimum.point - start) > 1) & (errors > 3))[1:].any(axis=0))
