"""How a search begins: with the schedules that a planner would try first, or with all of them if they are few."""

import math

import numpy as np

from ..arrays import Ints, combinations
from ..safety.causes import Causes
from ..safety.components import ComponentModel
from .incumbents import EvaluatedSchedules, Incumbents
from .problem import Problem
from .terms import CutSet

_MOST_LISTED, _MOST_UNIFORM, _CUT_SETS = 50_000, 200, 5000


def every_schedule(problem: Problem, most: int) -> Ints | None:
    """All schedules, unless there are more than `most`."""
    count = math.prod(problem.choices.sizes.tolist())
    if count > min(most, 2**22 // problem.checks.count):
        return None
    return combinations(problem.domains(problem.everything), np.arange(count), np.int64)


def listed(incumbents: Incumbents, work: float) -> bool:
    """Compute every schedule, if that takes no more than this much `work`. Returns whether it did."""
    schedules = every_schedule(incumbents.problem, _MOST_LISTED)
    if schedules is None or incumbents.problem.work(schedules)[-1] > work:
        return False
    incumbents.run(schedules)
    return True


def _uniform(problem: Problem, intervals: Ints) -> Ints:
    """For each interval, every check at its longest up to that one, or else its shortest, with its first offset."""
    rows = []
    for start, end in zip(problem.checks.starts, problem.checks.ends):
        of_check = problem.every[start:end]
        longest = of_check[np.maximum(np.searchsorted(of_check, intervals, side="right") - 1, 0)]
        rows.append(start + np.searchsorted(of_check, longest))
    return np.array(rows)


def _cheapest(incumbents: Incumbents, schedules: Ints) -> EvaluatedSchedules:
    """The one that costs least and complies, if any does."""
    schedules = schedules[:, np.argsort(incumbents.problem.costs(schedules), kind="stable")]
    while schedules.size:
        count = incumbents.affordable(schedules, incumbents.budget / 4, least=2)
        found, schedules = incumbents.run(schedules[:, :count]), schedules[:, count:]
        if np.isfinite(found.cheapest()):
            return found.best()
    return EvaluatedSchedules.nothing(incumbents.problem)


def _common_intervals(problem: Problem) -> Ints:
    """The intervals that every check with a choice has. If there are none, those that any check has."""
    lists = [np.unique(of_check) for of_check in np.split(problem.every, problem.checks.starts[1:])]
    intervals, counts = np.unique(np.concatenate(lists), return_counts=True)
    for of_check in lists:
        counts += (len(of_check) == 1) & (intervals != of_check[0])
    return intervals[counts == len(lists)] if counts.max() == len(lists) else intervals


def best_uniform(incumbents: Incumbents) -> EvaluatedSchedules:
    """The cheapest complying schedule with one interval for all checks.

    Of very many intervals it tries an even sample, and then those just past the best of that.
    """
    problem, intervals = incumbents.problem, _common_intervals(incumbents.problem)
    while len(intervals) > _MOST_UNIFORM:
        spread = np.geomspace(intervals[0], intervals[-1], _MOST_UNIFORM).round()
        indices = np.unique(np.searchsorted(intervals, spread).clip(max=len(intervals) - 1))
        schedules = _uniform(problem, intervals[indices])
        found = _cheapest(incumbents, schedules)
        if not len(found):
            return found
        best = np.flatnonzero((schedules == found.schedules).all(axis=0))[-1]
        intervals = np.split(intervals, indices)[best + 1]
    return _cheapest(incumbents, _uniform(problem, intervals))


def cut_sets_for(incumbents: Incumbents) -> list[list[CutSet]]:
    """For each condition with a limit, the cut sets that are likeliest under the best schedule so far."""
    problem, result = incumbents.problem, list[list[CutSet]]()
    limited = set(problem.limited[:, 0].tolist())
    for index, model in enumerate(problem.conditions):
        if index in limited and isinstance(model, ComponentModel):
            causes = Causes(model, problem.scenarios(incumbents.leader[:, None]), by_steps=False)
            result.append(causes.drawn(causes.means, max(_CUT_SETS // len(limited), 500))[0])
        else:
            result.append([])
    return result
