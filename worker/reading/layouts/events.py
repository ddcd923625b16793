"""The layouts in which a row is a dated event of an asset: a work order, an outage, a logged failure or a reading."""

import re
from typing import Self

import numpy as np

from ....shared.arrays import Columns, Floats
from ....shared.life.dated_lives import instants
from ...errors import listed, quoted
from ...messages.questions import Question
from ...messages.read_settings import HistoryKind, ReadSettings
from ...messages.records import RecordKind
from ..cells.headers import parsed
from ..cells.rows import Rows
from .base import HeaderEvidence, InputLayout
from .dates import DatesLayout, unit_of_dates
from .details import AMOUNTS, DetailedLayout

_KIND_OF_WORK = re.compile(r"\b(type|kind|reason|category|class|cause|action|activity)\b")
_WORK = re.compile(r"(?i)breakdown|corrective|preventive|planned|scheduled|emergency|^[pc]m\d*$")
_PART = re.compile(r"\b(comp|component|part|position|pos|side|slot|axle|wheel)\b")
_METER = re.compile(r"\b(reading|meter|counter|value)\b")
_MOST_KINDS = 20


def event_dates(rows: Rows, role: str = "date") -> Floats:
    day, blank = rows.date(role)
    rows.reject(blank, role, "the value is missing")
    return instants(day)


class EventLayout(DetailedLayout):
    """Rows with an id and a date. Any column of dates will do, whatever its name; of several, the user must choose."""

    needs: tuple[str, ...] = ("date", "id")

    @property
    def timed(self) -> bool:
        """Whether any date has a time of day."""
        return self.tally["timed",] > 0

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        if evidence.has("date"):
            return evidence
        named_so = [index for index in evidence.free() if parsed(evidence.header[index]).words == "date"]
        return evidence.offering("date", evidence.dates() or named_so)

    def records(self, rows: Rows) -> Columns:
        return {"date": self.dates(rows, "date")}

    def dates(self, rows: Rows, role: str) -> Floats:
        date = event_dates(rows, role)
        self.tally["timed",] += int(((date > np.floor(date)) & ~rows.bad).sum())
        return date


class RenewalsLayout(EventLayout):
    name, order = "renewals", 74
    history_kinds: tuple[HistoryKind, ...] = ("renewals",)
    may_have: tuple[str, ...] = ("status", "mode", "reading", *AMOUNTS)
    ages = ("reading",)
    without_status: str | None = "every row counts as a failure"

    def started(self, settings: ReadSettings) -> Self:
        layout = super().started(settings)
        if settings.failure_log:
            layout.without_status = None
        return layout

    def unit(self, evidence: HeaderEvidence) -> tuple[str | None, str]:
        return unit_of_dates(evidence.settings)

    def question(self, evidence: HeaderEvidence, chosen: InputLayout | None) -> None:
        settings = evidence.settings
        if chosen is self and not (
            settings.failure_log or "status" in settings.columns or "mode" in evidence.named
        ):
            _ask_for_status(evidence)
        elif chosen is None and self.name == "renewals" and settings.history_kind in ("plain", "repair gaps"):
            _ask_if_work_orders(evidence)

    def notes(self, evidence: HeaderEvidence, chosen: InputLayout) -> list[str]:
        if chosen is not self:
            return []
        setting = evidence.settings.spell
        return [
            f"The column {quoted(name)} is not used, so rows that differ only there are about one part. "
            f"If it names kinds of part, add {setting('by', name)}; if like parts, {setting('position', name)}"
            for index, name in ((index, evidence.header[index]) for index in evidence.free())
            if _PART.search(parsed(name).words)
            and not evidence.by
            and len(set(evidence.sample.filled(index))) > 1
        ]

    def records(self, rows: Rows) -> Columns:
        columns, reader = super().records(rows), rows.reader
        only_logged = reader.settings.failure_log and not reader.knows_failures
        failed = np.zeros(len(rows), dtype=bool) if only_logged else rows.failed()
        if rows.has("reading"):  # It may carry its unit, as an age may.
            cells, name = rows.cells("reading"), reader.column("reading")
            columns["reading"] = rows.amount(
                "reading",
                lambda which: reader.numbers.read(cells.take(which), name, rows.chunk.rows[which], age=True),
            )
        return columns | {"failed": failed} | self.details(rows, failed)


