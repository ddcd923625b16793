"""The pages that every run has: what needs attention, its tables, the list of runs, and what a search finds."""

import flask
import pandas as pd

from ...analyses.catalog import all_tables, contributions, in_order
from ...presentation.page_parts import Finder, Listing, PageSection, PageSections
from ...presentation.paging import PAGE_ROWS, ListPage
from ...presentation.run_view import RunView
from ...presentation.text_table import TextTable
from ...store.held import held_night
from ..export import plain_cells
from ..sections import ALERT_KINDS, MOST_ALERTS, front_sections, notes, run_warnings
from .listing import csv_response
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


def _as_stored(caption: str, rows: pd.DataFrame, columns: dict[str, str], most: int) -> TextTable:
    rows = rows.dropna(axis="columns", how="all")
    return TextTable(
        caption, list(rows.columns), [tuple(row) for row in plain_cells(rows)], tuple(rows.columns)
    )


def table(context: PageContext) -> str | flask.Response:
    name = context.request.name
    file = context.request.file(name)
    columns = {each: each for each in file.names if each != "run_id"}
    return context.show(
        Listing(f"Table {name}", _meaning(name), name, file, columns, cells=_as_stored, digits=6)
    )


def tables(context: PageContext) -> str:
    stored = context.view.tables
    found = {name: (len(file), _meaning(name)) for name, file in stored.files.items()}
    damaged = {
        name: (None, f"It is damaged: {error.cause}. {error.remedy}")
        for name, error in stored.damaged.items()
    }
    return context.page("tables", "Tables", tables=in_order(found | damaged))


def runs(context: PageContext) -> str | flask.Response:
    columns = ["run_id", "finished_at", "populations", "scenarios", "rows_read", "rows_rejected"]
    ids, query = context.job.run_ids()[::-1], context.query
    shown = ids if context.wants_csv else ids[(query.page - 1) * PAGE_ROWS :][:PAGE_ROWS]
    frames = context.job.across_runs("runs", columns, shown)
    rows = pd.concat(frames) if frames else pd.DataFrame(columns=columns)
    if context.wants_csv:
        return csv_response([rows], context.view.file_name("runs"))
    return context.page("runs", "Runs", page=ListPage(query, rows, len(ids)))


def search(context: PageContext) -> str | flask.Response:
    """The sections that have the very name come first."""
    view, words = context.view, context.query.words
    found = [each.find(view, words) for each in contributions("pages", Finder) if each.table in view.tables]

    def lacks_the_name(section: PageSection) -> bool:
        names = [*section.links, *(table.rows[0][0] for table in section.tables if table.rows)]
        return words.casefold() not in map(str.casefold, names)

    return context.show(PageSections("Search", sorted(found, key=lacks_the_name)), words=words)
