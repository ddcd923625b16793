"""Each unit's multiplier: its hazard over that of a typical unit of its population, at the same age."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Segments
from .conditions import Conditions
from .frailty import FrailtyLikelihood


@dataclass(frozen=True)
class Multipliers:
    """A fitted regression. Where a population is not `adjusted`, its units do not differ."""

    # For each population:
    adjusted: Bools
    shape: Floats
    scale: Floats  # of a unit whose multiplier is 1
    frailty_variance: Floats
    covariance: Floats  # of (a, ln shape, γ…), with ages counted in that scale
    gain: Floats  # by how much its AIC is less than with all units alike; NaN if it was tried, and has no maximum
    # For each row:
    factors: Floats  # (covariates, rows); their product has the mean 1 over a population's service
    unfailed_level: Bools  # (covariates, rows): no unit at its level has failed
    is_known: Bools  # No value is missing or at such a level. Otherwise all its factors are 1.
    frailty: Floats  # its unit's posterior mean
    past: Floats  # (3, rows): its unit's failures, the expected ones, and their derivative with respect to ln shape

    @cached_property
    def multiplier(self) -> Floats:
        return np.asarray(self.factors.prod(axis=0) * self.frailty)

    @classmethod
    def of(
        cls,
        likelihood: FrailtyLikelihood,
        conditions: Conditions,
        theta: Floats,
        covariance: Floats,
        adjusted: Bools,
        gain: Floats,
        has_failed: Bools,
    ) -> "Multipliers":
        """From the parameters of the `likelihood`. `has_failed` says for each term whether its level has."""
        records, populations = likelihood.records, likelihood.records.populations
        expected, slope, _ = likelihood.expected(theta[:2])
        factors, level, weight = np.ones(conditions.far_out.shape), theta[0], expected
        for number in range(len(factors)):
            own = np.flatnonzero(conditions.covariate == number)
            factor = np.exp((populations.spread(theta[2 + own]) * conditions.terms[own]).sum(axis=0))
            typical = np.where(adjusted, populations.sum(weight * factor) / populations.sum(weight), 1)
            factors[number], level = factor / populations.spread(typical), level - np.log(typical)
            weight = weight * factors[number]
        term = conditions.term_of_row
        unfailed = (term >= 0) & ~has_failed[term, populations.segment_ids]
        is_known = np.asarray(((term >= 0) & ~unfailed).all(axis=0))
        factors[:, ~is_known] = 1

        # From here on ages count in the scale, at which the level is 0. The derivatives change with that.
        scaling = factors.prod(axis=0) * populations.spread(np.exp(theta[0] - level))
        slope = slope - populations.spread(level) * expected
        units = likelihood.units or Segments(np.ones(populations.rows, dtype=np.int64))
        past = units.spread(
            units.sum(np.array([records.count * records.failed, scaling * expected, scaling * slope]))
        )
        covariance = covariance[:-1, :-1].copy()
        covariance[0] -= level * covariance[1]
        covariance[:, 0] -= level * covariance[:, 1]
        shape, v = np.exp(theta[1]), populations.spread(theta[-1])
        scale = likelihood.origin * np.exp(level / shape)
        frailty = np.where(v > 0, (1 + v * past[0]) / (1 + v * past[1]), 1)
        return cls(
            adjusted, shape, scale, theta[-1], covariance, gain, factors, unfailed, is_known, frailty, past
        )
