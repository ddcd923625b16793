"""The look that all plots share."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from ...worker.errors import printable

# Okabe and Ito's colours, which stay apart with any colour vision.
BLUE, RED, GREEN, ORANGE, SKY, PURPLE = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9", "#CC79A7"
INK, GREY = "#222222", "#8a8f98"
# matplotlib takes these as untyped keywords.
BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.16, "linewidth": 0}
SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # A part named $x$ is text.
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e3e5e8",
    "legend.fontsize": 8,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "#e3e5e8",
    "svg.fonttype": "none",
    "svg.hashsalt": "fleetrel",
}
_MOST_DOTS = 4000


class NothingToPlot(Exception):
    """The run lacks what this plot needs. The text says what."""


def short(name: str, most: int = 36, keeping: int = 0) -> str:
    """A user's name as a label. A long one keeps both its ends, or else its start and the letter at `keeping`."""
    start, end = most // 2, len(name) - (most - 1) // 2
    if len(name) > most and start <= keeping < end:
        middle = max(name.rfind(" ", 0, keeping) + 1, keeping - most // 4, most // 3)
        rest = name[middle:]
        name = f"{name[: most // 3]}…{rest if len(rest) < most - most // 3 else rest[: most - most // 3 - 2] + '…'}"
    elif len(name) > most:
        name = f"{name[:start]}…{name[end:]}"
    # A leading underscore would hide it from a legend.
    return printable(f" {name}" if name.startswith("_") else name)


def _shared_start(one: str, other: str) -> int:
    return next((place for place, pair in enumerate(zip(one, other)) if pair[0] != pair[1]), len(other))


def labels(names: Iterable[str], most: int = 36) -> dict[str, str]:
    """A `short` label for each name, which keeps what tells it from the others. If none can, it is the whole name."""
    distinct, found = dict.fromkeys(names), {}
    for name in distinct:
        shared = max((_shared_start(name, other) for other in distinct.keys() - {name}), default=0)
        found[name] = short(name, most, shared)
    uses = Counter(found.values())
    return {name: label if uses[label] == 1 else short(name, len(name)) for name, label in found.items()}


def _ticks(low: float, high: float) -> FuncFormatter:
    """One notation for a whole axis."""
    written_out = 5e-3 <= high < 1e7 and not 0 < low < 5e-5

    def tick(value: float, _: object) -> str:
        if value == 0 or written_out:
            return f"{value:,.7g}"
        return np.format_float_scientific(float(f"{value:.5g}"), trim="-", exp_digits=1).replace("+", "")

    return FuncFormatter(tick)


def plain_ticks(axis: Axis, *, replace: bool = False) -> None:
    """Whole values at the ticks, never an offset in a corner. A log axis gets as many as its span allows."""
    low, high = sorted(axis.get_view_interval())
    if replace or axis.isDefault_majfmt:
        axis.set_major_formatter(_ticks(low, high))
    if axis.get_scale() == "log":
        decades = np.log10(high / low)
        steps = (1, 2, 5) if decades < 2.6 else (1,)
        axis.set_major_locator(
            MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]) if decades < 0.9 else LogLocator(subs=steps, numticks=8)
        )
        axis.set_minor_formatter(NullFormatter())
    elif axis.isDefault_majloc:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def _label_size(axis: Axis) -> tuple[float, int]:
    """The width in points of the widest label at the axis's ticks, and the most lines in one."""
    low, high = sorted(axis.get_view_interval())
    ticks = axis.get_majorticklocs()
    labels = axis.get_major_formatter().format_ticks(list(ticks))
    shown = [label.split("\n") for tick, label in zip(ticks, labels) if low <= tick <= high]
    widths = [
        text_to_path.get_text_width_height_descent(line, FontProperties(), ismath=False)[0]
        for lines in shown
        for line in lines
    ]
    return max(widths, default=0.0), max(map(len, shown), default=1)


def fit_margins(figure: Figure, axes: Axes) -> None:
    """Leave room around the axes for the title, the ticks' labels and the axes' own. Sizes are in points."""
    width, height = figure.get_size_inches() * 72
    (x_width, x_lines), (y_width, _) = _label_size(axes.xaxis), _label_size(axes.yaxis)
    left = y_width + (28 if axes.get_ylabel() else 12)
    right, bottom, top = x_width / 2 + 3, 25 + 11 * x_lines, 20
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height)


def error_bars(
    axes: Axes, x: ArrayLike, rows: pd.DataFrame, column: str, label: str, fmt: str = "o", color: str = INK
) -> None:
    errors = np.abs([rows[column] - rows[f"{column}_lower"], rows[f"{column}_upper"] - rows[column]])
    axes.errorbar(x, rows[column], errors, markersize=4, linewidth=1, fmt=fmt, color=color, label=label)


def dots(axes: Axes, rows: pd.DataFrame, x: str, y: str, label: str, colour: str, marker: str = "o") -> None:
    """Draw a scatter of rows. Of very many, an even sample is drawn, with the extremes."""
    if rows.empty:
        return
    many = len(rows) > 300
    axes.plot([], [], marker, color=colour, markersize=5, markeredgewidth=0, label=f"{label} ({len(rows):,})")
    points = rows[[x, y]].to_numpy(float)
    kept = [*range(0, len(rows), -(-len(rows) // _MOST_DOTS)), *points.argmin(axis=0), *points.argmax(axis=0)]
    size, alpha = (2.2, 0.5) if many else (5, 0.85)
    axes.plot(
        *points[np.unique(kept)].T,
        marker,
        color=colour,
        markersize=size,
        alpha=alpha,
        markeredgewidth=0,
        rasterized=many,
    )
