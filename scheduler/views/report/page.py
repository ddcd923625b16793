"""The report: one HTML file that needs no network."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ...analyses.fleet.pages import POPULATION
from ...analyses.fleet.population_table import population_headings, populations_of
from ...presentation.page_parts import Subject
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ...store.atomic import writing
from ...store.job_store import JobStore
from ..sections import (
    ALERT_KINDS,
    MOST_ALERTS,
    SUBJECTS,
    front_sections,
    notes,
    run_warnings,
    subject_section,
)
from .templates import TEMPLATES

# These keep the page quick to write and small enough to mail, however large the fleet.
DETAILED, LISTED, LEADING, PRINTED = 12, 12_000, 25, 2000


class _SortableTable(NamedTuple):
    """The table of all populations. Each heading says if it is numeric, and each cell has its key for sorting."""

    headings: list[tuple[str, bool]]
    rows: list[list[tuple[str, str | None]]]


def _listing(view: RunView) -> _SortableTable:
    rows, columns = populations_of(view).head(LISTED), population_headings(view)
    columns = {heading: name for heading, name in columns.items() if name in rows}
    table = format_table("", rows, columns, LISTED)
    headings, keys = [], list[Sequence[str | None]]()
    for heading in table.headings:
        values = rows[columns[heading]]
        numeric = pd.api.types.is_numeric_dtype(values)
        headings.append((heading, numeric))
        keys.append(
            ["" if pd.isna(value) else f"{value:.7g}" for value in values] if numeric else [None] * len(rows)
        )
    return _SortableTable(
        headings, [list(zip(cells, own_keys)) for cells, own_keys in zip(table.rows, zip(*keys))]
    )


def _detailed(view: RunView, subject: Subject) -> list[str]:
    """The few that get a section of their own. Those with an urgent alert take up to half of the places."""
    alerts = view.tables["alerts"]
    kinds = [name for name, kind in ALERT_KINDS.items() if kind.urgent and kind.subject is subject]
    urgent = alerts.subject[alerts.kind.isin(kinds)][: DETAILED // 2]
    return list(dict.fromkeys([*urgent, *subject.names(view)]))[: subject.printed_apart or DETAILED]


def write_report(
    store: JobStore, run_id: str | None, out: Path | None, picked: Mapping[str, Sequence[str]]
) -> Path:
    """Write the report, with the subjects that are `picked` by their kind in detail, or else those that matter most."""
    view = RunView(store, run_id)
    chosen = {subject: _detailed(view, subject) for subject in SUBJECTS if subject.report_heading}
    for subject in chosen:
        if names := picked.get(subject.key):
            chosen[subject] = [subject.checked(view, name) for name in dict.fromkeys(names)]
    alerts = list(view.tables["alerts"].message)
    more = [f"The table alerts has {len(alerts) - MOST_ALERTS:,} more."] if len(alerts) > MOST_ALERTS else []
    attention = {"Alerts": alerts[:MOST_ALERTS] + more, "Warnings": run_warnings(view), **notes(view)}
    page = TEMPLATES.get_template("report/page.html").render(
        run=view.run,
        bounds=view.bounds,
        attention={heading: lines for heading, lines in attention.items() if lines},
        front=front_sections(view, LEADING, PRINTED),
        listing=_listing(view),
        details=[
            (subject, len(subject.names(view)), [subject_section(view, subject, name) for name in names])
            for subject, names in chosen.items()
        ],
        anchors={name: index for index, name in enumerate(chosen[POPULATION])},
        picked=picked,
    )
    out = out or store.folder / "report.html"
    with writing(out) as path:
        path.write_text(page, encoding="utf-8")
    return out
