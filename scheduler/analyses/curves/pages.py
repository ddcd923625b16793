"""The curves in the report and the viewer: on a population's page, and of several populations overlaid."""

import contextlib
from dataclasses import replace
from functools import partial

from ....worker.errors import InputError, listed
from ....worker.time_units import per
from ...presentation.figures import drawn, embedded, plots_of
from ...presentation.page_parts import (
    FrontSection,
    Link,
    PageRequest,
    PageSection,
    PlotKind,
    SubjectPart,
    ViewerPage,
)
from ...presentation.plot_style import NothingToPlot
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ..fleet.pages import FLEET, POPULATION
from ..fleet.population_table import population_headings, populations_of
from . import plots
from .overlays import MOST_OVERLAID, OVERLAYS

_KINDS = [
    PlotKind(10, "probability", POPULATION, "Probability plot", plots.probability),
    PlotKind(20, "survival", POPULATION, "Survival", plots.survival),
    PlotKind(40, "hazard", POPULATION, "Hazard by age", plots.hazard),
]
_SHAPES = PlotKind(140, "shapes", FLEET, "Shape against scale", plots.shapes)


def _population(view: RunView, name: str) -> PageSection:
    columns = {view.axis(): "age", "Reliability": "reliability", f"Hazard {per(view.unit)}": "hazard"}
    table = format_table("Survival by its own best model", view.rows("curves", "population", name), columns)
    return PageSection(tables=[table], links={"Overlay with others": Link("populations", {"name": name})})


def _shapes(view: RunView, most: int) -> PageSection:
    return PageSection(plots=plots_of([_SHAPES], view, view.run.job))


def overlaid(view: RunView, names: list[str], caption: str) -> PageSection:
    """Several populations in the same plots and in one table, in the order of their `names`."""
    shown, section = names[:MOST_OVERLAID], PageSection()
    for kind, (title, draw) in OVERLAYS.items():
        with contextlib.suppress(NothingToPlot):
            image = drawn(partial(draw, view=view, names=shown), title, "svg")
            section.plots.append(embedded(kind, f"{title}: {', '.join(shown)}", image))
    if len(names) > len(shown):
        section.sentences.append(f"The first {len(shown)} of {len(names):,} populations are drawn.")
    section.sentences.append(
        "Lines are each one's own best model." if section.plots else "They have no ages to plot."
    )
    rows = populations_of(view)
    rows = rows[rows.population.isin(names)].set_index("population", drop=False).loc[names]
    section.tables.append(format_table(caption, rows, population_headings(view), 100))
    return section


def _overlay(request: PageRequest) -> PageSection:
    if not request.names:
        raise InputError("overlay", "no population is chosen", "Go back, and tick those to overlay.")
    view, names, unknown = request.view, [], []
    for name in dict.fromkeys(request.names):
        try:
            names.append(request.known(POPULATION, name))
        except InputError:
            unknown.append(name)
    if not names:
        raise request.lacks("population", unknown[0])
    section = replace(overlaid(view, names, "Their rates and models"), heading="Overlay", label="Populations")
    section.warnings = [f"Left out, since this run has no such population: {listed(unknown)}."] * bool(
        unknown
    )
    return section


PROVIDES = [
    *_KINDS,
    _SHAPES,
    FrontSection(60, "curves", "The whole fleet", _shapes),
    SubjectPart(POPULATION, "curves", _population),
    ViewerPage("overlay", _overlay),
]
