"""The layout in which a row is a unit's dates of installation and removal."""

import datetime as dt

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Segments
from ....shared.life.dated_lives import instants
from ...errors import InputError, counted, quoted
from ...messages.questions import Question
from ...messages.read_settings import ReadSettings
from ...time_units import HOURS
from ..cells.dates import readings
from ..cells.rows import Rows
from ..cells.window import Window
from .base import HeaderEvidence, InputLayout
from .intervals import start_and_end
from .lives import OPTIONAL, exact_lives


def unit_of_dates(settings: ReadSettings) -> tuple[str | None, str]:
    if settings.is_metered:
        return settings.unit, "the unit given is"
    if settings.unit is None:
        return "days", "ages from dates are in"
    if settings.unit not in HOURS:
        raise InputError(
            settings.place("unit"),
            f"dates give ages in time, which does not convert to {quoted(settings.unit)}",
            f"Choose from {', '.join(HOURS)}.",
        )
    return settings.unit, "the unit given is"


def dates_of_service(rows: Rows) -> tuple[Floats, Floats, Bools]:
    """Each row's installation, the end of its service or NaN, and whether it failed then."""
    reader, settings = rows.reader, rows.reader.settings
    start, unknown = rows.date("installed")
    end, running = np.full(len(rows), np.nan), np.ones(len(rows), dtype=bool)
    if rows.has("removed"):
        end, running = rows.date("removed")
    rows.reject(unknown, "installed", "the value is missing")
    if rows.has("failed_on"):
        failure, unfailed = rows.date("failed_on")
        rows.reject(failure < start, "failed_on", "the failure is before the installation")
        rows.reject(end < np.floor(failure), "removed", "the removal is before the failure")
        end, running, failed = np.where(unfailed, end, failure), running & unfailed, ~unfailed
    else:
        failed = rows.failed(~running)
        rows.reject(failed & running, "removed", "a failed unit needs a removal date")
    tomorrow = readings(dt.date.today().isoformat())[0] + 2  # in any zone
    undated = (running | (end > tomorrow)) & ~rows.bad
    if not settings.as_of and undated.any():
        raise Question(
            f"{reader.label}, row {rows.chunk.rows[undated.argmax()]}",
            "this unit has no removal date in the past, so it was still running, but on what date?",
            [settings.choice("the records were taken today", as_of=dt.date.today().isoformat())],
            "Otherwise give the date on which they were taken.",
        )
    rows.reject(end < start, "removed", "the removal is before the installation")
    return start, end, failed


class DatesLayout(InputLayout):
    name, order, history_kinds = "dates", 30, ("plain", "latest")
    needs, may_have = ("installed", "removed"), (*OPTIONAL, "failed_on")
    ages = ("entry",)
    switch = "as_of"
    without_status = "every removal counts as a failure"

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        pair = start_and_end(evidence)
        if pair and not evidence.has("installed") and not evidence.has("removed"):
            dates = evidence.sample.filled(pair[0])
            written_as_dates = (
                dates and not evidence.sample.is_numeric(pair[0]) and np.isfinite(readings(dates[0])).any()
            )
            if written_as_dates or evidence.settings.as_of:
                return evidence.offering("installed", [pair[0]]).offering("removed", [pair[1]])
        return evidence

    def needed(self, evidence: HeaderEvidence) -> tuple[str, ...]:
        return tuple(role for role in self.needs if role != "removed" or not evidence.has("failed_on"))

    def rules_out(self, evidence: HeaderEvidence) -> tuple[str, ...]:
        """Rule out ages for columns such as Start time and End time, of which the second is named like an age."""
        return ("ages",) if self.recognise(evidence) is not evidence else ()

    def unit(self, evidence: HeaderEvidence) -> tuple[str | None, str]:
        return unit_of_dates(evidence.settings)

    def records(self, rows: Rows) -> Columns:
        reader, window = rows.reader, Window.of(rows.reader.settings)
        hours = HOURS[reader.column_map.unit or "days"]

        def age_on(day: Floats | float) -> Floats:
            return np.round((day - start) * 86400, 3) / (3600 * hours)

        start, removed, failed = dates_of_service(rows)
        rows.reject(window.is_later(start), "installed", "the installation is after the as_of date")
        running, later = np.isnan(removed) & ~rows.bad, window.is_later(removed) & ~rows.bad
        self.tally["removed later", reader.label] += int(later.sum())
        self.tally["running",] += int(running.sum())
        self.tally["told apart",] += rows.has("failed_on") or reader.settings.running is not None
        end = np.where(running | later, np.maximum(window.end, start), removed)
        role = "failed_on" if rows.has("failed_on") else "removed"
        columns = exact_lives(rows, age_on(end), failed & ~later, role, step=24 / hours)
        if reader.settings.running is None:
            columns["retired"] = removed < np.floor(window.end)
        else:
            columns["retired"] &= ~later
        if reader.settings.observed_from:
            columns["entry"] = np.maximum(columns.get("entry", 0), age_on(np.clip(window.start, start, end)))
        if reader.settings.observed_from and reader.settings.history_kind == "plain":
            observed = ~window.is_unobserved(end, failed & ~later)
            columns["count"] = observed * (rows.whole("count") if rows.has("count") else 1.0)
            self.tally["unobserved",] += int((~observed & ~rows.bad).sum())
        return columns | {"started": instants(start), "ended": instants(end), "open": np.isnan(removed)}

    def completed(self, populations: Segments, columns: Columns) -> tuple[Segments, Columns]:
        """Retire no unit if every row has an end date, since that may be the day a running unit was last seen.

        With `failed_on` or `running`, the user has said what an end date means.
        """
        if not self.tally["running",] and not self.tally["told apart",]:
            columns = {name: column for name, column in columns.items() if name != "retired"}
        return populations, columns

    def review(self, place: str) -> list[str]:
        warnings = [
            f"{label[0]}: {counted(units, 'unit')} removed after the as_of date count as still running on it."
            for (what, *label), units in self.tally.items()
            if what == "removed later" and units
        ]
        if unobserved := self.tally["unobserved",]:
            warnings.append(f"{place}: left out {counted(unobserved, 'row')} that ended before observation.")
        return warnings


PROVIDES = [DatesLayout()]
