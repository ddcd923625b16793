"""Each system's page in the report and the viewer, and the list of systems."""

import itertools

import pandas as pd
from matplotlib.axes import Axes

from ...presentation.page_parts import (
    Link,
    Notes,
    PageRequest,
    PageSection,
    PageSections,
    PlotKind,
    Subject,
    SubjectPart,
    ViewerPage,
    finder_by_name,
)
from ...presentation.plot_style import BAND, BLUE, GREEN, ORANGE, PURPLE, RED, SKY, NothingToPlot, labels
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ...presentation.wording import figure
from .sentences import system_lives

_MOST_COMPONENTS = 10
SYSTEM = Subject(
    20,
    "system",
    lambda view: view.distinct("systems", "system"),
    report_heading="Systems",
    columns=("system",),
)


def _reliability(axes: Axes, view: RunView, name: str) -> None:
    rows, unit = view.rows("system_grid", "system", name), view.rows("systems", "system", name).unit.iloc[0]
    if rows.empty:
        raise NothingToPlot("a component has no usable fit")
    whole = rows[rows.component.isna()]
    axes.plot([0, *whole.age], [1, *whole.reliability], color=BLUE, linewidth=2.2, label="System", zorder=4)
    if (whole.reliability_upper > whole.reliability_lower).any():
        axes.fill_between(
            whole.age, whole.reliability_lower, whole.reliability_upper, label=view.bounds, **BAND
        )
    alike: dict[tuple[float, ...], list[str]] = {}  # Equal components would hide each other.
    for component, of_component in rows.groupby("component", sort=False):
        alike.setdefault(tuple(of_component.reliability), []).append(str(component))
    styles = itertools.product(("--", ":"), (RED, GREEN, ORANGE, PURPLE, SKY))
    weakest = sorted(alike, key=sum)[:_MOST_COMPONENTS]
    label_of = labels(", ".join(alike[curve]) for curve in weakest)
    for curve, (dashes, colour) in zip(weakest, styles):
        axes.plot(
            [0, *whole.age],
            [1, *curve],
            dashes,
            color=colour,
            linewidth=1.2,
            label=label_of[", ".join(alike[curve])],
        )
    axes.set(
        xlim=(0, whole.age.max()),
        ylim=(0, 1.02),
        xlabel="Age" if pd.isna(unit) else f"Age ({unit})",
        ylabel="Reliability",
    )
    cut = (
        f"The weakest {_MOST_COMPONENTS} of {len(alike):,} kinds of component"
        if len(alike) > _MOST_COMPONENTS
        else None
    )
    axes.legend(loc="lower left", title=cut)


def _system(view: RunView, name: str) -> PageSection:
    columns = {
        "MTTF": "mttf",
        "B10": "b10",
        "Weibull shape": "shape",
        "Weibull scale": "scale",
        "Its largest error": "weibull_error",
        "Unit": "unit",
        "Note": "reason",
    }
    importance = view.rows("importance", "system", name)
    tables = [
        format_table("Life", view.rows("systems", "system", name), columns),
        format_table(
            "Reliability",
            view.rows("system_curves", "system", name),
            {"Age": "age", "Reliability": "reliability", "Equivalent rate": "equivalent_rate"},
        ),
    ]
    if len(importance):
        ages = importance.age.unique()
        middle = importance[importance.age == ages[len(ages) // 2]].sort_values("birnbaum", ascending=False)
        tables.append(
            format_table(
                f"Importance at age {figure(middle.age.iloc[0])}",
                middle,
                {"Component": "component", "Birnbaum": "birnbaum"},
            )
        )
    return PageSection(tables=tables)


def _systems(request: PageRequest) -> PageSections:
    names = SYSTEM.names(request.view)
    return PageSections(
        "Systems", [PageSection(name, heading_link=Link("system", {"name": name})) for name in names]
    )


PROVIDES = [
    SYSTEM,
    PlotKind(120, "system", SYSTEM, "System reliability", _reliability),
    Notes(53, "systems", "Decisions", system_lives),
    SubjectPart(SYSTEM, "systems", _system),
    ViewerPage("systems", _systems, menu_table="systems"),
    finder_by_name(SYSTEM, "systems", "Systems"),
]
