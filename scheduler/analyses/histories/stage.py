"""Writes the tables by which an engineer audits a history. The reader has done all the work."""

import pandas as pd

from ....worker.reading import Fleet
from ....worker.row_counts import DISPOSITIONS
from ...store.frames import Frames, Values, coded, frame, frame_of_rows
from ..base import Context, Stage
from ..fleet.populations import Populations
from ..fleet.stage import FleetStage
from .schemas import LIVES, ROW_COUNTS


def _row_counts(fleet: Fleet, run_id: str) -> pd.DataFrame:
    counts = [
        {"section": section, "read": sum(dispositions.values())}
        | {column: dispositions.get(disposition, 0) for column, disposition in DISPOSITIONS.items()}
        for section, dispositions in fleet.account.items()
    ]
    return frame_of_rows(ROW_COUNTS, run_id, counts)


def history_tables(fleet: Fleet, populations: Populations, run_id: str) -> Frames:
    history = fleet.history
    if history is None:
        return {"row_counts": _row_counts(fleet, run_id)}
    by_name = fleet.in_name_order
    lives = history.listing(fleet.group[by_name], fleet.mode[by_name])
    population_index = lives.populations.spread(by_name)
    columns: dict[str, Values] = {
        "id": coded(*lives.id),
        "position": coded(*lives.position),
        "entry": lives.entry,
        "age": lives.age,
        "failed": lives.failed,
        "running": lives.running,
        "file": coded(*lives.file),
        "row": lives.row,
        **lives.dates,
    }
    return {
        "row_counts": _row_counts(fleet, run_id),
        "lives": frame(LIVES, run_id, columns, populations.keys(population_index)),
    }


class HistoryStage(Stage):
    def __init__(self, base: FleetStage) -> None:
        self._base = base
        self.schemas = (ROW_COUNTS, LIVES) if base.fleet.history else (ROW_COUNTS,)

    def tables(self, earlier: Frames) -> Frames:
        return history_tables(self._base.fleet, self._base.populations, self._base.context.run_id)


def plan(context: Context) -> HistoryStage | None:
    base = context.earlier(FleetStage)
    return HistoryStage(base) if base and (base.fleet.history or base.fleet.settings.filters) else None
