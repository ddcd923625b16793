"""Draws a plot as PNG or SVG."""

import base64
import contextlib
import io
import threading
import warnings
from collections.abc import Callable, Iterable

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .page_parts import Plot, PlotKind
from .plot_style import SETTINGS, NothingToPlot, fit_margins, plain_ticks, short
from .run_view import RunView

_DRAWING = threading.Lock()  # matplotlib's settings and fonts are shared by all threads.


def drawn(draw: Callable[[Axes], None], title: str, form: str, *, laid_out: bool = False) -> bytes:
    """Draw a figure. matplotlib's own layout takes twice as long as the drawing, so it is used only if `laid_out`."""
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


def render(kind: PlotKind, view: RunView, name: str, form: str, shown: str | None = None) -> bytes:
    """The plot of one subject. `shown` stands for its name in the title."""
    title = f"{kind.title}: {short(shown or name, 52 - len(kind.title))}"
    return drawn(lambda axes: kind.draw(axes, view, name), title, form, laid_out=kind.needs_layout)


def embedded(kind: str, title: str, svg: bytes) -> Plot:
    return Plot(kind, title, base64.b64encode(svg).decode())


def plots_of(kinds: Iterable[PlotKind], view: RunView, name: str, shown: str | None = None) -> list[Plot]:
    """For a page: those of the `kinds` that have something to draw."""
    plots = []
    for kind in kinds:
        with contextlib.suppress(NothingToPlot):
            plots.append(
                embedded(kind.name, f"{kind.title}: {shown or name}", render(kind, view, name, "svg", shown))
            )
    return plots
