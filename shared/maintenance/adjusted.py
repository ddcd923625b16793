"""The predictor that gives each unit a hazard of its own, by its conditions and its record.

A unit's figure is its population's, times the ratio of two Weibulls: the regression's for that unit, and the one for
all units alike. So it is just the regression's where the population's model is that Weibull. A pool, a prior or
another distribution still applies, and a unit of which nothing is known keeps its population's figure.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, bounded, pick, runs
from ..life.bounds import normal_score
from ..life.families import WEIBULL
from ..life.models import B10, MEDIAN
from ..life.records import Records
from ..regression.multipliers import Multipliers
from ..regression.unit_regression import Baseline, UnitRegression
from . import forecast
from .demand import Demand, counts
from .prediction import Predictor

UNADJUSTED = "unadjusted_failures"
_LIKE_MULTIPLIERS = 0.2  # Units whose ln multiplier is within so much are taken together, for the demand.


class UnitEffects(NamedTuple):
    """What is known of each unit, relative to a typical one. These travel as the covariates of its `Records`."""

    multiplier: Floats  # NaN where the unit takes its population's figure
    frailty_variance: Floats  # the posterior's, as a share of its mean squared
    prior_share: Floats  # how far its frailty rests on the population, and not on its own record
    past_slope: Floats  # the derivative of its ln expected failures so far with respect to ln shape
    terms: Floats

    @classmethod
    def of(cls, units: Records) -> "UnitEffects":
        values = units.covariates
        return cls(values[0], values[1], values[2], values[3], values[4:])


@np.errstate(all="ignore")
def running_units(regression: UnitRegression, fitted: Multipliers, running: Bools) -> Records:
    """The `running` rows of the regression's records, as the units that an `AdjustedModel` is asked about."""
    units, rows = regression.records.where(running), np.flatnonzero(running)
    (failures, expected, slope), v = (
        pick(fitted.past, rows),
        units.populations.spread(fitted.frailty_variance),
    )
    is_own = units.populations.spread(fitted.adjusted) & (fitted.is_known[rows] | (v > 0))
    own = UnitEffects(
        np.where(is_own, fitted.multiplier[rows], np.nan),
        v / (1 + v * failures),
        1 / (1 + v * expected),
        np.nan_to_num(slope / expected),
        pick(regression.conditions.terms, rows) * fitted.is_known[rows],
    )
    return replace(units, upper=np.full(len(rows), np.inf), covariates=np.vstack(own))


def _remaining(weibull: Floats, age: Floats, hazard: Floats | float) -> Floats:
    """The further service in which a Weibull unit accrues so much more cumulative `hazard`."""
    shape, scale = weibull
    return np.asarray(scale * np.exp(np.logaddexp(shape * np.log(age / scale), np.log(hazard)) / shape) - age)


def rescaled(own: Floats, of_population: Floats, by_baseline: Floats) -> Floats:
    """The regression's `own` figure, times the ratio by which the population's model departs from the baseline."""
    ratio = of_population / by_baseline
    return np.asarray(own * np.where(np.isfinite(ratio), ratio, 1))


