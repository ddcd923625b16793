"""A row is a unit's dates of installation and removal."""

import datetime as dt
from collections import Counter

import numpy as np

from ....shared.arrays import Columns, Segments
from ...errors import InputError, counted, quoted
from ...messages.request import Request
from ...units import HOURS
from ..cells.dates import ORDERS, readings
from ..cells.rows import Rows
from .base import Evidence, Shape
from .intervals import start_and_end
from .lives import OPTIONAL, exact_lives


def _as_of(request: Request) -> float:
    """The day on which the records were taken, or NaN if none is given."""
    if not request.as_of:
        return np.nan
    today = request.as_of.casefold() == "today"
    days = readings(dt.date.today().isoformat() if today else request.as_of)
    possible = [days[ORDERS.index(request.date_order)]] if request.date_order else days
    meanings = {day for day in possible if not np.isnan(day)}
    if len(meanings) != 1:
        raise InputError(
            request.place("as_of"),
            f"{quoted(request.as_of)} is not a date with one meaning",
            "Write it as year-month-day, or as today.",
        )
    return meanings.pop()


class DatedLives(Shape):
    name, order = "dates", 30
    needs, may_have = ("installed", "removed"), OPTIONAL
    ages = ("entry",)
    switch = "as_of"
    without_status = "every removal counts as a failure"

    def __init__(self) -> None:
        self._removed_later: Counter[str] = Counter()  # by file
        self._some_run = False

    def started(self, request: Request) -> "DatedLives":
        return DatedLives()

    def recognise(self, evidence: Evidence) -> Evidence:
        pair = start_and_end(evidence)
        if pair and not evidence.has("installed") and not evidence.has("removed"):
            dates = evidence.sample.filled(pair[0])
            written_as_dates = (
                dates and not evidence.sample.is_numeric(pair[0]) and np.isfinite(readings(dates[0])).any()
            )
            if written_as_dates or evidence.request.as_of:
                return evidence.offering("installed", [pair[0]]).offering("removed", [pair[1]])
        return evidence

    def rules_out(self, evidence: Evidence) -> tuple[str, ...]:
        """In Start time and End time, the second is named like an age."""
        return ("ages",) if self.recognise(evidence) is not evidence else ()

    def unit(self, evidence: Evidence) -> tuple[str | None, str]:
        request = evidence.request
        if request.unit is None:
            return "days", "ages from dates are in"
        if request.unit not in HOURS:
            raise InputError(
                request.place("unit"),
                f"dates give ages in time, which does not convert to {quoted(request.unit)}",
                f"Choose from {', '.join(HOURS)}.",
            )
        return super().unit(evidence)

    def records(self, rows: Rows) -> Columns:
        reader, request = rows.reader, rows.reader.request
        start, unknown = rows.date("installed")
        end, running = rows.date("removed")
        rows.reject(unknown, "installed", "the value is missing")
        failed, as_of = rows.failed(~running), _as_of(request)
        rows.reject(failed & running, "removed", "a failed unit needs a removal date")
        tomorrow = readings(dt.date.today().isoformat())[0] + 2  # in any zone
        undated = (running | (end > tomorrow)) & ~rows.bad
        if np.isnan(as_of) and undated.any():
            today = request.setting("as_of", dt.date.today().isoformat())
            raise InputError(
                f"{reader.label}, row {rows.chunk.rows[undated.argmax()]}",
                "this unit has no removal date in the past, so it was still running, but on what date?",
                f"Give the date on which the records were taken, for example: {today}",
            )
        rows.reject(end < start, "removed", "the removal is before the installation")
        rows.reject(start >= as_of + 1, "installed", "the installation is after the as_of date")
        later = (end >= as_of + 1) & ~rows.bad
        self._removed_later[reader.label] += int(later.sum())
        days = np.where(running | later, np.maximum(as_of, start), end) - start
        seconds = np.round(days * 86400, 3)
        age = seconds / (3600 * HOURS[reader.layout.unit or "days"])
        columns = exact_lives(
            rows, age, failed & ~later, "removed", step=24 / HOURS[reader.layout.unit or "days"]
        )
        self._some_run |= bool((running & ~rows.bad).any())
        return columns | {"retired": end < np.floor(as_of)}

    def completed(self, populations: Segments, columns: Columns) -> tuple[Segments, Columns]:
        """Where every row has an end date, that may be the day on which a running unit was last seen."""
        if not self._some_run:
            columns = {name: column for name, column in columns.items() if name != "retired"}
        return populations, columns

    def review(self, place: str) -> list[str]:
        return [
            f"{label}: {counted(units, 'unit')} removed after the as_of date count as still running on it."
            for label, units in self._removed_later.items()
            if units
        ]


PROVIDES = [DatedLives()]
