"""The tables `replacements`, of optimal replacement ages, and `plans`, of the work that follows from them."""

from functools import partial

import numpy as np

from ...shared.arrays import Columns, Floats, Ints, blocks, bounded, first_that_holds, tails, take_rows, texts
from ...shared.life.families import WEIBULL
from ...shared.life.fitting import REASON
from ...shared.life.models import Model
from ...shared.life.records import Records
from ...shared.maintenance.adjusted import rescaled
from ...shared.maintenance.age_bounds import optimal_age_bounds
from ...shared.maintenance.bayesian_replacement import (
    LEAST_SAVING,
    least_expected_cost,
    per_service_of_draws,
    weibull_optimum,
)
from ...shared.maintenance.economic_life import cost_with_repairs, economic_life, expected_repairs
from ...shared.maintenance.plans import expected_events
from ...shared.maintenance.prediction import POOLED
from ...shared.maintenance.replacement import optimal_age, per_service
from ...shared.pooling.estimates import Weibulls, quantiles
from ..messages.codec import Message
from .base import BatchHandler
from .batch import Batch, BatchTables, Rows, joined

RUN_TO_FAILURE, REPLACE_AT_AGE = "run to failure", "replace at age"
OWN_AGES = "replacement ages of units"
_NO_CHEAPER = "a planned replacement costs no less than a failure"
_FIGURES = "optimal_age", "optimal_age_lower", "optimal_age_upper", "cost_rate", "run_to_failure_cost_rate"
_DECIDING_DRAWS = 128


class Costs(Message, frozen=True):
    """Each population's costs and downtimes, or NaN where the job gives none.

    `period_ends` divide any planning life.
    """

    planned_cost: Floats
    failure_cost: Floats
    planned_time: Floats
    repair_time: Floats
    period_ends: Floats | None

    def between(self, first: int, last: int) -> "Costs":
        batch = slice(first, last)
        return Costs(
            self.planned_cost[batch],
            self.failure_cost[batch],
            self.planned_time[batch],
            self.repair_time[batch],
            self.period_ends,
        )


def _by_own_fit(batch: Batch, settings: Costs, model: Model, which: Ints) -> Columns:
    family, p, pattern = model.family, model.fit.parameters[:, which], batch.ranking.pattern(model)[which]
    worn = ((pattern == "wear-out") | (pattern == "bathtub")) & (not family.endless)
    costs = settings.planned_cost[which], settings.failure_cost[which]
    downtimes = settings.planned_time[which], settings.repair_time[which]
    age = np.full(len(which), np.inf)
    age[worn] = optimal_age(family, p[:, worn], costs[0][worn], costs[1][worn])
    ends, replaced = np.full((2, len(which)), np.nan), np.isfinite(age)
    if replaced.any():
        ends[:, replaced] = optimal_age_bounds(
            model.region, which[replaced], costs[0][replaced], costs[1][replaced]
        )
    causes = {
        "some units never fail, and in the long run only those are left": np.full(len(which), family.endless),
        "the hazard falls with age, so a new unit is worse than an old one": pattern == "infant mortality",
        "wear-out is not established: the bounds on the Weibull shape include 1": ~worn,
        _NO_CHEAPER: costs[0] >= costs[1],
        "no replacement age costs less": worn,
    }
    return {
        "basis": texts(len(which), family.name),
        "reason": first_that_holds(causes),
        **bounded("optimal_age", age, np.minimum(ends[0], age), np.maximum(ends[1], age)),
        "cost_rate": per_service(family, p, age, *costs),
        "run_to_failure_cost_rate": per_service(family, p, np.inf, *costs),
        "availability": 1 / (1 + per_service(family, p, age, *downtimes)),
        "run_to_failure_availability": 1 / (1 + per_service(family, p, np.inf, *downtimes)),
    }


