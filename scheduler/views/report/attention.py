"""What needs attention in a run, in sentences under headings."""

import pandas as pd

from ....worker.errors import counted, quoted
from ..hazards import verdicts
from ..summary import decisions, pools, row_account
from ..units import comparisons
from ..wording import figure, rate_words
from .view import RunView

MENTIONED, MOST_ALERTS = 5, 25


def _changes(view: RunView) -> list[str]:
    changes = view.tables.get("changes")
    if changes is None:
        return []
    tested = changes.dropna(subset="p_value")
    if changes.empty:
        return ["There is no earlier run to compare with."]
    total = f"{counted(tested.new_failures.sum(), 'new failure')} in {counted(len(tested), 'population')}"
    lines = [f"{total}, where the previous run's fits expected {figure(tested.expected_failures.sum())}."]
    for row in tested[tested.p_value < 0.05].nsmallest(MENTIONED, "p_value").to_dict("records"):
        lines.append(
            f"{quoted(row['population'])} had {counted(row['new_failures'], 'failure')} "
            f"against {figure(row['expected_failures'])} expected."
        )
    return lines + [
        f"{counted(count, 'population')} not compared: {reason}."
        for reason, count in changes.reason.value_counts().items()
    ]


def attention(view: RunView) -> dict[str, list[str]]:
    tables, run = view.tables, view.run
    alerts, rejected = list(tables["alerts"].message), tables["rejected"]
    worst = [
        f"{quoted(row['population'])} fails at {rate_words(row)}"
        + (f"; its pattern is {row['pattern']}." if pd.notna(row["pattern"]) else ".")
        for row in view.worst.head(MENTIONED).to_dict("records")
        if row["rate"] > 0
    ]
    bad = [
        f"{row['file']}, row {row['row']}: {quoted(row['value'])}: {row['reason']}."
        for row in rejected.head(MENTIONED).to_dict("records")
    ]
    more = [f"The table alerts has {len(alerts) - MOST_ALERTS:,} more."] if len(alerts) > MOST_ALERTS else []
    sections = {
        "Alerts": alerts[:MOST_ALERTS] + more,
        "Worst populations": worst,
        "Since the last run": _changes(view),
        "Recommended intervals": [line.strip() for line in verdicts(tables)],
        "Pools": list(pools(tables)),
        "Decisions": list(decisions(tables)),
        "Comparisons": list(comparisons(tables, 0)),
        "Rejected rows": [f"{len(rejected):,} of {counted(run.rows_read, 'row')} were rejected.", *bad]
        if run.rows_read
        else [],
        "Rows of the history": list(row_account(tables, view.size("lives"))),
        "Warnings": [] if pd.isna(run.warnings) else run.warnings.split("\n")[:MOST_ALERTS],
    }
    return {heading: lines for heading, lines in sections.items() if lines}
