"""Adds up each unit's unconfirmed removals, costs and downtime, so that the rows need not be kept."""

import numpy as np

from ....shared.arrays import Bools, Columns, Ints, Segments, concat_rows, index_in, runs, take_rows

KEYS = ("id", "position", "mode", "day")
# Removals without a failure: those that end a life, and those after which a serialised part's age goes on.
UNFAILED = ("planned", "moved")
DETAILS = ("unconfirmed", "cost", "downtime", *UNFAILED)


class EventTotals:
    """Totals for each `id`, `position` and, where failures have one, `mode`. With `by_day`, also for each `day`.

    Beside the `DETAILS` that the job has, `repairs` counts the failures whose whole downtime is known,
    and `repair_hours` is that downtime.
    """

    def __init__(self, *, by_day: bool) -> None:
        self._by_day = by_day
        self._parts: list[Columns] = []

    def add(self, events: Columns, counted: Bools) -> None:
        """Add the `counted` events. They must be all those of their ids."""
        amounts = {name: events[name] for name in DETAILS if name in events}
        if not amounts:
            return
        if "downtime" in events:
            is_repair = events["failed"] & ~np.isnan(events["downtime"]) & events.get("is_over", True)
            amounts |= {"repairs": is_repair, "repair_hours": events["downtime"] * is_repair}
        dates = events.get("date", events.get("ended"))
        if self._by_day and dates is not None:
            events = events | {"day": np.floor(dates).astype(np.int64)}
        rows, keys = np.flatnonzero(counted), [name for name in KEYS if name in events]
        number = np.zeros(len(rows), dtype=np.int64)
        for name in keys:
            codes = events[name][rows] - events[name].min(initial=0)
            number = number * (codes.max(initial=0) + 1) + codes
        order = np.argsort(number, kind="stable")
        rows, groups = rows[order], runs(number[order])
        totals = {name: groups.sum(np.nan_to_num(each[rows].astype(float))) for name, each in amounts.items()}
        self._parts.append(
            {name: events[name][rows[groups.starts]].astype(np.int32) for name in keys} | totals
        )

    def columns(self) -> Columns:
        return concat_rows(self._parts)


def count_with_amounts(totals: Columns) -> int:
    """How many rows of `EventTotals` have an unconfirmed removal, a cost or downtime."""
    return int(
        np.any([totals[name] != 0 for name in totals.keys() - {*KEYS, *UNFAILED, "population"}], axis=0).sum()
    )


def of_populations(sizes: Ints, totals: Columns, group: Ints, mode: Ints) -> Columns:
    """Of totals with `sizes` rows in each group: those of some populations, each with its `population` among them."""
    modes = max(mode.max(), totals.get("mode", mode).max(initial=-1)) + 2
    population = index_in(group * modes + mode, Segments(sizes).segment_ids * modes + totals.get("mode", -1))
    return take_rows(totals | {"population": population}, population >= 0)
