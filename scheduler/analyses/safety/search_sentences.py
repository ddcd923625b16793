"""What a run says of a search: how sure its answer is, what it saves, the schedule itself and the front."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....shared.search.restarts import LEVELS
from ...presentation.text_table import TextTable, text_table
from ...presentation.wording import Row, figure, large_count, percent, rows_about
from ...store.frames import Tables


def _rows(tables: Tables, table: str, scenario: Row) -> pd.DataFrame:
    rows = rows_about(tables, table, "model", scenario["model"], ["rate_set"])
    return rows[rows.rate_set == int(scenario["rate_set"])]


def search_of(tables: Tables, scenario: Row) -> "Row | None":
    """The row of `searches` for the search that found this scenario, if one did."""
    return next(iter(_rows(tables, "searches", scenario).to_dict("records")), None)


def ratio(margin: float) -> str:
    """The ratio of a measure to its limit as text, with enough digits that a miss never reads as 1."""
    if pd.isna(margin) or not 0.9 < margin < 1.1:
        return figure(margin)
    texts = (f"{margin:.{digits}f}" for digits in range(3, 17))
    return next(text for text in texts if (float(text) > 1) == (margin > 1))


def _effort(search: Row) -> str:
    cost = search["minimised"] == "cost_per_hour"
    return ("costs {} per hour" if cost else "has {} checks per hour").format(
        figure(search[search["minimised"]], 5)
    )


def headline(search: Row, scenario: Row) -> str:
    if scenario["best"]:
        return f"the best schedule{'' if search['proven'] else ' found'} {_effort(search)}."
    closest = f"The closest found is at {ratio(scenario['margin'])} times a limit."
    if search["proven"]:
        return (
            f"none of the {large_count(search['combinations'])} schedules complies. That is proven. {closest}"
        )
    return (
        f"no schedule that complies was found in {search['search_seconds']:g} s, but one may exist. {closest}"
    )


def standing(search: Row, *, is_assured: bool) -> Iterator[str]:
    """Sentences on how a complying schedule compares with all others, and with the best uniform one."""
    among, costly = large_count(search["combinations"]), search["minimised"] == "cost_per_hour"
    if search["proven"]:
        yield f"It is proven the best of {among} schedules; {search['evaluated']:,} had to be computed."
    elif is_assured:
        yield (
            f"It is not proven the best of {among} schedules, and a cheaper one may comply. With an assurance, "
            "only computing them all is a proof."
        )
    else:
        floor = f"costs under {figure(search['cost_bound'], 5)}, so none " if costly else ""
        yield (
            f"It is not proven the best of {among} schedules. None that complies {floor}"
            f"saves more than {percent(search['gap'])} on it. The search had {search['search_seconds']:g} s; "
            "search_seconds or --search-seconds gives it more."
        )
    if pd.notna(search["saving"]) and pd.notna(search["uniform_interval"]):
        cost = f" at {figure(search['uniform_cost_per_hour'], 5)} per hour" if costly else ""
        yield (
            f"It saves {percent(search['saving'])} against the best uniform interval, "
            f"{search['uniform_interval']:,.0f} steps{cost}."
        )
    elif pd.isna(search["uniform_cost_per_hour"]) and not is_assured:
        yield "No uniform interval complies."


def _whole(values: pd.Series) -> list[str]:
    return ["" if pd.isna(value) else f"{value:,.0f}" for value in values]


def _figures(values: pd.Series, digits: int) -> list[str]:
    """The values as text, or nothing if all are zero."""
    return [figure(value, digits) for value in values] if values.fillna(0).any() else []


def schedule(tables: Tables, scenario: Row, most: int) -> TextTable:
    whole = _rows(tables, "schedules", scenario)
    rows = whole.head(most)
    caption = "The schedule" if scenario["best"] else "The closest schedule"
    if rows.longer_interval.notna().any():
        caption += ", and what each check's next longer interval alone would do"
    if len(whole) > most:
        caption += f" ({most:,} of the {len(whole):,} checks in the table schedules)"
    outcomes = [
        "" if pd.isna(margin) else f"{ratio(margin)}, {'complies' if margin <= 1 else 'misses'}"
        for margin in rows.longer_margin
    ]
    return text_table(
        caption,
        {
            "Check": list(rows.check),
            "Every (steps)": _whole(rows.interval),
            "Every (hours)": [f"{hours:,.10g}" for hours in rows.interval_hours],
            "First after step": [cell or "never" for cell in _whole(rows.first_step)],
            "Times": _whole(rows.times),
            "Cost per hour": _figures(rows.cost_per_hour, 4),
            "Longer (steps)": _whole(rows.longer_interval),
            "Would save": _figures(rows.longer_saving, 3),
            "Risk over limit": outcomes,
        },
    )


def front(tables: Tables, scenario: Row, search: Row) -> TextTable:
    """A table of this schedule, and of the cheapest within each level of risk that the search aimed at."""
    rows, effort = _rows(tables, "scenarios", scenario), search["minimised"]
    within = rows.margin.to_numpy(float)[:, None] <= np.array(LEVELS) * max(1, scenario["margin"])
    cheapest = np.isin(np.arange(len(rows)), within.argmax(axis=0)[within.any(axis=0)])
    rows = rows[cheapest | (rows.scenario.to_numpy() == scenario["scenario"])]
    return text_table(
        "The cost–risk front that was found (in full in the table scenarios)",
        {
            "Scenario": _whole(rows.scenario),
            effort.replace("_", " ").capitalize(): [figure(value, 5) for value in rows[effort]],
            "Risk over limit": [ratio(margin) for margin in rows.margin],
            "Verdict": [
                "best" if best else "complies" if meets else "misses"
                for best, meets in zip(rows.best, rows.meets_target)
            ],
        },
    )
