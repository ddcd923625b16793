"""The replacement ages, in the summary and in the table of populations."""

from collections.abc import Iterator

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


def savings(tables: Tables) -> Iterator[str]:
    rows, unit = tables["replacements"], unit_of(tables)
    worthwhile, decided = rows.dropna(subset="optimal_age"), rows.dropna(subset="policy")
    for row in worthwhile.sort_values("saving", ascending=False, kind="stable").head(3).to_dict("records"):
        why = f"that saves {100 * row['saving']:.0f}% against running to failure"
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
