"""The plots of a safety model's scenarios."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from ...presentation.plot_style import BLUE, GREY, INK, RED, NothingToPlot, labels, plain_ticks, short
from ...presentation.run_view import RunView
from ...presentation.wording import Row, figure
from .search_sentences import search_of
from .sentences import brief, chosen, rows_of, target_measure
from .uncertainty_sentences import most_in_doubt, of_measure, of_scenario
from .wording import MEASURE_WORDS, assurance_of, chance, intervals

_TRACE_CYCLES, _TRACE_BINS = 6, 1500
_MOST_DOTS, _MOST_CELLS = 20_000, 400


def shown_scenario(view: RunView, name: str) -> Row:
    """The scenario that a model's page is about: the one whose causes or trace the run has, or else the best."""
    rows = view.rows("scenarios", "model", name)
    for table in ("event_importance", "uncertainty_importance", "traces"):
        if len(explained := view.rows(table, "model", name)):
            rows = rows[rows.scenario == explained.scenario.iloc[0]]
            break
    first: Row = rows.iloc[0]
    return first if rows.peak.isna().all() else chosen(view.tables, rows[rows.rate_set == first["rate_set"]])


def _scenarios(view: RunView, name: str) -> pd.DataFrame:
    """A model's scenarios at the set of rates that its page is about."""
    rows = view.rows("scenarios", "model", name)
    if rows.peak.isna().all():
        raise NothingToPlot("it was not computed")
    return rows[rows.rate_set == int(shown_scenario(view, name)["rate_set"])]


def _mark_best(axes: Axes, view: RunView, rows: pd.DataFrame, x: str, y: str) -> None:
    for best in rows[rows.best].to_dict("records"):
        label = f"Best: {short(brief(view.tables, best), 48)}"
        axes.plot(
            best[x],
            best[y],
            "*",
            color=RED,
            markeredgecolor="white",
            markersize=14,
            label=label,
            zorder=5,
            clip_on=False,
        )


