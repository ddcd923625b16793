"""Sends the ages of the running units out with each batch, and adds their names and ranks to the answers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....shared.arrays import Floats, Ints, Segments, runs, stable_order
from ....shared.maintenance.risks import hazard_to_rank
from ....shared.pooling.estimates import MOST_CONFIDENCE
from ....worker.arrow import values
from ....worker.messages.records import SentRecords
from ....worker.reading import UnitsInService
from ....worker.tasks.risks import RisksRequest
from ...presentation.wording import about
from ...store.frames import Frames, Values, frame
from ..adjustments.stage import AdjustmentStage
from ..base import Context
from ..fleet.stage import FleetStage, PopulationStage
from ..forecasts.settings import ForecastSettings
from .explanations import named
from .schemas import RISKS

_ENOUGH_TO_RANK = 30  # failures
_MANY_POPULATIONS, _LEADING_UNITS = 20, 100


def _in_order(running: UnitsInService, groups: Segments) -> Ints:
    """The order of the units: by group, the oldest first, and then by name, whatever the order of the input."""
    columns, age = running.columns, running.columns["age"]
    order = np.arange(len(age))[stable_order(columns["group"])]
    order = order[groups.order(age.max(initial=0) - age[order], -age[order])]
    alike = runs(groups.segment_ids, age[order])
    tied = np.flatnonzero(alike.spread(alike.sizes > 1))
    keys = {name: text.take(order[tied]) for name, text in running.texts.items()}
    keys |= {"count": columns["count"][order[tied]]} if "count" in columns else {}
    table = pa.table({"": alike.segment_ids[tied]} | keys)
    order[tied] = order[tied][
        values(pc.sort_indices(table, [(name, "ascending") for name in table.column_names]))
    ]
    return order


def _ranks(probability: Floats) -> Floats:
    """Rank the probabilities from 1 for the greatest. Equal ones rank in the order of the rows."""
    order = np.argsort(-probability)
    alike = runs(probability[order])
    if alike.count < len(order):  # A stable sort of all would take several times as long.
        order = np.sort(alike.segment_ids << 32 | order) & 0xFFFFFFFF
    rank = np.empty(len(order))
    rank[order] = np.arange(1, len(order) + 1)
    return np.where(np.isnan(probability), np.nan, rank)


class RiskStage(PopulationStage):
    schemas = (RISKS,)

    def __init__(self, base: FleetStage, running: UnitsInService, horizon: float) -> None:
        super().__init__(base)
        self._running, self.horizon = running, horizon
        self._groups = Segments.of(running.columns["group"], self.fleet.grouped.groups.count)
        self._order = _in_order(running, self._groups)

    def _rows(self, indices: Ints | slice) -> tuple[Segments, Ints]:
        """The units of the populations with these indices in the fleet."""
        populations, rows = self._groups.take(self.fleet.group[indices])
        return populations, self._order[rows]

    def request(self, first: int, last: int) -> RisksRequest:
        (populations, rows), columns = self._rows(slice(first, last)), self._running.columns
        count, unit_id = (columns[name][rows] if name in columns else None for name in ("count", "unit_id"))
        units = SentRecords(
            self.fleet.kind, populations.sizes, columns["age"][rows], count=count, unit_id=unit_id
        )
        return RisksRequest(self.horizon, units)

    def tables(self, earlier: Frames) -> Frames:
        """The table `risks`. It relies on `forecasts` having its populations in the order of their names."""
        population_index, figures = self.populations.by_name(self.base.batches.take_rows("risks"))
        (populations, rows), units = self._rows(self.fleet.in_name_order), self._running.columns
        age, count = units["age"][rows], units["count"][rows] if "count" in units else np.ones(len(rows))
        adjustment = self.context.earlier(AdjustmentStage)
        columns: dict[str, Values] = {
            **named(figures, self.fleet.settings.covariates, adjustment.levels if adjustment else []),
            **{name: pd.array(text.take(rows), "str") for name, text in self._running.texts.items()},
            "units": count,
            "age": age,
            "basis": pd.Categorical(earlier["forecasts"].basis)[populations.segment_ids],
            "rank": _ranks(
                hazard_to_rank(figures, count) if "multiplier" in figures else figures.get("probability", age)
            ),
        }
        return {"risks": frame(RISKS, self.context.run_id, columns, self.populations.keys(population_index))}

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        """Warn of selection bias: among many fits with few failures, those that are too steep by chance will lead."""
        rates, options, origin = tables["rates"], self.base.options, self.context.job.origin.under("fit")
        if "pools" in tables or options.shape or len(rates) < _MANY_POPULATIONS:
            return
        risks = tables["risks"]
        leading = risks.population[(risks["rank"] <= _LEADING_UNITS).fillna(False) & (risks.probability > 0)]
        thin = rates.population.isin(leading) & (rates.failures < _ENOUGH_TO_RANK)
        text = (
            f"The units most at risk rest on under {_ENOUGH_TO_RANK} failures, "
            "so their chances tend to be overstated"
        )
        also = {"confidence": MOST_CONFIDENCE} if options.confidence > MOST_CONFIDENCE else {}
        for warning in about(rates.population, thin, text):
            yield f"{warning} For a ranking that holds: {origin.spell_all(pool='all', **also)}"


def plan(context: Context) -> RiskStage | None:
    base, forecast = context.earlier(FleetStage), context.job.part(ForecastSettings).forecast
    running = base.fleet.running() if base else None
    return RiskStage(base, running, forecast.horizon) if base and running and forecast else None
