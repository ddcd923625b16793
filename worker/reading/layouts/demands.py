"""The layout in which a row is a number of demands and the failures among them."""

from ....shared.arrays import Columns
from ...messages.records import RecordKind
from ..cells.rows import Rows
from .base import HeaderEvidence
from .totals import TotalsBase, status_as_failures, totals


class Demands(TotalsBase):
    name, order = "demands", 50
    needs = ("demands", "failures")
    kind: RecordKind = "demands"

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        return status_as_failures(self.with_date(evidence), "demands")

    def unit(self, evidence: HeaderEvidence) -> tuple[str | None, str]:
        return "demands", "the rate is per one of the"

    def records(self, rows: Rows) -> Columns:
        demands, failures = rows.age("demands"), rows.whole("failures")
        rows.reject(demands % 1 != 0, "demands", "this is not a whole number of 0 or more")
        rows.reject(failures > demands, "failures", "there are more failures than demands")
        return self.dated(rows, totals(rows, demands, failures))


PROVIDES = [Demands()]
