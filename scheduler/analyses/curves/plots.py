"""The plots of life models: those of one population, and the shapes and scales of all."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from ....shared.arrays import Floats
from ....shared.life.families import WEIBULL, Family
from ....shared.life.families.location_scale import LocationScaleFamily
from ....shared.life.models import B10
from ....worker.time_units import per
from ...presentation.plot_style import (
    BAND,
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    NothingToPlot,
    dots,
    error_bars,
)
from ...presentation.run_view import RunView
from ...presentation.wording import figure
from ..fits.pages import best_fit, needed_fit
from ..fleet.pages import needed_rows
from ..pools.pages import pooled_weibull
from ..pools.sentences import informed_rows

_PERCENTS = np.append(
    [1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5],
    [1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9, 99.999],
)
_PATTERNS = {"infant mortality": (GREEN, "v"), "random": (GREY, "o"), "wear-out": (RED, "^")}
_NAMES = {"weibull": "Weibull", "weibull3": "3-parameter Weibull"}


def _title(family: Family) -> str:
    return _NAMES.get(family.name, family.name.capitalize())


def _band(view: RunView, name: str, ages: Floats) -> Floats:
    """The bounds on the cumulative hazard at `ages`, (2, ages), drawn through those that the run has stored.

    The bounds on B10 and on a Weibull's scale lie on the same two curves. Outside all of them it is NaN.
    """
    family, p, fit = needed_fit(view, name)
    curves, band = view.rows("curves", "population", name), np.full((2, len(ages)), np.nan)
    for row, side in zip(band, ("upper", "lower")):
        known = [*zip(curves.age, -np.log(curves[f"reliability_{side}"])), (fit[f"b10_{side}"], B10)]
        if family is WEIBULL:
            known.append((fit[f"scale_{side}"], 1.0))
        age, hazard = np.array(known).T
        gap = np.log(hazard / family.cumulative_hazard(p, age))
        usable = np.isfinite(gap) & (age > 0)
        x, first = np.unique(np.round(np.log(age[usable]), 9), return_index=True)
        if len(x) > 1:
            gaps = PchipInterpolator(x, gap[usable][first], extrapolate=False)
            row[:] = np.exp(gaps(np.round(np.log(ages), 9))) * family.cumulative_hazard(p, ages)
    return band


def percent_ticks(axes: Axes, paper: LocationScaleFamily, low: float, high: float) -> None:
    """Span these heights on the probability paper, and mark them with the share that has failed."""
    ticks, last = [], -np.inf
    for percent, height in zip(_PERCENTS, paper.paper(-np.log1p(-_PERCENTS / 100))):
        if low <= height <= high and height - last > (high - low) / 15:
            ticks.append((height, f"{percent:g}"))
            last = height
    axes.set_yticks([height for height, _ in ticks], [text for _, text in ticks])
    axes.set_ylim(low, high)


def probability(axes: Axes, view: RunView, name: str) -> None:
    (family, p, fit), points = (
        needed_fit(view, name),
        needed_rows(view, "points", name).dropna(subset="position"),
    )
    paper = family if isinstance(family, LocationScaleFamily) else WEIBULL
    logarithmic = paper.name != "normal"
    oldest = max(points.age.max(), view.rows("hazards", "population", name).age_to.max())
    ages = (np.geomspace if logarithmic else np.linspace)(points.age.min(), oldest, 120)
    margin = (ages[-1] / ages[0]) ** 0.05 if ages[-1] > ages[0] else 2
    wide = (np.geomspace if logarithmic else np.linspace)(ages[0] / margin, ages[-1] * margin, 120)
    line = paper.paper(family.cumulative_hazard(p, wide))
    marks = paper.paper(-np.log1p(-points.position.to_numpy()))
    band = paper.paper(_band(view, name, ages))
    named = [f"{key.replace('_2', '').replace('_', ' ')} {figure(fit[key])}" for key in family.parameters]
    shown = ", ".join(named[:3]) + ("\nand " + ", ".join(named[3:]) if len(named) > 4 else "")
    axes.plot(wide, line, color=BLUE, label=f"{_title(family)}: {shown}")
    axes.fill_between(ages, *band, label=view.bounds, **BAND)
    if (pooled := pooled_weibull(view, name)) is not None:
        axes.plot(
            wide,
            paper.paper(WEIBULL.cumulative_hazard(pooled, wide)),
            "--",
            color=GREEN,
            label="Pooled Weibull",
        )
    axes.plot(points.age, marks, "o", color=INK, markersize=3.2, markerfacecolor="white", label="Failures")
    heights = np.concatenate([marks, line[np.isfinite(line) & (line > marks.min() - 3)]])
    low, high = heights.min() - 0.4, min(heights.max(), marks.max() + 2.5) + 0.7
    percent_ticks(axes, paper, low, high)
    axes.set(
        xscale="log" if logarithmic else "linear",
        xlabel=view.axis(),
        ylabel=f"Failed (%), on {_NAMES.get(paper.name, paper.name).replace('exponential', 'Weibull')} paper",
    )
    axes.grid(which="minor", axis="x", color="#f1f2f4")
    axes.legend(loc="lower right" if family.endless else "upper left")


def survival(axes: Axes, view: RunView, name: str) -> None:
    points, oldest = needed_rows(view, "points", name), needed_rows(view, "hazards", name).age_to.max()
    oldest = max(oldest, points.age.max())
    if points.method.iloc[0] == "turnbull":  # Between inspections it is not defined.
        axes.plot(points.age, points.reliability, "o", color=INK, markersize=3.2, label="Turnbull")
    else:
        steps = [0, *points.age, oldest], [1, *points.reliability, points.reliability.iloc[-1]]
        axes.step(*steps, where="post", color=INK, linewidth=1, label="Kaplan–Meier", zorder=3)
    if best := best_fit(view, name):
        ages = np.linspace(0, oldest, 241)
        axes.plot(ages, np.exp(-best[0].cumulative_hazard(best[1], ages)), color=BLUE, label=_title(best[0]))
        axes.fill_between(ages, *np.exp(-_band(view, name, ages)), label=view.bounds, **BAND)
    if (pooled := pooled_weibull(view, name)) is not None:
        ages = np.linspace(0, oldest, 241)
        axes.plot(
            ages, np.exp(-WEIBULL.cumulative_hazard(pooled, ages)), "--", color=GREEN, label="Pooled Weibull"
        )
    low = max(axes.get_ylim()[0], 0)
    axes.set(xlim=(0, oldest), ylim=(low, 1 + (1 - low) / 50), xlabel=view.axis(), ylabel="Reliability")
    axes.legend(loc="lower left")


def hazard(axes: Axes, view: RunView, name: str) -> None:
    bands = needed_rows(view, "hazards", name).dropna(subset="rate")
    if bands.empty:
        raise NothingToPlot("it has no exposure")
    error_bars(
        axes, (bands.age_from + bands.age_to) / 2, bands, "rate", label=f"Observed, with {view.bounds}"
    )
    axes.hlines(bands.rate, bands.age_from, bands.age_to, color=GREY, linewidth=1)
    # A band with hardly any exposure has a huge bound, which must not flatten the rest.
    top = 1.1 * max(min(bands.rate_upper.max(), 2.5 * bands.rate.max()), bands.rate_upper.min())
    if best := best_fit(view, name):
        ages = np.linspace(0, bands.age_to.max(), 201)[1:]
        curve = best[0].hazard(best[1], ages)
        axes.plot(ages, curve, color=BLUE, label=_title(best[0]))
        top = max(top, min(1.1 * curve[-1], 3 * top))
    axes.set(xlim=(0, None), ylim=(0, top), xlabel=view.axis(), ylabel=f"Failures {per(view.unit)}")
    axes.legend()


def _weibulls(view: RunView) -> pd.DataFrame:
    """Each population's Weibull, whether or not that is its best model: the pooled one, or else its own."""
    tables, columns = view.tables, ["population", "shape", "scale", "pattern"]
    fitted = tables["fits"][tables["fits"].distribution == "weibull"]
    if "growth" in tables:
        words = {"worsening": "wear-out", "improving": "infant mortality", "steady": "random"}
        fitted = tables["growth"].assign(pattern=tables["growth"].trend.map(words))
    informed = informed_rows(tables)
    rows = (
        pd.concat([informed[columns], fitted[columns]]).drop_duplicates("population")
        if len(informed)
        else fitted[columns]
    )
    return rows.dropna(subset=["shape", "scale"])


def shapes(axes: Axes, view: RunView, name: str) -> None:
    rows = _weibulls(view)
    if rows.empty:
        raise NothingToPlot("it has no Weibull fits")
    for pattern, (colour, marker) in _PATTERNS.items():
        dots(axes, rows[rows.pattern == pattern], "scale", "shape", pattern.capitalize(), colour, marker)
    axes.axhline(1, color=INK, linewidth=0.9, linestyle="--")
    # A few wild fits to one or two failures must not squeeze the rest into a corner.
    ends = rows[["scale", "shape"]].quantile([0.005, 0.995] if len(rows) > 200 else [0, 1]).to_numpy().T
    low, high = min(ends[1, 0], 1) / 1.3, max(ends[1, 1], 1) * 1.3
    axes.set(
        xscale="log", yscale="log", xlim=ends[0] * [1 / 1.5, 1.5], ylim=(low, high * (high / low) ** 0.15)
    )
    axes.set(xlabel=view.axis("Weibull scale"), ylabel="Weibull shape")
    axes.legend(loc="upper center", ncols=3, columnspacing=0.6, handletextpad=0.1)
