"""Normal priors on the effects in a prediction, learnt from the records themselves (empirical Bayes).

The units that rank first are those whose effects came out highest. Unless each effect is drawn towards what is
usual, by as much as it is uncertain, their chances are overstated.

The effects are the parameters of `FrailtyLikelihood` after the first: the change in ln shape, each term, and v.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints, Segments
from ..autodiff import diagonal
from ..solver import ascend

MOST_FRAILTY_VARIANCE = 20.0
# No population counts for more in its pool, so that a large one does not speak for all.
_ENOUGH_FAILURES = 20
_SETTLED = 0.1  # After a smaller step of Newton's method, about its square is left.


def weak_prior_variance(groups: Ints) -> Floats:
    """The variance of each effect before any records: (effects, 1).

    A level, or one standard deviation of a number, then changes the hazard by less than a factor of 7 (95%).
    """
    return np.append(np.ones(len(groups) - 1), 4)[:, None]


def effect_groups(covariate: Ints) -> Ints:
    """For each effect, the group with which it shares a variance. The terms of one `covariate` are a group."""
    return np.array([0, *(covariate + 1), covariate.max(initial=-1) + 2])


def group_sums(groups: Ints, values: Floats) -> Floats:
    """For each effect, the sum of the `values` (effects, …) over its group."""
    return np.add.reduceat(values, np.flatnonzero(np.diff(groups, prepend=-1)))[groups]


def degrees_of_freedom(covariance: Floats, prior_variance: Floats) -> Floats:
    """For each effect, from 0 to 1: how far the records, and not the prior, have decided it. It is 0 if it was held."""
    variance = diagonal(covariance)
    return np.where(variance > 0, 1 - variance / prior_variance, 0)


def sampling_variance(covariance: Floats, prior_variance: Floats) -> Floats:
    """The variance that chance in the records gives to estimates with this posterior `covariance`."""
    return np.asarray(diagonal(covariance) - (covariance**2 / prior_variance).sum(axis=1))


def empirical_bayes_variance(
    estimate: Floats, covariance: Floats, prior_variance: Floats, groups: Ints
) -> tuple[Floats, Floats]:
    """The variance of each group's true effects about 0; and the ratio of their estimates' to the sampling variance.

    The first is a moment estimate plus its standard error, so that few effects are not taken to be exactly 0.
    """
    noise = group_sums(groups, sampling_variance(covariance, prior_variance))
    squares = group_sums(groups, estimate**2)
    freedom = group_sums(groups, degrees_of_freedom(covariance, prior_variance))
    variance = (np.maximum(squares - noise, 0) + noise * np.sqrt(2 / freedom)) / freedom
    return np.fmin(np.where(variance > 0, variance, np.nan), weak_prior_variance(groups)), squares / noise


@dataclass(frozen=True)
class EffectPriors:
    """What pools say of the effects, per unit of each term. The last axis is the pools, or else the populations."""

    mean: Floats
    variance: Floats  # NaN where a population is left to its own records
    failures: Floats  # the pool's, as in `Conditions`

    @classmethod
    def none(cls, terms: int, size: int) -> "EffectPriors":
        return cls(np.zeros((terms + 2, size)), np.full((terms + 2, size), np.nan), np.zeros((terms, size)))

    def take(self, which: Ints) -> "EffectPriors":
        return EffectPriors(self.mean[:, which], self.variance[:, which], self.failures[:, which])


@dataclass(frozen=True)
class Evidence:
    """What each population's records say of the effects, at its pool's mean. The last axis is the populations."""

    score: Floats  # the slope of its log-likelihood, per unit of each term
    information: Floats  # minus the curvature
    spread: Floats  # of each effect's term; 0 where it does not vary
    failures: Floats
    term_failures: Floats
    correlation_score: Floats  # as `FrailtyLikelihood` gives it
    shared_log_ratio: Floats  # the same
    frailty_information: Floats  # the information on v that is expected where v is 0


@dataclass(frozen=True)
class PoolEffects:
    """The search for each pool's mean effects. Each step of Newton's method needs new `Evidence` from its members.

    The frailty joins once the covariates have had a step, since units under other conditions would look frail.
    """

    priors: EffectPriors
    groups: Ints
    scatter: Floats  # the variance of the prior on each mean itself
    steps_to_frailty: int
    has_frailty: Bools
    is_settled: Bools

    @classmethod
    def start(cls, covariate: Ints, pools: int) -> "PoolEffects":
        groups, no = effect_groups(covariate), np.zeros(pools, dtype=bool)
        scatter = weak_prior_variance(groups).repeat(pools, axis=1)
        return cls(EffectPriors.none(len(covariate), pools), groups, scatter, min(len(covariate), 1), no, no)

    @np.errstate(all="ignore")
    def after(self, evidence: Evidence, pools: Segments) -> "PoolEffects":
        """Take a step. Each pool's members follow each other in the `evidence`. A pool that has settled stays."""
        varies, weight = (
            pools.sum((evidence.spread > 0) + 0.0),
            1 / (1 + evidence.failures / _ENOUGH_FAILURES),
        )
        unit = np.where(varies > 0, np.sqrt(pools.sum(evidence.spread**2) / varies), 1)
        of_members = pools.spread(unit)
        score = weight * evidence.score / of_members
        information = weight * evidence.information / of_members / of_members[:, None]

        has_frailty, mean = (
            self.has_frailty & (pools.sum(evidence.shared_log_ratio) > 0),
            self.priors.mean * unit,
        )
        if self.steps_to_frailty == 0:
            alike, variance = pools.sum(evidence.correlation_score)
            has_frailty = alike > np.sqrt(variance)
        free = np.vstack([varies[:-1] > 0, has_frailty])
        identity = np.eye(len(mean))[:, :, None]
        hessian = -pools.sum(information) - identity / self.scatter
        step = ascend(hessian, pools.sum(score) - mean / self.scatter, free)[0]
        if self.steps_to_frailty == 0:  # From v = 0 Newton's method only creeps, so start from the moments.
            by_moments = pools.sum(score[-1]) / pools.sum(weight * evidence.frailty_information)
            step[-1] = np.fmax(step[-1], by_moments)
        step[:-1] /= np.maximum(np.abs(step[:-1]).max(axis=0), 1)
        step[-1] = has_frailty * np.clip(mean[-1] + step[-1], mean[-1] / 4, MOST_FRAILTY_VARIANCE) - mean[-1]
        mean = mean + step

        covariance = ascend(hessian, np.broadcast_to(identity, hessian.shape), free)[0]
        score = score - (information * pools.spread(step)).sum(axis=1)
        variance = self._between_members(score, information, weight, pools) + sampling_variance(
            covariance, self.scatter
        )
        variance = np.where(free, np.fmin(np.abs(variance), weak_prior_variance(self.groups)), np.nan)
        done = self.is_settled
        priors = EffectPriors(
            np.where(done, self.priors.mean, mean / unit),
            np.where(done, self.priors.variance, variance / unit**2),
            pools.sum(evidence.term_failures),
        )
        is_small = (np.abs(step) < _SETTLED * np.maximum(np.abs(mean), 1)).all(axis=0)
        return replace(
            self,
            priors=priors,
            scatter=empirical_bayes_variance(mean, covariance, self.scatter, self.groups)[0],
            steps_to_frailty=self.steps_to_frailty - 1,
            has_frailty=has_frailty,
            is_settled=done | (is_small & (self.steps_to_frailty <= 0)),
        )

    def _between_members(self, score: Floats, information: Floats, weight: Floats, pools: Segments) -> Floats:
        """The variance of each group's effects between members: a moment estimate plus its standard error."""
        same_group = (self.groups[:, None] == self.groups)[:, :, None]
        excess = group_sums(self.groups, pools.sum(score**2 - weight * diagonal(information)))
        per_variance = group_sums(self.groups, pools.sum((information**2 * same_group).sum(axis=1)))
        return np.asarray(np.maximum(excess / per_variance, 0) + np.sqrt(2 / per_variance))
