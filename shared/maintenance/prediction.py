"""The one interface that answers "what will these units do in this much further service?", and its implementations.

Where units are `repaired`, each may fail again and again. Otherwise only its first failure counts.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Columns, Floats
from ..life.families.base import Family
from ..life.rates import poisson_rate
from ..life.records import Records
from ..life.recurrent import POWER_LAW
from ..pooling.estimates import Weibulls
from ..pooling.rates import Rates
from . import demand, forecast, risks
from .demand import Demand

POOLED = "pooled"


class Predictor(Protocol):
    """Predicts for some populations. The units that it is asked about are theirs, as suspensions at present ages."""

    @property
    def basis(self) -> str:
        """Its name in the tables."""
        ...

    def forecast(self, units: Records, horizon: float, service_level: float) -> Columns:
        """For each population: the failures to expect within the `horizon`, and the spares that cover them."""
        ...

    def unit_risks(self, units: Records, horizon: float, expected: Floats) -> Columns:
        """For each unit: its chance to fail, and its remaining life. Its population's forecast was `expected`."""
        ...

    def demand(self, units: Records, horizon: float, expected: Floats) -> Demand:
        """For each population: the failures with those of replacements. Its forecast was `expected`."""
        ...


@dataclass(frozen=True)
class FittedModel:
    """Each population's own fit. `points` has its parameters, and then those perturbed along each axis."""

    family: Family
    points: Floats
    confidence: float
    repaired: bool

    @property
    def basis(self) -> str:
        return POWER_LAW if self.repaired else self.family.name

    def forecast(self, units: Records, horizon: float, service_level: float) -> Columns:
        method = forecast.repeated_failures if self.repaired else forecast.first_failures
        return method(self.family, self.points, units, horizon, service_level, self.confidence)

    def unit_risks(self, units: Records, horizon: float, expected: Floats) -> Columns:
        return risks.by_fit(self.family, self.points, units, horizon, self.confidence, repaired=self.repaired)

    def demand(self, units: Records, horizon: float, expected: Floats) -> Demand:
        return demand.by_fit(self.family, self.points, units, horizon, expected, repaired=self.repaired)


@dataclass(frozen=True)
class PooledWeibull:
    """Weibulls that have learnt from a pool or a prior, averaged over their posterior draws."""

    posterior: Weibulls
    confidence: float
    repaired: bool
    basis = POOLED

    def forecast(self, units: Records, horizon: float, service_level: float) -> Columns:
        return forecast.of_weibulls(
            self.posterior, units, horizon, service_level, self.confidence, repaired=self.repaired
        )

    def unit_risks(self, units: Records, horizon: float, expected: Floats) -> Columns:
        return risks.by_weibulls(
            self.posterior, units, horizon, self.confidence, expected, repaired=self.repaired
        )

    def demand(self, units: Records, horizon: float, expected: Floats) -> Demand:
        return demand.by_weibulls(self.posterior, units, horizon, expected, repaired=self.repaired)


@dataclass(frozen=True)
class PooledRate:
    """Constant rates that have learnt from a pool or a prior."""

    posterior: Rates
    confidence: float
    basis = POOLED

    def forecast(self, units: Records, horizon: float, service_level: float) -> Columns:
        return forecast.of_rates(self.posterior, units.units * horizon, service_level, self.confidence)

    def unit_risks(self, units: Records, horizon: float, expected: Floats) -> Columns:
        rate = np.array(list(self.posterior.columns(self.confidence).values()))
        return risks.by_rate(rate, units, horizon, repaired=True)

    def demand(self, units: Records, horizon: float, expected: Floats) -> Demand:
        return Demand.at_constant_rate(expected, self.posterior.failures)


@dataclass(frozen=True)
class ConstantRate:
    """Failures over exposure, for populations that have no life model. Without exposure it predicts NaN."""

    failures: Floats
    exposure: Floats
    confidence: float
    repaired: bool
    basis = "constant rate"

    def forecast(self, units: Records, horizon: float, service_level: float) -> Columns:
        further, most = units.units * horizon, np.inf if self.repaired else units.units
        columns = forecast.at_constant_rate(
            self.failures, self.exposure, further, service_level, self.confidence
        )
        return {
            name: np.where(self.exposure > 0, np.minimum(each, most), np.nan)
            for name, each in columns.items()
        }

    def unit_risks(self, units: Records, horizon: float, expected: Floats) -> Columns:
        rate = np.array(poisson_rate(self.failures, self.exposure, self.confidence))
        return risks.by_rate(rate, units, horizon, repaired=self.repaired)

    @np.errstate(all="ignore")
    def demand(self, units: Records, horizon: float, expected: Floats) -> Demand:
        # The forecast of first failures stops at one for each unit.
        each = 1 if self.repaired else np.maximum(self.failures / self.exposure * horizon, 1)
        return Demand.at_constant_rate(expected * each, self.failures)
