"""The measures of many scenarios, and the choice among them."""

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, Segments, new_lows, rounded
from .chain import ChainModel
from .components import ComponentModel
from .events import SHAPE
from .schedule import Scenarios

MarkovModel = ComponentModel | ChainModel
MEASURES = ("average_per_hour", "occurrence_per_hour", "unavailability", "peak")


def _groups(model: MarkovModel, scenarios: Scenarios) -> Ints:
    """A number for each scenario, the same for those that can be solved together."""
    if isinstance(model, ChainModel):
        return scenarios.rate_set // model.sets_at_once(scenarios)
    every_step_checks = model.every_step_checks(scenarios)
    varying = every_step_checks[every_step_checks.any(axis=1) & ~every_step_checks.all(axis=1)]
    if (
        model.events.swept[SHAPE] >= 0
    ).any():  # The steepest Weibull in a group sizes the rules for all of it.
        steepest = (
            np.log2(model.events.factors(scenarios.rates, SHAPE)[model.events.worn].max(axis=0))
            .round()
            .astype(np.int64)
        )
        varying = np.vstack([varying, steepest[scenarios.rate_set]])
    if not len(varying):
        return np.zeros(len(scenarios), dtype=np.int64)
    return np.unique(varying, axis=1, return_inverse=True)[1].ravel()


def measures(model: MarkovModel, scenarios: Scenarios) -> Floats:
    """The four measures of risk: (measures, scenarios)."""
    result, hours = np.empty((len(MEASURES), len(scenarios))), scenarios.steps * model.step_hours
    group = _groups(model, scenarios)
    order = np.lexsort((-scenarios.counts().sum(axis=0), group))
    for which in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        totals = model.totals(scenarios.take(which))
        result[:, which] = (
            *(np.array([totals.probability, totals.entries, totals.hours]) / hours[which]),
            totals.peak,
        )
    return result


def efforts(scenarios: Scenarios, step_hours: float, costs: Floats, visit_cost: float) -> Columns:
    """The cost per hour and the number of checks per hour."""
    counts, hours = scenarios.counts(), scenarios.steps * step_hours
    cost = (costs[:, None] * counts).sum(axis=0)
    if visit_cost:
        cost = cost + visit_cost * scenarios.visits()
    return {
        "steps": scenarios.steps,
        "cost_per_hour": cost / hours,
        "checks_per_hour": counts.sum(axis=0) / hours,
    }


def choose(risk: Floats, effort: Floats, target: float | None, rate_sets: int) -> tuple[Bools, Bools]:
    """Mark the Pareto front of effort and risk, and the scenario with the least effort that meets `target`.

    Rates are not the engineer's to choose, so each of the equally long runs of `rate_sets` is judged apart.
    """
    meets = (risk <= target if target is not None else np.zeros(len(risk), dtype=bool)).reshape(rate_sets, -1)
    risk, effort = rounded(risk).reshape(rate_sets, -1), rounded(effort).reshape(rate_sets, -1)
    order = np.lexsort((risk, effort), axis=1)
    risk, effort = (np.take_along_axis(each, order, axis=1) for each in (risk, effort))
    meets = np.take_along_axis(meets, order, axis=1)
    front = new_lows(risk)
    new = np.ones(risk.shape, dtype=bool)
    new[:, 1:] = (np.diff(risk) != 0) | (np.diff(effort) != 0)
    twins = Segments(np.diff(np.flatnonzero(new), append=new.size))
    pareto, best = np.empty((2, *risk.shape), dtype=bool)
    np.put_along_axis(pareto, order, twins.spread(front[new]).reshape(risk.shape), axis=1)
    np.put_along_axis(best, order, meets & (np.cumsum(meets, axis=1) == 1), axis=1)
    return pareto.ravel(), best.ravel()
