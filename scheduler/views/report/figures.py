"""The kinds of plot, and drawing one as PNG or SVG."""

import io
import threading
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....worker.errors import InputError, nearest, quoted
from ...store.job_store import JobStore
from ..export import writing
from . import fleet_plots, gate_plot, life_plots, model_plots
from .style import SETTINGS, NothingToPlot, fit_margins, plain_ticks, short
from .view import RunView

# For each kind: what it is about, its title, and the function that draws it.
PLOTS: dict[str, tuple[str, str, Callable[[Axes, RunView, str], None]]] = {
    "probability": ("population", "Probability plot", life_plots.probability),
    "survival": ("population", "Survival", life_plots.survival),
    "mcf": ("population", "Mean cumulative failures", life_plots.mcf),
    "hazard": ("population", "Hazard by age", life_plots.hazard),
    "cost": ("population", "Cost of age replacement", life_plots.cost),
    "trend": ("population", "Rate over runs", life_plots.trend),
    "effects": ("population", "Effects of the environment", life_plots.effects),
    "trace": ("model", "Step by step", model_plots.trace),
    "heatmap": ("model", "Risk by intervals", model_plots.heatmap),
    "pareto": ("model", "Cost against risk", model_plots.pareto),
    "gates": ("model", "Top gates", gate_plot.gates),
    "system": ("system", "System reliability", model_plots.system),
    "funnel": ("fleet", "Rate against exposure", fleet_plots.funnel),
    "shapes": ("fleet", "Shape against scale", fleet_plots.shapes),
}
_DRAWING = threading.Lock()  # matplotlib's settings and fonts are shared by all threads.


def render(view: RunView, kind: str, name: str, form: str, condition: str | None = None) -> bytes:
    """`condition` says whose gates to draw."""
    _, title, draw = PLOTS[kind]
    if condition:
        draw = partial(gate_plot.gates, condition=condition)
    heading = f"{title}: {short(condition or name, 30)}"
    return drawn(lambda axes: draw(axes, view, name), heading, form, laid_out=kind in ("heatmap", "gates"))


def drawn(draw: Callable[[Axes], None], title: str, form: str, *, laid_out: bool = False) -> bytes:
    """matplotlib's own layout takes twice as long as the drawing, so it is only for what must be `laid_out`."""
    with _DRAWING, matplotlib.rc_context(SETTINGS), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", UserWarning)  # such as a name in a script that the font lacks
        figure = Figure(figsize=(5.4, 3.7), layout="constrained" if laid_out else None)
        axes = figure.add_subplot()
        draw(axes)
        axes.set_title(title)
        plain_ticks(axes.xaxis)
        plain_ticks(axes.yaxis)
        if figure.get_layout_engine() is None:
            fit_margins(figure, axes)
        image = io.BytesIO()
        figure.savefig(
            image,
            format=form,
            dpi=170,
            metadata={"Software": None}
            if form == "png"
            else dict.fromkeys(("Date", "Creator", "Format", "Type")),
        )
    return image.getvalue()


def write_plot(
    store: JobStore, run_id: str | None, kind: str | None, subjects: dict[str, str | None], out: Path
) -> None:
    """`subjects` has the population, model and system that the user has named, if any."""
    form = out.suffix.lower().lstrip(".")
    if form not in ("png", "svg"):
        raise InputError(str(out), "a figure's name must end in .png or .svg")
    if kind is not None and kind not in PLOTS:
        raise InputError("plot", f"there is no plot {quoted(kind)}", nearest(kind, PLOTS))
    view = RunView(store, run_id)
    named = {key: view.check(key, name) for key, name in subjects.items() if name is not None}
    causes = []
    for each in (
        [kind] if kind else [each for each, (key, _, _) in PLOTS.items() if key in named or not named]
    ):
        key = PLOTS[each][0]
        for name in [named[key]] if key in named else view.names(key)[:50]:
            try:
                image = render(view, each, name, form)
            except NothingToPlot as cause:
                causes.append(f"there is no {each} plot of {quoted(name)}: {cause}")
                continue
            with writing(out) as path:
                path.write_bytes(image)
            return
    raise InputError(
        str(store.folder),
        causes[0] if causes else f"this run has no {PLOTS[kind or 'probability'][0]} to plot",
    )
