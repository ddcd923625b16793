"""What a run says of its running units, and of the populations that it has compared."""

from collections.abc import Iterator

import pandas as pd

from ...worker.errors import counted, quoted
from ..store.frames import Tables
from .wording import Row, between, figure

DISCOVERY = 0.05  # the q-value up to which a difference is reported
_MENTIONED = 3


def chance(row: Row) -> str:
    """A unit's probability with its bounds, in percent: "7.4% (4.1 to 13)"."""
    names = "probability", "probability_lower", "probability_upper"
    value, _, bounds = between({name: 100 * row[name] for name in names}, "probability").partition(" ")
    return f"{value}% {bounds}".strip() if value else ""


def at_risk(tables: Tables) -> Iterator[str]:
    if "risks" not in tables:
        return
    risks = tables["risks"]
    leading = risks[((risks["rank"] <= _MENTIONED) & (risks.probability > 0)).fillna(False)]
    for row in leading.sort_values("rank").to_dict("records"):
        name = "A unit without an id" if pd.isna(row["id"]) else f"Unit {quoted(row['id'])}"
        yield f"{name} of {quoted(row['population'])} has a chance of {chance(row)} to fail within the horizon."
    if overdue := risks.units[risks.overdue.fillna(False)].sum():
        yield f"Past the replacement age: {counted(overdue, 'unit')}, marked overdue in the table risks."


def differing(tables: Tables) -> pd.DataFrame:
    """The comparisons that found a difference, the clearest first."""
    rows = tables["comparisons"]
    return rows[rows.q_value <= DISCOVERY].sort_values(["q_value", "chi_square"], ascending=[True, False])


def comparisons(tables: Tables, most: int = _MENTIONED) -> Iterator[str]:
    if "comparisons" not in tables:
        return
    rows, found = tables["comparisons"], differing(tables)
    column, untested = quoted(rows.compared.iloc[0]), rows.q_value.isna().sum()
    yield (
        f"Failures differ by {column} in {len(found):,} of {counted(len(rows) - untested, 'set')} of populations "
        f"(log-rank, q at most {DISCOVERY})."
        + (f" Not tested: {untested:,}; see reason in comparisons." if untested else "")
    )
    for row in found.head(most).to_dict("records"):
        yield (
            f"In {quoted(row['group'])} the worst is {quoted(row['worst'])}, with "
            f"{counted(row['worst_failures'], 'failure')} where {figure(row['worst_expected'])} were expected."
        )
