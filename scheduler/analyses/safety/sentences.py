"""A safety model's verdict in sentences: each condition against its limits, and the causes of its risk."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....worker.errors import counted, quoted
from ...presentation.summary_parts import Count, Paragraph
from ...presentation.text_table import aligned
from ...presentation.wording import Row, against, figure, percent, rows_about
from ...store.frames import Tables
from .search_sentences import front, headline, ratio, schedule, search_of, standing
from .uncertainty_sentences import chance_of_meeting, of_scenario, spread
from .wording import MEASURE_WORDS, assurance_of, chance, intervals, rates_used

RATE_SETS, _CONDITIONS, _LEADING, _CHECKS = 6, 10, 3, 100


class TargetMeasure(NamedTuple):
    """The column of `scenarios` by which a model's scenarios are judged."""

    column: str
    words: str
    target: float  # NaN if there is none


def rows_of(tables: Tables, table: str, model: str) -> pd.DataFrame:
    return rows_about(tables, table, "model", model, ("scenario", "condition"))


def target_measure(tables: Tables, scenarios: pd.DataFrame) -> TargetMeasure:
    first = scenarios.iloc[0]
    if pd.notna(assurance := assurance_of(first)):
        return TargetMeasure("margin", f"ratio to the limit at {100 * assurance:g}% assurance", 1.0)
    if len(rows_of(tables, "conditions", first.model)) and pd.notna(first.margin):
        return TargetMeasure("margin", "largest ratio to a limit", 1.0)
    return TargetMeasure(first.target_on, MEASURE_WORDS[first.target_on], first.target)


def chosen(tables: Tables, scenarios: pd.DataFrame) -> "pd.Series[Any]":
    """The best scenario, or else the one with the least risk."""
    best = scenarios[scenarios.best]
    return (
        best.iloc[0]
        if len(best)
        else scenarios.iloc[scenarios[target_measure(tables, scenarios).column].argmin()]
    )


def brief(tables: Tables, scenario: Row) -> str:
    """A scenario in a few words: its intervals, or its number if it comes from a search and has too many."""
    return (
        intervals(scenario) if search_of(tables, scenario) is None else f"scenario {scenario['scenario']:,}"
    )


def limits(row: Row) -> dict[str, float]:
    """The limits in a row of the table `conditions`, by measure."""
    return {
        measure: row[f"limit_{measure}"] for measure in MEASURE_WORDS if pd.notna(row[f"limit_{measure}"])
    }


def conditions_of(tables: Tables, row: Row) -> pd.DataFrame:
    conditions = rows_of(tables, "conditions", row["model"])
    return conditions[conditions.scenario == int(row["scenario"])]


def _is_one_mission(row: Row) -> bool:
    return bool(row["steps"] == 1 and not row["checks_per_hour"])


def _at_the_end(scenario: Row, row: Row) -> str:
    words = f"the probability at hour {figure(scenario['step_hours'])} (peak) is {figure(row['peak'], 6)}"
    if row["unavailability"] > row["peak"] * (1 + 1e-6):  # as it can be soon after a periodic test
        words += (
            f". Its average over the mission (unavailability) is higher: {figure(row['unavailability'], 6)}"
        )
    return words


def _condition(row: Row, scenario: Row) -> str:
    subject, row_limits = f"Condition {quoted(row['condition'])}", limits(row)
    if not row_limits and _is_one_mission(scenario):
        return f"{subject} has no limit: {_at_the_end(scenario, row)}."
    if not row_limits:
        values = [
            f"{measure} {figure(row[measure], 4)}" for measure in MEASURE_WORDS if pd.notna(row[measure])
        ]
        return f"{subject} has no limit: {', '.join(values)}."
    judged = "; ".join(
        f"{measure} {' against '.join(against(row[measure], limit))}" for measure, limit in row_limits.items()
    )
    if pd.notna(row.get("chance_met")):
        judged += f" at the point values, and a chance of {chance(row['chance_met'], assurance_of(scenario))}"
    return f"{subject} {'meets its limits' if row['meets_limits'] else 'misses a limit'}: {judged}."


def _cost(row: Row) -> str:
    return f", at a cost of {figure(row['cost_per_hour'])} per hour" if row["cost_per_hour"] else ""


def _caveat(row: Row) -> str:
    return f" But {row['reason']}." if pd.notna(row["reason"]) else ""


