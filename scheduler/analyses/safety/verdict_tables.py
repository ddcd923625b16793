"""The tables on a model's page that hold its verdict: for each hazard, and for each set of rates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....worker.errors import counted
from ...presentation.text_table import TextTable, first_of, format_table
from ...presentation.wording import Row, against
from ...store.frames import Tables
from .search_sentences import ratio
from .sentences import brief, conditions_of, limits, rows_of
from .wording import MEASURE_WORDS, assurance_of, chance, prefixed, rates_used

_HAZARDS, _RATE_SETS = 200, 30
_SCHEDULES = 1000  # More would make a page too large. They are in the table `scenarios`.


def worst_first(tables: Tables, scenario: Row) -> pd.DataFrame:
    """A scenario's rows of `conditions`, with those furthest over a limit first."""
    rows = conditions_of(tables, scenario)
    return rows.sort_values("margin", ascending=False, kind="stable") if len(rows) else rows


def hazards(tables: Tables, scenario: Row) -> TextTable:
    conditions, assurance = worst_first(tables, scenario), assurance_of(scenario)
    rows: list[tuple[str, ...]] = []
    for row in conditions.head(_HAZARDS).to_dict("records"):
        row_limits = limits(row)
        for measure in sorted(row_limits, key=lambda each: -row[each] / row_limits[each]) or MEASURE_WORDS:
            limit = row_limits.get(measure, np.nan)
            outcome = "" if not row_limits else "met" if row[measure] <= limit else "missed"
            if row_limits and pd.notna(assurance):
                outcome = f"{'met' if row['meets_limits'] else 'missed'}: chance {chance(row['chance_met'], assurance)}"
            rows.append((row["condition"], measure, *against(row[measure], limit), outcome))
    values = " (values at the point estimates)" * bool(pd.notna(assurance))
    caption = f"Hazards, the worst first, with {brief(tables, scenario)}{rates_used(scenario)}{values}"
    headings = ["Condition", "Measure", "Value", "Limit", "Verdict"]
    caption += first_of(_HAZARDS, len(conditions)).replace("rows", "hazards")
    names = "condition", "measure", "value", "limit", "verdict"
    return TextTable(caption, headings, rows, names, {"model": scenario["model"]}, leads=True)


def _margin(scenarios: pd.DataFrame) -> "pd.Series[float]":
    """Each scenario's largest ratio of a measure to its limit. The first release stored none."""
    return (
        scenarios.margin
        if "margin" in scenarios
        else scenarios[scenarios.target_on.iloc[0]] / scenarios.target
    )


def _same_schedule(scenarios: pd.DataFrame, scenario: Row) -> pd.DataFrame:
    """A scenario's intervals with each set of rates, the worst first. A search may not have computed them all."""
    timing = scenarios.filter(regex="^(interval|offset)_").dropna(axis="columns", how="all")
    same = scenarios[timing.eq(pd.Series(scenario)[timing.columns]).all(axis=1)]
    return same.assign(margin=_margin(same)).dropna(subset="margin").sort_values("margin", ascending=False)


def other_rate_sets(
    tables: Tables, scenarios: pd.DataFrame, scenario: Row
) -> tuple[list[str], list[TextTable]]:
    """With several sets of rates: which one a model's page shows, and how that schedule fares with the others."""
    if (sets := int(scenarios.rate_set.max())) == 1:
        return [], []
    said = [f"It has {sets:,} sets of rates. The plots and tables here are{rates_used(scenario)}."]
    if (same := _same_schedule(scenarios, scenario)).empty:
        return said, []
    schedule, missed = brief(tables, scenario), same[same.margin > 1]
    if len(missed):
        worst = f"{ratio(missed.margin.iloc[0])} times its limit{rates_used(missed.iloc[0])}"
        said.append(f"With {schedule}, it misses at {counted(len(missed), 'set')}, and is at {worst}.")
    if len(same) < sets:
        said.append(
            f"That schedule was not computed for {counted(sets - len(same), 'set')}, and may miss there."
        )
    shown, best = same.head(_RATE_SETS), scenarios[scenarios.best]
    own_best = {
        row["rate_set"]: brief(tables, row)
        for row in best[best.rate_set.isin(shown.rate_set)].to_dict("records")
    }
    rows = shown.assign(
        rates=[rates_used(row).strip() for row in shown.to_dict("records")],
        verdict=np.where(shown.margin > 1, "missed", "met"),
        margin=shown.margin.map(ratio),
        own_best=[own_best.get(each, "none complies") for each in shown.rate_set],
    )
    columns = {"Set": "rates", "Verdict": "verdict", "Risk over limit": "margin", "Its own best": "own_best"}
    caption = f"Each set of rates, with {schedule}{first_of(_RATE_SETS, len(same))}"
    return said, [format_table(caption, rows, columns, _RATE_SETS, leads=True)]


def _checks(scenario: Row) -> Iterator[dict[str, object]]:
    for check, interval in prefixed(scenario, "interval_").items():
        yield {
            **{name: scenario[name] for name in ("model", "rate_set", "scenario")},
            "check": check,
            "interval": interval,
            "interval_hours": interval * scenario["step_hours"],
        }


def best_schedules(tables: Tables, scenarios: pd.DataFrame) -> pd.DataFrame:
    """A row for each check of a model's best scenarios, with the rates at which each complies."""
    best = scenarios[scenarios.best]
    best = best if len(best) <= _SCHEDULES else best[:0]
    rows = rows_of(tables, "schedules", scenarios.model.iloc[0]).drop(columns="run_id", errors="ignore")
    if rows.empty:
        checks = [each for row in best.to_dict("records") for each in _checks(row)]
        rows = pd.DataFrame(checks, columns=None if checks else ["scenario", "check"]).astype(
            {"check": "str"}
        )
    rates = {row["scenario"]: rates_used(row).strip() for row in best.to_dict("records")}
    rows = rows[rows.scenario.isin(rates)]
    return rows.assign(rates=rows.scenario.map(rates).astype("str")) if any(rates.values()) else rows
