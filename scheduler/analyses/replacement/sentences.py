"""The replacement ages, in the summary and in the table of populations."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted, quoted
from ....worker.time_units import per
from ...presentation.summary_parts import Paragraph, PopulationColumns
from ...presentation.wording import Row, between, figure, unit_of, with_unit
from ...store.frames import Tables


def replacement_age(row: Row, unit: str) -> str:
    """The optimal age in words: "4,100 hours (3,700 to 4,600)". A run of an earlier release has no bounds."""
    age = figure(row["optimal_age"])
    bounds = between(row, "optimal_age").removeprefix(age) if "optimal_age_lower" in row else ""
    return f"{age} {unit}".strip() + bounds


def by_saving(rows: pd.DataFrame) -> pd.DataFrame:
    """The populations that have a replacement age: by the money saved where that is known, and then by its share."""
    keys = [name for name in ("fleet_saving", "saving") if name in rows]
    return rows.dropna(subset="optimal_age").sort_values(keys, ascending=False, kind="stable")


def saving_words(row: Row, unit: str) -> str:
    """Such as "40% against running to failure. For its 130 running units that is 12.5 per hour"."""
    share = f"{100 * row['saving']:.0f}% against running to failure"
    if not row.get("fleet_saving", 0) > 0:
        return share
    units = counted(row["running"], "running unit")
    return f"{share}. For its {units}, that is {figure(row['fleet_saving'])} {per(unit)}"


def savings(tables: Tables) -> Iterator[str]:
    rows, unit = tables["replacements"], unit_of(tables)
    worthwhile, decided = by_saving(rows), rows.dropna(subset="policy")
    for row in worthwhile.head(3).to_dict("records"):
        why = f"that saves {saving_words(row, unit)}"
        if "growth" in tables:
            cost = f"{figure(row['cost_rate'])} {per(unit)}"
            why = f"that is its economic life, at which repairs and new units cost {cost}"
        yield f"Replace {quoted(row['population'])} at {replacement_age(row, unit)}: {why}."
    if len(decided):
        yield f"Planned replacement pays in {len(worthwhile):,} of {counted(len(decided), 'population')}."
    if len(decided) < len(rows):
        undecided = rows[rows.policy.isna()]
        yield (
            f"No replacement age could be worked out for {counted(len(undecided), 'population')}: "
            f"{'for most, ' * (undecided.reason.nunique() > 1)}{undecided.reason.astype(str).mode()[0]}."
        )


PROVIDES = [
    PopulationColumns(
        "replacements",
        lambda tables, rows: rows.assign(
            **tables["replacements"].filter(regex="^optimal_age(_lower|_upper)?$")
        ),
        lambda unit: {with_unit("Replace at", unit): "optimal_age"},
    ),
    Paragraph(40, "replacements", savings),
]
