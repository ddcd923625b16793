"""What a row of a history may say beside its dates: a cost, a downtime, an overhaul or an unconfirmed removal."""

import re
from functools import partial

import numpy as np
import pyarrow.compute as pc

from ....shared.arrays import Bools, Columns, Floats, Ints
from ...arrow import values
from ...errors import InputError, counted, listed, quoted
from ...time_units import HOURS
from ..cells.chunk import Cells
from ..cells.durations import durations
from ..cells.headers import parsed
from ..cells.rows import Rows
from .base import InputLayout

AMOUNTS = ("cost", "downtime")
_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽₺₪]|\b[A-Z]{3}\b|\bkr\b\.?|zł|Kč"


class DetailedLayout(InputLayout):
    """A layout whose rows are events, each of which may have these details."""

    def details(self, rows: Rows, failed: Bools) -> Columns:
        """Those of `renews`, `unconfirmed`, `cost` and `downtime` that the job has. Downtime is in hours."""
        columns: Columns = {
            key: rows.has_status(words) for key, words in rows.reader.settings.outcomes.items()
        }
        if rows.has("cost"):
            columns["cost"] = rows.amount("cost", partial(self.without_currency, rows, "cost"))
        if rows.has("downtime"):
            unit = _unit_of_downtime(rows)
            rows.reader.facts["downtime is in"] = unit
            written_out = rows.cells("downtime").take
            amount = rows.amount("downtime", lambda which: durations(written_out(which).trimmed(), unit))
            columns["downtime"] = HOURS[unit] * amount
        for role in filter(rows.has, AMOUNTS):
            self.tally["empty", role] += int((np.isnan(columns[role]) & failed & ~rows.bad).sum())
        return columns

    def without_currency(self, rows: Rows, role: str, which: Ints) -> Floats:
        """Amounts such as $1,200.50. A spreadsheet writes 0 as a sign with a dash."""
        text = rows.cells(role).text.take(which)
        bare = pc.utf8_trim_whitespace(pc.replace_substring_regex(text, _CURRENCY, "", max_replacements=1))
        cost = rows.reader.numbers.read(Cells(bare), rows.reader.column(role), rows.chunk.rows[which])
        cost = np.where(values(pc.equal(bare, "-")), 0, cost)
        signs = pc.replace_substring_regex(text.filter(np.isfinite(cost)), r"[-+\d.,'’\s\pZ]", "")
        self.tally.update(("currency", sign) for sign in pc.unique(signs).to_pylist())
        return cost

    def review(self, place: str) -> list[str]:
        currencies = sorted(key[1] for key in self.tally if key[0] == "currency")
        if len(currencies) > 1:
            cause = f"the costs are in several currencies, {listed(currencies)}, and cannot be added"
            raise InputError(place, cause, "Convert them to one.")
        return [
            f"{place}: the {role} is empty for {counted(rows, 'failure')}, so its totals may be too low."
            for role in AMOUNTS
            if (rows := self.tally["empty", role])
        ]


def _unit_of_downtime(rows: Rows) -> str:
    name = rows.reader.column("downtime")
    unit = parsed(name).unit or "hours"
    bracketed = re.search(r"[(\[]\s*(m|w|shifts?)\s*[)\]]", name.casefold())
    if unit not in HOURS or bracketed:
        raise InputError(
            f"{rows.reader.label}, column {quoted(name)}",
            "this header does not give the downtime in a known unit of time",
            f"Convert the column if need be, and end its header with one of {', '.join(HOURS)} in brackets.",
        )
    return unit
