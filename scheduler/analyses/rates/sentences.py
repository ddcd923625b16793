"""The summary's table of the worst populations, and the rates' own columns in it."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted, quoted
from ....worker.time_units import per
from ...presentation.summary_parts import Cells, Count, Paragraph, PopulationColumns
from ...presentation.text_table import aligned, text_table
from ...presentation.wording import Row, between, figure, unit_of
from ...store.frames import Tables
from ..fleet.population_table import fit_caveats, population_cells, worst_first

_SHOWN, _MENTIONED = 10, 3


def rate_words(row: Row, digits: int = 3) -> str:
    return f"{between(row, 'rate', digits)} {per(None if pd.isna(row['unit']) else row['unit'])}"


def _headings(unit: str | None) -> dict[str, str]:
    return {"Population": "population", "Units": "units", "Failures": "failures", f"Rate {per(unit)}": "rate"}


def _cells(tables: Tables, worst: pd.DataFrame) -> Cells:
    rows = worst.to_dict("records")
    return {
        "population": [row["population"] for row in rows],
        "units": [figure(row["units"], 1) for row in rows],
        "failures": [figure(row["failures"], 1) for row in rows],
        f"rate {per(unit_of(tables))}": [between(row, "rate") for row in rows],
    }


def _worst_populations(tables: Tables) -> Iterator[str]:
    run, worst = tables["runs"].iloc[0], worst_first(tables).head(_SHOWN)
    which = (
        f"The {len(worst)} worst populations" if run.populations > len(worst) else "Populations, worst first"
    )
    which = ", ".join([which, *fit_caveats(tables)])
    yield f"{which} (by the lower bound on the rate; {100 * run.confidence:g}% bounds in brackets):"
    table = text_table("", population_cells(tables, worst))
    yield from (f"  {line}" for line in aligned(table.headings, table.rows))


def _highest_rates(tables: Tables) -> Iterator[str]:
    worst = worst_first(tables).head(_MENTIONED).query("rate > 0").to_dict("records")
    if rates := [f"{quoted(row['population'])} {figure(row['rate'])}" for row in worst]:
        yield f"The highest failure rates {per(unit_of(tables))}, by their lower bounds: {', '.join(rates)}."


def _count(tables: Tables) -> str:
    run = tables["runs"].iloc[0]
    rows = f"{counted(run.rows_read, 'row')} ({run.rows_rejected:,} rejected)"
    return f"{counted(run.populations, 'population')} from {rows}"


PROVIDES = [
    Count("rates", _count),
    PopulationColumns(
        "rates", lambda tables, _: tables["rates"].astype({"population": "str"}), _headings, _cells
    ),
    Paragraph(80, "rates", _worst_populations, _highest_rates),
]
