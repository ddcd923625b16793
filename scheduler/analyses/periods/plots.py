"""A population's rate by period against its alert level, and its outlook after the actual counts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, DateFormatter
from matplotlib.ticker import MaxNLocator

from ....shared.arrays import Array
from ....shared.periods.calendar import DAYS
from ...presentation.plot_style import BAND, BLUE, GREEN, GREY, INK, ORANGE, RED, NothingToPlot
from ...presentation.run_view import RunView
from ..fleet.pages import needed_rows
from .sentences import per_words, period_keys, shortest_rate

_SHOWN = 60  # periods


def _days(times: "pd.Series[pd.Timestamp]") -> Array:
    return times.dt.tz_localize(None).to_numpy()


def _complete(view: RunView, name: str) -> pd.DataFrame:
    rows = needed_rows(view, "periods", name)
    return rows[rows.complete].tail(_SHOWN)


def _finish(axes: Axes, label: str, every: str) -> None:
    """Dates along the bottom, values from 0, and room for the legend above them."""
    axes.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(DateFormatter("%Y-%m-%d" if every == "week" else "%Y-%m"))  # type: ignore[no-untyped-call]
    axes.set(xlabel=every.capitalize(), ylabel=label, ylim=(0, 1.3 * axes.get_ylim()[1]))
    axes.legend(loc="upper left", ncols=2)


def rates(axes: Axes, view: RunView, name: str) -> None:
    rows, keys = _complete(view, name), period_keys(view.tables)
    if rows.rate.isna().all():
        raise NothingToPlot("it has no service in a complete period")
    days, every, rolling = _days(rows.period), keys["every"], rows[shortest_rate(keys)]
    axes.plot(days, rows.rate, "o", color=GREY, markersize=3, label=f"Each {every}")
    axes.plot(days, rolling, color=BLUE, label=f"Over {min(keys['rolling'])} {every}s")
    if rows.alert_level.notna().any():
        axes.plot(days, rows.alert_level, "--", color=ORANGE, label="Alert level")
    if (above := rows.above_level.fillna(False).to_numpy(bool)).any():
        axes.plot(days[above], rolling[above], "o", color=RED, markersize=5, label="Above the level")
    _finish(axes, f"Removals {per_words(view.tables)}", every)


def _mark_backtests(axes: Axes, rows: pd.DataFrame, every: str) -> None:
    """Each at the middle of its periods: the bounds as a bar, and what came as a dot, both per period."""
    steps = rows.steps.to_numpy(float)
    middle = _days(rows.cutoff) + ((steps - 1) / 2 * DAYS[every]).astype("timedelta64[D]")
    low, high, actual = (
        rows[name].to_numpy(float) / steps for name in ("forecast_lower", "forecast_upper", "actual")
    )
    over = f", mean of {steps[0]:.0f} {every}s" if steps[0] > 1 else ""
    axes.vlines(middle, low, high, color=INK, linewidth=1, label=f"Back-tests{over}")
    inside = rows.inside.to_numpy(bool)
    for which, marker, colour, label in (
        (inside, "o", GREEN, "Actual, within bounds"),
        (~inside, "X", RED, "Actual, outside"),
    ):
        if which.any():
            axes.plot(middle[which], actual[which], marker, color=colour, markersize=5, label=label)


def outlook(axes: Axes, view: RunView, name: str) -> None:
    ahead, past = needed_rows(view, "outlook", name), _complete(view, name)
    every, days = period_keys(view.tables)["every"], _days(ahead.period)
    axes.plot(_days(past.period), past.failures.to_numpy(float), color=GREY, linewidth=1, label="Failures")
    axes.plot(days, ahead.failures, "o-", color=BLUE, markersize=2.5, label=f"Outlook, {view.bounds}")
    half = np.timedelta64(round(DAYS[every] / 2), "D")
    edges = np.append(days - half, days[-1] + half)
    low, high = (np.append(each, each.iloc[-1]) for each in (ahead.failures_lower, ahead.failures_upper))
    axes.fill_between(edges, low, high, step="post", **BAND)
    if len(backtests := view.rows("backtests", "population", name)):
        _mark_backtests(axes, backtests, every)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    _finish(axes, f"Failures per {every}", every)
