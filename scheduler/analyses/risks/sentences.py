"""The units most at risk, in the summary."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted, quoted
from ...presentation.summary_parts import Paragraph
from ...presentation.wording import chance
from ...store.frames import Tables

_MENTIONED = 3


def _at_risk(tables: Tables) -> Iterator[str]:
    risks = tables["risks"]
    leading = risks[((risks["rank"] <= _MENTIONED) & (risks.probability > 0)).fillna(False)]
    for row in leading.sort_values("rank").to_dict("records"):
        name = "A unit without an id" if pd.isna(row["id"]) else f"Unit {quoted(row['id'])}"
        yield f"{name} of {quoted(row['population'])} has a chance of {chance(row)} to fail within the horizon."
    if overdue := risks.units[risks.overdue.fillna(False)].sum():
        yield f"Past the replacement age: {counted(overdue, 'unit')}, marked overdue in the table risks."


PROVIDES = [Paragraph(20, "risks", _at_risk)]
