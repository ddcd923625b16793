"""The report: one HTML file that needs no network."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ...store.job_store import JobStore
from ..export import writing
from .attention import attention
from .details import format_table
from .listings import population_columns
from .model_details import model_detail
from .overview import overview
from .population_details import population_detail
from .system_details import system_detail
from .templates import TEMPLATES
from .view import RunView

# These keep the page quick to write and small enough to mail, however large the fleet.
DETAILED, LISTED, LEADING = 12, 12_000, 25


class Listing(NamedTuple):
    """The table of all populations. Each heading says if it is numeric, and each cell has its key for sorting."""

    headings: list[tuple[str, bool]]
    rows: list[list[tuple[str, str | None]]]


def _listing(view: RunView) -> Listing:
    rows, columns = view.worst.head(LISTED), population_columns(view)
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
    return Listing(headings, [list(zip(cells, own_keys)) for cells, own_keys in zip(table.rows, zip(*keys))])


def write_report(store: JobStore, run_id: str | None, out: Path | None, populations: Sequence[str]) -> Path:
    """Write the report, with the chosen `populations` in detail, or else those that matter most."""
    view = RunView(store, run_id)
    alerts, everyone = view.tables["alerts"], view.names("population")
    # A change comes before a high rate, which the order of the worst already shows.
    urgent = [*alerts.subject[alerts.kind == "change"][: DETAILED // 2], *everyone]
    named = [view.check("population", name) for name in dict.fromkeys(populations)]
    chosen = named or list(dict.fromkeys(urgent))[:DETAILED]
    details = {
        "Inspection intervals": [model_detail(view, name) for name in view.names("model")[:DETAILED]],
        "Systems": [system_detail(view, name) for name in view.names("system")[:DETAILED]],
        "Populations in detail": [population_detail(view, name) for name in chosen],
    }
    page = TEMPLATES.get_template("report/page.html").render(
        run=view.run,
        bounds=view.bounds,
        attention=attention(view),
        overview=overview(view, LEADING),
        listing=_listing(view),
        details=details,
        totals=dict(zip(details, (len(view.names(key)) for key in ("model", "system", "population")))),
        anchors={name: index for index, name in enumerate(chosen)},
        picked=bool(populations),
    )
    out = out or store.folder / "report.html"
    with writing(out) as path:
        path.write_text(page, encoding="utf-8")
    return out
