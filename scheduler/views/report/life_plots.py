"""Plots about one population."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from ....shared.arrays import Floats
from ....shared.life.families import WEIBULL, Family
from ....shared.life.families.location_scale import LocationScaleFamily
from ....shared.life.models import B10
from ....shared.maintenance.replacement import per_service
from ....worker.time_units import per
from ..wording import Row, figure
from .style import (
    BAND,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    NothingToPlot,
    short,
)
from .view import RunView

_PERCENTS = np.append(
    [1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5],
    [1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9, 99.999],
)
_NAMES = {"weibull": "Weibull", "weibull3": "3-parameter Weibull"}


def _needed(view: RunView, table: str, name: str) -> pd.DataFrame:
    rows = view.rows(table, "population", name)
    if rows.empty:
        raise NothingToPlot(f"it has no rows in the table {table}")
    return rows


def _model(view: RunView, name: str) -> tuple[Family, Floats, Row]:
    if best := view.best(name):
        return best
    raise NothingToPlot("it has no life model")


def _title(family: Family) -> str:
    return _NAMES.get(family.name, family.name.capitalize())


def _band(view: RunView, name: str, ages: Floats) -> Floats:
    """The bounds on the cumulative hazard at `ages`, (2, ages), drawn through those that the run has stored.

    The bounds on B10 and on a Weibull's scale lie on the same two curves. Outside all of them it is NaN.
    """
    family, p, fit = _model(view, name)
    curves, band = view.rows("curves", "population", name), np.full((2, len(ages)), np.nan)
    for row, own in zip(band, ("upper", "lower")):
        known = [*zip(curves.age, -np.log(curves[f"reliability_{own}"])), (fit[f"b10_{own}"], B10)]
        if family is WEIBULL:
            known.append((fit[f"scale_{own}"], 1.0))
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
    (family, p, fit), points = _model(view, name), _needed(view, "points", name).dropna(subset="position")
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
    if (pooled := view.pooled(name)) is not None:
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
    points, oldest = _needed(view, "points", name), _needed(view, "hazards", name).age_to.max()
    oldest = max(oldest, points.age.max())
    if points.method.iloc[0] == "turnbull":  # Between inspections it is not defined.
        axes.plot(points.age, points.reliability, "o", color=INK, markersize=3.2, label="Turnbull")
    else:
        steps = [0, *points.age, oldest], [1, *points.reliability, points.reliability.iloc[-1]]
        axes.step(*steps, where="post", color=INK, linewidth=1, label="Kaplan–Meier", zorder=3)
    if best := view.best(name):
        ages = np.linspace(0, oldest, 241)
        axes.plot(ages, np.exp(-best[0].cumulative_hazard(best[1], ages)), color=BLUE, label=_title(best[0]))
        axes.fill_between(ages, *np.exp(-_band(view, name, ages)), label=view.bounds, **BAND)
    if (pooled := view.pooled(name)) is not None:
        ages = np.linspace(0, oldest, 241)
        axes.plot(
            ages, np.exp(-WEIBULL.cumulative_hazard(pooled, ages)), "--", color=GREEN, label="Pooled Weibull"
        )
    low = max(axes.get_ylim()[0], 0)
    axes.set(xlim=(0, oldest), ylim=(low, 1 + (1 - low) / 50), xlabel=view.axis(), ylabel="Reliability")
    axes.legend(loc="lower left")


def _with_bounds(
    axes: Axes, x: ArrayLike, rows: pd.DataFrame, column: str, label: str, fmt: str = "o", color: str = INK
) -> None:
    errors = np.abs([rows[column] - rows[f"{column}_lower"], rows[f"{column}_upper"] - rows[column]])
    axes.errorbar(x, rows[column], errors, markersize=4, linewidth=1, fmt=fmt, color=color, label=label)


def hazard(axes: Axes, view: RunView, name: str) -> None:
    bands = _needed(view, "hazards", name).dropna(subset="rate")
    if bands.empty:
        raise NothingToPlot("it has no exposure")
    _with_bounds(
        axes, (bands.age_from + bands.age_to) / 2, bands, "rate", label=f"Observed, with {view.bounds}"
    )
    axes.hlines(bands.rate, bands.age_from, bands.age_to, color=GREY, linewidth=1)
    # A band with hardly any exposure has a huge bound, which must not flatten the rest.
    top = 1.1 * max(min(bands.rate_upper.max(), 2.5 * bands.rate.max()), bands.rate_upper.min())
    if best := view.best(name):
        ages = np.linspace(0, bands.age_to.max(), 201)[1:]
        curve = best[0].hazard(best[1], ages)
        axes.plot(ages, curve, color=BLUE, label=_title(best[0]))
        top = max(top, min(1.1 * curve[-1], 3 * top))
    axes.set(xlim=(0, None), ylim=(0, top), xlabel=view.axis(), ylabel=f"Failures {per(view.unit)}")
    axes.legend()


def cost(axes: Axes, view: RunView, name: str) -> None:
    pooled, row = view.pooled(name), _needed(view, "replacements", name).iloc[0]
    family, p = _model(view, name)[:2] if pooled is None else (WEIBULL, pooled)
    baseline, optimum = row.run_to_failure_cost_rate, row.optimal_age
    if not baseline > 0:
        raise NothingToPlot("its failures die out" if family.endless else "it has no costs")
    end = 3.5 * optimum if optimum > 0 else min(family.age_at(p, 3.0)[0], 4 * family.mean(p)[0])
    ages = np.linspace(0, end, 301)[1:]
    rates = per_service(family, p, ages, row.planned_cost, row.failure_cost)
    axes.plot(
        ages,
        rates,
        color=BLUE,
        label="Replace at this age" + ("" if pooled is None else ", at the pooled estimate"),
    )
    if optimum > 0 and "optimal_age_lower" in row:
        axes.axvspan(
            row.optimal_age_lower,
            np.fmin(row.optimal_age_upper, end),
            label=f"{view.bounds} on the best age",
            **BAND,
        )
    axes.axhline(baseline, color=GREY, linestyle="--", label=f"Run to failure: {figure(baseline)}")
    if optimum > 0:
        kind = "Optimum" if pooled is None else "Least expected cost"
        label = f"{kind} at {figure(optimum)}: {figure(row.cost_rate)}, saving {100 * row.saving:.0f}%"
        axes.plot(optimum, row.cost_rate, "o", color=RED, label=label)
    else:
        axes.plot([], [], " ", label="No replacement age is recommended")
    axes.set(
        xlim=(0, end),
        ylim=(0, max(1.9 * baseline, 1.5 * np.nanmin(rates))),
        xlabel=view.axis("Replacement age"),
        ylabel=f"Cost {per(view.unit)}",
    )
    axes.legend(loc="upper right" if optimum > 0 else "lower left")


def trend(axes: Axes, view: RunView, name: str) -> None:
    rows = view.history(name)
    if len(rows) < 2:
        raise NothingToPlot("a trend needs two runs")
    _with_bounds(
        axes,
        np.arange(len(rows)),
        rows,
        "rate",
        fmt="o-",
        color=BLUE,
        label=f"All service to date, with {view.bounds}",
    )
    daily = rows.started_at.dt.date.is_unique
    shown = np.unique(np.linspace(0, len(rows) - 1, 5).round().astype(int))
    axes.set_xticks(
        shown, rows.started_at.iloc[shown].dt.strftime("%Y-%m-%d" if daily else "%Y-%m-%d\n%H:%M:%S")
    )
    axes.set_xlim(-0.5, len(rows) - 0.5)
    axes.set(ylim=(0, 1.25 * rows.rate_upper.max()), xlabel="Run (UTC)", ylabel=f"Failures {per(view.unit)}")
    axes.legend(loc="upper left")


def mcf(axes: Axes, view: RunView, name: str) -> None:
    rows, growth = _needed(view, "mcf", name), _needed(view, "growth", name).iloc[0]
    axes.step([0, *rows.age], [0, *rows.mcf], where="post", color=INK, linewidth=1, label="Observed")
    axes.fill_between(rows.age, rows.mcf_lower, rows.mcf_upper, step="post", label=view.bounds, **BAND)
    if growth.status == "ok":
        ages = np.linspace(0, rows.age.max(), 120)
        axes.plot(
            ages,
            (ages / growth["scale"]) ** growth["shape"],
            color=BLUE,
            label=f"Power law: shape {figure(growth['shape'])} ({growth.trend})",
        )
    axes.set(xlim=(0, None), ylim=(0, None), xlabel=view.axis(), ylabel="Mean failures per unit")
    axes.legend(loc="upper left")


def effects(axes: Axes, view: RunView, name: str) -> None:
    rows = _needed(view, "effects", name).dropna(subset="hazard_ratio")
    if rows.empty:
        raise NothingToPlot("none of its effects could be estimated")
    terms = list(rows.term.unique()[:20])
    for model, colour, shift in (("cox", GREEN, -0.1), ("weibull", ORANGE, 0.1)):
        own = rows[(rows.model == model) & rows.term.isin(terms)]
        errors = [own.hazard_ratio - own.hazard_ratio_lower, own.hazard_ratio_upper - own.hazard_ratio]
        if len(own):
            heights = [terms.index(term) + shift for term in own.term]
            axes.errorbar(
                own.hazard_ratio,
                heights,
                xerr=errors,
                fmt="o",
                color=colour,
                markersize=4,
                capsize=2,
                label=model.capitalize(),
            )
    axes.axvline(1, color=GREY, linestyle="--", label="No effect")
    axes.set_yticks(range(len(terms)), [short(term, 24) for term in terms])
    axes.set(
        xscale="log",
        ylim=(len(terms) - 0.4, -0.6 - len(terms) / 8),
        xlabel=f"Hazard ratio, with {view.bounds}",
    )
    axes.legend(loc="upper right", ncols=3)
