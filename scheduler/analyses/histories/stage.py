"""Writes the tables by which an engineer audits a history. The reader has done all the work."""

import pandas as pd

from ....worker.reading import Fleet, Listing, listed_lives, listed_spells
from ....worker.row_counts import DISPOSITIONS
from ...store.frames import Frames, coded, frame, frame_of_rows
from ...store.schemas import Table
from ..base import Context, Stage
from ..fleet.populations import Populations
from ..fleet.stage import FleetStage
from .schemas import INSTALLATIONS, LIVES, ROW_COUNTS


def _row_counts(fleet: Fleet, run_id: str) -> pd.DataFrame:
    counts = [
        {"section": section, "read": sum(dispositions.values())}
        | {column: dispositions.get(disposition, 0) for column, disposition in DISPOSITIONS.items()}
        for section, dispositions in fleet.account.items()
    ]
    return frame_of_rows(ROW_COUNTS, run_id, counts)


def history_tables(fleet: Fleet, populations: Populations, run_id: str) -> Frames:
    history, by_name = fleet.history, fleet.in_name_order

    def table(schema: Table, listing: Listing) -> pd.DataFrame:
        texts = {name: coded(*column) for name, column in listing.texts.items()}
        keys = populations.keys(listing.populations.spread(by_name))
        return frame(schema, run_id, {**listing.columns, **texts}, keys)

    tables = {"row_counts": _row_counts(fleet, run_id)}
    if history:
        tables["lives"] = table(LIVES, listed_lives(history, fleet.group[by_name], fleet.mode[by_name]))
    if history and history.spells:
        tables["installations"] = table(INSTALLATIONS, listed_spells(history, fleet.group[by_name]))
    return tables


class HistoryStage(Stage):
    def __init__(self, base: FleetStage) -> None:
        self._base = base
        history = base.fleet.history
        self.schemas = [
            ROW_COUNTS,
            *[LIVES] * bool(history),
            *[INSTALLATIONS] * bool(history and history.spells),
        ]

    def tables(self, earlier: Frames) -> Frames:
        return history_tables(self._base.fleet, self._base.populations, self._base.context.run_id)


def plan(context: Context) -> HistoryStage | None:
    base = context.earlier(FleetStage)
    return HistoryStage(base) if base and (base.fleet.history or base.fleet.settings.filters) else None
