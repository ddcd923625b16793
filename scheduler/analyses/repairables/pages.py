"""A repairable population's trend, and the plot of its mean cumulative failures."""

import numpy as np
from matplotlib.axes import Axes

from ...presentation.page_parts import PageSection, PlotKind, SubjectPart
from ...presentation.plot_style import BAND, BLUE, INK
from ...presentation.run_view import RunView
from ...presentation.wording import between, figure
from ..fleet.pages import POPULATION, needed_rows

_TRENDS = {
    "improving": "repairs come less often as they age",
    "steady": "no change with age is shown in how often repairs come",
    "worsening": "repairs come more often as they age, so old units fall short of the MTBF",
}


def mcf(axes: Axes, view: RunView, name: str) -> None:
    rows, growth = needed_rows(view, "mcf", name), needed_rows(view, "growth", name).iloc[0]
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


def _trend(view: RunView, name: str) -> PageSection:
    row = view.rows("growth", "population", name).iloc[0]
    if row.status != "ok":
        return PageSection(sentences=[f"Its trend is not known: {row.reason}."])
    shape = f"The power law's shape is {between(row, 'shape')}."
    return PageSection(sentences=[f"Its units are {row.trend}: {_TRENDS[row.trend]}. {shape}"])


PROVIDES = [
    PlotKind(30, "mcf", POPULATION, "Mean cumulative failures", mcf),
    SubjectPart(POPULATION, "growth", _trend),
]
