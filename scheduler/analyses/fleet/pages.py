"""The subjects that other analyses add to: a population, a unit and the whole fleet. Also the list of populations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....worker.errors import counted, quoted
from ...presentation.page_parts import (
    Finder,
    Link,
    Listing,
    Notes,
    PageRequest,
    PageSection,
    Subject,
    ViewerPage,
)
from ...presentation.paging import PAGE_ROWS, ListQuery, Selection
from ...presentation.plot_style import NothingToPlot
from ...presentation.run_view import RunView
from ...presentation.text_table import first_of, format_table
from ...store.frames import Tables
from ...store.selecting import InMemory, rows_with
from ...store.word_search import by_closeness, containing
from ..catalog import all_tables
from .population_table import population_headings, populations_of

_MENTIONED, _FOUND, _IDS = 5, 20, 10_000


def _unit_tables(view: RunView) -> list[str]:
    """The run's tables that have rows about single units."""
    return [
        name for name, table in all_tables().items() if name in view.tables and "id" in dict(table.names())
    ]


def _names(view: RunView) -> set[str]:
    return set(populations_of(view).population.tolist())


POPULATION = Subject(
    30,
    "population",
    lambda view: list(populations_of(view).population),
    exists=lambda view, name: name in view.kept(_names),
    report_heading="Populations in detail",
    columns=("population", "worst_population"),
    checks_links=True,
)
UNIT = Subject(
    40,
    "unit",
    lambda view: [],
    exists=lambda view, name: any(len(view.rows(table, "id", name)) for table in _unit_tables(view)),
    columns=("id",),
)
FLEET = Subject(50, "fleet", lambda view: [view.run.job] if view.run.populations else [])


def needed_rows(view: RunView, table: str, name: str) -> pd.DataFrame:
    """A population's rows of a table, without which a plot cannot be drawn."""
    rows = view.rows(table, "population", name)
    if rows.empty:
        raise NothingToPlot(f"it has no rows in the table {table}")
    return rows


def _rejected_rows(tables: Tables) -> Iterator[str]:
    rejected, run = tables["rejected"], tables["runs"].iloc[0]
    if run.rows_read:
        yield f"{run.rows_rejected:,} of {counted(run.rows_read, 'row')} were rejected."
    for row in rejected.head(_MENTIONED).to_dict("records"):
        yield f"{row['file']}, row {row['row']}: {quoted(row['value'])}: {row['reason']}."
    if len(rejected) > _MENTIONED:
        yield f"The table rejected has {len(rejected) - _MENTIONED:,} more."


def _searchable(view: RunView) -> InMemory:
    return InMemory(populations_of(view))


def _populations(request: PageRequest) -> Listing:
    view = request.view
    request.file("rates")
    about = (
        f"Worst first, by the lower bound on the rate, unless sorted otherwise. Brackets are {view.bounds}."
    )
    source, columns = view.kept(_searchable), population_headings(view)
    return Listing("Populations", about, "populations", source, columns, ticked_page="overlay")


def _find_populations(view: RunView, words: str) -> PageSection:
    source = view.kept(_searchable)
    page = Selection(source, ListQuery(words), ["population"]).page(source.names)
    caption = "Populations" + first_of(_FOUND, page.found)
    table = format_table(caption, page.rows.head(_FOUND), population_headings(view))
    more = (
        {"All populations that show this": Link("populations", {"q": words})} if page.found > _FOUND else {}
    )
    return PageSection(tables=[table] if page.found else [], links=more)


def _find_units(view: RunView, words: str) -> PageSection:
    """Some of the ids that have the words: one that was typed in full, and then the first."""
    ids: list[str] = []
    for file in (view.tables.file(name) for name in _unit_tables(view) if words):
        rows = np.flatnonzero(containing(file, ["id"], words))
        if len(rows) > _IDS:
            rows = np.append(rows_with(file, "id", words)[:1], rows[:_IDS])
        ids += list(file.take(np.concatenate(by_closeness(file, ["id"], words, rows)), ["id"]).id)
    ids = sorted(dict.fromkeys(ids), key=lambda each: each.casefold() != words.casefold())
    more = ["There are more. Type more of the id."] if len(ids) > PAGE_ROWS else []
    return PageSection("Units", more, links={name: Link("unit", {"name": name}) for name in ids[:PAGE_ROWS]})


PROVIDES = [
    POPULATION,
    UNIT,
    Notes(70, "rejected", "Rejected rows", _rejected_rows),
    ViewerPage("populations", _populations, menu_table="rates"),
    Finder("rates", _find_populations),
    Finder("rates", _find_units),
]
