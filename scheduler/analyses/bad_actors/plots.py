"""Pareto plots of the units: the largest as bars, with a line for their cumulative share."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ...presentation.plot_style import BLUE, INK, RED, NothingToPlot, labels
from ...presentation.run_view import RunView
from .sentences import rogues_in, totals_by

_BARS = 15


def _rows(view: RunView) -> pd.DataFrame:
    if "bad_actors" not in view.tables:
        raise NothingToPlot("its records are no log of events or of spells")
    return view.tables["bad_actors"]


def _pareto(axes: Axes, sums: "pd.Series[float]", label: str, rogues: set[str]) -> None:
    if sums.empty:
        raise NothingToPlot(f"no unit has any {label.lower()}")
    shown = sums.head(_BARS)
    places, is_rogue = np.arange(len(shown)), shown.index.isin(rogues)
    axes.bar(places[~is_rogue], shown[~is_rogue], color=BLUE)
    if is_rogue.any():
        axes.bar(places[is_rogue], shown[is_rogue], color=RED, label="Rogue")
    axes.set_xticks(
        places,
        list(labels(shown.index, 18).values()),
        rotation=50,
        ha="right",
        rotation_mode="anchor",
    )
    axes.set(
        ylabel=label,
        ylim=(0, 1.3 * shown.max()),
        xlabel=f"The first {len(shown)} of {len(sums):,} units that have any",
    )
    axes.grid(visible=False, axis="x")
    share = axes.twinx()
    share.plot(places, shown.cumsum() / sums.sum(), "o-", color=INK, markersize=3, linewidth=1)
    share.set(ylim=(0, 1.05), ylabel="Cumulative share")
    share.yaxis.set_major_formatter(PercentFormatter(1))
    share.grid(visible=False)
    axes.plot([], [], "o-", color=INK, markersize=3, linewidth=1, label="Cumulative share")
    axes.legend(loc="upper left", ncols=2)


def pareto(column: str, label: str, axes: Axes, view: RunView, name: str) -> None:
    """The Pareto plot of a column of `bad_actors`, added up over each id's populations."""
    rows = _rows(view)
    rows = rows.assign(excess=(rows.removals.astype(float) - rows.expected).clip(lower=0))
    _pareto(axes, totals_by(rows, "id", column), label, set(rogues_in(rows).id))
