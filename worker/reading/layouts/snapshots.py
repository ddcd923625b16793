"""The layout in which a row is one of several readings of a unit's age."""

import re

from ....shared.arrays import Columns
from ...errors import InputError
from ..cells.headers import parsed
from ..cells.rows import Rows
from .base import HeaderEvidence, InputLayout
from .events import event_dates

_WHEN_READ = re.compile(
    r"((snapshot|reading|read|report|export|log) )?(date|day|date ?time|time ?stamp|ts|dt|on|at)|as of( date)?|snapshot"
)


class Snapshots(InputLayout):
    name, order, history_kinds = "snapshots", 70, ("readings",)
    needs, may_have = ("time", "id"), ("status", "date", "mode")
    ages = ("time",)
    without_status = "each unit ran from new to a failure at its last reading"

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        named_so = [
            index for index in evidence.free() if _WHEN_READ.fullmatch(parsed(evidence.header[index]).words)
        ]
        return evidence.offering(
            "date", [index for index in named_so if evidence.sample.holds_dates(index, serials=True)]
        )

    def records(self, rows: Rows) -> Columns:
        reader, settings = rows.reader, rows.reader.settings
        if not reader.knows_failures and (settings.observed_from or settings.as_of):
            raise InputError(
                settings.place("observed_from" if settings.observed_from else "as_of"),
                "with no status column each unit ran from new to failure, so no part of its life can be left out",
                "Leave this out, or add a column of statuses.",
            )
        age, failed = rows.age("time"), rows.failed()
        columns: Columns = {"age": age, "failed": failed}
        return columns | {"date": event_dates(rows)} if rows.has("date") else columns


PROVIDES = [Snapshots()]
