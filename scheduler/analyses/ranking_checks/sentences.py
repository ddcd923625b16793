"""How the ranking did at a past cut-off, in the summary."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ....worker.errors import counted
from ...presentation.summary_parts import Paragraph
from ...presentation.wording import figure, percent
from ...store.frames import Tables

_SHARE = 0.05


def first_units(tables: Tables) -> "pd.Series[Any] | None":
    """The row about the first 5%. There is none if nothing was running at the cut-off."""
    rows = tables["ranking_checks"]
    return None if rows.empty else rows[rows.share == _SHARE].iloc[0]


def verdict(tables: Tables) -> Iterator[str]:
    row = first_units(tables)
    if row is None:
        yield "The ranking could not be checked against the past, since the records reach back too short a time."
        return
    total = tables["ranking_checks"].actual.iloc[-1]
    share = f" ({percent(round(row.actual) / total)})" if total else ""
    by_age = f"By age alone they would have had {row.by_age_alone:,.0f}."
    if pd.isna(row.by_age_alone):
        by_age = "The ranking goes by age alone; see adjust under [forecast]."
    yield (
        f"Ranked as on {row.cutoff:%Y-%m-%d}, the first {percent(_SHARE)} of the units had {row.actual:,.0f} of the "
        f"{counted(total, 'later failure')}{share}, where {figure(row.stated)} were stated. {by_age}"
    )


PROVIDES = [Paragraph(21, "ranking_checks", verdict)]
