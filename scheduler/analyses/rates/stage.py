"""Asks each batch for its rates, and raises an alert where a rate is above its limit."""

import math
from collections.abc import Iterator

import numpy as np

from ....worker.errors import quoted
from ....worker.tasks.rates import RatesRequest
from ....worker.time_units import HOURS
from ...presentation.wording import Row, about, digits_beside, figure
from ...store.frames import Frames, repeated
from ..base import Alert, Context
from ..fleet.stage import FleetStage, PopulationStage
from .schemas import RATES
from .sentences import rate_words
from .settings import RateSettings

USUAL_LEVEL = 0.95  # of a one-sided bound on a rate in a safety case


def wearing_out(tables: Frames) -> set[str]:
    """The populations whose failure rate grows with age."""
    fits = tables["fits"]
    return set(fits.population[fits.pattern.isin(["wear-out", "bathtub"])])


class RateStage(PopulationStage):
    schemas = (RATES,)

    def __init__(self, base: FleetStage, settings: RateSettings) -> None:
        super().__init__(base)
        self._factors = self.populations.each(settings.environment.factors, "environment.factors", width=2)
        self._limits = self.populations.each(settings.alerts.rate_limit, "alerts.rate_limit")[0]

    def unadjusted(self, name: str, place: str) -> list[str]:
        """A warning where something uses a population as fitted although the job gives it a factor."""
        if np.isnan(self._factors[0, self.populations.find(name)]):
            return []
        return [
            f"{place} uses {quoted(name)} as fitted. Its environment factor applies to adjusted_rate only."
        ]

    @property
    def upper_level(self) -> float:
        """The one-sided confidence of `upper_rate`."""
        return (1 + self.base.options.confidence) / 2

    def upper_rate(self, row: Row) -> float:
        """The upper bound for a row of `rates` that has exposure. Without failures, the table's is at a lower level."""
        return float(
            row["rate_upper"] if row["failures"] else -math.log1p(-self.upper_level) / row["exposure"]
        )

    def request(self, first: int, last: int) -> RatesRequest:
        return RatesRequest(
            self._factors[:, first:last], self.fleet.counts_units, HOURS.get(self.fleet.unit or "")
        )

    def tables(self, earlier: Frames) -> Frames:
        rates = self.table(RATES)
        rates["unit"] = repeated(self.fleet.unit, len(self.fleet))
        return {"rates": rates}

    def result_warnings(self, tables: Frames) -> list[str]:
        rates = tables["rates"]
        few = rates.few_failures & ~rates.population.isin(self.base.informed(tables))
        return about(
            rates.population, few, "Fewer than 5 failures, so the bounds are wide and the estimates weak"
        )

    def alerts(self, tables: Frames) -> Iterator[Alert]:
        rates, limits = tables["rates"], self._limits[self.fleet.in_name_order]
        above = (rates.rate_lower > limits).to_numpy()
        for row, limit in zip(rates[above].to_dict("records"), limits[above]):
            digits = digits_beside(row["rate_lower"], limit)
            message = (
                f"The failure rate of {quoted(row['population'])} is {rate_words(row, digits)}: "
                f"even its lower bound is above the limit of {figure(limit, digits)}."
            )
            yield Alert("rate_limit", row["population"], message)


def plan(context: Context) -> RateStage | None:
    base = context.earlier(FleetStage)
    return RateStage(base, context.job.part(RateSettings)) if base else None
