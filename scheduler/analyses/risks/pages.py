"""The running units in the report and the viewer: those most at risk, a list of all, and each on its own page."""

import numpy as np
import pandas as pd

from ....shared.arrays import Ints
from ....worker.errors import counted
from ...presentation.page_parts import (
    FrontSection,
    Link,
    Listing,
    PageRequest,
    PageSection,
    SubjectPart,
    ViewerPage,
)
from ...presentation.run_view import RunView
from ...presentation.text_table import TextTable, first_of, format_table, with_bounds
from ...store.selecting import first_by, rows_with, where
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


def _table(caption: str, rows: pd.DataFrame, columns: dict[str, str], most: int) -> TextTable:
    """A table of units. It has a column of counts only if some row stands for several units."""
    single = (rows.units == 1).all()
    return format_table(caption, rows.drop(columns="units") if single else rows, columns, most)


def _overdue(view: RunView, rows: Ints, query: dict[str, str], whose: str) -> PageSection:
    """How many units of these rows are overdue, and a link to them in the list that has this `query`."""
    file = view.tables.file("risks")
    overdue = rows[where(file.column("overdue"), lambda flags: flags)[rows]]
    if not (count := file.column("units").take(overdue).to_numpy().sum()):
        return PageSection()
    sentence = f"{whose} has {counted(count, 'overdue unit')}, past the replacement age."
    return PageSection(
        sentences=[sentence], links={"The overdue units": Link("units", query | {"is.overdue": "yes"})}
    )


def _overdue_in_all(view: RunView) -> PageSection:
    return _overdue(view, np.arange(view.size("risks")), {}, "The fleet")


def _most_at_risk(view: RunView, most: int, among: Ints | None = None) -> PageSection:
    """The units most at risk in the fleet, or `among` those rows of `risks` that belong to one population."""
    size = view.size("risks") if among is None else len(among)
    if not size:
        return PageSection()
    file, columns = view.tables.file("risks"), _columns(view)
    if among is not None:
        del columns["Population"]
    first = first_by(file, np.arange(size) if among is None else among, "rank", most)
    caption = f"Units most at risk over {horizon_words(view)}{first_of(most, size)}"
    return PageSection(
        tables=[_table(caption, file.take(first, with_bounds(file.names, columns)), columns, most)]
    )


def _front(view: RunView, most: int) -> PageSection:
    return PageSection.joined("", [view.kept(_overdue_in_all), _most_at_risk(view, most)])


def _listing(request: PageRequest) -> Listing:
    view, file = request.view, request.file("risks")
    overdue = view.kept(_overdue_in_all)
    about = f"The chance of a failure over {horizon_words(view)}, with {view.bounds}, and the service that is left."
    return Listing(
        "Running units",
        " ".join([about, *overdue.sentences]),
        "risks",
        file,
        _columns(view),
        sort="rank",
        cells=_table,
        links=overdue.links,
        warnings=view.warnings("chances", "ranking"),
    )


def _population(view: RunView, name: str) -> PageSection:
    rows, query = rows_with(view.tables.file("risks"), "population", name), {"is.population": name}
    every = PageSection(links={"All its running units": Link("units", query)})
    return PageSection.joined(
        "", [_most_at_risk(view, _OF_A_POPULATION, rows), every, _overdue(view, rows, query, "It")]
    )


def _unit(view: RunView, name: str) -> PageSection:
    rows = view.rows("risks", "id", name).sort_values("rank").drop(columns="id")
    adjusted = rows[rows.multiplier.notna()].head(_EXPLAINED) if "multiplier" in rows else rows[:0]
    sentences = [
        why(row, view.rows("effects", "population", row["population"])) for row in adjusted.to_dict("records")
    ]
    table = _table(f"Running now, over {horizon_words(view)}", rows, _columns(view), _OF_A_UNIT)
    return PageSection(sentences=sentences, tables=[table])


PROVIDES = [
    FrontSection(10, "risks", "Where to act", _front),
    ViewerPage("units", _listing, menu_table="risks"),
    SubjectPart(POPULATION, "risks", _population),
    SubjectPart(UNIT, "risks", _unit),
]