def trace(axes: Axes, view: RunView, name: str) -> None:
    steps = view.rows("traces", "model", name)
    if steps.empty:
        raise NothingToPlot("it has no single or best scenario")
    if len(steps) == 1:
        raise NothingToPlot("its life is a single step")
    rows = _scenarios(view, name)
    if (traced := rows[rows.scenario == steps.scenario.iloc[0]]).empty:
        raise NothingToPlot("no scenario complies at the rates that are shown")
    row, values = traced.iloc[0], steps.probability.to_numpy()
    # Too many teeth merge into a block, so a long life is shown around its peak.
    longest = max(
        (int(row[key]) for key in row.index if key.startswith("interval_") and pd.notna(row[key])),
        default=len(values),
    )
    span = min(len(values), max(_TRACE_CYCLES * longest, 40))
    first = int(np.clip(np.argmax(values >= 0.999 * values.max()) - span // 2, 0, len(values) - span))
    # Each bin is drawn by its least and greatest value, so that no tooth is lost.
    bins = np.array_split(np.arange(first, first + span), min(_TRACE_BINS, span))
    kept = np.unique([each[pick(values[each])] for each in bins for pick in (np.argmin, np.argmax)])
    axes.plot(kept + 1, values[kept], color=BLUE, linewidth=0.9, label=short(brief(view.tables, row), 48))
    axes.axhline(
        values.mean(), color=INK, linewidth=1, linestyle="--", label=f"Mean over life {figure(values.mean())}"
    )
    conditions = rows_of(view.tables, "conditions", name).condition
    part = f"; the part of {len(values):,} with the peak" if span < len(values) else ""
    axes.set(
        xlim=(first, first + span),
        ylim=(0, 1.3 * values.max() or 1),
        xlabel=f"Step of {row.step_hours:g} hours{part}",
        ylabel=f"Probability of {short(conditions.iloc[0], 28) if len(conditions) else 'the failure condition'}",
    )
    axes.legend(loc="upper left")


def heatmap(axes: Axes, view: RunView, name: str) -> None:
    rows = _scenarios(view, name)
    if search_of(view.tables, rows.iloc[0]) is not None:
        raise NothingToPlot("a heat map needs every scenario, and a search keeps only its front")
    swept = sorted(
        (key for key in rows.columns if key.startswith("interval_") and rows[key].nunique() > 1),
        key=lambda key: -rows[key].nunique(),
    )
    measure, words, target = target_measure(view.tables, rows)
    if len(swept) < 2 or not (rows[measure] > 0).all():
        raise NothingToPlot("a heat map needs two swept intervals, and some risk")
    centre = chosen(view.tables, rows)
    for key in swept[2:]:
        rows = rows[rows[key] == centre[key]]
    grid = rows.pivot(index=swept[1], columns=swept[0], values=measure)
    grid = grid.iloc[:: -(-len(grid) // _MOST_CELLS), :: -(-grid.shape[1] // _MOST_CELLS)]
    x, y, risk = grid.columns.to_numpy(float), grid.index.to_numpy(float), grid.to_numpy()
    mesh = axes.pcolormesh(
        x, y, risk, norm=LogNorm(), cmap="viridis_r", alpha=0.85, shading="nearest", rasterized=True
    )
    bar = axes.figure.colorbar(mesh, ax=axes, label=words.capitalize())
    plain_ticks(bar.ax.yaxis, replace=True)
    if risk.min() < target < risk.max():
        axes.contour(x, y, np.log(risk), [np.log(target)], colors=INK, linewidths=1.5, linestyles="solid")
        axes.plot([], [], color=INK, label=f"Target {figure(target)}")
        bar.ax.axhline(target, color=INK)
    _mark_best(axes, view, rows, *swept[:2])
    held = f"; {intervals(centre[swept[2:]])}" if swept[2:] else ""
    checks = labels((key.removeprefix("interval_") for key in swept[:2]), 24)
    x_label, y_label = (f"Interval of {each} (steps)" for each in checks.values())
    # A cell reaches halfway to its neighbour on both sides, which for the first may be below zero.
    axes.set(xlim=max(axes.get_xlim()[0], 0), ylim=max(axes.get_ylim()[0], 0))
    axes.set(xlabel=x_label + short(held), ylabel=y_label)
    axes.grid(visible=False)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right")


def pareto(axes: Axes, view: RunView, name: str) -> None:
    rows = _scenarios(view, name)
    measure, words, target = target_measure(view.tables, rows)
    if len(rows) < 2:
        raise NothingToPlot("it has only one scenario")
    effort = "cost_per_hour" if rows.cost_per_hour.any() else "checks_per_hour"
    front, rest = rows[rows.pareto].sort_values(effort), rows[~rows.pareto]
    if len(rest):
        rest = rest.iloc[:: -(-len(rest) // _MOST_DOTS)]
        axes.plot(
            rest[effort],
            rest[measure],
            ".",
            color=GREY,
            alpha=0.5,
            markersize=3,
            markeredgewidth=0,
            rasterized=len(rest) > 500,
            label="Scenarios",
        )
    axes.step(
        front[effort],
        front[measure],
        where="post",
        color=BLUE,
        marker="o" if len(front) < 40 else "",
        markersize=3.5,
        label="Pareto front" if search_of(view.tables, rows.iloc[0]) is None else "Front that was found",
    )
    if target > 0:
        axes.axhline(target, color=INK, linestyle="--", linewidth=1, label=f"Target {figure(target)}")
    _mark_best(axes, view, rows, effort, measure)
    scales = ["log" if (rows[key] > 0).all() else "linear" for key in (effort, measure)]
    axes.set(
        xscale=scales[0],
        yscale=scales[1],
        xlabel=effort.replace("_", " ").capitalize(),
        ylabel=words.capitalize(),
    )
    axes.legend(loc="upper right")


def distribution(axes: Axes, view: RunView, name: str) -> None:
    curves = rows_of(view.tables, "uncertainty_curves", name)
    if curves.empty:
        raise NothingToPlot("it has no uncertain inputs, or no single or best scenario")
    scenario = of_scenario(view.tables, "scenarios", curves.iloc[0]).iloc[0]
    row = most_in_doubt(of_scenario(view.tables, "uncertainty", scenario)).iloc[0]
    curve = of_measure(view.tables, "uncertainty_curves", row)
    axes.plot(curve.value, 100 * curve.chance, color=BLUE, label=short(brief(view.tables, scenario), 48))
    axes.axvline(row.point, color=GREY, linewidth=1, label=f"At the point values {figure(row.point)}")
    if pd.notna(row.limit):
        met = chance(row.chance_met, assurance_of(scenario))
        axes.axvline(row.limit, color=RED, label=f"Limit {figure(row.limit)}: met with {met}")
    if pd.notna(assurance := assurance_of(scenario)):
        axes.axhline(
            100 * assurance, color=INK, linestyle="--", linewidth=1, label=f"Assurance {100 * assurance:g}%"
        )
    of = f" of {short(row.condition, 28)}" if len(rows_of(view.tables, "conditions", name)) else ""
    axes.set(
        xscale="log" if curve.value.min() > 0 else "linear",
        ylim=(0, 100),
        xlabel=MEASURE_WORDS[row.measure].capitalize() + of,
        ylabel="Chance of no more than this (%)",
    )
    axes.legend(loc="center left")
