"""The plot of a population's mean cumulative failures."""

import numpy as np
from matplotlib.axes import Axes

from ...presentation.page_parts import PlotKind
from ...presentation.plot_style import BAND, BLUE, INK
from ...presentation.run_view import RunView
from ...presentation.wording import figure
from ..fleet.pages import POPULATION, needed_rows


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


PROVIDES = [PlotKind(30, "mcf", POPULATION, "Mean cumulative failures", mcf)]
