"""The comparisons in the report and the viewer: the clearest, a list of all, and a page for each."""

from dataclasses import replace
from functools import partial

from ....worker.errors import quoted
from ...presentation.page_parts import FrontSection, Listing, Notes, PageRequest, PageSection, ViewerPage
from ...presentation.paging import PAGE_ROWS, ListQuery, page_of
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ..curves.pages import overlaid
from ..fleet.population_table import populations_of
from .sentences import differences, differing

_COLUMNS = {
    "Set": "group",
    "Populations": "populations",
    "Failures": "failures",
    "Chi-square": "chi_square",
    "p": "p_value",
    "q": "q_value",
    "Worst": "worst_population",
    "Its failures": "worst_failures",
    "Expected": "worst_expected",
    "Note": "reason",
}


def _clearest(view: RunView, most: int) -> PageSection:
    return PageSection(tables=[format_table("Clearest differences", differing(view.tables), _COLUMNS, most)])


def _listing(request: PageRequest) -> Listing:
    file = request.file("comparisons")
    page = page_of(file, ListQuery.of(request.given, sort="q_value"), ["group", "worst_population"])
    about = (
        f"Log-rank tests by {file.column('compared')[0].as_py()}. Of the sets with q up to 0.05, "
        "about one in twenty at most is a false alarm. Above that, the worst may be so by chance."
    )
    return Listing(
        "Comparisons", about, page, format_table("", page.rows, _COLUMNS, PAGE_ROWS), "comparisons"
    )


def _comparison(request: PageRequest) -> PageSection:
    view, name = request.view, request.name
    rows = view.rows("comparisons", "group", name)
    if rows.empty:
        raise request.lacks("comparison", name)
    members = populations_of(view)
    for column in rows.columns[1 : list(rows.columns).index("group")]:  # those that its members share
        values = members[column if column in members else column.removeprefix("group_")]
        value = rows[column].iloc[0]
        members = members[values == value if isinstance(value, str) else values.isna()]
    about = f"These populations differ only in {quoted(rows.compared.iloc[0])}."
    test = PageSection(
        sentences=[about], tables=[format_table("Log-rank test", rows.drop(columns="group"), _COLUMNS)]
    )
    return replace(
        PageSection.joined(name, [test, overlaid(view, list(members.population))]), label="Comparison"
    )


PROVIDES = [
    Notes(60, "comparisons", "Comparisons", partial(differences, most=0)),
    FrontSection(30, "comparisons", "Where to act", _clearest),
    ViewerPage("comparisons", _listing, menu_table="comparisons"),
    ViewerPage("comparison", _comparison, columns=("group",)),
]
