"""The layout in which a row is a total of service and the failures in it, with no ages of single units."""

from dataclasses import replace

import numpy as np

from ....shared.arrays import Columns, Floats
from ...errors import counted
from ...messages.records import RecordKind
from ..cells.rows import Rows
from ..cells.window import Window
from .base import GroupedChunk, HeaderEvidence, InputLayout
from .usage import columns_of_periods, period_starts

DAY_OF_A_TOTAL = "day"  # in the tally, beside each date that a row has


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


class TotalsBase(InputLayout):
    """Rows of totals, each of which may have a `date`: a day, or a period such as 2024-03."""

    may_have = ("count", "date")

    def with_date(self, evidence: HeaderEvidence) -> HeaderEvidence:
        """A column of dates is looked for only if the job needs one."""
        if not evidence.settings.keeps_dates:
            return evidence
        return evidence.offering("date", columns_of_periods(evidence))

    def dated(self, rows: Rows, columns: Columns) -> Columns:
        """The `columns` with their dates. Rows outside the time of observation count for nothing."""
        if not rows.has("date"):
            return columns
        days, window = np.floor(period_starts(rows, "date")[0]), Window.of(rows.reader.settings)
        outside = (window.is_earlier(days) | window.is_later(days)) & ~rows.bad
        self.tally["outside",] += int(outside.sum())
        self.tally.update((DAY_OF_A_TOTAL, str(day)) for day in np.unique(days[~rows.bad]))
        columns = {name: np.where(outside, 0, column) for name, column in columns.items()}
        days = np.fmin(np.maximum(days, window.start), window.end)
        return columns | {"started": days, "ended": days}

    def review(self, place: str) -> list[str]:
        outside = self.tally["outside",]
        text = f"{place}: left out {counted(outside, 'row')} dated before observed_from or after as_of."
        return [text] if outside else []


class TotalsLayout(TotalsBase):
    name, order = "totals", 40
    needs = ("exposure", "failures")
    ages = ("exposure",)
    kind: RecordKind = "totals"

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        evidence = self.with_date(evidence)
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
        return self.dated(rows, totals(rows, rows.age("exposure"), rows.whole("failures")))

    def grouped(self, records: GroupedChunk) -> None:
        reader, failures = records.rows.reader, records.columns["failures"]
        if (
            "failures" not in reader.settings.columns
            and not records.rows.has("date")
            and len(failures) > 5
            and failures.max() == 1
        ):
            reader.warnings.append(
                f"The rows are taken as totals, which give rates only. "
                f"If each is one unit's life, add {reader.settings.spell('status', reader.column('failures'))}"
            )


PROVIDES = [TotalsLayout()]
