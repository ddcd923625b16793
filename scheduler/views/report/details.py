"""The part of the page about one subject: sentences, plots and small tables."""

import base64
import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ..grids import TextTable, text_table
from ..units import chance
from ..wording import Row, between, figure, percent
from .figures import PLOTS, drawn, render
from .overlays import OVERLAYS
from .style import NothingToPlot
from .view import RunView


class Plot(NamedTuple):
    kind: str
    title: str
    image: str  # SVG in base64


class Detail(NamedTuple):
    """The part of the page about one population, system or model."""

    name: str
    sentences: list[str]
    plots: list[Plot]
    grids: list[TextTable]


def plot_of(view: RunView, kind: str, name: str, condition: str | None = None) -> Plot:
    image = base64.b64encode(render(view, kind, name, "svg", condition)).decode()
    return Plot(kind, f"{PLOTS[kind][1]}: {condition or name}", image)


def plots_of(view: RunView, key: str, name: str, but: str = "") -> list[Plot]:
    plots = []
    for kind, (about, _, _) in PLOTS.items():
        with contextlib.suppress(NothingToPlot):
            if about == key and kind != but:
                plots.append(plot_of(view, kind, name))
    return plots


def overlays_of(view: RunView, names: Sequence[str]) -> list[Plot]:
    plots = []
    for kind, draw in OVERLAYS.items():
        with contextlib.suppress(NothingToPlot):
            image = drawn(lambda axes, draw=draw: draw(axes, view, names), PLOTS[kind][1], "svg")  # type: ignore[misc]
            plots.append(
                Plot(kind, f"{PLOTS[kind][1]}: {', '.join(names)}", base64.b64encode(image).decode())
            )
    return plots


def _cell(row: Row, name: str) -> str:
    value = row[name]
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")
    if name == "probability" and "probability_lower" in row:
        return chance(row)
    if name in ("saving", "share"):
        return percent(value)
    digits = 4 if name == "reliability" else 3
    return between(row, name, digits) if f"{name}_lower" in row else figure(value, digits)


def format_table(caption: str, rows: pd.DataFrame, columns: dict[str, str], most: int = 30) -> TextTable:
    """A small table. `columns` maps headings to names; those that are null throughout are left out."""
    records = rows.head(most).to_dict("records")
    cells = {
        heading: [_cell(row, name) for row in records] for heading, name in columns.items() if name in rows
    }
    caption += f" (the first {most} of {len(rows):,} rows)" if len(rows) > most else ""
    shown = text_table(caption, cells)
    return shown._replace(names=tuple(columns[heading] for heading in shown.headings))
