"""The table that lists the populations, with the columns that each analysis adds to it."""

from typing import Any

import pandas as pd

from ...presentation.run_view import RunView
from ...presentation.summary_parts import Cells, PopulationColumns
from ...store.frames import Tables
from ..catalog import contributions


def _parts(tables: Tables) -> list[PopulationColumns]:
    return [part for part in contributions("sentences", PopulationColumns) if part.table in tables]


def worst_first(tables: Tables) -> pd.DataFrame:
    """A row for each population. The worst have the highest lower bound on the rate."""
    rows = pd.DataFrame({"population": [], "rate_lower": [], "rate": []}).astype({"population": "str"})
    for part in _parts(tables):
        rows = part.join(tables, rows)
    return rows.sort_values(["rate_lower", "rate"], ascending=False, kind="stable")


def _listed(view: RunView) -> pd.DataFrame:
    return worst_first(view.tables)


def populations_of(view: RunView) -> pd.DataFrame:
    """`worst_first`, worked out once for a published run."""
    return view.kept(_listed)


def population_row(view: RunView, name: str) -> "pd.Series[Any]":
    rows = populations_of(view)
    return rows[rows.population == name].iloc[0]


def population_headings(view: RunView) -> dict[str, str]:
    return {
        heading: name for part in _parts(view.tables) for heading, name in part.headings(view.unit).items()
    }


def population_cells(tables: Tables, rows: pd.DataFrame) -> Cells:
    return {heading: cells for part in _parts(tables) for heading, cells in part.cells(tables, rows).items()}


def fit_caveats(tables: Tables) -> list[str]:
    return [part.caveat for part in _parts(tables) if part.caveat]