@dataclass(frozen=True)
class AdjustedModel:
    """The `plain` predictor with each unit's multiplier. `baseline` and `typical` are Weibulls: shape and scale."""

    plain: Predictor
    baseline: Floats
    typical: Floats
    covariance: Floats
    confidence: float
    repaired: bool

    @classmethod
    def of(
        cls,
        plain: Predictor,
        baseline: Baseline,
        fitted: Multipliers,
        which: Ints,
        confidence: float,
        *,
        repaired: bool,
    ) -> "AdjustedModel":
        alike, typical = (np.array([each.shape, each.scale])[:, which] for each in (baseline, fitted))
        return cls(plain, alike, typical, fitted.covariance[..., which], confidence, repaired)

    @property
    def basis(self) -> str:
        return self.plain.basis

    def _hazards(self, units: Records, horizon: float, plain: Columns) -> tuple[Floats, Floats, Floats]:
        """Each unit's further hazard, the gradient of its logarithm, and the variance that the unit alone has.

        That is the variance of its frailty and of its terms' effects, as a share of the hazard squared.
        """
        own, spread, age = UnitEffects.of(units), units.populations.spread, units.lower
        shape, log_scale = spread(self.typical[0]), spread(np.log(self.typical[1]))
        by_baseline = forecast.further_hazard_of_draws(
            spread(self.baseline[0]), spread(np.log(self.baseline[1])), age, horizon
        )
        of_population = (
            plain["expected_failures"] / units.count if self.repaired else -np.log1p(-plain["probability"])
        )
        hazard = own.multiplier * forecast.further_hazard_of_draws(shape, log_scale, age, horizon)
        growth = shape * np.log1p(horizon / age)  # of ln H, over the horizon
        slope = shape * (np.log(age + horizon) - log_scale) + np.nan_to_num(growth / np.expm1(growth))
        # A long record makes up for an error in the level or in an effect.
        gradient = np.vstack(
            [-own.prior_share, slope - (1 - own.prior_share) * own.past_slope, own.prior_share * own.terms]
        )
        of_terms = self._variance(units, gradient, first=2)
        variance = (1 + own.frailty_variance) * (1 + of_terms) - 1
        return rescaled(hazard, of_population, by_baseline), gradient, np.maximum(variance, 1e-12)

    def _variance(self, units: Records, gradient: Floats, first: int = 0) -> Floats:
        """The variance of each unit's ln hazard that comes from the parameters from the `first` on."""
        total = np.zeros(units.populations.rows)
        for i in range(first, len(gradient)):
            weights = self.covariance[i, first : i + 1] * np.append(np.full(i - first, 2), 1)[:, None]
            total += gradient[i] * (units.populations.spread(weights) * gradient[first : i + 1]).sum(axis=0)
        return np.maximum(total, 0)

    @np.errstate(all="ignore")
    def forecast(self, units: Records, horizon: float, service_level: float) -> Columns:
        """The sum over the units. The column `UNADJUSTED` has what the plain predictor expects."""
        populations, bare = units.populations, replace(units, covariates=units.covariates[:0])
        columns = self.plain.forecast(bare.merged(), horizon, service_level)
        plain = self.plain.unit_risks(bare, horizon, columns["expected_failures"])
        hazard, gradient, variance = self._hazards(units, horizon, plain)
        own = UnitEffects.of(units)
        is_own = ~np.isnan(own.multiplier)
        chance = _chance(hazard, variance)
        each = np.where(is_own, hazard if self.repaired else chance, plain["expected_failures"] / units.count)
        rise = units.count * (each if self.repaired else -np.log1p(-np.minimum(each, 1 - 1e-15)) * (1 - each))
        slope = populations.sum(np.nan_to_num(rise * gradient)) / populations.sum(units.count * each)
        error = np.sqrt(np.maximum(((self.covariance * slope).sum(axis=1) * slope).sum(axis=0), 0))
        summed = forecast.of_units(
            units,
            np.nan_to_num(each),
            own.frailty_variance * each**2,
            np.nan_to_num(error),
            service_level,
            self.confidence,
            repaired=self.repaired,
        )
        differs = populations.any(is_own)
        return {name: np.where(differs, summed[name], columns[name]) for name in columns} | {
            UNADJUSTED: columns["expected_failures"]
        }

    @np.errstate(all="ignore")
    def unit_risks(self, units: Records, horizon: float, expected: Floats) -> Columns:
        """`expected` is the `UNADJUSTED` forecast. A unit's hazard is taken as gamma distributed about its estimate."""
        plain = self.plain.unit_risks(replace(units, covariates=units.covariates[:0]), horizon, expected)
        hazard, gradient, variance = self._hazards(units, horizon, plain)
        own, spread = UnitEffects.of(units), units.populations.spread
        chance = _chance(hazard, variance)
        # The gamma's quantiles, by Wilson and Hilferty's cube.
        ninth = ((1 + own.frailty_variance) * (1 + self._variance(units, gradient)) - 1) / 9
        margin, centre = (
            normal_score(self.confidence) * np.sqrt(np.minimum(ninth, 0.5)),
            1 - np.minimum(ninth, 0.5),
        )
        lower, upper = (-np.expm1(-hazard * np.maximum(centre + side, 0) ** 3) for side in (-margin, margin))
        columns = bounded("probability", chance, np.minimum(lower, chance), np.maximum(upper, chance))
        columns["expected_failures"] = (hazard if self.repaired else chance) * units.count
        for name, more in (("remaining_median", MEDIAN), ("remaining_b10", B10)):
            needed = np.expm1(variance * more) / variance / own.multiplier
            columns[name] = rescaled(
                _remaining(spread(self.typical), units.lower, needed),
                plain[name],
                _remaining(spread(self.baseline), units.lower, more),
            )
        return {name: np.where(np.isnan(own.multiplier), plain[name], columns[name]) for name in plain}

    @np.errstate(all="ignore")
    def demand(self, units: Records, horizon: float, expected: Floats) -> Demand:
        """A replacement has the multiplier of the unit whose place it takes."""
        bare = replace(units, covariates=units.covariates[:0])
        plain = self.plain.demand(bare.merged(), horizon, expected)
        if self.repaired:
            return plain
        multiplier = UnitEffects.of(units).multiplier
        own = _failures_per_first(self.typical, bare, np.nan_to_num(multiplier, nan=1), horizon)
        alike = _failures_per_first(self.baseline, bare, np.ones(len(multiplier)), horizon)
        mean = np.maximum(rescaled(plain.mean, own, alike), expected)
        return plain._replace(mean=np.where(units.populations.any(~np.isnan(multiplier)), mean, plain.mean))


def _failures_per_first(weibull: Floats, units: Records, multiplier: Floats, horizon: float) -> Floats:
    """All failures within the horizon over the first ones, where each position's hazard has a `multiplier`."""
    population, level = units.populations.segment_ids, np.round(np.log(multiplier) / _LIKE_MULTIPLIERS)
    order = np.lexsort([level, population])
    groups = replace(units.reordered(order), populations=runs(population, level[order]))
    populations = units.populations.keep(groups.populations.starts)
    shape, scale = populations.spread(weibull)
    scale = scale * (groups.populations.sum(multiplier[order] * groups.count) / groups.units) ** (-1 / shape)
    found = counts(WEIBULL, np.array([[shape, scale]]), groups, horizon, repaired=False)
    return np.asarray(populations.sum(found.total[0]) / populations.sum(found.first[0]))


def _chance(hazard: Floats, variance: Floats) -> Floats:
    """The chance of a failure where the hazard is gamma distributed, with that relative `variance`."""
    return np.asarray(-np.expm1(-np.log1p(variance * hazard) / variance))
