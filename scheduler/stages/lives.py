"""The tables by which an engineer audits a history: its lives, and what became of its rows."""

import numpy as np

from ...shared.arrays import Array, Floats
from ...worker.reading.cells.window import MILLISECONDS
from ...worker.reading.fleet import Fleet
from ...worker.reading.grouping.event_store import file_of, row_of
from ...worker.reading.histories.history import History
from ...worker.row_counts import DISPOSITIONS
from ..store.frames import Frames, Values, coded, frame, frame_of_rows
from ..store.schemas import TABLES
from .populations import Populations


def _times(days: Floats) -> Array:
    return (np.round(days * MILLISECONDS).astype(np.int64) * 1000).view("datetime64[us]")


def history_tables(history: History, fleet: Fleet, populations: Populations, run_id: str) -> Frames:
    counts = [
        {"section": section, "read": sum(dispositions.values())}
        | {column: dispositions[disposition] for column, disposition in DISPOSITIONS.items()}
        for section, dispositions in history.account.items()
    ]
    lives, by_name = history.lives, fleet.in_name_order
    segments, rows = history.in_order(fleet.group[by_name])
    population_index, source_row = segments.spread(by_name), lives["source_row"][rows]
    age, failed = lives["age"][rows], lives["failed"][rows]
    if "upper" in lives:
        age = np.where(failed, lives["upper"][rows], age)
    if "mode" in lives:
        failed &= lives["mode"][rows] == fleet.mode[population_index]
    columns: dict[str, Values] = {
        "id": coded(lives["id"][rows], history.ids),
        "position": coded(lives["position"][rows], history.position_names),
        "entry": lives["entry"][rows],
        "age": age,
        "failed": failed,
        "running": lives["running"][rows],
        "file": coded(file_of(source_row), history.files),
        "row": row_of(source_row),
    }
    columns |= {name: _times(lives[name][rows]) for name in ("started", "ended") if name in lives}
    return {
        "row_counts": frame_of_rows(TABLES["row_counts"], run_id, counts),
        "lives": frame(TABLES["lives"], run_id, columns, populations.keys(population_index)),
    }
