"""Asks each batch for its forecasts."""

from collections.abc import Iterator

from ....worker.messages.toml_writing import toml_value
from ....worker.tasks.forecasts import ForecastRequest
from ...presentation.wording import about
from ...store.frames import Frames
from ..adjustments.settings import AdjustmentSettings
from ..base import Context
from ..fleet.stage import FleetStage, PopulationStage
from .schemas import FORECASTS
from .settings import Forecast, ForecastSettings


class ForecastStage(PopulationStage):
    schemas = (FORECASTS,)

    def __init__(self, base: FleetStage, keys: Forecast) -> None:
        super().__init__(base)
        self._keys = keys

    def request(self, first: int, last: int) -> ForecastRequest:
        return ForecastRequest(self._keys.horizon, self._keys.service_level, self.fleet.counts_units)

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        rows = tables["forecasts"]
        yield from about(
            rows.population,
            rows.reason.notna(),
            "The forecast assumes a constant rate (see reason in forecasts)",
        )
        if not self.fleet.has_ages:
            yield from about(
                rows.population,
                rows.population.isin(self.fleet.names[self.fleet.sizes > 1]),
                "[forecast] takes the units of all rows of totals as running, so it is too high if the rows are the "
                "same units in different periods. Then add them up into one row, but give as its count the units "
                "that run now. Or, for monthly totals, remove [forecast] and write ahead = 12 under [periods]. "
                "There are several rows",
            )
        asked = self.context.job.part(AdjustmentSettings)
        if "effects" in tables and "covariates" not in asked.adjust:
            yield (
                "The covariates are not applied to the forecasts, or to any unit's risk. "
                f"To apply them, under [forecast]: adjust = {toml_value(['covariates', *asked.adjust])}"
            )
        if self.fleet.is_dated and "outlook" not in tables:
            yield (
                "[forecast] takes no account of drift, jumps or seasons, so on a real fleet its bounds are often too "
                "narrow. These records have dates: for an outlook that is checked against their own past, "
                "write ahead = 12 under [periods]."
            )


def plan(context: Context) -> ForecastStage | None:
    base, keys = context.earlier(FleetStage), context.job.part(ForecastSettings).forecast
    return ForecastStage(base, keys) if base and keys else None
