"""The Weibull by which the calendar's tables say what the units' ages explain.

For repairable units it is the power law, which has the same likelihood.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Segments
from ..life.dated_lives import DatedLives
from ..life.families.weibull import WEIBULL
from ..life.fitting import maximum_likelihood
from ..life.records import Records
from ..maintenance.renewal import SHAPES
from ..regression.adjustment import Adjustment
from ..regression.unit_regression import Baseline

# Before any failure, ln shape is taken to be normal about 0 with this variance: 90% of shapes lie from 0.3 to 3.7.
_PRIOR_VARIANCE = 0.8**2
FEWEST_FAILURES = 0.5  # A population without any counts as having had so many, as by Jeffreys' prior.


@dataclass(frozen=True)
class AgeModel:
    """A Weibull for each population, at whose scale the service so far explains just the failures so far."""

    shape: Floats
    scale: Floats
    variance: Floats  # of ln shape

    @classmethod
    def fitted(cls, lives: DatedLives, *, shrunk: bool = False) -> "AgeModel":
        """By maximum likelihood, or else with a constant rate.

        Where it is `shrunk`, a shape that few failures support is drawn towards 1, and so is safe to extrapolate.
        """
        populations, failed = lives.populations, lives.failed
        age = np.where(failed, (lives.age + lives.upper) / 2, lives.age)
        records = Records.of(lives.sizes, age, np.where(failed, age, np.inf), lives.entry, lives.count)
        fit = maximum_likelihood(WEIBULL, records)
        shape, variance = np.where(fit.ok, np.exp(fit.theta[1]), 1), np.where(fit.ok, fit.covariance[1, 1], 0)
        if shrunk:
            trust = np.where(fit.ok, _PRIOR_VARIANCE / (_PRIOR_VARIANCE + variance), 0)
            shape, variance = np.clip(shape**trust, SHAPES[0], SHAPES[-1]), (1 - trust) * _PRIOR_VARIANCE
        oldest = np.maximum(populations.max(lives.age), 1e-300)
        accrued = populations.sum(cls(shape, oldest, variance).accrued(lives, lives.entry))
        failures = np.maximum(records.failures, FEWEST_FAILURES)
        return cls(
            shape, np.where(accrued > 0, oldest * (accrued / failures) ** (1 / shape), np.inf), variance
        )

    def adjusted(self, lives: DatedLives, adjustment: Adjustment) -> tuple["AgeModel", Floats]:
        """The Weibull of a typical unit, and each row's multiplier. The `lives` are `by_unit`, and `recoded`."""
        records = Records.of(lives.sizes, lives.age, lives.upper, lives.entry, lives.count, lives.covariates)
        baseline = Baseline(self.shape, self.scale, self.variance, np.full(len(self.shape), np.inf))
        fitted = adjustment.regression(records, lives.unit_id, baseline).fit()
        shape, scale = np.where(fitted.adjusted, [fitted.shape, fitted.scale], self.parameters)
        return AgeModel(shape, scale, self.variance), fitted.multiplier

    @property
    def parameters(self) -> Floats:
        return np.array([self.shape, self.scale])

    def cumulative_hazard(self, populations: Segments, age: Floats) -> Floats:
        return WEIBULL.cumulative_hazard(populations.spread(self.parameters), age)

    def accrued(self, lives: DatedLives, since: Floats) -> Floats:
        """The failures to expect of each row of the `lives`, from the age `since` to its end."""
        before, after = self.cumulative_hazard(lives.populations, np.array([since, lives.age]))
        return np.asarray(lives.count * (after - before))


def shape_slope(cumulative_hazard: Floats) -> Floats:
    """The derivative of a Weibull's cumulative hazard H with respect to ln shape, which is H ln H."""
    return np.asarray(cumulative_hazard * np.log(np.maximum(cumulative_hazard, 1e-300)))
