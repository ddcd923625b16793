"""The last period's rates, the outlook and how its back-tests went, in the summary and the table of populations."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ....shared.periods.trends import FALSE_DISCOVERY_RATE
from ....worker.errors import counted, listed, quoted
from ...presentation.summary_parts import Paragraph, PopulationColumns
from ...presentation.wording import Row, between, figure, unit_of
from ...store.frames import Tables


def period_keys(tables: Tables) -> dict[str, Any]:
    """The [periods] of the run's job."""
    return dict(json.loads(tables["runs"].settings.iloc[0])["periods"])


def shortest_rate(keys: dict[str, Any]) -> str:
    """The column of `periods` that is compared with the alert level."""
    return f"rate_{min(keys['rolling'])}"


def period_name(first_day: pd.Timestamp, every: str) -> str:
    if every == "week":
        return f"the week of {first_day:%Y-%m-%d}"
    return f"{first_day.year} Q{first_day.quarter}" if every == "quarter" else f"{first_day:%Y-%m}"


def per_words(tables: Tables) -> str:
    """What the rates are per, such as "per 1,000 hours"."""
    per, unit = period_keys(tables)["per"], unit_of(tables)
    if per == 1:
        return f"per {unit.removesuffix('s') or 'unit of age'}"
    return f"per {per:,.12g} {unit or 'units of age'}"


def last_complete(periods: pd.DataFrame) -> pd.DataFrame:
    last: pd.Timestamp = periods.period[periods.complete].max()
    return periods[periods.period == last]


def trends_in(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of `trends` that raise an alert, the most significant first."""
    return rows[rows.q_value <= FALSE_DISCOVERY_RATE].sort_values("p_value", kind="stable")


def trend_sentence(row: Row) -> str:
    return (
        f"{quoted(row['population'])} has had {counted(row['failures'], 'failure')} since {row['since']:%Y-%m-%d}, "
        f"where its earlier record, its ages and the season explain {figure(row['expected_failures'])}."
    )


def latest_rates(tables: Tables) -> Iterator[str]:
    rows, keys = last_complete(tables["periods"]), period_keys(tables)
    if rows.empty:
        yield f"No {keys['every']} is complete yet."
        return
    above = rows.population[rows.above_level.fillna(False).astype(bool)]
    if rows.alert_level.isna().all():
        levels = f"An alert level needs {keys['baseline'] + min(keys['rolling'])} complete {keys['every']}s."
    else:
        levels = f"Above the alert level: {listed(above, 5) or 'none'}."
    name = period_name(rows.period.iloc[0], keys["every"])
    yield f"In {name} the fleet had {counted(rows.removals.sum(), 'removal')}. {levels}"


def backtest_sentence(rows: pd.DataFrame) -> str:
    if rows.empty:
        return "There is too little past for a back-test, so nothing shows how far to trust this."
    sentence = (
        f"Of the last {counted(len(rows), 'back-test')}, {rows.inside.sum():,} fell inside their bounds"
    )
    if not (actual := rows.actual.sum()):
        return f"{sentence}; none of them saw a failure."
    return f"{sentence}; the typical error was {(rows.forecast - rows.actual).abs().sum() / actual:.0%}."


def outlook_sentence(rows: pd.DataFrame, every: str) -> str:
    """The total of some populations' outlook. Only that of a single one has bounds."""
    last = rows[rows.step == rows.step.max()]
    total = between(last.iloc[0], "cumulative") if len(last) == 1 else figure(last.cumulative.sum())
    return (
        f"Expect {total} failures in the {counted(rows.step.max(), every)} from {rows.period.min():%Y-%m-%d}."
    )


def outlook_lines(tables: Tables) -> Iterator[str]:
    yield outlook_sentence(tables["outlook"], period_keys(tables)["every"])
    yield backtest_sentence(tables["backtests"])


def _with_outlook(tables: Tables, rows: pd.DataFrame) -> pd.DataFrame:
    outlook = tables["outlook"]
    last = outlook[outlook.step == outlook.step.max()].reset_index(drop=True)
    totals = {f"outlook{end}": last[f"cumulative{end}"] for end in ("", "_lower", "_upper")}
    return rows.assign(**totals, outlook_reason=last.reason)


PROVIDES = [
    Paragraph(25, "periods", latest_rates),
    Paragraph(26, "outlook", outlook_lines),
    PopulationColumns(
        "outlook",
        _with_outlook,
        lambda unit: {"Failures ahead": "outlook", "Back-tests": "outlook_reason"},
    ),
]
