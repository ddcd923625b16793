"""The tables that planners act on: forecasts, replacement ages and plans."""

from functools import lru_cache

import numpy as np

from ...shared.arrays import Columns, first_that_holds, texts
from ...shared.life.fitting import REASON
from ...shared.life.models import nudged
from ...shared.life.records import Records
from ...shared.maintenance.forecast import NUDGE, at_constant_rate, first_failures, repeated_failures
from ...shared.maintenance.plans import expected_events
from ...shared.maintenance.replacement import optimal_age, per_service
from .batch import Batch, Rows, joined

RUN_TO_FAILURE, REPLACE_AT_AGE = "run to failure", "replace at age"


def forecasts(batch: Batch) -> Rows:
    assert batch.task.outlook
    horizon, level = batch.task.outlook.horizon, batch.task.outlook.service_level
    confidence, parts, modelled = batch.options.confidence, [], np.zeros(batch.size, dtype=bool)
    for model, which in batch.winners():
        method = repeated_failures if batch.kind == "recurrent" else first_failures
        points, running = nudged(model.fit, NUDGE)[:, :, which], batch.running_rows.take(which)
        basis = "power law" if batch.kind == "recurrent" else model.family.name
        columns = method(model.family, points, running, horizon, level, confidence)
        parts.append((which, columns | {"basis": texts(len(which), basis)}))
        modelled[which] = True

    which = np.flatnonzero(~modelled)
    _, failures, exposure = (total[which] for total in batch.totals)
    reason = texts(len(which), "only totals are known")
    if batch.has_ages:
        reason = "there is no life model: " + REASON[batch.ranking.models[0].fit.outcome[which]]
    elif not batch.task.units_known:
        reason += ", and with no count column each row is taken as one running unit"
    reason[exposure == 0] = "there is no exposure to take a rate from"
    columns = at_constant_rate(failures, exposure, batch.running[which] * horizon, level, confidence)
    if batch.kind == "lives":  # Each running unit can have only one first failure.
        columns = {name: np.minimum(values, batch.running[which]) for name, values in columns.items()}
    columns = {name: np.where(exposure > 0, values, np.nan) for name, values in columns.items()}
    owner, columns = joined(
        [*parts, (which, columns | {"basis": texts(len(which), "constant rate"), "reason": reason})]
    )
    return owner, columns | {"running": batch.running[owner], "horizon": np.full(len(owner), horizon)}


@lru_cache(maxsize=1)  # `plans` needs the same ages.
def _replacements(batch: Batch) -> Columns:
    settings = batch.task.costs
    assert settings
    planned, failure = settings.planned_cost, settings.failure_cost
    age, cost_rate, unplanned_rate, down, unplanned_down = np.full((5, batch.size), np.nan)
    reason = texts(batch.size, "a replacement age needs the ages of units that are not repaired")
    if batch.kind == "lives":
        reason = np.where(
            batch.ranking.best < 0,
            "there is no life model: " + REASON[np.maximum(batch.ranking.models[0].fit.outcome, 1)],
            reason,
        )
    winners = batch.winners() if batch.kind == "lives" else []
    for model, which in winners:
        family, p, pattern = model.family, model.fit.parameters[:, which], batch.ranking.pattern(model)[which]
        worn, costs = (pattern == "wear-out") | (pattern == "bathtub"), (planned[which], failure[which])
        age[which] = np.inf
        age[which[worn]] = optimal_age(family, p[:, worn], costs[0][worn], costs[1][worn])
        downtimes = settings.planned_time[which], settings.repair_time[which]
        cost_rate[which] = per_service(family, p, age[which], *costs)
        unplanned_rate[which] = per_service(family, p, np.inf, *costs)
        down[which] = per_service(family, p, age[which], *downtimes)
        unplanned_down[which] = per_service(family, p, np.inf, *downtimes)
        causes = {
            "no cost is given for this population": np.isnan(costs[0] + costs[1]),
            "the hazard falls with age, so a new unit is worse than an old one": pattern
            == "infant mortality",
            "wear-out is not established: the bounds on the Weibull shape include 1": ~worn,
            "a planned replacement costs no less than a failure": costs[0] >= costs[1],
            "no replacement age costs less": worn,
        }
        reason[which] = np.where(np.isfinite(age[which]), texts(len(which)), first_that_holds(causes))
    age[np.isnan(planned + failure)] = np.nan
    return {
        "policy": first_that_holds({REPLACE_AT_AGE: np.isfinite(age), RUN_TO_FAILURE: np.isinf(age)}),
        "reason": reason,
        "optimal_age": age,
        "cost_rate": cost_rate,
        "run_to_failure_cost_rate": unplanned_rate,
        "saving": 1 - cost_rate / unplanned_rate,
        "availability": 1 / (1 + down),
        "run_to_failure_availability": 1 / (1 + unplanned_down),
        "planned_cost": planned,
        "failure_cost": failure,
    }


def replacements(batch: Batch) -> Rows:
    return batch.everyone, _replacements(batch)


def _fleet_to_plan(running: Records) -> Records:
    """The running units, with one new unit standing in where a population has none."""
    sizes = running.populations.sizes
    at = running.populations.starts[sizes == 0]
    lower, count = np.insert(running.lower, at, 0), np.insert(running.count, at, 1)
    return Records.of(np.maximum(sizes, 1), lower, np.full(len(lower), np.inf), count=count)


def plans(batch: Batch) -> Rows:
    settings, parts = batch.task.costs, []
    if batch.kind != "lives" or settings is None or settings.period_ends is None:
        return joined([])
    ends = settings.period_ends
    age, fleet = _replacements(batch)["optimal_age"], _fleet_to_plan(batch.running_rows)
    for model, won in batch.ranking.winners():
        for policy, limit in (
            (RUN_TO_FAILURE, np.full_like(age, np.inf)),
            (REPLACE_AT_AGE, np.where(np.isinf(age), np.nan, age)),
        ):
            which = won[~np.isnan(limit[won])]
            if not which.size:
                continue
            totals = expected_events(
                model.family, model.fit.parameters[:, which], fleet.take(which), limit[which], ends
            )
            failures, replaced = np.diff(totals, axis=-1, prepend=0).reshape(2, -1)
            owner = np.repeat(which, len(ends))
            columns = {
                "policy": texts(len(owner), policy),
                "period": np.tile(np.arange(1, len(ends) + 1), len(which)),
                "service_from": np.tile(np.append(0, ends[:-1]), len(which)),
                "service_to": np.tile(ends, len(which)),
                "units": fleet.units[owner],
                "failures": failures,
                "replacements": replaced,
                "cost": failures * settings.failure_cost[owner] + replaced * settings.planned_cost[owner],
                "reason": np.where(
                    np.isnan(failures), "the ages span too many lifetimes to resolve", texts(len(owner))
                ),
            }
            parts.append((owner, columns))
    return joined(parts)
