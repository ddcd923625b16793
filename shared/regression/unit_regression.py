"""Each unit's own hazard: its population's Weibull, refitted with the unit's conditions and its own record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, runs
from ..autodiff import Jet, outer
from ..life.families import WEIBULL
from ..life.records import Records
from ..solver import maximise
from .conditions import Conditions
from .frailty import FrailtyLikelihood
from .multipliers import Multipliers
from .shrinkage import (
    MOST_FRAILTY_VARIANCE,
    EffectPriors,
    Evidence,
    degrees_of_freedom,
    effect_groups,
    empirical_bayes_variance,
    weak_prior_variance,
)

# The z-score from which a population goes by its own records, without a pool and with one.
_Z_SCORE_ALONE, _Z_SCORE_IN_POOL = 1.0, 4.0
_NEARLY_ALL = 0.98  # If a population keeps this share of its v, it is not fitted again.


class _Fit(NamedTuple):
    theta: Floats
    covariance: Floats
    gain: Floats  # in log-likelihood over the baseline; NaN where nothing has been fitted


@dataclass(frozen=True)
class Baseline:
    """Each population's Weibull with all its units taken alike, from its own records, a pool or a prior.

    Its scale is not finite where there is none. The variances are those of logarithms. The shape is held where its
    variance is 0. The level is the failures that the population is expected to have had, and its variance is
    infinite unless a pool or a prior helps.
    """

    shape: Floats
    scale: Floats
    shape_variance: Floats
    level_variance: Floats


def _with_level(effects: Floats) -> Floats:
    """The `effects` in the layout of theta, with 0 for the level."""
    return np.pad(effects, [(1, 0), (0, 0)])


class UnitRegression:
    """The fit of covariates and frailties to the `records`, whose covariates are as `Conditions.of` takes them.

    Rows with the same one of the `unit_ids` are lives of one unit, and follow each other. Without ids there is no
    frailty. With no effects the fit is the `baseline`, and what that knows beyond the records is its prior.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        records: Records,
        levels: Sequence[int],
        unit_ids: Ints | None,
        baseline: Baseline,
        *,
        repaired: bool,
    ) -> None:
        populations, self._repaired = records.populations, repaired
        self.records, self.conditions = records, Conditions.of(records, levels)
        self._groups = effect_groups(self.conditions.covariate)
        origin, none = np.maximum(populations.max(records.lower), 1e-300), np.zeros(populations.count)
        units = None if unit_ids is None else runs(populations.segment_ids, unit_ids)
        plain = FrailtyLikelihood(
            replace(records, covariates=records.covariates[:0]), None, origin, none, none
        )
        self._start = np.zeros((len(self._groups) + 1, populations.count))
        self._start[:2] = baseline.shape * np.log(baseline.scale / origin), np.log(baseline.shape)

        theta = self._start[[0, 1, -1]]
        at_baseline, (expected, slope, _) = plain.at(theta), plain.expected(theta)
        total, score = populations.sum(expected), -at_baseline.gradient[0]
        usable = np.isfinite(at_baseline.value) & (total > 0)
        # The prior on the level is the one under which the baseline's level is the best, and as sure as it says.
        prior_failures = np.maximum(1 / baseline.level_variance - records.failures, np.maximum(-score, 0))
        self._likelihood = replace(
            plain,
            records=replace(records, covariates=self.conditions.terms),
            units=units,
            prior_failures=prior_failures,
            prior_weight=(prior_failures + score) / total,
        )
        # The prior on ln shape cancels the records' score at the baseline, and adds the precision that they lack.
        self._shape_score = at_baseline.gradient[1] - score * populations.sum(slope) / total
        (level, cross), (_, shape) = -at_baseline.hessian[:2, :2]
        self._shape_precision = np.maximum(1 / baseline.shape_variance - (shape - cross**2 / level), 1)
        self._baseline_value = at_baseline.value + prior_failures * np.log(total) - prior_failures - score
        ones = np.ones((1, populations.count))
        # For each effect: the unit in which it is fitted, and whether the population's records can show it.
        self._spread = np.vstack([ones, self.conditions.spread, ones])
        self._varies = usable & np.vstack(
            [baseline.shape_variance > 0, self.conditions.varies, np.full(ones.shape, units is not None)]
        )

    def _shared_log_ratio(self, theta: Floats) -> Floats:
        """Positive where a frailty is more than a misfit of the Weibull.

        Repairs are not put to this test. They often come in bursts, which would hide real differences between units.
        """
        return np.ones(theta.shape[1]) if self._repaired else self._likelihood.shared_log_ratio(theta)

    def _improved(
        self, fit: _Fit, likelihood: FrailtyLikelihood, free: Bools, mean: Floats, variance: Floats
    ) -> _Fit:
        """The `fit` with the level and the `free` effects at their best under normal priors, where any is free."""
        centre = self._start + _with_level(mean)
        precision = _with_level(np.vstack([self._shape_precision, 1 / variance[1:]]))
        free = np.vstack([free.any(axis=0), free])
        precision, which = np.where(free, precision, 0), np.flatnonzero(free[0])
        if not which.size:
            return fit

        def objective(theta: Floats, which: Ints) -> Jet:
            jet, distance = likelihood(theta, which), theta - centre[:, which]
            jet.value -= (precision[:, which] * distance**2).sum(axis=0) / 2
            jet.value -= self._shape_score[which] * distance[1]
            jet.gradient -= precision[:, which] * distance
            jet.gradient[1] -= self._shape_score[which]
            jet.hessian -= np.eye(len(theta))[:, :, None] * precision[:, which]
            return jet

        of_terms = np.repeat([[-50.0], [50.0]], len(free) - 3, axis=1)
        limits = np.hstack([WEIBULL.limits, of_terms, np.array([[0], [MOST_FRAILTY_VARIANCE]])])
        # The solver adds its last step, after which about the square of this gain and this distance is left.
        found = maximise(
            objective,
            fit.theta[:, which],
            which,
            free[:, which],
            limits,
            gain=0.1,
            distance=1e-2,
            iterations=60,
        )
        fit, which, ok = _Fit(*(each.copy() for each in fit)), which[found.converged], found.converged
        fit.theta[:, which], fit.covariance[..., which] = found.point[:, ok], found.covariance[..., ok]
        fit.gain[which] = found.value[ok] - self._baseline_value[which]
        return fit

    @np.errstate(all="ignore")
    def evidence(self, priors: EffectPriors) -> Evidence:
        """What the records say of the effects at the means of the `priors`, with each population's level left free."""
        theta = self._start + _with_level(np.where(self._varies, priors.mean * self._spread, 0))
        likelihood, populations = self._likelihood, self.records.populations
        expected = likelihood.expected(theta)[0]
        best = (self.records.failures + likelihood.prior_failures) / (1 + likelihood.prior_weight)
        rise = best / populations.sum(expected)
        theta[0] -= np.log(rise)
        jet = likelihood.at(theta)
        share = jet.hessian[0, 1:] / jet.hessian[0, 0]
        score = jet.gradient[1:] - share * jet.gradient[0]
        score[0] -= self._shape_score
        information = outer(share, jet.hessian[0, 1:]) - jet.hessian[1:, 1:]
        of_frailty = np.zeros((4, populations.count))
        if likelihood.units:
            members = likelihood.members
            of_units = likelihood.units.sum(expected) * members.spread(rise)
            squares = members.sum((of_units / (1 + members.spread(theta[-1]) * of_units)) ** 2) / 2
            # The fitted level hides some of the scatter between the units. This adds it back, as REML does.
            score[-1] -= squares / jet.hessian[0, 0]
            of_frailty[:] = *likelihood.correlation_score(theta), self._shared_log_ratio(theta), squares
        usable = np.isfinite(score.sum(axis=0) + information.sum(axis=(0, 1)))
        spread = self._spread * (self._varies & usable)
        of_frailty[:, spread[-1] == 0] = 0
        return Evidence(
            np.where(spread > 0, score * spread, 0),
            np.where(outer(spread, spread) > 0, information * outer(spread, spread), 0),
            spread,
            self.records.failures,
            self.conditions.failures,
            of_frailty[:2],
            *of_frailty[2:],
        )

    @np.errstate(all="ignore")
    def fit(self, priors: EffectPriors | None = None) -> Multipliers:
        """Fit twice: under weak priors to learn how large the effects are, and then under priors of that size."""
        priors = priors or EffectPriors.none(len(self.conditions.terms), self.records.populations.count)
        mean, of_pool = priors.mean * self._spread, priors.variance * self._spread**2
        weak = np.broadcast_to(weak_prior_variance(self._groups), mean.shape)
        free = self._varies & self._varies[1:-1].any(axis=0)
        free[-1] = False
        start = self._start + _with_level(mean * free)
        fit = _Fit(start, np.zeros((len(start), *start.shape)), np.full(start.shape[1], np.nan))
        fit = self._improved(fit, replace(self._likelihood, units=None), free, mean, weak)

        own, signal = empirical_bayes_variance(
            (fit.theta - start)[1:], fit.covariance[1:, 1:], weak, self._groups
        )
        variance = np.where(
            np.isnan(of_pool) | (signal > _Z_SCORE_IN_POOL**2), np.fmax(own, of_pool), of_pool
        )
        if self._likelihood.units:
            fit = self._with_frailty(fit, free, mean, variance, of_pool)
        else:
            fit = self._improved(fit, self._likelihood, free, mean, variance)
        adjusted = np.isfinite(fit.gain) & (free.any(axis=0) | (fit.theta[-1] > 0))
        parameters = degrees_of_freedom(fit.covariance[2:, 2:], variance[1:]).sum(axis=0)
        gain = np.where(free.any(axis=0) | adjusted, 2 * (fit.gain - parameters), 0)
        theta, has_failed = (
            np.where(adjusted, fit.theta, self._start),
            self.conditions.failures + priors.failures > 0,
        )
        return Multipliers.of(
            self._likelihood, self.conditions, theta, fit.covariance, adjusted, gain, has_failed
        )

    def _with_frailty(self, fit: _Fit, free: Bools, mean: Floats, variance: Floats, of_pool: Floats) -> _Fit:
        """The second fit, with a frailty where the pool has one, or where the population's own records show one."""
        likelihood, free, variance, theta = self._likelihood, free.copy(), variance.copy(), fit.theta.copy()
        alike, noise = likelihood.correlation_score(theta)
        z_score = np.where(np.isfinite(of_pool).any(axis=0), _Z_SCORE_IN_POOL, _Z_SCORE_ALONE)
        is_own = self._varies[-1] & (alike > z_score * np.sqrt(noise))
        free[-1] = is_own | (self._varies[-1] & np.isfinite(of_pool[-1]))
        free[0], theta[-1] = self._varies[0] & free.any(axis=0), mean[-1] * free[-1]
        variance[-1] = np.where(is_own, weak_prior_variance(self._groups)[-1], of_pool[-1])
        fit = self._improved(fit._replace(theta=theta), likelihood, free, mean, variance)
        # Of its own v, it keeps the share that is more than chance would give.
        kept = np.where(is_own, (1 - noise / alike**2) * (self._shared_log_ratio(fit.theta) > 0), 1)
        is_less, theta = kept < _NEARLY_ALL, fit.theta.copy()
        theta[-1] *= np.where(is_less, kept, 1)
        free[-1] = False
        return self._improved(fit._replace(theta=theta), likelihood, free & is_less, mean, variance)
