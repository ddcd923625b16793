"""The pages that every run has: what needs attention, its tables, the list of runs, and what a search finds."""

import pandas as pd

from ...analyses.catalog import all_tables, contributions, in_order
from ...presentation.page_parts import Finder, Listing, PageSection, PageSections
from ...presentation.paging import PAGE_ROWS, ListPage, ListQuery, page_of
from ...presentation.run_view import RunView
from ...presentation.text_table import TextTable
from ...store.held import held_night
from ..export import plain_cells
from ..sections import ALERT_KINDS, MOST_ALERTS, front_sections, notes, run_warnings
from .page_context import PageContext

_LEADING = 10


def first_page_parts(view: RunView) -> tuple[dict[str, list[str]], list[PageSection]]:
    return notes(view), front_sections(view, _LEADING, _LEADING)


def attention(context: PageContext) -> str:
    view, alerts = context.view, []
    for row in view.tables["alerts"].head(MOST_ALERTS).to_dict("records"):
        kind = ALERT_KINDS.get(row["kind"])
        alerts.append((row["message"], context.to(kind.subject.key, name=row["subject"]) if kind else None))
    sentences, front = view.kept(first_page_parts)
    return context.page(
        "attention",
        "What needs attention",
        held=held_night(context.job) if view.run.run_id == context.job.latest_run() else None,
        alerts=alerts,
        front=front,
        notes=sentences,
        warnings=run_warnings(view),
    )


def _meaning(table: str) -> str:
    return f"One row per {all_tables()[table].row.replace('`', '')}." if table in all_tables() else ""


def table(context: PageContext) -> str:
    request = context.request
    file = request.file(request.name)
    among, of = request.filtered(file)
    names = [each for each in file.names if each != "run_id"]
    page = page_of(
        file, ListQuery.of(request.given), [each for each in names if each in file.texts], names, among
    )
    rows = page.rows.dropna(axis="columns", how="all")
    cells = TextTable("", list(rows.columns), [tuple(row) for row in plain_cells(rows)], tuple(rows.columns))
    return context.show(
        Listing(f"Table {request.name}{of}", _meaning(request.name), page, cells, request.name)
    )


def tables(context: PageContext) -> str:
    found = [(name, len(file), _meaning(name)) for name, file in in_order(context.view.tables.files).items()]
    return context.page("tables", "Tables", tables=found)


def runs(context: PageContext) -> str:
    columns = ["run_id", "started_at", "populations", "scenarios", "rows_read", "rows_rejected"]
    ids = context.job.run_ids()[::-1]
    query = ListQuery.of(context.given)
    shown = ids[(query.page - 1) * PAGE_ROWS :][:PAGE_ROWS]
    frames = context.job.across_runs("runs", columns, shown)
    page = ListPage(query, pd.concat(frames) if frames else pd.DataFrame(columns=columns), len(ids))
    return context.page("runs", "Runs", page=page)


def search(context: PageContext) -> str:
    view, words = context.view, ListQuery.of(context.given).words
    found = [each.find(view, words) for each in contributions("pages", Finder) if each.table in view.tables]
    return context.show(PageSections("Search", found), words=words)
