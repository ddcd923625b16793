"""The pages that list things: populations, units, comparisons, any table, runs, and what a search finds."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ....shared.arrays import Ints
from ...store.parquet import TableFile
from ...store.schemas import TABLES
from ...store.selecting import Source, containing, rows_with
from ..export import plain_cells
from ..grids import Grid
from ..report.details import grid_of
from ..report.listings import (
    COMPARISONS,
    horizon_words,
    population_columns,
    unit_columns,
    units_grid,
    with_bounds,
)
from .paging import PAGE_ROWS, Page, Query, page_of
from .visit import Visit

_FILTERS = "population", "model"
_FOUND, _IDS = 20, 10_000


def file_of(visit: Visit, table: str) -> TableFile:
    if table not in visit.view.tables:
        raise visit.lacks("table", table)
    return visit.view.tables.files[table]


def _filtered(visit: Visit, source: Source) -> tuple[Ints | None, str]:
    """The rows of the one population or model that the address names, if it does, and words that say so."""
    for key in _FILTERS:
        if key in visit.given and key in source.texts:
            return rows_with(source, key, visit.given[key]), f" of {visit.given[key]}"
    return None, ""


def _listing(
    visit: Visit, title: str, about: str, page: Page, grid: Grid, table: str, *, ticks: bool = False
) -> str:
    return visit.page("listing", title, about=about, page=page, grid=grid, table=table, ticks=ticks)


def populations(visit: Visit) -> str:
    view, query = visit.view, Query.of(visit.given)
    file_of(visit, "rates")
    page = page_of(view.populations, query, ["population", "distribution", "pattern"])
    about = (
        f"Worst first, by the lower bound on the rate, unless sorted otherwise. Brackets are {view.bounds}."
    )
    grid = grid_of("", page.rows, population_columns(view), PAGE_ROWS)
    return _listing(visit, "Populations", about, page, grid, "rates", ticks=True)


def units(visit: Visit) -> str:
    view, file = visit.view, file_of(visit, "risks")
    (among, of), columns = _filtered(visit, file), unit_columns(view)
    query = Query.of(visit.given, sort="rank")
    page = page_of(file, query, ["id", "population", "position"], with_bounds(file.names, columns), among)
    about = f"The chance of a failure over {horizon_words(view)}, with {view.bounds}, and the service that is left."
    return _listing(visit, f"Running units{of}", about, page, units_grid("", page.rows, columns), "risks")


def comparisons(visit: Visit) -> str:
    file = file_of(visit, "comparisons")
    page = page_of(file, Query.of(visit.given, sort="q_value"), ["group", "worst_population"])
    about = (
        f"Log-rank tests by {file.column('compared')[0].as_py()}. Of the sets with q up to 0.05, "
        "about one in twenty at most is a false alarm. Above that, the worst may be so by chance."
    )
    grid = grid_of("", page.rows, COMPARISONS, PAGE_ROWS)
    return _listing(visit, "Comparisons", about, page, grid, "comparisons")


def _meaning(table: str) -> str:
    return f"One row per {TABLES[table].row.replace('`', '')}." if table in TABLES else ""


def table(visit: Visit) -> str:
    name = visit.given.get("name", "")
    file = file_of(visit, name)
    among, of = _filtered(visit, file)
    names = [each for each in file.names if each != "run_id"]
    page = page_of(file, Query.of(visit.given), [each for each in names if each in file.texts], names, among)
    rows = page.rows.dropna(axis="columns", how="all")
    grid = Grid("", list(rows.columns), [tuple(row) for row in plain_cells(rows)], tuple(rows.columns))
    return _listing(visit, f"Table {name}{of}", _meaning(name), page, grid, name)


def tables(visit: Visit) -> str:
    found = [(name, visit.view.size(name), _meaning(name)) for name in visit.view.tables]
    return visit.page("tables", "Tables", tables=found)


def runs(visit: Visit) -> str:
    columns = ["run_id", "started_at", "populations", "scenarios", "rows_read", "rows_rejected"]
    ids = visit.job.run_ids()[::-1]
    query = Query.of(visit.given)
    shown = ids[(query.page - 1) * PAGE_ROWS :][:PAGE_ROWS]
    frames = visit.job.across_runs("runs", columns, shown)
    page = Page(query, pd.concat(frames) if frames else pd.DataFrame(columns=columns), len(ids))
    return visit.page("runs", "Runs", page=page)


def _ids(visit: Visit, words: str) -> list[str]:
    """Some of those that have the words: one that was typed in full, and then the first."""
    ids: list[str] = []
    for file in (visit.view.tables.files[name] for name in ("risks", "lives") if name in visit.view.tables):
        rows = np.flatnonzero(containing(file, ["id"], words))
        if len(rows) > _IDS:
            rows = np.append(rows_with(file, "id", words)[:1], rows[:_IDS])
        ids += list(file.take(rows, ["id"]).id)
    return sorted(dict.fromkeys(ids), key=lambda each: each.casefold() != words.casefold())


def search(visit: Visit) -> str:
    view, words = visit.view, Query.of(visit.given).words
    page = page_of(view.populations, Query(words), ["population"])
    ids = _ids(visit, words) if words else []
    others = [
        (key, name)
        for key in ("model", "system")
        for name in view.names(key)
        if all(word in name.casefold() for word in words.casefold().split())
    ]
    return visit.page(
        "search",
        "Search",
        words=words,
        populations=page.found,
        grid=grid_of("Populations", page.rows.head(_FOUND), population_columns(view)),
        ids=ids[:PAGE_ROWS],
        more=len(ids) > PAGE_ROWS,
        others=others,
    )


PAGES: list[Callable[[Visit], str]] = [populations, units, comparisons, table, tables, runs, search]
