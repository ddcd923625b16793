"""A row is one reading of a unit's age, among many of the same unit."""

import re

from ....shared.arrays import Columns
from ...errors import InputError
from ..cells.headers import parsed
from ..cells.rows import Rows
from .base import Evidence, Shape
from .events import event_dates

_WHEN_READ = re.compile(
    r"((snapshot|reading|read|report|export|log) )?(date|day|date ?time|time ?stamp|ts|dt|on|at)|as of( date)?|snapshot"
)


class Snapshots(Shape):
    name, order, forms = "snapshots", 70, ("readings",)
    needs, may_have = ("time", "id"), ("status", "date", "mode")
    ages = ("time",)
    without_status = "each unit ran from new to a failure at its last reading"

    def recognise(self, evidence: Evidence) -> Evidence:
        named_so = [
            place for place in evidence.free() if _WHEN_READ.fullmatch(parsed(evidence.header[place]).words)
        ]
        return evidence.offering(
            "date", [place for place in named_so if evidence.sample.holds_dates(place, serials=True)]
        )

    def records(self, rows: Rows) -> Columns:
        reader, request = rows.reader, rows.reader.request
        if not reader.knows_failures and (request.observed_from or request.as_of):
            raise InputError(
                request.place("observed_from" if request.observed_from else "as_of"),
                "with no status column each unit ran from new to failure, so no part of its life can be left out",
                "Leave this out, or add a column of statuses.",
            )
        age, failed = rows.age("time"), rows.failed()
        columns: Columns = {"age": age, "failed": failed}
        return columns | {"date": event_dates(rows)} if rows.has("date") else columns


PROVIDES = [Snapshots()]
