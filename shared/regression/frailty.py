"""The likelihood of a Weibull regression in which each unit's hazard also has a factor of its own: a gamma frailty.

A row's cumulative hazard is frailty · exp(shape · ln(age / origin) − a + Σ γ · term). The frailties have the mean 1
and the variance v, and the parameters are theta = (a, ln shape, γ…, v). A unit with n failures, where E are expected
at a frailty of 1, adds to the log-likelihood

    Σ ln hazard at its failures + Σ ln(1 + j·v) over j < n − (1/v + n) · ln(1 + v·E).

The last term is −E at v = 0, which is the plain regression. For repairable units all this is the power law's too.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, Segments, pick
from ..autodiff import Jet, outer
from ..life.families import WEIBULL
from ..life.likelihood import Likelihood
from ..life.records import Records

_LOG_OF_ZERO = -1e100  # Unlike −infinity, it gives 0 when it is multiplied by a hazard of 0.


def _log_ratio(y: Floats) -> tuple[Floats, Floats, Floats]:
    """ln(1 + y) / y and its first two derivatives. Near 0 they cancel, so there they come from the series."""
    is_small, inverse = y < 1e-3, 1 / (1 + y)
    value = np.where(is_small, 1 - y * (1 / 2 - y * (1 / 3 - y / 4)), np.log1p(y) / y)
    slope = np.where(is_small, y * (2 / 3 - y * 3 / 4) - 1 / 2, (inverse - value) / y)
    return value, slope, np.where(is_small, 2 / 3 - y * (3 / 2 - y * 12 / 5), -(inverse**2 + 2 * slope) / y)


def _gram(segments: Segments, left: Floats, right: Floats) -> Floats:
    """Σ left_i · right_j in each segment, where that is symmetric in i and j: (i, j, segments)."""
    result = np.empty((len(left), len(left), segments.count))
    for i, row in enumerate(left):
        result[i, i:] = result[i:, i] = segments.sum(row * right[i:])
    return result


@dataclass(frozen=True)
class FrailtyLikelihood:
    """An objective for the solver. The covariates of the `records` are the terms.

    `units` groups the rows of each unit. Without it v has no effect. Each population may have a gamma prior on the
    failures T that its rows are expected to have, which adds `prior_failures` · ln T − `prior_weight` · T.
    """

    records: Records
    units: Segments | None
    origin: Floats
    prior_failures: Floats
    prior_weight: Floats

    @cached_property
    def members(self) -> Segments:
        """The units of each population."""
        assert self.units
        return self.records.populations.keep(self.units.starts)

    @cached_property
    def unit_failures(self) -> Floats:
        assert self.units
        return self.units.sum(self.records.count * self.records.failed)

    @cached_property
    def _repeats(self) -> tuple[Segments, Floats]:
        """For each failure of a unit but its first, how many came before it; and those of each population."""
        later = Segments(np.maximum(self.unit_failures - 1, 0).astype(np.int64))
        return Segments(self.members.sum(later.sizes)), later.position + 1.0

    @cached_property
    def _log_ages(self) -> list[Floats]:
        """ln(age / origin) at the end of each row's service, and at its start if any is late."""
        records = self.records
        ages = [records.lower, *[records.entry] * bool(records.late.any())]
        origin = records.populations.spread(self.origin)
        return [np.maximum(np.log(age / origin), _LOG_OF_ZERO) for age in ages]

    @cached_property
    def _exact_sums(self) -> Floats:
        """Over each population's exact failures: their number, and the sums of ln(age / origin) and of each term."""
        rows = np.flatnonzero(self.records.exact)
        values = np.vstack([np.ones(len(rows)), self._log_ages[0][rows], pick(self.records.covariates, rows)])
        return self.records.populations.keep(rows).sum(np.maximum(values, -700) * self.records.count[rows])

    @cached_property
    def _intervals(self) -> Likelihood:
        """The chance of each failure that was found at an inspection, given survival to the one before."""
        found = self.records.where(self.records.interval)
        return Likelihood(
            WEIBULL, replace(found, entry=found.lower, covariates=-found.covariates), self.origin
        )

    def take(self, which: Ints) -> "FrailtyLikelihood":
        if len(which) == len(self.origin):
            return self
        units = self.units and Segments(self.units.sizes[self.members.take(which)[1]])
        return FrailtyLikelihood(
            self.records.take(which),
            units,
            self.origin[which],
            self.prior_failures[which],
            self.prior_weight[which],
        )

    def expected(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """Each row's expected failures at a frailty of 1, and their first two derivatives with respect to ln shape."""
        records, spread = self.records, self.records.populations.spread
        shape, level = spread(np.exp(theta[1])), -spread(theta[0])
        for effect, term in zip(theta[2:], records.covariates):
            level += spread(effect) * term
        sums = np.zeros((3, len(level)))
        for log_age, count in zip(self._log_ages, (records.count, -records.count)):
            power = shape * log_age
            hazard = count * np.exp(power + level)
            sums[0] += hazard
            hazard *= power
            sums[1] += hazard
            sums[2] += hazard * power
        return np.maximum(sums[0], 0), sums[1], sums[1] + sums[2]

    def __call__(self, theta: Floats, which: Ints) -> Jet:
        return self.take(which).at(theta)

    def at(self, theta: Floats) -> Jet:
        """The log-likelihood of every population, with its prior on T."""
        records, populations = self.records, self.records.populations
        expected, slope, curvature = self.expected(theta)
        gradients = np.vstack([-expected, slope, expected * records.covariates])
        jet = self._failures(theta)
        frailty: Floats = np.ones(1)
        total, total_gradient = populations.sum(expected), populations.sum(gradients)
        if self.units:
            frailty = self.units.spread(self._add_units(jet, theta[-1], self.units.sum(gradients)))
        else:
            jet.value -= total
            jet.gradient[:-1] -= total_gradient

        pull = self.prior_failures / total - self.prior_weight  # the prior's slope in T
        jet.value += self.prior_failures * np.log(total) - self.prior_weight * total
        jet.gradient[:-1] += pull * total_gradient
        jet.hessian[:-1, :-1] -= outer(total_gradient, total_gradient) * self.prior_failures / total**2

        # What is left is the rows' own curvature. Its factors are those of `gradients`, except for ln shape.
        weight = populations.spread(pull) - frailty
        factors = np.vstack([-weight, weight * np.nan_to_num(slope / expected), weight * records.covariates])
        of_rows = _gram(populations, factors, gradients)
        of_rows[1, 1] = populations.sum(weight * curvature)
        jet.hessian[:-1, :-1] += of_rows
        return jet

    def _failures(self, theta: Floats) -> Jet:
        count, log_ages, *terms = self._exact_sums
        jet, ageing = Jet.zeros(*theta.shape), np.exp(theta[1]) * log_ages
        jet.gradient[:-1] = [-count, count + ageing, *terms]
        jet.value += count * (theta[1] - theta[0]) + ageing + (theta[2:-1] * jet.gradient[2:-1]).sum(axis=0)
        jet.hessian[1, 1] = ageing
        if self.records.interval.any():
            found = self._intervals(theta[:-1], np.arange(len(count)))
            jet.value += found.value
            jet.gradient[:-1] += found.gradient
            jet.hessian[:-1, :-1] += found.hessian
        return jet

    def _add_units(self, jet: Jet, variance: Floats, gradients: Floats) -> Floats:
        """Add the last two terms of the formula, given each unit's `gradients` of E. Returns its mean frailty."""
        members, (repeats, before) = self.members, self._repeats
        v, n, expected = members.spread(variance), self.unit_failures, -gradients[0]
        ratio, ratio_slope, ratio_curvature = _log_ratio(v * expected)
        inverse = 1 / (1 + v * expected)
        frailty, damped = (1 + v * n) * inverse, expected * inverse
        step = before / (1 + before * repeats.spread(variance))
        jet.value += repeats.sum(np.log(before / step)) - members.sum((1 + v * n) * expected * ratio)
        jet.gradient[:-1] -= members.sum(frailty * gradients)
        jet.gradient[-1] = repeats.sum(step) - members.sum(expected**2 * ratio_slope + n * damped)
        jet.hessian[:-1, :-1] += _gram(members, v * frailty * inverse * gradients, gradients)
        jet.hessian[-1, :-1] = jet.hessian[:-1, -1] = members.sum((expected - n) * inverse**2 * gradients)
        jet.hessian[-1, -1] = members.sum(n * damped**2 - expected**3 * ratio_curvature) - repeats.sum(
            step**2
        )
        return np.asarray(frailty)

    def correlation_score(self, theta: Floats) -> Floats:
        """The score for correlation between the lives of one unit, and its variance: (2, populations).

        It is the sum, over all pairs of rows of one unit, of the product of their martingale residuals:
        their failures less the expected ones.
        Its variance is the observed one, so that a single repeat among rare failures counts for little.
        """
        assert self.units
        residual = self.records.count * self.records.failed - self.expected(theta)[0]
        first, second, fourth = (self.units.sum(each) for each in (residual, residual**2, residual**4))
        has_pairs = self.units.sizes > 1
        return self.members.sum(np.array([first**2 - second, second**2 - fourth]) * has_pairs / 2)

    def shared_log_ratio(self, theta: Floats) -> Floats:
        """The log-likelihood ratio of a frailty that a unit's lives share, against one for each life.

        Lives that do not follow a Weibull are fitted better with any frailty, but best with one each.
        """
        assert self.units
        records, (repeats, before), v = self.records, self._repeats, theta[-1]
        expected = self.expected(theta)[0]

        def survival(segments: Segments, failures: Floats, expected: Floats) -> Floats:
            variance = segments.spread(v)
            return segments.sum((1 + variance * failures) * expected * _log_ratio(variance * expected)[0])

        return np.asarray(
            repeats.sum(np.log1p(before * repeats.spread(v)))
            - survival(self.members, self.unit_failures, self.units.sum(expected))
            + survival(records.populations, records.count * records.failed, expected)
        )
