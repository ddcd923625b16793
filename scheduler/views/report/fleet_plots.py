"""Plots of all populations at once."""

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes

from ....shared.life.rates import poisson_rate
from ....worker.time_units import per
from ..wording import figure, learnt_rows
from .style import BLUE, GREEN, GREY, INK, RED, NothingToPlot
from .view import RunView

_LIMITS = 0.998  # as in a control chart: about three standard deviations
_MOST_DOTS = 4000
_PATTERNS = {"infant mortality": (GREEN, "v"), "random": (GREY, "o"), "wear-out": (RED, "^")}


def _dots(axes: Axes, rows: pd.DataFrame, x: str, y: str, label: str, colour: str, marker: str = "o") -> None:
    """Of very many, evenly chosen ones are drawn, with the extremes."""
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


def against_fleet(view: RunView) -> tuple[float, pd.DataFrame]:
    """The rate of all populations together, and those with exposure, of which some lie `above` or `below` it."""
    rows = view.worst.loc[view.worst.exposure > 0, ["population", "failures", "exposure", "rate"]]
    failures, exposure = rows.failures.to_numpy(float), rows.exposure.to_numpy(float)
    overall = failures.sum() / exposure.sum() if len(rows) else np.nan
    _, lower, upper = poisson_rate(failures, exposure, _LIMITS)
    return overall, rows.assign(above=lower > overall, below=upper < overall)


def funnel(axes: Axes, view: RunView, name: str) -> None:
    overall, rows = against_fleet(view)
    if not overall > 0:
        raise NothingToPlot("it has no failures")
    failed = rows[rows.failures > 0]
    span = np.array([rows.exposure.min() / 1.5, rows.exposure.max() * 1.5])
    low, high = min(failed.rate.min(), overall / 2) / 2.5, max(failed.rate.max(), 2 * overall) * 1.6
    # So many failures lie on a limit at the exposure for which their own bound is the fleet's rate.
    counts, tail = np.geomspace(0.5, 2 * overall * span[1] + 30, 200), (1 - _LIMITS) / 2
    for expected in (scipy.special.gammaincinv(counts, tail), scipy.special.gammainccinv(counts + 1, tail)):
        (limit,) = axes.plot(
            expected / overall, counts * overall / expected, "--", color=INK, linewidth=0.9, zorder=4
        )
    limit.set_label(f"{100 * _LIMITS:g}% limits")
    axes.axhline(overall, color=INK, linewidth=0.9, label=f"All together: {figure(overall)}", zorder=4)
    _dots(axes, failed[failed.above], "exposure", "rate", "Above", RED, "^")
    _dots(axes, failed[~failed.above & ~failed.below], "exposure", "rate", "Within", GREY)
    _dots(axes, failed[failed.below], "exposure", "rate", "Below", BLUE, "v")
    _dots(
        axes, rows[rows.failures == 0].assign(rate=low * 1.2), "exposure", "rate", "No failures", GREEN, "s"
    )
    axes.set(xscale="log", yscale="log", xlim=span, ylim=(low, high * (high / low) ** 0.28))
    axes.set(xlabel=view.axis("Exposure"), ylabel=f"Failures {per(view.unit)}")
    axes.legend(loc="upper center", ncols=3, columnspacing=0.8, handletextpad=0.4, handlelength=1.5)


def _weibulls(view: RunView) -> pd.DataFrame:
    """Each population's Weibull, whether or not that is its best model: the pooled one, or else its own."""
    tables, columns = view.tables, ["population", "shape", "scale", "pattern"]
    own = tables["fits"][tables["fits"].distribution == "weibull"]
    if "growth" in tables:
        words = {"worsening": "wear-out", "improving": "infant mortality", "steady": "random"}
        own = tables["growth"].assign(pattern=tables["growth"].trend.map(words))
    learnt = learnt_rows(tables)
    rows = (
        pd.concat([learnt[columns], own[columns]]).drop_duplicates("population")
        if len(learnt)
        else own[columns]
    )
    return rows.dropna(subset=["shape", "scale"])


def shapes(axes: Axes, view: RunView, name: str) -> None:
    rows = _weibulls(view)
    if rows.empty:
        raise NothingToPlot("it has no Weibull fits")
    for pattern, (colour, marker) in _PATTERNS.items():
        _dots(axes, rows[rows.pattern == pattern], "scale", "shape", pattern.capitalize(), colour, marker)
    axes.axhline(1, color=INK, linewidth=0.9, linestyle="--")
    # A few wild fits to one or two failures must not squeeze the rest into a corner.
    ends = rows[["scale", "shape"]].quantile([0.005, 0.995] if len(rows) > 200 else [0, 1]).to_numpy().T
    low, high = min(ends[1, 0], 1) / 1.3, max(ends[1, 1], 1) * 1.3
    axes.set(
        xscale="log", yscale="log", xlim=ends[0] * [1 / 1.5, 1.5], ylim=(low, high * (high / low) ** 0.15)
    )
    axes.set(xlabel=view.axis("Weibull scale"), ylabel="Weibull shape")
    axes.legend(loc="upper center", ncols=3, columnspacing=0.6, handletextpad=0.1)
