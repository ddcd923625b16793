"""The units most at risk, in the summary; and why a unit ranks where it does."""

import math
from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted, quoted
from ...presentation.summary_parts import Paragraph
from ...presentation.wording import Row, chance, figure, text_of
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


def _by_covariate(row: Row, name: str, effects: pd.DataFrame) -> str:
    """Such as "1.5 times for site = coastal (2.1 times the baseline level)"."""
    value = text_of(row.get(f"level_{name}")) or figure(row.get(f"value_{name}"))
    ratios = effects[(effects.term == f"{name}={value}") & (effects.model != "cox")].hazard_ratio.dropna()
    beside = f" ({figure(ratios.iloc[0], 2)} times the baseline level)" if len(ratios) else ""
    return f"{figure(row[f'multiplier_{name}'], 2)} times for {name} = {value}{beside}"


def why(row: Row, effects: pd.DataFrame) -> str:
    """Why an adjusted unit ranks where it does, from its row of `risks` and its population's `effects`."""
    names = [str(key).removeprefix("multiplier_") for key in dict(row) if str(key).startswith("multiplier_")]
    causes = [text_of(row["reason"])] if text_of(row["reason"]) else []
    if any(row[f"multiplier_{name}"] != 1 for name in names):
        causes[:0] = [_by_covariate(row, name, effects) for name in names]
    if pd.notna(row["past_failures"]):
        factor = row["multiplier"] / math.prod(row[f"multiplier_{name}"] for name in names)
        record = f"{counted(row['past_failures'], 'failure')} where {figure(row['past_expected'], 2)} were expected"
        causes.append(
            f"{record}, which does not count, since records in its population differ no more than by chance"
            if math.isclose(factor, 1)
            else f"{figure(factor, 2)} times for {record}"
        )
    place = f" at {row['position']}" if text_of(row["position"]) else ""
    return (
        f"In {quoted(row['population'])}{place}, its hazard is {figure(row['multiplier'], 2)} times that of a "
        f"typical unit of its age{': ' if causes else ''}{'; '.join(causes)}."
    )


PROVIDES = [Paragraph(20, "risks", _at_risk)]
