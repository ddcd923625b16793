"""The layout in which a row is a total of service and the failures in it, with no ages of single units."""

from dataclasses import replace

from ....shared.arrays import Columns, Floats
from ...messages.records import RecordKind
from ..cells.rows import Rows
from .base import GroupedChunk, HeaderEvidence, InputLayout


def _counts_failures(evidence: HeaderEvidence) -> bool:
    """Whether a column counts failures, beside which a column of hours is a total and not an age."""
    return "failures" in evidence.named or (evidence.has("failures") and not evidence.has("status"))


def status_as_failures(evidence: HeaderEvidence, total: str) -> HeaderEvidence:
    """Beside a `total`, a column such as "failed" counts the failures."""
    plainly_total = total in evidence.named or (evidence.has(total) and not evidence.candidates["time"])
    if plainly_total and not evidence.has("failures"):
        return evidence.offering("failures", evidence.candidates["status"])
    return evidence


def totals(rows: Rows, exposure: Floats, failures: Floats) -> Columns:
    rows.reject((failures > 0) & (exposure == 0), "failures", "there are failures without any exposure")
    return {"lower": exposure, "failures": failures}


class TotalsLayout(InputLayout):
    name, order = "totals", 40
    needs, may_have = ("exposure", "failures"), ("count",)
    ages = ("exposure",)
    kind: RecordKind = "totals"

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        if not _counts_failures(evidence):
            return status_as_failures(evidence, "exposure")
        named = dict(evidence.named)
        if "time" in named and named.setdefault("exposure", named["time"]) == named["time"]:
            del named["time"]
        candidates = evidence.candidates["exposure"] or evidence.candidates["time"]
        return replace(evidence, named=named).offering("exposure", candidates)

    def rules_out(self, evidence: HeaderEvidence) -> tuple[str, ...]:
        return ("ages",) if _counts_failures(evidence) else ()

    def records(self, rows: Rows) -> Columns:
        return totals(rows, rows.age("exposure"), rows.whole("failures"))

    def grouped(self, records: GroupedChunk) -> None:
        reader, failures = records.rows.reader, records.columns["failures"]
        if "failures" not in reader.settings.columns and len(failures) > 5 and failures.max() == 1:
            reader.warnings.append(
                f"The rows are taken as totals, which give rates only. "
                f"If each is one unit's life, add {reader.settings.spell('status', reader.column('failures'))}"
            )


PROVIDES = [TotalsLayout()]