def _with_conditions(subject: str, scenarios: pd.DataFrame, row: Row) -> str:
    if pd.isna(row["margin"]):
        which = "With" if len(scenarios) == 1 else "The first condition's average_per_hour is least with"
        return f"{subject} has no limits. {which} {intervals(row)}{_cost(row)}:"
    if not row["best"]:
        return (
            f"{subject}: no scenario meets every limit. "
            f"The closest is {intervals(row)}, at {ratio(row['margin'])} times a limit."
        )
    return (
        f"{subject}: the best intervals are {intervals(row)}{_cost(row)}. "
        f"{scenarios.meets_target.sum():,} of {counted(len(scenarios), 'scenario')} meet every limit."
    )


def _with_target(subject: str, scenarios: pd.DataFrame, row: Row) -> str:
    measure, target = row["target_on"], row["target"]
    value, limit = against(row[measure], target)
    risk, judged = f"{MEASURE_WORDS[measure]} {value}", f"The measure judged is {measure}."
    if pd.isna(target) and _is_one_mission(row):
        return f"{subject} has no target: {_at_the_end(row, row)}."
    if pd.isna(target):
        which = "With" if len(scenarios) == 1 else "The least risk is with"
        return f"{subject} has no target. {which} {intervals(row)}: {risk}{_cost(row)}. The measure is {measure}."
    if not row["best"]:
        return (
            f"{subject}: no scenario meets the target of {limit}. The closest is "
            f"{intervals(row)}: {risk}, {ratio(row[measure] / target)} times the target. {judged}"
        )
    margin = f"a margin of {percent(1 - row[measure] / target)} under the target of {limit}"
    return (
        f"{subject}: the best intervals are {intervals(row)}, with {risk}, {margin}{_cost(row)}. "
        f"{scenarios.meets_target.sum():,} of {counted(len(scenarios), 'scenario')} meet it. {judged}"
    )


def _with_assurance(subject: str, scenarios: pd.DataFrame, row: Row) -> str:
    complying = f"with a chance of at least {100 * row['assurance']:g}%"
    if not row["best"]:
        return f"{subject}: no scenario complies {complying}. The closest is {intervals(row)}."
    return (
        f"{subject}: the best intervals are {intervals(row)}{_cost(row)}. "
        f"{scenarios.meets_target.sum():,} of {counted(len(scenarios), 'scenario')} comply {complying}."
    )


def _against_target(row: Row) -> str:
    measure, subject = row["target_on"], "It" if pd.isna(assurance_of(row)) else "At the point values it"
    value, target = against(row[measure], row["target"], 7)
    return f"{subject} has {measure} {value} against the target of {target}."


def _causes(tables: Tables, row: Row, condition: str | None) -> Iterator[str]:
    for table, name, share, heading in (
        ("cut_sets", "events", "share", "Leading cut sets"),
        ("event_importance", "event", "fussell_vesely", "Most important events (Fussell–Vesely)"),
    ):
        rows = rows_of(tables, table, row["model"])
        rows = rows[
            (rows.scenario == row["scenario"]) & ((rows.condition == condition) | (condition is None))
        ]
        leading = rows.head(_LEADING).to_dict("records")
        if leading and not leading[0][name]:
            yield "It holds while nothing has failed, so its one cut set is empty."
        elif shares := [
            f"{quoted(each[name])} {percent(each[share])}" for each in leading if each[share] > 0
        ]:
            yield f"{heading}: {'; '.join(shares)}."


def _sequences(tables: Tables, row: Row) -> Iterator[str]:
    """A sentence on the likeliest sequences of each initiating event."""
    rows = of_scenario(tables, "sequences", row)
    for initiator, own in (
        list(rows.groupby("initiator", sort=False, observed=True))[:_CONDITIONS] if len(rows) else ()
    ):
        leading = own.nlargest(_CONDITIONS, "probability")
        chances = [
            f"{quoted(name)} {figure(each, 4)}" for name, each in zip(leading.sequence, leading.probability)
        ]
        more = f", and {len(own) - len(leading):,} more in the table sequences" * (len(own) > len(leading))
        total = own.probability.sum()
        overlap = f" They add up to {figure(total, 6)}, not 1: the paths overlap or leave a case out." * bool(
            abs(total - 1) > 1e-5
        )
        yield f"Given {quoted(initiator)}, the sequences have these probabilities: {', '.join(chances)}{more}.{overlap}"
    if len(rows):
        yield "These are exact. A cut set leaves out the branches that succeed, so its own probability is too high."


