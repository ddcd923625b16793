"""The layout of [usage], in which a row is an asset's service in one period."""

import numpy as np

from ....shared.arrays import Columns, Floats
from ....shared.periods.calendar import DAYS, nearest_period, periods_holding
from ...errors import quoted
from ...messages.questions import Question
from ..cells.periods import written_period
from ..cells.rows import Rows
from .base import HeaderEvidence, InputLayout

_TRIED = 20  # values of a column


def columns_of_periods(evidence: HeaderEvidence) -> list[int]:
    """The free columns that hold periods such as 2024-03, or else those that hold dates."""

    def holds_periods(index: int) -> bool:
        texts = evidence.sample.filled(index)[:_TRIED]
        return bool(texts) and all(np.isfinite(written_period(text)[0]) for text in texts)

    return [index for index in evidence.free() if holds_periods(index)] or evidence.dates()


def period_starts(rows: Rows, role: str) -> tuple[Floats, Floats]:
    """The first day of each row's period, and the day after it. For a plain date: that date, and NaN."""
    reader, cells = rows.reader, rows.cells(role)
    texts, index = cells.distinct()
    start, end = np.array([written_period(text) for text in texts.to_pylist()], dtype=float)[index].T.copy()
    others = np.flatnonzero(np.isnan(start))
    if others.size:
        start[others] = reader.dates.read(cells.take(others), reader.column(role), rows.chunk.rows[others])
    rows.reject(np.isnan(start), role, "this is neither a month, a quarter, a week nor a date")
    return start, end


class UsageLayout(InputLayout):
    name, order, history_kinds = "usage", 80, ("usage",)
    needs = ("amount", "period", "id")
    ages = ("amount",)

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        periods = columns_of_periods(evidence)
        taken = {*periods, *evidence.hints["id"], *evidence.candidates["id"]}
        amounts = [
            index for index in evidence.free() if index not in taken and evidence.sample.is_numeric(index)
        ]
        return evidence.offering("period", periods).offering("amount", amounts)

    def records(self, rows: Rows) -> Columns:
        (start, end), every = period_starts(rows, "period"), rows.reader.settings.every
        dated = np.flatnonzero(np.isnan(end) & ~np.isnan(start))
        if dated.size:
            if every is None:
                raise _question(rows, int(dated[0]), start[dated])
            start[dated], end[dated] = periods_holding(start[dated], every)
        return {"date": start, "until": end, "amount": rows.age("amount")}


def _question(rows: Rows, first: int, days: Floats) -> Question:
    """Ask for the length of the periods, and offer the one nearest to the usual step between the `days`."""
    settings, steps = rows.reader.settings, np.diff(np.unique(np.floor(days)))
    every = nearest_period(float(np.median(steps))) if steps.size else "month"
    return Question(
        f"{rows.reader.label}, row {rows.chunk.rows[first]}",
        f"{quoted(rows.cells('period').text[first].as_py())} is a date, and does not say how long its period is",
        [settings.choice(f"each row has the service of the {every} that holds its date", every=every)],
        f"The lengths are {', '.join(DAYS)}.",
    )


PROVIDES = [UsageLayout()]
