"""The reasons in the table `stock`, and the warnings about what its demand leaves out or assumes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....shared.arrays import Bools, Columns
from ....worker.tasks.replacement import REPLACE_AT_AGE
from ...presentation.wording import about
from ...store.frames import Frames
from .demand import FleetDemand, Removals
from .parts import StockRows

UNLISTED = "it is not in the list of parts"
NO_RECORDS = "it has no records"
NO_DEMAND = "neither its records nor the list give a demand"
ASSUMED = "it has not failed yet, so its demand is that of one failure"
IDLE = "no removal is expected"
_FAR_APART = 2  # times, by which the list's demand may differ from the run's without a warning


def cautions(
    tables: Frames, rows: StockRows, listed: Columns, demand: FleetDemand | None, removals: Removals
) -> Iterator[str]:
    table = tables["stock"]
    names, is_stocked = table.population.rename("part"), table.stock.notna()

    def warning(mask: "Bools | pd.Series[bool]", text: str, remedy: str = "") -> list[str]:
        return [f"{each} {remedy}".strip() for each in about(names, pd.Series(mask), text)]

    yield from warning(
        table.reason == UNLISTED, "The records have a part that the list lacks, so it gets no stock"
    )
    yield from warning(
        ~is_stocked & (table.reason != UNLISTED),
        "Neither the records nor the list give a demand, so no stock is advised",
        "Check the name, or give demand_per_year in the list.",
    )
    yield from warning(table.price == 0, "The price is 0, so spares count as free")
    if demand is None:
        if rows.has_records.any():
            yield "The demand for spares is the list's, and not the records', since the job has no forecast or outlook."
        return
    ratio = table.demand_per_year / listed["demand_per_year"]
    yield from warning(
        (table.basis == demand.basis) & ((ratio > _FAR_APART) | (ratio < 1 / _FAR_APART)),
        f"The {demand.basis} gives the demand, and the list's demand_per_year is over twice or under half of that",
    )
    can_pool = "pools" not in tables and demand.fleet.kind != "demands" and tables["rates"].failures.any()
    yield from warning(
        is_stocked & (table.reason == ASSUMED),
        "There is no failure yet, so the demand is taken as that of one, and the fill rate is rough",
        'To let parts learn from each other: pool = "all" under [fit].' if can_pool else "",
    )
    yield from warning(
        table.reason == IDLE,
        "No removal is expected, so no spare is advised",
        "If units are in service, the records must have them as running.",
    )
    unplanned = (table.basis == demand.basis) & is_stocked & np.isnan(listed["planned_per_year"])
    instead = "A column planned_per_year in the list takes the place of the records' planned removals."
    yield from warning(
        unplanned & removals.has_left,
        "Each unit that left service unfailed is taken as a planned removal, which needed a spare",
        instead,
    )
    yield from warning(
        unplanned & removals.has_moved,
        "A spell that ends without a failure is taken as a move, which needs no spare",
        "If such parts go to the shop, name their statuses as renews or unconfirmed under [data].",
    )
    if "replacements" in tables:
        advised = np.where(tables["replacements"].policy == REPLACE_AT_AGE, 1.0, 0)
        yield from warning(
            unplanned & (rows.summed(advised[demand.fleet.rank]) > 0),
            "The stock is for planned removals as in the records, and not for the replacement age that is advised",
            instead,
        )
