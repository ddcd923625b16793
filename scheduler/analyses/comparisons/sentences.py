"""What a run says of the populations that it has compared."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted, quoted
from ...presentation.summary_parts import Paragraph
from ...presentation.wording import figure
from ...store.frames import Tables

DISCOVERY = 0.05  # the q-value up to which a difference is reported

_MENTIONED = 3


def differing(tables: Tables) -> pd.DataFrame:
    """The comparisons that found a difference, the clearest first."""
    rows = tables["comparisons"]
    return rows[rows.q_value <= DISCOVERY].sort_values(["q_value", "chi_square"], ascending=[True, False])


def differences(tables: Tables, most: int = _MENTIONED) -> Iterator[str]:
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


PROVIDES = [Paragraph(85, "comparisons", differences)]
