"""The stock in the report and the viewer: the curve of cost against backorders, and the list to buy."""

import pandas as pd
from matplotlib.axes import Axes

from ...presentation.figures import plots_of
from ...presentation.page_parts import (
    Download,
    FrontSection,
    Link,
    Notes,
    PageRequest,
    PageSection,
    PlotKind,
    Subject,
    SubjectPart,
    ViewerPage,
)
from ...presentation.paging import PAGE_ROWS
from ...presentation.plot_style import BLUE, ORANGE, RED, NothingToPlot
from ...presentation.run_view import RunView
from ...presentation.text_table import TextTable, format_table
from ...presentation.wording import figure
from ..fleet.pages import POPULATION
from .cautions import NO_RECORDS
from .schemas import STOCK
from .sentences import share, stock_lines

_MOST_EMBEDDED = 12_000  # rows, so that the report stays small enough to mail
_LIMITS = "This is for one stock point, with no limit on the repair shop. A backorder is a demand that waits."
_COLUMNS = {
    "Part": "population",
    "Buy": "to_buy",
    "Price": "price",
    "Cost": "cost",
    "On hand": "on_hand",
    "Own": "stock",
    "Demand per year": "demand_per_year",
    "Turnaround (days)": "turnaround_days",
    "Fill rate": "fill_rate",
    "Backorders": "backorders",
    "Note": "reason",
}


def _trade_off(axes: Axes, view: RunView, name: str) -> None:
    if view.size("stock_curve") < 2:
        raise NothingToPlot("no spare is worth buying")
    curve, totals = view.tables["stock_curve"], view.tables["stock_totals"].iloc[0]
    if totals.cost:
        curve = curve.head((curve.cost < max(2 * totals.cost, 1.1 * totals.uniform_cost)).sum() + 1)
    axes.plot(curve.cost, curve.backorders, color=BLUE, label="The best trade-off")
    if totals.uniform_cost != totals.cost:
        label = f"One fill rate of {share(totals.uniform_fill_rate)}"
        axes.plot(totals.uniform_cost, totals.uniform_backorders, "s", color=ORANGE, label=label)
    label = f"This run: {figure(totals.backorders)} for {figure(totals.cost)}"
    axes.plot(totals.cost, totals.backorders, "o", color=RED, markersize=7, label=label, clip_on=False)
    axes.set(xlabel="Cost of the spares to buy", ylabel="Mean backorders", yscale="log", xlim=0)
    axes.legend(loc="upper right")


_STOCK = Subject(60, "stock", lambda view: [view.run.job] if "stock" in view.tables else [])
_PLOT = PlotKind(160, "stock", _STOCK, "Cost against backorders", _trade_off)


def _table(caption: str, rows: pd.DataFrame, most: int) -> TextTable:
    shown = rows.assign(fill_rate=rows.fill_rate.head(most).map(share).reindex(rows.index))
    return format_table(caption, shown, _COLUMNS, most)


def _section(view: RunView, most: int) -> PageSection:
    rows = view.tables["stock"].drop(columns="run_id")
    to_buy = rows[rows.to_buy.fillna(0) > 0].sort_values("cost", ascending=False, kind="stable")
    section = PageSection(
        sentences=[_LIMITS],
        plots=plots_of([_PLOT], view, view.run.job),
        tables=[
            _table("To buy, the dearest first", to_buy, most),
            _table("Without advice", rows[rows.stock.isna()], most),
        ],
    )
    if len(to_buy) > _MOST_EMBEDDED:
        section.sentences.append(
            "The list to buy is too long for a page. It is the column to_buy of the table stock."
        )
    elif len(to_buy):
        section.downloads = [Download("The list to buy as CSV", view.file_name("to_buy"), to_buy)]
    return section


def _whole_page(view: RunView) -> PageSection:
    section = PageSection.joined(
        "Stock", [PageSection(sentences=list(stock_lines(view.tables))), _section(view, PAGE_ROWS)]
    )
    section.links = {
        "The list to buy, to filter": Link("table", {"name": "stock", "min.to_buy": "1", "sort": "-cost"}),
        "All parts": Link("table", {"name": "stock", "sort": "-cost"}),
        "All parts as CSV": Link("download", {"name": "stock"}),
    }
    return section


def _page(request: PageRequest) -> PageSection:
    request.file("stock")
    return request.view.kept(_whole_page)


def _population(view: RunView, name: str) -> PageSection:
    """The row that has its demand: of those that agree with it in the columns of `by`, the one that names most."""
    rows, own = view.tables["stock"], view.rows("rates", "population", name).iloc[0]
    by = rows.columns.intersection(own.index).difference(["population", *dict(STOCK.names())])
    rows = rows[(rows[by].isna() | rows[by].eq(own[by])).all(axis=1) & ~rows.reason.isin([NO_RECORDS])]
    return PageSection(
        tables=[_table("Spares to own", rows.loc[rows[by].count(axis=1).nlargest(1).index], 1)]
    )


PROVIDES = [
    _PLOT,
    Notes(50, "stock", "Decisions", stock_lines),
    FrontSection(15, "stock", "Stock", _section),
    ViewerPage("stock", _page, menu_table="stock"),
    SubjectPart(POPULATION, "stock", _population),
]
