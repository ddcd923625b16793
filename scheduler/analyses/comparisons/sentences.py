"""What a run says of the populations that it has compared."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted, quoted
from ...presentation.summary_parts import Paragraph
from ...presentation.wording import Row, digits_beside, figure
from ...store.frames import Tables

DISCOVERY = 0.05  # the q-value up to which a difference is reported

_MENTIONED = 3


def differing(tables: Tables) -> pd.DataFrame:
    """The comparisons that found a difference, the clearest first."""
    rows = tables["comparisons"]
    return rows[rows.q_value <= DISCOVERY].sort_values(["q_value", "chi_square"], ascending=[True, False])


def verdict(row: Row, sets: int) -> str:
    """Whether the members of a set differ, where so many `sets` were tested."""
    column = quoted(row["compared"])
    if pd.isna(row["q_value"]):
        return f"They were not compared by {column}: {row['reason']}."
    q = f"q is {figure(row['q_value'], digits_beside(row['q_value'], DISCOVERY))}"
    if row["q_value"] <= DISCOVERY:
        return f"They differ by {column}: {q}. The worst is {_worst(row)}."
    luck = f" Its p of {figure(row['p_value'])} is small, but may be so by chance in one of {sets:,} sets."
    return (
        f"No difference by {column} is shown: {q}, which is above {DISCOVERY}."
        + luck * int(sets > 1 and row["p_value"] <= DISCOVERY)
        + " So none is named the worst. That does not prove them alike."
    )


def _worst(row: Row) -> str:
    failures = counted(row["worst_failures"], "failure")
    return f"{quoted(row['worst'])}, with {failures} where {figure(row['worst_expected'])} were expected"


def differences(tables: Tables, most: int = _MENTIONED) -> Iterator[str]:
    rows, found = tables["comparisons"], differing(tables)
    column, untested = quoted(rows.compared.iloc[0]), rows.q_value.isna().sum()
    yield (
        f"Failures differ by {column} in {len(found):,} of {counted(len(rows) - untested, 'set')} of populations "
        f"(log-rank, q at most {DISCOVERY})."
        + (f" Not tested: {untested:,}; see reason in comparisons." if untested else "")
    )
    for row in found.head(most).to_dict("records"):
        yield f"In {quoted(row['group'])} the worst is {_worst(row)}."


PROVIDES = [Paragraph(85, "comparisons", differences)]
