"""The layout of [usage], in which a row is an asset's service in one period."""

import numpy as np

from ....shared.arrays import Columns, Floats
from ...errors import quoted
from ...messages.questions import Question
from ..cells.periods import periods_holding, written_period
from ..cells.rows import Rows
from .base import HeaderEvidence, InputLayout

_DAYS = {"day": 1, "week": 7, "month": 30, "quarter": 91, "year": 365}
_TRIED = 20  # values of a column


class UsageLayout(InputLayout):
    name, order, history_kinds = "usage", 80, ("usage",)
    needs = ("amount", "period", "id")
    ages = ("amount",)

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        sample = evidence.sample

        def holds_periods(index: int) -> bool:
            texts = sample.filled(index)[:_TRIED]
            return bool(texts) and all(np.isfinite(written_period(text)[0]) for text in texts)

        periods = [index for index in evidence.free() if holds_periods(index)] or evidence.dates()
        taken = {*periods, *evidence.hints["id"], *evidence.candidates["id"]}
        amounts = [index for index in evidence.free() if index not in taken and sample.is_numeric(index)]
        return evidence.offering("period", periods).offering("amount", amounts)

    def records(self, rows: Rows) -> Columns:
        start, end = self._periods(rows)
        rows.reject(np.isnan(start), "period", "this is neither a month, a quarter, a week nor a date")
        return {"date": start, "until": end, "amount": rows.age("amount")}

    def _periods(self, rows: Rows) -> tuple[Floats, Floats]:
        reader, cells = rows.reader, rows.cells("period")
        texts, index = cells.distinct()
        start, end = np.array([written_period(text) for text in texts.to_pylist()], dtype=float)[
            index
        ].T.copy()
        others = np.flatnonzero(np.isnan(start))
        if not others.size:
            return start, end
        days = reader.dates.read(cells.take(others), reader.column("period"), rows.chunk.rows[others])
        dated, days = others[~np.isnan(days)], days[~np.isnan(days)]
        if dated.size:
            if reader.settings.every is None:
                raise _question(rows, int(dated[0]), days)
            start[dated], end[dated] = periods_holding(days, reader.settings.every)
        return start, end


def _question(rows: Rows, first: int, days: Floats) -> Question:
    """Ask for the length of the periods, and offer the one nearest to the usual step between the `days`."""
    settings, steps = rows.reader.settings, np.diff(np.unique(np.floor(days)))
    step = np.median(steps) if steps.size else _DAYS["month"]
    every = min(_DAYS, key=lambda name: abs(np.log(_DAYS[name] / step)))
    return Question(
        f"{rows.reader.label}, row {rows.chunk.rows[first]}",
        f"{quoted(rows.cells('period').text[first].as_py())} is a date, and does not say how long its period is",
        [settings.choice(f"each row has the service of the {every} that holds its date", every=every)],
        f"The lengths are {', '.join(_DAYS)}.",
    )


PROVIDES = [UsageLayout()]
