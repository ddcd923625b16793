"""The same units in overlapping exports: each unit's life is its row of greatest age."""

import numpy as np

from ....shared.arrays import Columns, take_rows
from ...errors import InputError, quoted
from ...row_counts import BEFORE, MERGED
from ..grouping.grouped_records import failed_in, with_one_end
from .base import Builder, IdBatch
from .ordering import by_unit


class LatestBuilder(Builder):
    def lives(self, batch: IdBatch) -> Columns:
        rows, audit = with_one_end(batch.rows), self.audit
        if "count" in rows and (rows["count"] != 1).any():
            column = self.sections.scans["data"].readers[0].column("count")
            raise InputError(
                audit.where(rows["source_row"][(rows["count"] != 1).argmax()]),
                f"an id is one unit, but {quoted(column)} counts several",
                f"If that column is something else, add {self.settings.spell('count', 'none')}",
            )
        rows["failed"] = failed_in(rows)
        rows["age"] = np.where(rows["failed"], rows.get("upper", rows["lower"]), rows["lower"])
        keys = [rows["age"], rows["failed"], rows["lower"]]
        if "open" in rows:  # An older export has no removal yet, so its row seems to have run until as_of.
            keys.insert(0, (~rows["open"]).astype(float))
        rows, units = by_unit(rows, self.unit(rows), *keys)
        last = units.ends - 1
        self._warn_of_conflicts(rows, take_rows(rows, units.spread(last)))
        audit.count(np.delete(rows["source_row"], last), MERGED)
        rows = take_rows(rows, last)
        if "ended" in rows:
            rows = audit.set_aside(rows, self.window.is_unobserved(rows["ended"], rows["failed"]), BEFORE)
        every = np.arange(len(rows["id"]))
        lives = self.carried(rows, every, every) | {
            "entry": rows.get("entry", np.zeros(len(every))),
            "age": rows["lower"],
            "failed": rows["failed"],
            "running": ~rows["failed"] & ~rows.get("retired", np.zeros(len(every), dtype=bool)),
        }
        return lives | {name: rows[name] for name in ("started", "ended", "upper") if name in rows}

    def _warn_of_conflicts(self, rows: Columns, kept: Columns) -> None:
        setting = self.settings.spell
        self.audit.warn(
            rows["id"][rows["failed"] & ~kept["failed"]],
            "A failure is left out because another row has its unit running at a greater age",
            "If the failure is right, remove that unit's rows at greater ages.",
        )
        if "started" in rows:
            self.audit.warn(
                rows["id"][rows["started"] != kept["started"]],
                "Rows with different dates of installation are taken as the same life",
                f"If they are periods of service: {setting('repeats', 'spells')}",
            )
