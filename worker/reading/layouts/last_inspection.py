"""The layout in which a row is a unit that failed between its last good inspection and its age, or still ran then."""

import numpy as np

from ....shared.arrays import Columns
from ..cells.headers import parsed
from ..cells.rows import Rows
from ..cells.status import EXACT, FAILURES, INTERVAL, LEFT
from .base import HeaderEvidence, InputLayout
from .lives import OPTIONAL, interval_lives


class LastInspection(InputLayout):
    name, order, history_kinds = "last inspections", 25, ("plain", "latest")
    needs, may_have = ("time", "lower"), OPTIONAL
    ages = ("time", "lower", "entry")
    without_status = "all units count as failed"

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence | None:
        if {"time", "lower"} <= evidence.named.keys():
            return evidence
        if evidence.has("upper") or not evidence.has("time"):
            return None
        if "lower" in evidence.named:
            return evidence
        # A column of that name may as well hold dates, or a lower limit of something else.
        ages = [index for index in evidence.candidates["lower"] if _holds_earlier_ages(evidence, index)]
        return evidence.offering("lower", ages) if ages else None

    def rules_out(self, evidence: HeaderEvidence) -> tuple[str, ...]:
        return ("ages",) if self.recognise(evidence) else ()

    def records(self, rows: Rows) -> Columns:
        age, inspected, status = rows.age("time"), rows.end("lower", 0.0), rows.status()
        failed, unknown = np.isin(status, FAILURES), rows.is_open("lower", inspected == 0)
        remedy = f"If this column holds no ages of inspections: {rows.reader.settings.spell('lower', 'none')}"
        rows.reject(failed & (inspected > age), "lower", "the last inspection is after the failure", remedy)
        rows.reject((status == INTERVAL) & unknown, "lower", "an interval needs its lower end too")
        exact = ~failed | (status == EXACT) | (unknown & (status != LEFT))
        lower = np.where(exact, age, np.where((status == LEFT) & (inspected == age), 0, inspected))
        return interval_lives(rows, lower, np.where(failed, age, np.inf), "time")


def _holds_earlier_ages(evidence: HeaderEvidence, index: int) -> bool:
    sample = evidence.sample
    units = {parsed(evidence.header[each]).unit for each in (index, evidence.indices("time")[0])}
    if len(units - {None}) > 1:
        return False
    if not sample.filled(index):  # No failure so far was found at an inspection.
        return True
    inspected, age = sample.numbers(index), sample.numbers(evidence.indices("time")[0])
    return sample.is_numeric(index) and (inspected <= age).sum() > (inspected > age).sum()


PROVIDES = [LastInspection()]
