"""The replacement ages, in the summary and in the table of populations."""

from collections.abc import Iterator

from ....worker.errors import counted, quoted
from ...presentation.summary_parts import Paragraph, PopulationColumns
from ...presentation.wording import Row, between, figure, unit_of, with_unit
from ...store.frames import Tables


def replacement_age(row: Row, unit: str) -> str:
    """The optimal age in words: "4,100 hours (3,700 to 4,600)". A run of an earlier release has no bounds."""
    age = figure(row["optimal_age"])
    bounds = between(row, "optimal_age").removeprefix(age) if "optimal_age_lower" in row else ""
    return f"{age} {unit}".strip() + bounds


def savings(tables: Tables) -> Iterator[str]:
    rows = tables["replacements"]
    worthwhile = rows.dropna(subset="optimal_age")
    for row in worthwhile.nlargest(3, "saving").to_dict("records"):
        yield (
            f"Replace {quoted(row['population'])} at {replacement_age(row, unit_of(tables))}: "
            f"that saves {100 * row['saving']:.0f}% against running to failure."
        )
    yield f"Planned replacement pays in {len(worthwhile):,} of {counted(len(rows), 'population')}."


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
