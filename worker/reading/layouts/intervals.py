"""The layout in which a row is a unit that failed between two ages, or that still runs and has no upper end."""

import re

import numpy as np

from ....shared.arrays import Columns, Floats
from ...errors import quoted
from ..cells.rows import Rows
from ..cells.status import EXACT, FAILURES, LEFT, SUSPENSION
from .base import GroupedChunk, HeaderEvidence, InputLayout
from .lives import OPTIONAL, interval_lives


def start_and_end(evidence: HeaderEvidence) -> tuple[int, int] | None:
    """The columns with names such as Start and End, unless ages stand elsewhere."""
    starts = evidence.indices("lower") or evidence.hints["lower"]
    ends = evidence.indices("upper") or evidence.hints["upper"]
    if (
        len(starts) != 1
        or len(ends) != 1
        or "time" in evidence.named
        or set(evidence.candidates["time"]) - set(ends)
    ):
        return None
    return starts[0], ends[0]


class Intervals(InputLayout):
    name, order, history_kinds = "intervals", 20, ("plain", "latest")
    needs, may_have = ("lower", "upper"), OPTIONAL
    ages = ("lower", "upper", "entry")

    def _hinted(self, evidence: HeaderEvidence) -> HeaderEvidence | None:
        pair = start_and_end(evidence)
        # Beside a plain name for the lower end, "End time" is the age on a row with a last inspection.
        if not pair or (evidence.has("lower") and (evidence.has("upper") or evidence.has("time"))):
            return None
        start, end = pair
        sample, settings = evidence.sample, evidence.settings.spell_all
        if not sample.is_numeric(start):
            return None
        evidence = evidence.offering("lower", [start]).offering("upper", [end])
        ends = sample.numbers(end)
        if (
            np.isfinite(ends) & (ends >= 0)
        ).all():  # No end is open, so nothing shows that these are intervals.
            names = evidence.header[start], evidence.header[end]
            return evidence.noting(
                f"Each unit is taken to have failed at some age between {quoted(names[0])} and {quoted(names[1])}. "
                f"If it was watched from the one age to the other, add {settings(entry=names[0], time=names[1])}"
            )
        return evidence

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        return self._hinted(evidence) or evidence

    def rules_out(self, evidence: HeaderEvidence) -> tuple[str, ...]:
        return ("ages",) if self._hinted(evidence) else ()

    def records(self, rows: Rows) -> Columns:
        lower, upper = rows.end("lower", 0.0), rows.end("upper", np.inf)
        rows.reject(rows.is_open("lower", (lower == 0) & np.isinf(upper)), "lower", "both ends are missing")
        remedy = "If such a unit still runs, leave its upper end empty."
        rows.reject(upper < lower, "upper", "the upper end is below the lower", remedy)
        if rows.has("status"):
            lower, upper = _by_status(rows, lower, upper)
        return interval_lives(rows, lower, upper, "upper")

    def grouped(self, records: GroupedChunk) -> None:
        upper, reader = records.columns["upper"], records.rows.reader
        largest = upper.max()
        if re.fullmatch(r"9{4,}(\.9+)?", f"{largest:.15g}"):
            reader.warnings.append(
                f"{reader.label}: the upper end {largest:.15g} is taken as an age by which those units had failed. "
                f"If it marks units that still run, leave it empty."
            )


def _by_status(rows: Rows, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Beside a status, a unit with only one age may have it in either column, or in both."""
    ended = np.isfinite(upper)
    status = rows.status(ended)
    one_age = ~ended | (lower == upper) | (lower == 0)
    age = np.where(ended, upper, lower)
    # With a 0 in the lower column, the other readings below are as likely.
    running = (status == SUSPENSION) & (~ended | (lower == upper) | rows.is_open("lower", lower == 0))
    exact, left = (status == EXACT) & one_age, (status == LEFT) & one_age
    lower = np.select([running | exact, left], [age, 0.0], lower)
    upper = np.select([running, exact | left], [np.inf, age], upper)
    start = rows.reader.column("lower")
    end = rows.reader.column("upper")
    settings = rows.reader.settings.spell_all
    rows.reject(
        np.isin(status, FAILURES) != np.isfinite(upper),
        "status",
        "the status contradicts the upper end, which is empty for a running unit",
        f"If {quoted(end)} is each unit's last age, name it as the time and not as the upper end. "
        f"Where {quoted(start)} is its last good inspection: {settings(lower=start, time=end)}. "
        f"Where it is the age at which observation began: {settings(entry=start, time=end)}",
    )
    return lower, upper


PROVIDES = [Intervals()]
