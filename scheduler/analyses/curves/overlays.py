"""Plots of several populations on top of each other."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from ....shared.arrays import Floats
from ....shared.life.families import WEIBULL
from ....worker.time_units import per
from ...presentation.plot_style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, NothingToPlot, labels
from ...presentation.run_view import RunView
from ..fits.pages import best_fit
from .plots import percent_ticks

_STYLES = list(zip((BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK, GREY), "os^Dv<>P"))
MOST_OVERLAID = len(_STYLES)


def _each(axes: Axes, view: RunView, names: Sequence[str], table: str) -> Iterator[tuple[str, str, str]]:
    """The populations that have rows in a table, each with the colour and marker that it has in every plot."""
    shown = [
        (name, *style) for name, style in zip(names, _STYLES) if len(view.rows(table, "population", name))
    ]
    if not shown:
        raise NothingToPlot(f"they have no rows in the table {table}")
    label_of = labels(names)
    for name, colour, marker in shown:
        axes.plot([], [], color=colour, marker=marker, markersize=3.5, label=label_of[name])
    yield from shown


def _ages(view: RunView, name: str) -> Floats:
    """The ages at which to draw a population's model: up to its oldest unit, beyond which it would be extrapolated."""
    return np.linspace(0, view.rows("hazards", "population", name).age_to.max(), 161)[1:]


def probability(axes: Axes, view: RunView, names: Sequence[str]) -> None:
    heights: list[float] = []
    for name, colour, marker in _each(axes, view, names, "points"):
        points = view.rows("points", "population", name).dropna(subset="position")
        marks = WEIBULL.paper(-np.log1p(-points.position.to_numpy()))
        axes.plot(points.age, marks, marker, color=colour, markersize=2.8, markerfacecolor="none", alpha=0.7)
        heights += list(marks)
        if len(points) and (best := best_fit(view, name)):
            ages = np.geomspace(points.age.min(), _ages(view, name)[-1], 120)
            axes.plot(ages, WEIBULL.paper(best[0].cumulative_hazard(best[1], ages)), color=colour)
    if not heights:
        raise NothingToPlot("they have no points to draw")
    percent_ticks(axes, WEIBULL, min(heights) - 0.4, max(heights) + 0.7)
    axes.set(xscale="log", xlabel=view.axis(), ylabel="Failed (%), on Weibull paper")
    axes.legend(loc="upper left")


def survival(axes: Axes, view: RunView, names: Sequence[str]) -> None:
    for name, colour, marker in _each(axes, view, names, "points"):
        points, ages = view.rows("points", "population", name), _ages(view, name)
        if points.method.iloc[0] == "turnbull":
            axes.plot(points.age, points.reliability, marker, color=colour, markersize=3)
        else:
            steps = [0, *points.age, ages[-1]], [1, *points.reliability, points.reliability.iloc[-1]]
            axes.step(*steps, where="post", color=colour, linewidth=0.7)
        if best := best_fit(view, name):
            axes.plot(ages, np.exp(-best[0].cumulative_hazard(best[1], ages)), color=colour)
    axes.set(xlim=(0, None), xlabel=view.axis(), ylabel="Reliability")
    axes.legend(loc="lower left")


def hazard(axes: Axes, view: RunView, names: Sequence[str]) -> None:
    top = 0.0
    for name, colour, marker in _each(axes, view, names, "hazards"):
        bands, ages = view.rows("hazards", "population", name).dropna(subset="rate"), _ages(view, name)
        axes.plot((bands.age_from + bands.age_to) / 2, bands.rate, marker, color=colour, markersize=3.5)
        top = max([top, *bands.rate])
        if best := best_fit(view, name):
            axes.plot(ages, best[0].hazard(best[1], ages), color=colour)
    axes.set(
        xlim=(0, None), ylim=(0, 1.25 * top or None), xlabel=view.axis(), ylabel=f"Failures {per(view.unit)}"
    )
    axes.legend(loc="upper left")


def mcf(axes: Axes, view: RunView, names: Sequence[str]) -> None:
    for name, colour, _ in _each(axes, view, names, "mcf"):
        rows = view.rows("mcf", "population", name)
        axes.step([0, *rows.age], [0, *rows.mcf], where="post", color=colour)
    axes.set(xlim=(0, None), ylim=(0, None), xlabel=view.axis(), ylabel="Mean failures per unit")
    axes.legend(loc="upper left")


OVERLAYS: dict[str, tuple[str, Callable[..., None]]] = {
    "probability": ("Probability plot", probability),
    "survival": ("Survival", survival),
    "hazard": ("Hazard by age", hazard),
    "mcf": ("Mean cumulative failures", mcf),
}
