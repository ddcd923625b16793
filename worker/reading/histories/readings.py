"""Snapshots of each unit's age: its life runs from its first reading to its first failure, or its last reading."""

import math
import re
from pathlib import Path

import numpy as np

from ....shared.arrays import Bools, Columns, Ints, Segments, runs
from ...row_counts import BEFORE, MERGED
from ..grouping.event_store import file_of
from .base import Builder, IdBatch
from .dropouts import Dropouts
from .ordering import by_unit, date_key, earlier, firsts, later
from .positions import Positions
from .register import Register
from .row_audit import RowAudit
from .sections import Sections

_FALLS = "this unit's age falls between two snapshots"
_DATED_NAME = re.compile(r"(19|20)\d\d[-_.]?[01]\d")
_BY_CHANCE = 1e-5  # Rows that would be so orderly by chance less often than this stand in the order of time.


class ReadingsBuilder(Builder):
    changes_lives_at_the_end = True

    def __init__(self, sections: Sections, audit: RowAudit, register: Register, positions: Positions) -> None:
        super().__init__(sections, audit, register, positions)
        self._readers = sections.scans["data"].readers
        self._knows_failures = self._readers[0].knows_failures
        self._dropouts = Dropouts(len(audit.readers))

    def lives(self, batch: IdBatch) -> Columns:
        rows, units = self._without_falls(*self._in_order(batch.rows))
        if not units.count:
            return {}
        self._dropouts.add(rows, units)
        first, last, audit = units.starts, units.ends - 1, self.audit
        end = self._ends(rows, units)
        audit.warn(
            rows["id"][end][(end < last) & (rows["age"][last] != rows["age"][end])],
            "Readings after a unit's first failure are left out",
        )
        # A unit that is first seen as failed was never at risk under observation.
        unseen = rows["failed"][first] & self._knows_failures
        audit.warn(rows["id"][first][unseen], "A unit that has failed by its first reading is left out")
        audit.count(rows["source_row"][units.spread(unseen)], BEFORE)
        first, end = first[~unseen], end[~unseen]
        between = ~units.spread(unseen)
        between[first] = between[end] = False
        audit.count(rows["source_row"][between], MERGED)
        for name in self.covariates:
            changes = units.max(rows[name]) > units.min(rows[name])
            audit.warn(rows["id"][units.starts][changes], "A covariate changes, and its first value is taken")
        lives = self.carried(rows, first, end) | {
            "entry": rows["age"][first] if self._knows_failures else np.zeros(len(first)),
            "age": rows["age"][end],
            "failed": rows["failed"][end],
            "running": ~rows["failed"][end],
        }
        return (
            lives | {"started": rows["date"][first], "ended": rows["date"][end]} if "date" in rows else lives
        )

    def state(self) -> Columns:
        return self._dropouts.state()

    def merge(self, later: Columns) -> None:
        self._dropouts.merge(later)

    def finish(self, notes: Columns, lives: Columns) -> list[str]:
        return self._dropouts.apply(lives, self.audit)

    def _ends(self, rows: Columns, units: Segments) -> Ints:
        """The row that ends each unit's life."""
        last = units.ends - 1
        if not self._knows_failures:
            return last
        return np.minimum(units.min(np.where(rows["failed"], np.arange(units.rows), units.rows), 0), last)

    def _in_order(self, rows: Columns) -> tuple[Columns, Segments]:
        """Each unit's rows in the order of their dates, or else of the files if that is one of time, or of age."""
        if "date" in rows:
            rows = self.until_as_of(self.register.in_service(rows, "date", "date"), "date")
            rows = self.audit.set_aside(rows, rows["date"] < self.window.start, BEFORE)
            return by_unit(rows, self.unit(rows), date_key(rows["date"]), rows["age"], rows["failed"])
        rows, units = by_unit(rows, self.unit(rows))
        self._dropouts.add_order_of_files(rows, units)
        falls = self._falls(rows, units)
        if self.in_time is None:
            self.in_time = self._is_order_of_time(rows, units, falls)
        if self.in_time or not falls.any():
            return rows, units
        self.audit.warn(
            rows["id"][falls],
            "The rows have no dates and do not stand in order of age, so each unit's readings are sorted by age",
            f"To check that no age falls, name a column of dates: {self.settings.spell('date', 'COLUMN')}",
        )
        return by_unit(rows, self.unit(rows), rows["age"], rows["failed"])

    def _falls(self, rows: Columns, units: Segments, *, in_life: bool = False) -> Bools:
        """The rows whose age is below that of the row before; with `in_life`, only up to the first failure."""
        falls = ~firsts(units) & (rows["age"] < earlier(rows["age"]))
        if in_life and falls.any():
            falls &= np.arange(units.rows) <= units.spread(self._ends(rows, units))
        return np.asarray(falls)

    def _is_order_of_time(self, rows: Columns, units: Segments, falls: Bools) -> bool:
        falling, several = units.any(falls), units.sizes > 1
        names = [Path(reader.label).name for reader in self._readers]
        once_a_file = runs(units.segment_ids, file_of(rows["source_row"])).count == units.rows
        if len(names) > 1 and once_a_file and all(map(_DATED_NAME.search, names)):
            return 2 * int(falling.sum()) <= int(several.sum())
        rises = units.sum((~firsts(units) & (rows["age"] > earlier(rows["age"]))).astype(np.int64))
        # n different ages stand in order by chance once in n! times.
        evidence = sum(math.lgamma(each + 2) for each in rises[~falling].tolist())
        return 4 * int(falling.sum()) <= int(several.sum()) and evidence > -math.log(_BY_CHANCE)

    def _without_falls(self, rows: Columns, units: Segments) -> tuple[Columns, Segments]:
        """Reject the rows where a unit's age falls.

        A lone reading out of line is one bad row; any other fall is all.
        """
        falls = self._falls(rows, units, in_life=True)
        if not falls.any():
            return rows, units
        age, source_row = rows["age"], rows["source_row"]
        inner = ~firsts(units) & (np.arange(units.rows) < units.spread(self._ends(rows, units)))
        dip = falls & inner & (later(age) >= earlier(age))
        spike = inner & later(falls & inner & ~dip) & (earlier(age) <= later(age))
        remedy = ""
        if "date" not in rows:
            remedy = "Correct them, or if the rows are only out of order, sort them by date."
        rows = self.audit.reject(
            rows, dip | spike, _FALLS, remedy, np.where(dip, earlier(source_row), later(source_row))
        )
        units = runs(self.unit(rows))
        falls = self._falls(rows, units, in_life=True)
        fall = units.spread(units.min(np.where(falls, np.arange(units.rows), units.rows), 0))
        bad = fall < units.rows
        fall = np.where(bad, fall, 0)
        other = np.where(fall == np.arange(units.rows), fall - 1, fall)
        rows = self.audit.reject(rows, bad, _FALLS, remedy, rows["source_row"][other])
        return rows, runs(self.unit(rows))
