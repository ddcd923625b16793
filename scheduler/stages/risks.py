"""The table of running units: their ages go out with each batch, and their names and ranks are added here."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...shared.arrays import Floats, Ints, Segments, runs, stable_order
from ...worker.arrow import values
from ...worker.messages.fleet import TableRows
from ...worker.messages.records import SentRecords
from ...worker.reading.fleet import Fleet
from ...worker.reading.grouping.in_service import UnitsInService
from ..store.frames import Frames, Values, frame
from ..store.schemas import TABLES
from .populations import Populations


def _in_order(running: UnitsInService, groups: Segments) -> Ints:
    """By group, the oldest first, and then by name, so that the order of the rows does not matter."""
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
    """From 1 for the greatest. Equal ones rank in the order of the rows."""
    order = np.argsort(-probability)
    alike = runs(probability[order])
    if alike.count < len(order):  # A stable sort of all would take several times as long.
        order = np.sort(alike.segment_ids << 32 | order) & 0xFFFFFFFF
    rank = np.empty(len(order))
    rank[order] = np.arange(1, len(order) + 1)
    return np.where(np.isnan(probability), np.nan, rank)


class Risks:
    def __init__(self, running: UnitsInService, fleet: Fleet, populations: Populations) -> None:
        self._running, self._fleet, self._populations = running, fleet, populations
        self._groups = Segments.of(running.columns["group"], fleet.grouped.groups.count)
        self._order = _in_order(running, self._groups)

    def _rows(self, indices: Ints | slice) -> tuple[Segments, Ints]:
        """The units of the populations at these places in the fleet."""
        populations, rows = self._groups.take(self._fleet.group[indices])
        return populations, self._order[rows]

    def between(self, first: int, last: int) -> SentRecords:
        (populations, rows), columns = self._rows(slice(first, last)), self._running.columns
        count = columns["count"][rows] if "count" in columns else None
        return SentRecords(self._fleet.kind, populations.sizes, columns["age"][rows], count=count)

    def table(self, run_id: str, parts: Sequence[TableRows], tables: Frames) -> pd.DataFrame:
        """From the answers of the batches, and the other `tables`, whose populations are in the order of names."""
        population_index, figures = self._populations.by_name(parts)
        (populations, rows), own = self._rows(self._fleet.in_name_order), self._running.columns
        age = own["age"][rows]
        columns: dict[str, Values] = {
            **figures,
            **{name: pd.array(text.take(rows), "str") for name, text in self._running.texts.items()},
            "units": own["count"][rows] if "count" in own else np.ones(len(rows), dtype=np.int64),
            "age": age,
            "basis": pd.Categorical(tables["forecasts"].basis)[populations.segment_ids],
            "rank": _ranks(figures.get("probability", age)),
        }
        if "replacements" in tables:
            decided = tables["replacements"]
            limit = np.where(decided.policy.isna(), np.nan, decided.optimal_age.fillna(np.inf))
            limit = populations.spread(limit)
            columns["overdue"] = np.where(np.isnan(limit), np.nan, age >= limit)
        return frame(TABLES["risks"], run_id, columns, self._populations.keys(population_index))
