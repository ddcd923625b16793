"""The part of the page about one subject: sentences, plots and small tables."""

import base64
import contextlib
from typing import NamedTuple

import pandas as pd

from ..grids import Grid, grid
from ..wording import Row, between, figure
from .figures import PLOTS, render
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
    grids: list[Grid]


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


def grid_of(caption: str, rows: pd.DataFrame, columns: dict[str, str], most: int = 30) -> Grid:
    """A small table. `columns` maps headings to names; those that are null throughout are left out."""

    def cell(row: Row, name: str) -> str:
        if isinstance(row[name], str):
            return str(row[name])
        digits = 4 if name == "reliability" else 3
        return between(row, name, digits) if f"{name}_lower" in row else figure(row[name], digits)

    records = rows.head(most).to_dict("records")
    cells = {
        heading: [cell(row, name) for row in records] for heading, name in columns.items() if name in rows
    }
    caption += f" (the first {most} of {len(rows):,} rows)" if len(rows) > most else ""
    return grid(caption, cells)