def _ask_for_status(evidence: HeaderEvidence) -> None:
    """Ask about a column of kinds of work. Planned work that counted as failures would hide wear-out."""
    if evidence.has("status"):
        return
    settings = evidence.settings
    for index in evidence.free():
        name, kinds = evidence.header[index], sorted(set(evidence.sample.filled(index)))
        says_kind = _KIND_OF_WORK.search(parsed(name).words) or any(map(_WORK.search, kinds))
        if says_kind and 1 < len(kinds) <= _MOST_KINDS and index not in evidence.candidates["id"]:
            choices = [
                settings.choice(f"{quoted(name)} says which rows are failures", status=name),
                settings.choice("every row is a failure", status="none"),
            ]
            cause = f"no column is named as a status, but {quoted(name)} holds {listed(kinds)}"
            otherwise = f"Or name each failure's value: {settings.spell_all(status=name, failed='VALUE')}"
            raise Question(evidence.label, cause, choices, otherwise)


def _ask_if_work_orders(evidence: HeaderEvidence) -> None:
    """Ask whether a table with no ages, but with an id and a date, is a log of work orders."""
    ids, settings = evidence.indices("id") or evidence.hints["id"], evidence.settings
    if evidence.has("time") or evidence.has("installed") or not ids or not (dates := evidence.dates()):
        return
    name = evidence.header[dates[0]]
    choice = settings.choice("each row is the replacement of a part", repeats="renewals", date=name)
    if settings.recurrent:
        choice = settings.choice("each row is a repair", date=name)
    raise Question(
        evidence.label,
        f"cannot tell which column is the time, but the rows have an id and a date, {quoted(name)}",
        [choice],
        f"If a column holds ages, name it: {settings.spell('time', 'COLUMN')}",
    )


class DatedRepairs(RenewalsLayout):
    name, order, history_kinds = "dated repairs", 75, ("dated repairs",)
    kind: RecordKind = "recurrent"


class StoppagesLayout(EventLayout):
    """A row is an outage, which is an event on the `date` of its start that lasts `until` its end."""

    name, order, history_kinds = "stoppages", 79, ("stoppages",)
    needs, may_have = ("installed", "removed", "id"), ("status", "mode", *AMOUNTS)
    kind: RecordKind = "recurrent"
    without_status = "every outage counts as a failure"

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        return DatesLayout().recognise(evidence)

    def unit(self, evidence: HeaderEvidence) -> tuple[str | None, str]:
        return unit_of_dates(evidence.settings)

    def question(self, evidence: HeaderEvidence, chosen: InputLayout | None) -> None:
        if chosen is self and "status" not in evidence.settings.columns and "mode" not in evidence.named:
            _ask_for_status(evidence)

    def records(self, rows: Rows) -> Columns:
        start, end = self.dates(rows, "installed"), instants(rows.date("removed")[0])
        rows.reject(end < start, "removed", "the outage ends before it begins")
        failed = rows.failed()
        return {"date": start, "until": end, "failed": failed} | self.details(rows, failed)


class FailureLogLayout(EventLayout):
    name, order, history_kinds = "failure log", 76, ("failure_log",)

    def records(self, rows: Rows) -> Columns:
        return super().records(rows) | {"failed": np.ones(len(rows), dtype=bool)}


class MeterLogLayout(EventLayout):
    name, order, history_kinds = "meter log", 77, ("meters",)
    needs = ("reading", "date", "id")
    ages = ("reading",)

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        header, sample = evidence.header, evidence.sample
        named_so = [
            index
            for index in evidence.free()
            if index in evidence.candidates["time"] or _METER.search(parsed(header[index]).words)
        ]
        readings = [
            index for index in named_so if index not in evidence.hints["id"] and sample.is_numeric(index)
        ]
        return super().recognise(evidence).offering("reading", readings)

    def records(self, rows: Rows) -> Columns:
        return super().records(rows) | {"reading": rows.age("reading")}


PROVIDES = [RenewalsLayout(), DatedRepairs(), StoppagesLayout(), FailureLogLayout(), MeterLogLayout()]
