"""Finds the dropouts in a series of snapshots: units that have left the fleet, although no row says so."""

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Segments
from ..grouping.event_store import file_of
from .ordering import earlier, firsts
from .row_audit import RowAudit

_NEARLY_ALL = 0.9


class Dropouts:
    """Finds dropouts by the dates of the readings, or without dates by the order of their `files`."""

    def __init__(self, files: int) -> None:
        self._days: Floats = np.zeros(0)  # on which any unit was read
        self._steps = self._to_next_day = 0  # from one reading of a unit to its next
        self._longest_step = 0.0
        self._rows, self._read_again = np.zeros((2, files))  # of each file
        self._twice_in_a_file = 0

    def state(self) -> Columns:
        numbers = np.array([self._steps, self._to_next_day, self._twice_in_a_file, self._longest_step])
        return {"days": self._days, "numbers": numbers, "rows": self._rows, "read again": self._read_again}

    def merge(self, later: Columns) -> None:
        steps, to_next_day, twice, longest = later["numbers"].tolist()
        self._days = np.union1d(self._days, later["days"])
        self._steps += int(steps)
        self._to_next_day += int(to_next_day)
        self._twice_in_a_file += int(twice)
        self._longest_step = max(self._longest_step, longest)
        self._rows += later["rows"]
        self._read_again += later["read again"]

    def add_order_of_files(self, rows: Columns, units: Segments) -> None:
        """Note the order in which undated rows' files were read."""
        file = file_of(rows["source_row"])
        self._twice_in_a_file += int((~firsts(units) & (file == earlier(file))).sum())

    def add(self, rows: Columns, units: Segments) -> None:
        """Note when each unit was read. Its rows must be in the order of time."""
        if "date" not in rows:
            file, files = file_of(rows["source_row"]), len(self._rows)
            read = np.bincount(file, minlength=files)
            self._rows += read
            self._read_again += read - np.bincount(file[units.ends - 1], minlength=files)
            return
        day = np.floor(rows["date"]).astype(np.int64)
        offset = day - day.min()
        has_readings = np.bincount(offset) > 0
        self._days = np.union1d(self._days, np.flatnonzero(has_readings) + day.min())
        number = np.cumsum(has_readings)[offset]
        step = ~firsts(units) & (day > earlier(day))
        self._steps += int(step.sum())
        self._to_next_day += int((step & (number == earlier(number) + 1)).sum())
        self._longest_step = max(self._longest_step, float((day - earlier(day))[step].max(initial=0)))

    def apply(self, lives: Columns, audit: RowAudit) -> list[str]:
        """Mark the dropouts as no longer running, and give any warnings."""
        gone = self._by_date(lives) if "ended" in lives else self._by_file(lives)
        if gone is None:
            if not lives["running"].any():
                return []
            return [
                "Nothing shows which snapshot is the last, so every unit that has not failed counts as running."
            ]
        audit.warn(
            lives["id"][gone & lives["running"]],
            "A unit that is missing from the latest snapshots is taken to have left service unfailed",
        )
        lives["running"] &= ~gone
        return []

    def _by_date(self, lives: Columns) -> Bools | None:
        """The dropouts by date. Where the whole fleet is read on the same days, to miss the last one is enough."""
        if not self._steps:
            return None
        together = self._to_next_day >= _NEARLY_ALL * self._steps
        return np.asarray(self._days[-1] - np.floor(lives["ended"]) > (0 if together else self._longest_step))

    def _by_file(self, lives: Columns) -> Bools | None:
        """The dropouts by file.

        If each file is one snapshot, either most of its units are in a later one, or almost none.
        """
        superseded = self._read_again > self._rows / 2
        slack = 1 - _NEARLY_ALL
        are_snapshots = (
            superseded.any()
            and self._twice_in_a_file < slack / 10 * self._rows.sum()
            and self._read_again[~superseded].sum() < slack * self._rows[~superseded].sum()
        )
        return superseded[file_of(lives["source_row"])] if are_snapshots else None
