"""The plots of rates: one population's over the runs, and all populations' against their exposure."""

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes

from ....shared.life.rates import poisson_rate
from ....worker.time_units import per
from ...presentation.plot_style import BLUE, GREEN, GREY, INK, RED, NothingToPlot, dots, error_bars
from ...presentation.run_view import RunView
from ...presentation.wording import figure
from ...store.parquet import TableFile
from ...store.selecting import rows_with
from ..fleet.population_table import populations_of

_LIMITS = 0.998  # as in a control chart: about three standard deviations

_RATES = ["rate", "rate_lower", "rate_upper"]


def _earlier_rates(view: RunView) -> list[tuple[pd.Timestamp, TableFile]]:
    return view.earlier("rates")


def _history(view: RunView, population: str) -> pd.DataFrame:
    """A population's rate in this run and the earlier ones, where it had any."""
    rows = [
        (started, *(file.column(name)[row].as_py() for name in _RATES))
        for started, file in [*view.kept(_earlier_rates), (view.run.started_at, view.tables.file("rates"))]
        for row in rows_with(file, "population", population).tolist()
    ]
    return pd.DataFrame(rows, columns=["started_at", *_RATES]).dropna(subset="rate")


def trend(axes: Axes, view: RunView, name: str) -> None:
    rows = _history(view, name)
    if len(rows) < 2:
        raise NothingToPlot("a trend needs two runs")
    error_bars(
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


def against_fleet(view: RunView) -> tuple[float, pd.DataFrame]:
    """The rate of all populations together, and those with exposure, of which some lie `above` or `below` it."""
    rows = populations_of(view)
    rows = rows.loc[rows.exposure > 0, ["population", "failures", "exposure", "rate"]]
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
    dots(axes, failed[failed.above], "exposure", "rate", "Above", RED, "^")
    dots(axes, failed[~failed.above & ~failed.below], "exposure", "rate", "Within", GREY)
    dots(axes, failed[failed.below], "exposure", "rate", "Below", BLUE, "v")
    dots(axes, rows[rows.failures == 0].assign(rate=low * 1.2), "exposure", "rate", "No failures", GREEN, "s")
    axes.set(xscale="log", yscale="log", xlim=span, ylim=(low, high * (high / low) ** 0.28))
    axes.set(xlabel=view.axis("Exposure"), ylabel=f"Failures {per(view.unit)}")
    axes.legend(loc="upper center", ncols=3, columnspacing=0.8, handletextpad=0.4, handlelength=1.5)
