"""The replacement ages in the report and the viewer: the largest savings, and each population's cost by age."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ....shared.life.families.weibull import WEIBULL
from ....shared.maintenance.economic_life import cost_with_repairs
from ....shared.maintenance.replacement import per_service
from ....worker.time_units import per
from ...presentation.page_parts import FrontSection, Link, Notes, PageSection, PlotKind, SubjectPart
from ...presentation.plot_style import BAND, BLUE, GREY, RED, NothingToPlot
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ...presentation.wording import figure
from ..fits.pages import needed_fit
from ..fleet.pages import POPULATION, needed_rows
from ..pools.pages import pooled_weibull
from .sentences import by_saving, replacement_age, saving_words, savings


def _cost_with_repairs(axes: Axes, view: RunView, name: str) -> None:
    row, p = needed_rows(view, "replacements", name).iloc[0], pooled_weibull(view, name)
    if not row.optimal_age > 0:
        raise NothingToPlot("it has no economic life")
    if p is None:
        p = needed_rows(view, "growth", name)[["shape", "scale"]].to_numpy(float).T
    end = 3.5 * row.optimal_age
    ages = np.linspace(0, end, 301)[1:]
    axes.plot(
        ages,
        cost_with_repairs(p, ages, row.planned_cost, row.failure_cost),
        color=BLUE,
        label="Replace at this age",
    )
    axes.axvspan(
        row.optimal_age_lower,
        np.fmin(row.optimal_age_upper, end),
        label=f"{view.bounds} on the best age",
        **BAND,
    )
    label = f"Economic life of {figure(row.optimal_age)}: {figure(row.cost_rate)}"
    axes.plot(row.optimal_age, row.cost_rate, "o", color=RED, label=label)
    axes.set(
        xlim=(0, end),
        ylim=(0, 2.5 * row.cost_rate),
        xlabel=view.axis("Replacement age"),
        ylabel=f"Cost {per(view.unit)}",
    )
    axes.legend(loc="lower right")


def cost(axes: Axes, view: RunView, name: str) -> None:
    if "growth" in view.tables:
        _cost_with_repairs(axes, view, name)
        return
    pooled, row = pooled_weibull(view, name), needed_rows(view, "replacements", name).iloc[0]
    family, p = needed_fit(view, name)[:2] if pooled is None else (WEIBULL, pooled)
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


def _largest_savings(view: RunView, most: int) -> PageSection:
    rows = by_saving(view.tables["replacements"])
    columns = {
        "Population": "population",
        view.axis("Replace at"): "optimal_age",
        f"Money saved {per(view.unit)}": "fleet_saving",
        "Running units": "running",
        "Saving": "saving",
        f"A unit's cost {per(view.unit)}": "cost_rate",
        "If run to failure": "run_to_failure_cost_rate",
    }
    what = "Economic lives" if "growth" in view.tables else "Largest savings"
    caption = f"{what}, where replacement pays"
    links = {"All replacement ages": Link("table", {"name": "replacements"})} if len(rows) else {}
    return PageSection(tables=[format_table(caption, rows, columns, most)], links=links)


def _population(view: RunView, name: str) -> PageSection:
    (row,) = view.rows("replacements", "population", name).to_dict("records")
    advice = "No replacement policy" if pd.isna(row["policy"]) else row["policy"].capitalize()
    detail = f" {replacement_age(row, view.unit or '')}" if row["optimal_age"] > 0 else f": {row['reason']}"
    saves = f", which saves {saving_words(row, view.unit or '')}" if row["saving"] > 0 else ""
    return PageSection(sentences=[f"{advice}{detail}{saves}."])


PROVIDES = [
    PlotKind(50, "cost", POPULATION, "Cost of age replacement", cost),
    Notes(51, "replacements", "Decisions", savings),
    FrontSection(20, "replacements", "Where to act", _largest_savings),
    SubjectPart(POPULATION, "replacements", _population),
]
