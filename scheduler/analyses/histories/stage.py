"""Has the tables written by which an engineer audits a history."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....shared.arrays import Ints
from ....worker.errors import listed
from ....worker.reading import Fleet, Listed, Lister, ListingRequest, Template
from ....worker.row_counts import DISPOSITIONS
from ...store import parquet
from ...store.frames import Frames, frame, frame_of_rows
from ...store.schemas import Table
from ..base import Context, Stage
from ..fleet.stage import FleetStage
from .schemas import INSTALLATIONS, LIVES, ROW_COUNTS

LISTED_AT_ONCE = 1_000_000  # lives, unless one population has more


def _row_counts(fleet: Fleet, run_id: str) -> pd.DataFrame:
    counts = [
        {"section": section, "read": sum(dispositions.values())}
        | {column: dispositions.get(disposition, 0) for column, disposition in DISPOSITIONS.items()}
        for section, dispositions in fleet.account.items()
    ]
    return frame_of_rows(ROW_COUNTS, run_id, counts)


class HistoryStage(Stage):
    """With `with_figures`, the listing also adds up each unit's lives, for a later stage to take from `answers`."""

    def __init__(self, base: FleetStage) -> None:
        self._base, history = base, base.fleet.history
        self._listed = [LIVES] * bool(history) + [INSTALLATIONS] * bool(
            history and history.lives.has_column("resumes")
        )
        self.schemas = [ROW_COUNTS, *self._listed]
        self.with_figures = False
        self.answers: list[tuple[Ints, Listed]] = []  # each with its populations

    def tables(self, earlier: Frames) -> Frames:
        return {"row_counts": _row_counts(self._base.fleet, self._base.context.run_id)}

    def _form(self, table: Table, populations: Ints) -> pd.DataFrame:
        """A row for each population, with just the columns that name it."""
        keys = self._base.populations.keys(populations)
        return frame(table, self._base.context.run_id, {"row": np.zeros(len(populations))}, keys)

    def _requests(self, batches: list[Ints]) -> Iterator[tuple[ListingRequest, str]]:
        fleet = self._base.fleet
        for which in batches:
            templates = {
                table.name: Template(
                    parquet.arrow_stream(self._form(table, which)), [name for name, _ in table.names()]
                )
                for table in self._listed
            }
            request = ListingRequest(fleet.group[which], fleet.mode[which], templates, self.with_figures)
            yield request, f"the lives of {listed(fleet.names[which], 100)}"

    def files(self) -> dict[str, parquet.TableFile]:
        fleet, by_name = self._base.fleet, self._base.fleet.in_name_order
        if fleet.history is None:
            return {}
        batches = [
            by_name[first:last] for first, last in fleet.batches(fleet.sizes[by_name] + 0.0, LISTED_AT_ONCE)
        ]
        lister = Lister(fleet.history)
        self.answers = list(zip(batches, lister.answers(self._requests(batches))))
        return {
            table.name: parquet.joined(
                self._form(table, by_name[:0]),
                (
                    lister.row_group(name)
                    for _, answer in self.answers
                    for name in answer.row_groups[table.name]
                ),
                self._base.context.scratch,
            )
            for table in self._listed
        }


def plan(context: Context) -> HistoryStage | None:
    base = context.earlier(FleetStage)
    return HistoryStage(base) if base and (base.fleet.history or base.fleet.settings.filters) else None
