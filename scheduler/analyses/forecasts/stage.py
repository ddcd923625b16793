"""Asks each batch for its forecasts."""

from ....worker.tasks.forecasts import ForecastRequest
from ...presentation.wording import about
from ...store.frames import Frames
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

    def result_warnings(self, tables: Frames) -> list[str]:
        rows = tables["forecasts"]
        return about(
            rows.population,
            rows.reason.notna(),
            "The forecast assumes a constant rate (see reason in forecasts)",
        )


def plan(context: Context) -> ForecastStage | None:
    base, keys = context.earlier(FleetStage), context.job.part(ForecastSettings).forecast
    return ForecastStage(base, keys) if base and keys else None
