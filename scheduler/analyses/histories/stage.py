"""Writes the tables by which an engineer audits a history. The reader has done all the work."""

from ....worker.reading import Fleet
from ....worker.row_counts import DISPOSITIONS
from ...store.frames import Frames, Values, coded, frame, frame_of_rows
from ..base import Context, Stage
from ..fleet.populations import Populations
from ..fleet.stage import FleetStage
from .schemas import LIVES, ROW_COUNTS


def history_tables(fleet: Fleet, populations: Populations, run_id: str) -> Frames:
    history = fleet.history
    assert history
    counts = [
        {"section": section, "read": sum(dispositions.values())}
        | {column: dispositions[disposition] for column, disposition in DISPOSITIONS.items()}
        for section, dispositions in history.account.items()
    ]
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
        "row_counts": frame_of_rows(ROW_COUNTS, run_id, counts),
        "lives": frame(LIVES, run_id, columns, populations.keys(population_index)),
    }


class HistoryStage(Stage):
    schemas = ROW_COUNTS, LIVES

    def __init__(self, base: FleetStage) -> None:
        self._base = base

    def tables(self, earlier: Frames) -> Frames:
        return history_tables(self._base.fleet, self._base.populations, self._base.context.run_id)


def plan(context: Context) -> HistoryStage | None:
    base = context.earlier(FleetStage)
    return HistoryStage(base) if base and base.fleet.history else None
