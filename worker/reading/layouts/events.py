"""A row is something that happened to an asset on a date: a work order, a logged failure or a meter's reading."""

import re
from typing import Self

import numpy as np

from ....shared.arrays import Columns, Floats
from ...errors import InputError, listed, quoted
from ...messages.read_settings import Request
from ...messages.records import RecordKind
from ..cells.headers import parsed
from ..cells.rows import Rows
from ..cells.window import instants
from .base import Evidence, Shape
from .dates import unit_of_dates

_KIND_OF_WORK = re.compile(r"\b(type|kind|reason|category|class|cause|action|activity)\b")
_WORK = re.compile(r"(?i)breakdown|corrective|preventive|planned|scheduled|emergency|^[pc]m\d*$")
_PART = re.compile(r"\b(comp|component|part|position|pos|side|slot|axle|wheel)\b")
_METER = re.compile(r"\b(reading|meter|counter|value)\b")
_MOST_KINDS = 20


def event_dates(rows: Rows) -> Floats:
    day, blank = rows.date("date")
    rows.reject(blank, "date", "the value is missing")
    return instants(day)


class Events(Shape):
    """Any column of dates may be the one, whatever its name. Several are a question."""

    needs: tuple[str, ...] = ("date", "id")

    @property
    def timed(self) -> bool:
        """Whether any date has a time of day."""
        return self.tally["timed",] > 0

    def recognise(self, evidence: Evidence) -> Evidence:
        if evidence.has("date"):
            return evidence
        named_so = [place for place in evidence.free() if parsed(evidence.header[place]).words == "date"]
        return evidence.offering("date", evidence.dates() or named_so)

    def records(self, rows: Rows) -> Columns:
        date = event_dates(rows)
        self.tally["timed",] += int(((date > np.floor(date)) & ~rows.bad).sum())
        return {"date": date}


class Renewals(Events):
    name, order, forms = "renewals", 74, ("renewals",)
    may_have = ("status", "mode")
    without_status: str | None = "every row counts as a failure"

    def started(self, request: Request) -> Self:
        shape = super().started(request)
        if request.failure_log:
            shape.without_status = None
        return shape

    def unit(self, evidence: Evidence) -> tuple[str | None, str]:
        return unit_of_dates(evidence.request)

    def question(self, evidence: Evidence, chosen: Shape | None) -> None:
        request = evidence.request
        if chosen is self and not (
            request.failure_log or "status" in request.columns or "mode" in evidence.named
        ):
            _ask_for_status(evidence)
        elif chosen is None and self.name == "renewals" and request.form in ("plain", "repair gaps"):
            _ask_if_work_orders(evidence)

    def notes(self, evidence: Evidence, chosen: Shape) -> list[str]:
        if chosen is not self:
            return []
        setting = evidence.request.setting
        return [
            f"The column {quoted(name)} is not used, so rows that differ only there are about one part. "
            f"If it names kinds of part, add {setting('by', name)}; if like parts, {setting('position', name)}"
            for place, name in ((place, evidence.header[place]) for place in evidence.free())
            if _PART.search(parsed(name).words)
            and not evidence.by
            and len(set(evidence.sample.filled(place))) > 1
        ]

    def records(self, rows: Rows) -> Columns:
        columns, reader = super().records(rows), rows.reader
        only_logged = reader.request.failure_log and not reader.knows_failures
        return columns | {"failed": np.zeros(len(rows), dtype=bool) if only_logged else rows.failed()}


def _ask_for_status(evidence: Evidence) -> None:
    """Planned work that counted as failures would hide wear-out, so a column of kinds of work is a question."""
    if evidence.has("status"):
        return
    request = evidence.request
    for place in evidence.free():
        name, kinds = evidence.header[place], sorted(set(evidence.sample.filled(place)))
        says_kind = _KIND_OF_WORK.search(parsed(name).words) or any(map(_WORK.search, kinds))
        if says_kind and 1 < len(kinds) <= _MOST_KINDS and place not in evidence.candidates["id"]:
            raise InputError(
                evidence.label,
                f"no column is named as a status, but {quoted(name)} holds {listed(kinds)}",
                f"If it says which rows are failures, name it and each value that does: "
                f"{request.settings(status=name, failed='VALUE')}; "
                f"if every row is a failure, add {request.setting('status', 'none')}",
            )


def _ask_if_work_orders(evidence: Evidence) -> None:
    """A table with no ages, but with an id and a date, is likely to be a log."""
    ids, request = evidence.places("id") or evidence.hints["id"], evidence.request
    if evidence.has("time") or evidence.has("installed") or not ids or not (dates := evidence.dates()):
        return
    name = evidence.header[dates[0]]
    advice = f"If each row is the replacement of a part: {request.settings(repeats='renewals', date=name)}."
    if request.recurrent:
        advice = (
            f"If each row is a repair: {request.setting('date', name)}, with each unit's start in [assets]."
        )
    raise InputError(
        evidence.label,
        f"cannot tell which column is the time, but the rows have an id and a date, {quoted(name)}",
        f"{advice} If a column holds ages, name it: {request.setting('time', 'COLUMN')}",
    )


class DatedRepairs(Renewals):
    name, order, forms = "dated repairs", 75, ("dated repairs",)
    kind: RecordKind = "recurrent"


class FailureLog(Events):
    name, order, forms = "failure log", 76, ("failure_log",)

    def records(self, rows: Rows) -> Columns:
        return super().records(rows) | {"failed": np.ones(len(rows), dtype=bool)}


class MeterReadings(Events):
    name, order, forms = "meter log", 77, ("meters",)
    needs = ("reading", "date", "id")
    ages = ("reading",)

    def recognise(self, evidence: Evidence) -> Evidence:
        header, sample = evidence.header, evidence.sample
        named_so = [
            place
            for place in evidence.free()
            if place in evidence.candidates["time"] or _METER.search(parsed(header[place]).words)
        ]
        readings = [
            place for place in named_so if place not in evidence.hints["id"] and sample.is_numeric(place)
        ]
        return super().recognise(evidence).offering("reading", readings)

    def records(self, rows: Rows) -> Columns:
        return super().records(rows) | {"reading": rows.age("reading")}


PROVIDES = [Renewals(), DatedRepairs(), FailureLog(), MeterReadings()]
