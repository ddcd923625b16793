"""The comparisons in the report and the viewer: the clearest, a list of all, and a page for each."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...presentation.page_parts import (
    FrontSection,
    Link,
    Listing,
    Notes,
    PageRequest,
    PageSection,
    SubjectPart,
    ViewerPage,
)
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ...store.selecting import InMemory
from ..curves.pages import overlaid
from ..fleet.pages import POPULATION
from ..fleet.population_table import populations_of
from .sentences import DISCOVERY, differences, differing, verdict

_TEST = {
    "Populations": "populations",
    "Failures": "failures",
    "Chi-square": "chi_square",
    "p": "p_value",
    "q": "q_value",
}
_WORST = {"Worst": "worst_population", "Its failures": "worst_failures", "Expected": "worst_expected"}
_MEMBERS = {"Population": "population", "Failures": "failures", "Expected": "expected", "Ratio": "ratio"}


def _judged(view: RunView) -> pd.DataFrame:
    """The comparisons with their verdicts. Only a set that differs has a worst member."""
    rows = view.tables["comparisons"]
    differs = rows.q_value <= DISCOVERY
    verdicts = np.select([differs, rows.q_value.notna()], ["differs", "no difference shown"], "not tested")
    worst = {name: rows[name].where(differs) for name in ("worst", *_WORST.values())}
    return rows.assign(verdict=pd.array(verdicts, "str"), **worst)


def _searchable(view: RunView) -> InMemory:
    return InMemory(view.kept(_judged))


def _clearest(view: RunView, most: int) -> PageSection:
    columns = {"Set": "group", **_TEST, **_WORST}
    return PageSection(tables=[format_table("Clearest differences", differing(view.tables), columns, most)])


def _listing(request: PageRequest) -> Listing:
    request.file("comparisons")
    about = (
        f"{next(differences(request.view.tables))} Of those that differ, "
        "about one in twenty at most is a false alarm. Only they have a worst member."
    )
    columns = {"Set": "group", "Verdict": "verdict", **_TEST, **_WORST, "Note": "reason"}
    return Listing("Comparisons", about, "comparisons", request.view.kept(_searchable), columns, "q_value")


def _members(view: RunView, rows: pd.DataFrame) -> pd.DataFrame:
    """The members of the one set in `rows`, the worst first. An earlier release kept only what that one expects."""
    row = rows.iloc[0]
    if "comparison_members" in view.tables:
        return view.rows("comparison_members", "group", row["group"])
    members = populations_of(view)
    for column in rows.columns[1 : list(rows.columns).index("group")]:  # those that its members share
        values = members[column if column in members else column.removeprefix("group_")]
        members = members[values == row[column] if isinstance(row[column], str) else values.isna()]
    return members.sort_values(
        "population", key=lambda names: names != row["worst_population"], kind="stable"
    )


def _verdict(view: RunView, rows: pd.DataFrame) -> str:
    return verdict(rows.iloc[0], int(view.kept(_judged).q_value.count()))


def _comparison(request: PageRequest) -> PageSection:
    view, name = request.view, request.name
    rows = view.rows("comparisons", "group", name)
    if rows.empty:
        raise request.lacks("comparison", name)
    members = _members(view, rows)
    caption = "Failures against those expected if all failed alike, by the lower bound on their ratio"
    test = PageSection(
        sentences=[_verdict(view, rows)],
        tables=[
            format_table(
                caption,
                members,
                {f"By {rows.compared.iloc[0]}": "member", **_MEMBERS},
                len(members),
                leads=True,
            ),
            format_table("Log-rank test", rows, _TEST),
        ],
    )
    plots = overlaid(view, list(members.population.dropna()), "Their rates and models, in the same order")
    return replace(PageSection.joined(name, [test, plots]), label="Comparison")


def _population(view: RunView, name: str) -> PageSection:
    section = PageSection()
    for own in view.rows("comparison_members", "population", name).to_dict("records"):
        rows = view.rows("comparisons", "group", own["group"])
        section.sentences.append(f"It is one of a set of like populations. {_verdict(view, rows)}")
        section.links["Its comparison"] = Link("comparison", {"name": own["group"]})
    return section


PROVIDES = [
    Notes(60, "comparisons", "Comparisons", partial(differences, most=0)),
    FrontSection(30, "comparisons", "Where to act", _clearest),
    ViewerPage("comparisons", _listing, menu_table="comparisons"),
    ViewerPage("comparison", _comparison, columns=("group",)),
    SubjectPart(POPULATION, "comparison_members", _population),
]
