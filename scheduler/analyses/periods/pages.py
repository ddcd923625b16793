"""The periodic reliability report, and each population's periods, outlook and back-tests."""

import numpy as np
import pandas as pd

from ....worker.errors import counted
from ...presentation.page_parts import (
    AlertKind,
    FrontSection,
    Link,
    Listing,
    Notes,
    PageRequest,
    PageSection,
    PlotKind,
    SubjectPart,
    ViewerPage,
)
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ...store.selecting import InMemory
from ..fleet.pages import POPULATION
from . import plots
from .sentences import (
    backtest_sentence,
    last_complete,
    latest_rates,
    outlook_lines,
    outlook_sentence,
    per_words,
    period_keys,
    period_name,
    shortest_rate,
    trend_sentence,
    trends_in,
)

_HEADING = "Reliability report"
_ON_ITS_PAGE, _OF_A_POPULATION = 2000, 12  # rows
_STATUSES = "Alert, and a trend", "Alert", "Trend", "Normal", "No alert level yet", "Out of service"


def _headings(view: RunView) -> dict[str, str]:
    keys = period_keys(view.tables)
    rolling = {f"{size} {keys['every']}s": f"rate_{size}" for size in sorted(keys["rolling"])}
    first = {"Removals": "removals", "Failures": "failures", view.axis("MTBUR"): "mtbur", "Rate": "rate"}
    return first | rolling | {"Alert level": "alert_level"}


def _in_alert_first(view: RunView) -> pd.DataFrame:
    """Each population's last complete period, with its status."""
    rows, trends = last_complete(view.tables["periods"]), view.tables["trends"]
    above = rows.above_level.fillna(False).to_numpy(bool)
    has_trend = rows.population.isin(trends_in(trends).population)
    conditions = [above & has_trend, above, has_trend, rows.above_level.notna(), rows.exposure > 0]
    place = np.select(conditions, list(range(len(conditions))), len(conditions))
    rows = rows.drop(columns=["rate_lower", "rate_upper"]).assign(
        status=np.array(_STATUSES)[place],
        place=place,
        margin=-rows[shortest_rate(period_keys(view.tables))] / rows.alert_level,
    )
    return rows.sort_values(["place", "margin"], kind="stable")


def _report_columns(view: RunView) -> dict[str, str]:
    return {"Population": "population", **_headings(view), "Status": "status"}


def _report(view: RunView, most: int) -> PageSection:
    rows, keys = view.kept(_in_alert_first), period_keys(view.tables)
    if rows.empty:
        return PageSection(_HEADING, list(latest_rates(view.tables)))
    every, columns = keys["every"], _report_columns(view)
    shortest, longest = (counted(size, every) for size in (min(keys["rolling"]), max(keys["rolling"])))
    sentences = [
        f"Rates are removals {per_words(view.tables)}, and the MTBUR is over {longest}.",
        f"Alert means that the rate over {shortest} is above the alert level: the mean of the {keys['baseline']} "
        f"{every}s before, plus {keys['sigmas']:g} standard deviations. Chance alone does that now and then.",
        "Trend means clearly more failures than the ages and the season explain.",
    ]
    caption = f"Removals in {period_name(rows.period.iloc[0], every)}"
    links = {"Filter or download these removals": Link("removals")}
    return PageSection(_HEADING, sentences, tables=[format_table(caption, rows, columns, most)], links=links)


def _searchable(view: RunView) -> InMemory:
    return InMemory(view.kept(_in_alert_first).drop(columns=["place", "margin"]).astype({"status": "str"}))


def _listing(request: PageRequest) -> Listing:
    request.file("periods")
    view = request.view
    about = (
        f"Those in alert come first, unless sorted otherwise. Rates are removals {per_words(view.tables)}."
    )
    heading = f"Removals in the last complete {period_keys(view.tables)['every']}"
    return Listing(heading, about, "removals", view.kept(_searchable), _report_columns(view))


def _page(request: PageRequest) -> PageSection:
    request.file("periods")
    return _report(request.view, _ON_ITS_PAGE)


def _periods(view: RunView, name: str) -> PageSection:
    rows, trend = (view.rows(table, "population", name) for table in ("periods", "trends"))
    columns = {"From": "period", **_headings(view), "Above it": "above_level"}
    last = rows[rows.complete].tail(_OF_A_POPULATION)[::-1]
    return PageSection(
        sentences=list(map(trend_sentence, trends_in(trend).to_dict("records"))),
        tables=[format_table(f"Its last periods, with rates {per_words(view.tables)}", last, columns)],
        links={"All its periods": Link("table", {"name": "periods", "population": name})},
    )


def _outlook(view: RunView, name: str) -> PageSection:
    rows, backtests = (view.rows(table, "population", name) for table in ("outlook", "backtests"))
    ahead = {"From": "period", "Failures": "failures", "In all": "cumulative", "Basis": "basis"}
    past = {
        "Cut-off": "cutoff",
        "Periods": "steps",
        "Forecast": "forecast",
        "Actual": "actual",
        "Inside": "inside",
    }
    doubt = [
        f"Do not rely on this outlook: {reason}." for reason in rows.reason.dropna()[:1] if len(backtests)
    ]
    return PageSection(
        sentences=[
            outlook_sentence(rows, period_keys(view.tables)["every"]),
            backtest_sentence(backtests),
            *doubt,
        ],
        tables=[
            format_table("Its outlook", rows, ahead, _OF_A_POPULATION),
            format_table("Its back-tests", backtests, past),
        ],
    )


PROVIDES = [
    PlotKind(62, "periods", POPULATION, "Rate and alert level", plots.rates),
    PlotKind(64, "outlook", POPULATION, "Outlook", plots.outlook),
    AlertKind("trend", POPULATION, urgent=True),
    Notes(15, "periods", "By the calendar", latest_rates),
    Notes(16, "outlook", "By the calendar", outlook_lines),
    FrontSection(5, "periods", _HEADING, _report, has_own_page=True),
    ViewerPage("periods", _page, menu_table="periods"),
    ViewerPage("removals", _listing),
    SubjectPart(POPULATION, "periods", _periods),
    SubjectPart(POPULATION, "outlook", _outlook),
]
