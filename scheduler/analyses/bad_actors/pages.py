"""The bad actors in the report and the viewer: on the first page, on a page of their own and on each unit's."""

from functools import partial

import pandas as pd

from ...presentation.figures import plots_of
from ...presentation.page_parts import (
    FrontSection,
    Link,
    Notes,
    PageRequest,
    PageSection,
    PageSections,
    PlotKind,
    SubjectPart,
    ViewerPage,
)
from ...presentation.run_view import RunView
from ...presentation.text_table import TextTable, format_table
from ..fleet.pages import FLEET, POPULATION, UNIT
from .plots import pareto
from .sentences import ROGUE, bad_actor_lines, cost_lines, downtime_lines, rogue_lines, rogues_in

_ON_ITS_PAGE, _OF_A_POPULATION, _OF_A_UNIT = 20, 5, 1000  # rows
_ORDERS = {"rank": "rank", "cost": "-cost", "downtime": "-downtime_hours"}
_PLOTS = [
    PlotKind(order, f"pareto-{name}", FLEET, title, partial(pareto, column, label), needs_layout=True)
    for order, name, column, title, label in (
        (150, "removals", "excess", "Removals beyond those expected", "Excess removals"),
        (151, "cost", "cost", "Where the money goes", "Cost"),
        (152, "downtime", "downtime_hours", "Where the downtime goes", "Downtime (hours)"),
    )
]


def _table(view: RunView, caption: str, rows: pd.DataFrame, most: int) -> TextTable:
    columns = {
        "Rank": "rank",
        "Id": "id",
        "Population": "population",
        "Failures": "failures",
        "Removals": "removals",
    }
    columns |= {"Expected": "expected", "q": "q_value", view.axis("Service"): "exposure", "Cost": "cost"}
    columns |= {
        "Downtime (hours)": "downtime_hours",
        "MTTR (hours)": "mttr_hours",
        "Availability": "availability",
    }
    return format_table(caption, rows, columns, most)


def _answers(view: RunView, most: int) -> list[PageSection]:
    """A section with a plot and a table for each question that the run can answer."""
    rows, sections = view.tables["bad_actors"], []
    tables = [_table(view, f"Rogues, with q of {ROGUE} or less", rogues_in(rows), most)]
    for column, caption in ("cost", "The highest costs"), ("downtime_hours", "The most downtime"):
        tables.append(
            _table(
                view,
                caption,
                rows[rows[column] > 0].sort_values(column, ascending=False, kind="stable"),
                most,
            )
        )
    for kind, table in zip(_PLOTS, tables):
        part = PageSection(plots=plots_of([kind], view, view.run.job), tables=[table])
        sections.append(PageSection.joined(kind.title, [part]))
    for section, (words, sort) in zip(sections, _ORDERS.items()):
        if section or sort == "rank":
            section.links = {f"All units, by {words}": Link("table", {"name": "bad_actors", "sort": sort})}
    return sections


def _whole_page(view: RunView) -> PageSections:
    removals, cost, downtime = sections = _answers(view, _ON_ITS_PAGE)
    removals.sentences = [
        *rogue_lines(view.tables),
        "Expected are the removals of a typical unit of the same population, with the same service at the same ages. "
        "Chance alone gives some units more than that, so only those with a small q are named as rogues.",
    ]
    cost.sentences, downtime.sentences = list(cost_lines(view.tables)), list(downtime_lines(view.tables))
    return PageSections("Bad actors", list(filter(None, sections)))


def _page(request: PageRequest) -> PageSections:
    request.file("bad_actors")
    return request.view.kept(_whole_page)


def _population(view: RunView, name: str) -> PageSection:
    rogues = rogues_in(view.rows("bad_actors", "population", name)).drop(columns="population")
    return PageSection(
        tables=[_table(view, "Its rogue units", rogues, _OF_A_POPULATION)],
        links={
            "Its units' removals": Link("table", {"name": "bad_actors", "population": name, "sort": "rank"})
        },
    )


def _unit(view: RunView, name: str) -> PageSection:
    rows = view.rows("bad_actors", "id", name).sort_values("rank").drop(columns="id")
    verdict = ["It is a rogue: it is removed more often than its service explains."] * (
        len(rogues_in(rows)) > 0
    )
    return PageSection(sentences=verdict, tables=[_table(view, "Its record", rows, _OF_A_UNIT)])


PROVIDES = [
    *_PLOTS,
    Notes(25, "bad_actors", "Bad actors", bad_actor_lines),
    FrontSection(
        40, "bad_actors", "Bad actors", lambda view, most: PageSection.joined("", _answers(view, most))
    ),
    ViewerPage("bad_actors", _page, menu_table="bad_actors"),
    SubjectPart(POPULATION, "bad_actors", _population),
    SubjectPart(UNIT, "bad_actors", _unit),
]
