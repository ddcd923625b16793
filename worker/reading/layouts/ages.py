"""The layout in which a row is a unit's age, and whether it failed then, had failed by then, or still ran."""

import re

import numpy as np

from ....shared.arrays import Columns
from ...errors import quoted
from ...messages.questions import Question
from ..cells.headers import parsed
from ..cells.rows import Rows
from ..cells.status import FAILURE, FAILURES, INTERVAL, LEFT
from .base import HeaderEvidence, InputLayout
from .lives import OPTIONAL, exact_lives, interval_lives

ONE_COLUMN_OF_AGES = "Put all ages in one column, beside a status that says which are failures."


class Ages(InputLayout):
    name, order, history_kinds = "ages", 10, ("plain", "latest")
    needs, may_have = ("time",), (*OPTIONAL, "failed_on", "removed")
    ages = ("time", "entry")
    without_status = "all units count as failed"

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence | None:
        """Beside ages a removal date only says that a unit has left, and is used only if both are named."""
        if "removed" in evidence.named and "time" not in evidence.named:
            return None
        return evidence.offering("removed", [])

    def question(self, evidence: HeaderEvidence, chosen: InputLayout | None) -> None:
        """Ask about a sheet that has the ages of failures in one column, and those of suspensions in the next."""
        if (
            chosen is not self
            or evidence.has("status")
            or evidence.settings.columns.keys() & {"status", "failed_on"}
        ):
            return
        for index in evidence.free():
            words = parsed(evidence.header[index]).words
            about_survivors = re.search(r"suspen|censor|surviv|unfailed", words) and evidence.indices(
                "time"
            ) != [index]
            if about_survivors and evidence.sample.is_numeric(index) and evidence.sample.largest(index) > 2:
                raise Question(
                    f"{evidence.label}, column {quoted(evidence.header[index])}",
                    "this seems to be about units that have not failed, and without it all would count as failed",
                    [
                        evidence.settings.choice("it counts them", suspensions=evidence.header[index]),
                        evidence.settings.choice("every unit failed", status="none"),
                    ],
                    f"If it holds their ages: {ONE_COLUMN_OF_AGES}",
                )

    def records(self, rows: Rows) -> Columns:
        columns = self._lives(rows)
        if rows.has("removed"):
            columns["retired"] = ~rows.date("removed")[1] | columns.get("retired", False)
        return columns

    def _lives(self, rows: Rows) -> Columns:
        age, status = rows.age("time"), rows.status()
        if status.max() <= FAILURE:
            return exact_lives(rows, age, status == FAILURE, "time")
        if rows.has("status"):
            lower = rows.reader.settings.spell("lower", "COLUMN")
            remedy = f"Name the column with the age at which each last worked: {lower}"
            rows.reject(status == INTERVAL, "status", "an interval needs its lower end too", remedy)
        failed = np.isin(status, FAILURES)
        if not (status == LEFT).any():
            return exact_lives(rows, age, failed, "time")
        return interval_lives(rows, np.where(status == LEFT, 0, age), np.where(failed, age, np.inf), "time")


PROVIDES = [Ages()]
