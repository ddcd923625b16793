"""The list of safety functions, and a page for each that can be printed."""

import pandas as pd
from matplotlib.axes import Axes

from ....worker.errors import quoted
from ...presentation.page_parts import (
    AlertKind,
    Download,
    FrontSection,
    Listing,
    Notes,
    PageRequest,
    PageSection,
    PlotKind,
    Subject,
    SubjectPart,
    ViewerPage,
    finder_by_name,
)
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ...presentation.wording import Row, text_of
from ...store.selecting import InMemory
from .plots import pfd_plot
from .sentences import (
    COLUMNS,
    SCOPE,
    field_rate_words,
    field_rates_table,
    functions_table,
    in_order,
    register_lines,
    verdict,
)

_MOST_EMBEDDED = 5000  # rows, so that the report stays small enough to mail
_RESULTS = {
    "Subsystem": "subsystem",
    "Share": "share",
    "PFDavg": "pfd_avg",
    "Annex B": "pfd_simplified",
    "PFH": "pfh",
}
_INPUTS = {
    "Subsystem": "subsystem",
    "Voting": "voting",
    "λDU (/h)": "lambda_du",
    "λDD (/h)": "lambda_dd",
    "β": "beta",
    "βD": "beta_d",
    "MTTR (h)": "mttr_hours",
    "Test (months)": "test_months",
    "Coverage": "coverage",
    "Life (years)": "life_years",
    "Row": "row",
}


def _functions(view: RunView) -> pd.DataFrame:
    return in_order(view.tables).set_index("function", drop=False).rename_axis(None)


def _field_rate_words(view: RunView) -> dict[str, list[str]]:
    return field_rate_words(view.tables)


FUNCTION = Subject(
    15,
    "function",
    lambda view: list(view.kept(_functions).index) if "functions" in view.tables else [],
    exists=lambda view, name: "functions" in view.tables and name in view.kept(_functions).index,
    report_heading="Safety functions in detail",
    columns=("function",),
    checks_links=True,
    printed_apart=100,
)


def _rows(view: RunView, name: str) -> tuple[Row, pd.DataFrame]:
    """A function's row, and those of its groups."""
    function = view.kept(_functions).loc[[name]].to_dict("records")[0]
    groups = view.rows("subsystems", "function", function["listed_as"])
    return function, groups[groups.register == function["register"]]


def _plot(axes: Axes, view: RunView, name: str) -> None:
    pfd_plot(axes, *_rows(view, name))


def _function(view: RunView, name: str) -> PageSection:
    function, groups = _rows(view, name)
    sentences = [verdict(function), *view.kept(_field_rate_words).get(name, ()), SCOPE]
    result = {key: each for key, each in COLUMNS.items() if each != "function"}
    if text_of(function["reason"]) in sentences[0]:
        del result["Note"]
    shares = {
        name: groups[name].dropna().map(lambda share: f"{100 * share:g}%")
        for name in ("beta", "beta_d", "coverage")
    }
    tables = [
        functions_table(f"Result, from {quoted(function['register'])}", pd.DataFrame([function]), result, 1),
        functions_table("Its subsystems", groups, _RESULTS, len(groups)),
        format_table("Inputs", groups.assign(**shares), _INPUTS, len(groups)),
    ]
    return PageSection(sentences=sentences, tables=tables)


def _front(view: RunView, most: int) -> PageSection:
    rows, stored = view.kept(_functions), view.tables["functions"].drop(columns="run_id")
    tables = [
        functions_table("Those that miss come first", rows, COLUMNS, most),
        field_rates_table(view.tables, most),
    ]
    downloads = [Download("All functions as CSV", view.file_name("functions"), stored)] * (
        len(rows) <= _MOST_EMBEDDED
    )
    return PageSection(sentences=[SCOPE], tables=tables, downloads=downloads)


def _searchable(view: RunView) -> InMemory:
    return InMemory(view.kept(_functions).reset_index(drop=True).drop(columns="listed_as"))


def _list(request: PageRequest) -> Listing:
    request.file("functions")
    about, source = (
        f"Those that miss come first, unless sorted otherwise. {SCOPE}",
        request.view.kept(_searchable),
    )
    return Listing("Safety functions", about, "functions", source, COLUMNS, cells=functions_table)


PROVIDES = [
    FUNCTION,
    PlotKind(115, "pfd", FUNCTION, "PFDavg", _plot),
    AlertKind("sil_missed", FUNCTION),
    AlertKind("no_verdict", FUNCTION),
    Notes(32, "functions", "Safety functions", register_lines),
    FrontSection(3, "functions", "Safety functions", _front, has_own_page=True),
    SubjectPart(FUNCTION, "functions", _function),
    ViewerPage("functions", _list, menu_table="functions"),
    finder_by_name(FUNCTION, "functions", "Safety functions"),
]