def _conditions(tables: Tables, row: Row, causes_from: float) -> Iterator[str]:
    """A line for each condition, with the causes of those whose margin is over `causes_from`. No margin counts as 0."""
    conditions, drawn = conditions_of(tables, row), of_scenario(tables, "uncertainty", row)
    yield from (f"  {line}" for line in _sequences(tables, row))
    if conditions.empty:
        yield from (f"  {spread(tables, each)}" for each in drawn.to_dict("records"))
    if conditions.empty and np.nan_to_num(row.get("margin", 0)) > causes_from:
        yield from (f"  {line}" for line in _causes(tables, row, None))
    if len(conditions) > _CONDITIONS:
        conditions = conditions.sort_values(["margin", "peak"], ascending=False, kind="stable")
    for each in conditions.head(_CONDITIONS).to_dict("records"):
        yield f"  {_condition(each, row)}"
        for measure in drawn[drawn.condition == each["condition"]].to_dict("records"):
            yield f"    {spread(tables, measure)}"
        if np.nan_to_num(each["margin"]) > causes_from:
            yield from (f"    {line}" for line in _causes(tables, row, each["condition"]))
    if len(conditions) > _CONDITIONS:
        yield f"  The table conditions has {len(conditions) - _CONDITIONS:,} more, of less weight."


def _searched(tables: Tables, subject: str, row: Row, search: Row, *, full: bool) -> Iterator[str]:
    yield f"{subject}: {headline(search, row)}{_caveat(row)}"
    yield from (f"  {line}" for line in chance_of_meeting(tables, row))
    if row["best"]:
        yield from (f"  {line}" for line in standing(search, is_assured=pd.notna(assurance_of(row))))
    if conditions_of(tables, row).empty:
        yield f"  {_against_target(row)}"
    yield from _conditions(tables, row, -1 if full else 1)
    for table in (schedule(tables, row, _CHECKS), front(tables, row, search)) if full else ():
        yield f"  {table.caption}:"
        yield from (f"    {line}" for line in aligned(table.headings, table.rows))


def verdict(tables: Tables, scenarios: pd.DataFrame, *, full: bool = False) -> Iterator[str]:
    """The verdict on one model at one set of rates. Lines about its conditions are indented.

    In `full`, it has the causes, and a search's tables.
    """
    first = scenarios.iloc[0]
    if pd.isna(first.peak):
        yield f"Model {quoted(first.model)} was not computed: {first.reason}."
        return
    subject, row = f"Model {quoted(first.model)}{rates_used(first)}", chosen(tables, scenarios)
    if (search := search_of(tables, row)) is not None:
        yield from _searched(tables, subject, row, search, full=full)
        return
    is_lone, is_assured = conditions_of(tables, row).empty, pd.notna(assurance_of(row))
    sentence = _with_assurance if is_assured else _with_target if is_lone else _with_conditions
    yield sentence(subject, scenarios, row) + _caveat(row)
    yield from (f"  {line}" for line in chance_of_meeting(tables, row))
    if is_lone and is_assured:
        yield f"  {_against_target(row)}"
    yield from _conditions(tables, row, -1 if full else np.inf)


def missed_sets(scenarios: pd.DataFrame) -> list[int]:
    """The sets of rates with which none of a model's scenarios complies, or at which it was not computed."""
    judged = scenarios.rate_set[scenarios.meets_target.notna() | scenarios.peak.isna()]
    return sorted(set(judged.unique()) - set(scenarios.rate_set[scenarios.best]))


def shown_sets(scenarios: pd.DataFrame) -> list[pd.DataFrame]:
    """A model's scenarios for each of a few sets of rates. Those with which it misses are sure of a place."""
    shown = list(dict.fromkeys([*missed_sets(scenarios), *range(1, RATE_SETS + 1)]))[:RATE_SETS]
    return [each for _, each in scenarios[scenarios.rate_set.isin(shown)].groupby("rate_set")]


def verdicts(tables: Tables, model: str | None = None, *, full: bool = False) -> Iterator[str]:
    """The verdict on one model or on each, for a few sets of rates."""
    scenarios = tables["scenarios"] if model is None else rows_of(tables, "scenarios", model)
    for _, rows in scenarios.groupby("model", sort=False, observed=True):
        for each in shown_sets(rows):
            yield from verdict(tables, each, full=full)
        if (sets := int(rows.rate_set.max())) > RATE_SETS:
            missed = len(missed_sets(rows)) - RATE_SETS
            more = f" It misses with {missed:,} of those too." * (missed > 0)
            yield f"The table scenarios has {counted(sets - RATE_SETS, 'more set')} of rates for this model.{more}"


PROVIDES = [
    Count("scenarios", lambda tables: counted(len(tables["scenarios"]), "scenario")),
    Paragraph(10, "scenarios", partial(verdicts, full=True), verdicts),
]
