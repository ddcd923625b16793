"""The pages that list things: populations, units, comparisons, any table, runs, and what a search finds."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ....shared.arrays import Ints
from ...store.parquet import TableFile
from ...store.schemas import TABLES
from ...store.selecting import TableSource, containing, rows_with
from ..export import plain_cells
from ..grids import TextTable
from ..report.details import format_table
from ..report.listings import (
    COMPARISONS,
    horizon_words,
    population_columns,
    unit_columns,
    units_grid,
    with_bounds,
)
from .paging import PAGE_ROWS, ListPage, ListQuery, page_of
from .visit import PageContext

_FILTERS = "population", "model"
_FOUND, _IDS = 20, 10_000


def file_of(context: PageContext, table: str) -> TableFile:
    if table not in context.view.tables:
        raise context.lacks("table", table)
    return context.view.tables.files[table]


def _filtered(context: PageContext, source: TableSource) -> tuple[Ints | None, str]:
    """The rows of the one population or model that the address names, if it does, and words that say so."""
    for key in _FILTERS:
        if key in context.given and key in source.texts:
            return rows_with(source, key, context.given[key]), f" of {context.given[key]}"
    return None, ""


def _listing(
    context: PageContext,
    title: str,
    about: str,
    page: ListPage,
    grid: TextTable,
    table: str,
    *,
    ticks: bool = False,
) -> str:
    return context.page("listing", title, about=about, page=page, grid=grid, table=table, ticks=ticks)


def populations(context: PageContext) -> str:
    view, query = context.view, ListQuery.of(context.given)
    file_of(context, "rates")
    page = page_of(view.populations, query, ["population", "distribution", "pattern"])
    about = (
        f"Worst first, by the lower bound on the rate, unless sorted otherwise. Brackets are {view.bounds}."
    )
    table = format_table("", page.rows, population_columns(view), PAGE_ROWS)
    return _listing(context, "Populations", about, page, table, "rates", ticks=True)


def units(context: PageContext) -> str:
    view, file = context.view, file_of(context, "risks")
    (among, of), columns = _filtered(context, file), unit_columns(view)
    query = ListQuery.of(context.given, sort="rank")
    page = page_of(file, query, ["id", "population", "position"], with_bounds(file.names, columns), among)
    about = f"The chance of a failure over {horizon_words(view)}, with {view.bounds}, and the service that is left."
    return _listing(context, f"Running units{of}", about, page, units_grid("", page.rows, columns), "risks")


def comparisons(context: PageContext) -> str:
    file = file_of(context, "comparisons")
    page = page_of(file, ListQuery.of(context.given, sort="q_value"), ["group", "worst_population"])
    about = (
        f"Log-rank tests by {file.column('compared')[0].as_py()}. Of the sets with q up to 0.05, "
        "about one in twenty at most is a false alarm. Above that, the worst may be so by chance."
    )
    table = format_table("", page.rows, COMPARISONS, PAGE_ROWS)
    return _listing(context, "Comparisons", about, page, table, "comparisons")


def _meaning(table: str) -> str:
    return f"One row per {TABLES[table].row.replace('`', '')}." if table in TABLES else ""


def table(context: PageContext) -> str:
    name = context.given.get("name", "")
    file = file_of(context, name)
    among, of = _filtered(context, file)
    names = [each for each in file.names if each != "run_id"]
    page = page_of(
        file, ListQuery.of(context.given), [each for each in names if each in file.texts], names, among
    )
    rows = page.rows.dropna(axis="columns", how="all")
    table = TextTable("", list(rows.columns), [tuple(row) for row in plain_cells(rows)], tuple(rows.columns))
    return _listing(context, f"Table {name}{of}", _meaning(name), page, table, name)


def tables(context: PageContext) -> str:
    found = [(name, context.view.size(name), _meaning(name)) for name in context.view.tables]
    return context.page("tables", "Tables", tables=found)


def runs(context: PageContext) -> str:
    columns = ["run_id", "started_at", "populations", "scenarios", "rows_read", "rows_rejected"]
    ids = context.job.run_ids()[::-1]
    query = ListQuery.of(context.given)
    shown = ids[(query.page - 1) * PAGE_ROWS :][:PAGE_ROWS]
    frames = context.job.across_runs("runs", columns, shown)
    page = ListPage(query, pd.concat(frames) if frames else pd.DataFrame(columns=columns), len(ids))
    return context.page("runs", "Runs", page=page)


def _ids(context: PageContext, words: str) -> list[str]:
    """Some of those that have the words: one that was typed in full, and then the first."""
    ids: list[str] = []
    for file in (
        context.view.tables.files[name] for name in ("risks", "lives") if name in context.view.tables
    ):
        rows = np.flatnonzero(containing(file, ["id"], words))
        if len(rows) > _IDS:
            rows = np.append(rows_with(file, "id", words)[:1], rows[:_IDS])
        ids += list(file.take(rows, ["id"]).id)
    return sorted(dict.fromkeys(ids), key=lambda each: each.casefold() != words.casefold())


def search(context: PageContext) -> str:
    view, words = context.view, ListQuery.of(context.given).words
    page = page_of(view.populations, ListQuery(words), ["population"])
    ids = _ids(context, words) if words else []
    others = [
        (key, name)
        for key in ("model", "system")
        for name in view.names(key)
        if all(word in name.casefold() for word in words.casefold().split())
    ]
    return context.page(
        "search",
        "Search",
        words=words,
        populations=page.found,
        grid=format_table("Populations", page.rows.head(_FOUND), population_columns(view)),
        ids=ids[:PAGE_ROWS],
        more=len(ids) > PAGE_ROWS,
        others=others,
    )


PAGES: list[Callable[[PageContext], str]] = [populations, units, comparisons, table, tables, runs, search]
