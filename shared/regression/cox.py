"""Cox's proportional hazards, with Efron's ties, late entry and counts, in time that grows as n log n."""

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints, Segments
from ..autodiff import Jet, diagonal
from ..life.nonparametric import entry_ages, failure_ages
from ..life.records import Records
from ..solver import OptimizeResult, ascend, maximise_where_possible
from .design import products


class PartialLikelihood:
    """An objective for the solver, over records that are sorted by age and have a failure in each population."""

    def __init__(self, records: Records) -> None:
        self.records, failed, segment_ids = records, records.failed_rows, records.populations.segment_ids
        self.times, self._first = failure_ages(records)
        age = failed.lower[self._first]
        # Slot 0 of a population comes before its first failure age. A row is at risk in (enter, leave].
        self._slots = Segments(self.times.sizes + 1)
        self._backwards = Segments(self._slots.sizes[::-1])
        self._at_time = np.arange(self.times.rows) + self.times.segment_ids + 1
        self._enter = self.times.search(age, segment_ids, entry_ages(records), after=True) + segment_ids
        self._leave = self.times.search(age, segment_ids, records.lower, after=True) + segment_ids
        self.failures = np.add.reduceat(failed.count, self._first)
        self._ties = Segments(self.failures.astype(np.int64))
        self._share = self._ties.position / self._ties.spread(self.failures)
        self._rows = np.flatnonzero(records.failed)
        self._time_of_row = self._leave[self._rows] - segment_ids[self._rows] - 1

    def __call__(self, beta: Floats, which: Ints) -> Jet:
        padded = np.zeros((len(beta), self.times.count))
        padded[:, which] = beta
        return self.weighted(padded, np.ones(self.times.rows))[which]

    def weighted(self, beta: Floats, weight: Floats) -> Jet:
        """The sum over failure ages of `weight` times that age's log-likelihood."""
        records, rows, x = self.records, self._rows, self.records.covariates
        eta = (records.populations.spread(beta) * x).sum(axis=0)
        eta -= records.populations.spread(records.populations.max(eta))
        risk = records.count * np.exp(eta)
        moments, size = np.vstack([risk, risk * x]), self._slots.rows
        edges = np.array(
            [np.bincount(self._leave, each, size) - np.bincount(self._enter, each, size) for each in moments]
        )
        at_risk = self._backwards.cumsum(edges[:, ::-1])[:, ::-1][:, self._at_time]
        failing = np.add.reduceat(moments[:, rows], self._first, axis=1)

        # Efron: before the l-th of d tied failures, a share l / d of them all has left the risk set.
        share = self._share
        inverse = 1 / (self._ties.spread(at_risk[0]) - share * self._ties.spread(failing[0]))
        parts = [
            np.log(inverse),
            inverse,
            share * inverse,
            inverse**2,
            share * inverse**2,
            (share * inverse) ** 2,
        ]
        logs, hazard, relief, b0, b1, b2 = self._ties.sum(np.array(parts)) * weight
        cumulative: Floats = np.zeros(size)
        cumulative[self._at_time] = hazard
        cumulative = self._slots.cumsum(cumulative)
        expected = risk * (cumulative[self._leave] - cumulative[self._enter])
        expected[rows] -= risk[rows] * relief[self._time_of_row]
        observed = np.zeros(len(eta))
        observed[rows] = records.count[rows] * weight[self._time_of_row]

        s, d = at_risk[1:], failing[1:]
        means = products(self.times, s, b0 * s - b1 * d) + products(self.times, d, b2 * d - b1 * s)
        return Jet(
            records.populations.sum(observed * eta) + self.times.sum(logs),
            records.populations.sum((observed - expected) * x),
            means - products(records.populations, expected * x, x),
        )


@np.errstate(all="ignore")
def cox(records: Records, free: Bools) -> tuple[OptimizeResult, Bools, Floats]:
    """The fit, which terms have a finite coefficient, and their p-values in a test of proportionality.

    Grambsch and Therneau's score test asks whether the coefficient drifts with the rank of the failure ages.
    """
    likelihood, everyone = PartialLikelihood(records), np.arange(records.populations.count)
    limits = np.repeat([[-100.0], [100.0]], len(free), axis=1)
    optimum, finite = maximise_where_possible(
        likelihood, np.zeros(free.shape), everyone, free, limits, iterations=60
    )
    times, failures = likelihood.times, likelihood.failures
    rank = (times.cumcount(failures) - failures / 2) / times.spread(records.failures) - 0.5
    once, twice = likelihood.weighted(optimum.point, rank), likelihood.weighted(optimum.point, rank**2)
    explained = (once.hessian * ascend(optimum.jet.hessian, once.hessian, free)[0]).sum(axis=1)
    total = -diagonal(twice.hessian)
    variance = np.where(total - explained > 1e-9 * total, total - explained, np.nan)
    return optimum, finite, scipy.special.chdtrc(1, once.gradient**2 / variance)
