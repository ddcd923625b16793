"""The running units in the report and the viewer: those most at risk, a list of all, and each on its own page."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....shared.arrays import Ints
from ...presentation.page_parts import (
    FrontSection,
    Link,
    Listing,
    PageRequest,
    PageSection,
    SubjectPart,
    ViewerPage,
)
from ...presentation.paging import ListQuery, page_of
from ...presentation.run_view import RunView
from ...presentation.text_table import TextTable, format_table, with_bounds
from ...store.selecting import first_by, rows_with
from ..fleet.pages import POPULATION, UNIT
from ..forecasts.pages import horizon_words
from .sentences import why

_OF_A_POPULATION, _OF_A_UNIT, _EXPLAINED = 10, 1000, 20  # rows


def _columns(view: RunView) -> dict[str, str]:
    return {
        "Rank": "rank",
        "Id": "id",
        "Position": "position",
        "Population": "population",
        "Units": "units",
        view.axis(): "age",
        "Chance to fail": "probability",
        "Multiplier": "multiplier",
        "Median left": "remaining_median",
        "B10 left": "remaining_b10",
        "Replace at": "optimal_age",
        "Overdue": "overdue",
    }


def _table(caption: str, rows: pd.DataFrame, columns: dict[str, str]) -> TextTable:
    """A table of units. It has a column of counts only if some row stands for several units."""
    single = (rows.units == 1).all()
    return format_table(caption, rows.drop(columns="units") if single else rows, columns, len(rows))


def _most_at_risk(view: RunView, most: int, among: Ints | None = None) -> PageSection:
    """The units most at risk in the fleet, or `among` those rows of `risks` that belong to one population."""
    size = view.size("risks") if among is None else len(among)
    if not size:
        return PageSection()
    file, columns = view.tables.files["risks"], _columns(view)
    if among is not None:
        del columns["Population"]
    first = first_by(file, np.arange(size) if among is None else among, "rank", most)
    caption = f"Units most at risk over {horizon_words(view)}"
    caption += f" ({most} of {size:,})" if size > most else ""
    return PageSection(tables=[_table(caption, file.take(first, with_bounds(file.names, columns)), columns)])


def _listing(request: PageRequest) -> Listing:
    view, file = request.view, request.file("risks")
    (among, of), columns = request.filtered(file), _columns(view)
    query = ListQuery.of(request.given, sort="rank")
    page = page_of(file, query, ["id", "population", "position"], with_bounds(file.names, columns), among)
    about = f"The chance of a failure over {horizon_words(view)}, with {view.bounds}, and the service that is left."
    return Listing(f"Running units{of}", about, page, _table("", page.rows, columns), "risks")


def _population(view: RunView, name: str) -> PageSection:
    section = _most_at_risk(view, _OF_A_POPULATION, rows_with(view.tables.files["risks"], "population", name))
    return replace(section, links={"All its running units": Link("units", {"population": name})})


def _unit(view: RunView, name: str) -> PageSection:
    rows = view.rows("risks", "id", name).sort_values("rank").head(_OF_A_UNIT).drop(columns="id")
    adjusted = rows[rows.multiplier.notna()].head(_EXPLAINED) if "multiplier" in rows else rows[:0]
    sentences = [
        why(row, view.rows("effects", "population", row["population"])) for row in adjusted.to_dict("records")
    ]
    table = _table(f"Running now, over {horizon_words(view)}", rows, _columns(view))
    return PageSection(sentences=sentences, tables=[table])


PROVIDES = [
    FrontSection(10, "risks", "Where to act", _most_at_risk),
    ViewerPage("units", _listing, menu_table="risks"),
    SubjectPart(POPULATION, "risks", _population),
    SubjectPart(UNIT, "risks", _unit),
]