def _by_pooled(known: Weibulls, settings: Costs, confidence: float) -> Columns:
    """The decision for pooled Weibulls. Each figure is an average over their posterior draws."""
    which, few = known.which, known.tamed(_DECIDING_DRAWS)
    costs = settings.planned_cost[which], settings.failure_cost[which]
    downtimes = settings.planned_time[which], settings.repair_time[which]
    age, never = np.full((2, len(which)), np.inf)
    ends = np.full((2, len(which)), np.nan)
    for rows in blocks(np.arange(len(which)), _DECIDING_DRAWS // 4):
        planned, failure = costs[0][rows], costs[1][rows]
        optima = weibull_optimum(known.draws[:, rows], planned[:, None], failure[:, None])
        age[rows] = least_expected_cost(few[:, rows], optima[:, :_DECIDING_DRAWS], planned, failure)
        ends[:, rows] = quantiles(optima, tails(confidence))
    causes = {
        _NO_CHEAPER: costs[0] >= costs[1],
        f"no replacement age is expected to save {LEAST_SAVING:.0%}": np.isinf(age),
    }
    columns = {
        "basis": texts(len(which), POOLED),
        "reason": first_that_holds(causes),
        **bounded("optimal_age", age, np.minimum(ends[0], age), np.maximum(ends[1], age)),
    }
    for prefix, limit in (("", age), ("run_to_failure_", never)):
        columns[f"{prefix}cost_rate"] = per_service_of_draws(few, limit, *costs).mean(axis=1)
        if not np.isnan(downtimes[1]).all():
            columns[f"{prefix}availability"] = (1 / (1 + per_service_of_draws(few, limit, *downtimes))).mean(
                axis=1
            )
    return columns


def _economic_lives(batch: Batch, settings: Costs) -> Rows:
    """The decision for the repairable populations that have a power law, by their own fit or by their pool's."""
    model, confidence = batch.ranking.weibull, batch.options.confidence
    p, costs = _power_laws(batch), (settings.planned_cost, settings.failure_cost)
    worsens, ends = (model.pattern == "wear-out") & ~batch.pooled, np.full((2, batch.size), np.nan)
    own = np.flatnonzero(worsens & np.isfinite(economic_life(p, *costs)))
    if own.size:
        ends[:, own] = optimal_age_bounds(model.region, own, costs[0][own], costs[1][own], repaired=True)
    if batch.pooled.any():
        known = batch.pooled_weibulls
        worsens[known.which] = known.columns["shape_lower"] > 1
        lives = economic_life(known.draws, *(each[known.which, None] for each in costs))
        ends[:, known.which] = quantiles(lives, tails(confidence))
    age = np.where(worsens, economic_life(p, *costs), np.inf)
    causes = {
        "worsening is not established: the bounds on the power law's shape include 1 or lie below it": ~worsens
    }
    columns = {
        "basis": np.where(batch.pooled, POOLED, texts(batch.size, WEIBULL.name)),
        "reason": first_that_holds(causes | {"repairs cost nothing": worsens}),
        **bounded("optimal_age", age, np.minimum(ends[0], age), np.maximum(ends[1], age)),
        "cost_rate": cost_with_repairs(p, age, *costs),
        "run_to_failure_cost_rate": np.full(batch.size, np.nan),  # It grows without end, if it grows at all.
        "availability": 1 / (1 + cost_with_repairs(p, age, settings.planned_time, settings.repair_time)),
    }
    which = np.flatnonzero(batch.pooled | model.fit.ok)
    return which, take_rows(columns, which)


def _power_laws(batch: Batch) -> Floats:
    """The shape and scale of each repairable population."""
    p = batch.ranking.weibull.fit.parameters.copy()
    if batch.pooled.any():
        p[:, batch.pooled_weibulls.which] = batch.pooled_weibulls.estimate
    return p


def _replacements(batch: Batch, settings: Costs) -> Columns:
    parts, decided = [], np.zeros(batch.size, dtype=bool)
    reason = texts(batch.size, "a replacement age needs the ages of the units, and the records are totals")
    if batch.kind == "recurrent":
        parts = [_economic_lives(batch, settings)]
        decided[parts[0][0]] = True
        reason = "there is no power law: " + REASON[np.maximum(batch.ranking.weibull.fit.outcome, 1)]
    if batch.kind == "lives":
        parts = [
            (which, _by_own_fit(batch, settings, model, which)) for model, which in batch.decision_models()
        ]
        if batch.pooled.any():
            known = batch.pooled_weibulls
            parts.append((known.which, _by_pooled(known, settings, batch.options.confidence)))
        decided = batch.pooled | (batch.ranking.best >= 0)
        reason = "there is no life model: " + REASON[np.maximum(batch.ranking.models[0].fit.outcome, 1)]
    undecided = {name: np.full((~decided).sum(), np.nan) for name in _FIGURES}
    undecided |= {"reason": reason[~decided], "basis": texts((~decided).sum())}
    population_index, columns = joined([*parts, (np.flatnonzero(~decided), undecided)])
    columns = take_rows(columns, population_index.argsort())
    age, no_cost = columns["optimal_age"], decided & np.isnan(settings.planned_cost + settings.failure_cost)
    age[no_cost], columns["reason"][no_cost] = np.nan, "no cost is given for this population"
    columns["reason"][np.isfinite(age)] = None
    columns["optimal_age_lower"][~np.isfinite(age)] = columns["optimal_age_upper"][~np.isfinite(age)] = np.nan
    running = batch.running_rows.units if batch.has_ages else np.full(batch.size, np.nan)
    return columns | {
        "policy": first_that_holds({REPLACE_AT_AGE: np.isfinite(age), RUN_TO_FAILURE: np.isinf(age)}),
        "saving": np.where(np.isinf(age), 0, 1 - columns["cost_rate"] / columns["run_to_failure_cost_rate"]),
        "planned_cost": settings.planned_cost,
        "failure_cost": settings.failure_cost,
        "running": running,
        "fleet_saving": np.where(np.isinf(age), 0, columns["run_to_failure_cost_rate"] - columns["cost_rate"])
        * running,
    }


def _fleet_to_plan(running: Records) -> Records:
    """The running units, with one new unit standing in where a population has none."""
    sizes = running.populations.sizes
    at = running.populations.starts[sizes == 0]
    lower, count = np.insert(running.lower, at, 0), np.insert(running.count, at, 1)
    return Records.of(np.maximum(sizes, 1), lower, np.full(len(lower), np.inf), count=count)


def _plans(batch: Batch, settings: Costs, ends: Floats, decided: Columns) -> Rows:
    parts = []
    age, fleet = decided["optimal_age"], _fleet_to_plan(batch.running_rows)
    lives = [(model.family, model.fit.parameters[:, won], won) for model, won in batch.decision_models()]
    if batch.pooled.any():
        lives.append((WEIBULL, batch.pooled_weibulls.estimate, np.flatnonzero(batch.pooled)))
    if batch.kind == "recurrent":
        known = np.flatnonzero(batch.pooled | batch.ranking.weibull.fit.ok)
        lives = [(WEIBULL, _power_laws(batch)[:, known], known)]
    for family, p, won in lives:
        events = expected_repairs if batch.kind == "recurrent" else partial(expected_events, family)
        for policy, limit in (
            (RUN_TO_FAILURE, np.full_like(age, np.inf)),
            (REPLACE_AT_AGE, np.where(np.isinf(age), np.nan, age)),
        ):
            applies = ~np.isnan(limit[won])
            which = won[applies]
            if not which.size:
                continue
            totals = events(p[:, applies], fleet.take(which), limit[which], ends)
            failures, replaced = np.diff(totals, axis=-1, prepend=0).reshape(2, -1)
            population_index = np.repeat(which, len(ends))
            columns = {
                "policy": texts(len(population_index), policy),
                "basis": decided["basis"][population_index],
                "period": np.tile(np.arange(1, len(ends) + 1), len(which)),
                "service_from": np.tile(np.append(0, ends[:-1]), len(which)),
                "service_to": np.tile(ends, len(which)),
                "units": fleet.units[population_index],
                "failures": failures,
                "replacements": replaced,
                "cost": failures * settings.failure_cost[population_index]
                + replaced * settings.planned_cost[population_index],
                "reason": np.where(
                    np.isnan(failures),
                    "the ages span too many lifetimes to resolve",
                    texts(len(population_index)),
                ),
            }
            parts.append((population_index, columns))
    return joined(parts)


def _own_ages(batch: Batch, settings: Costs, optimal: Floats) -> Rows:
    """For each row of `risks`, its unit's own best replacement age, where its population has one."""
    (population, risks), fitted, costs = (
        batch.tables["risks"],
        batch.multipliers,
        (settings.planned_cost, settings.failure_cost),
    )
    best = economic_life if batch.kind == "recurrent" else partial(optimal_age, WEIBULL)
    which, typical = np.flatnonzero(fitted.adjusted & np.isfinite(optimal)), optimal.copy()
    alike, own = (
        best(np.array([each.shape, each.scale])[:, which], costs[0][which], costs[1][which])
        for each in (batch.baseline, fitted)
    )
    typical[which] = np.where(batch.prefers_regression[which], own, rescaled(own, optimal[which], alike))
    age = typical[population] * risks["multiplier"] ** (-1 / fitted.shape[population])
    return population, {"optimal_age": np.where(risks["multiplier"] == 1, optimal[population], age)}


def replacements(settings: Costs, batch: Batch) -> BatchTables:
    decided = _replacements(batch, settings)
    tables: BatchTables = {"replacements": (batch.all_populations, decided)}
    if batch.adjusting and "risks" in batch.tables:
        tables[OWN_AGES] = _own_ages(batch, settings, decided["optimal_age"])
    if batch.has_ages and settings.period_ends is not None:
        tables["plans"] = _plans(batch, settings, settings.period_ends, decided)
    return tables


PROVIDES = [BatchHandler(Costs, replacements)]
