"""The task that takes a search one step on."""

import numpy as np

from ...shared.search.branch_and_bound import Region, explored
from ...shared.search.incumbents import EvaluatedSchedules, Incumbents
from ...shared.search.initial import best_uniform, cut_sets_for, listed
from ...shared.search.local_search import descend
from ...shared.search.problem import Problem
from ..messages.searches import (
    BranchAndBound,
    ExactEvaluation,
    InitialSchedules,
    LocalSearch,
    SearchAnswer,
    SearchTask,
)


def search(task: SearchTask) -> SearchAnswer:
    problem = Problem(task.model.conditions, task.choices)
    wanted, regions, cut_sets = EvaluatedSchedules.nothing(problem), [], []
    incumbents = Incumbents(problem, task.known or wanted, task.budget)
    match task.step:
        case InitialSchedules(listing):
            complete = listed(incumbents, listing)
            wanted = best_uniform(incumbents)
            if not complete:
                if not len(wanted):  # The shortest intervals may comply though no uniform one does.
                    incumbents.run(problem.checks.starts[:, None])
                least = float(problem.checks.min(problem.option_costs).sum())
                regions = [Region(problem.everything, np.zeros(0, dtype=np.int64), least)]
                cut_sets = cut_sets_for(incumbents)
        case LocalSearch(known_sets, aim):
            descend(incumbents, known_sets, aim)
        case BranchAndBound(known_sets, given):
            regions = explored(incumbents, known_sets, given)
        case ExactEvaluation(schedules):
            wanted = incumbents.run(schedules)
    return SearchAnswer(incumbents.front, incumbents.fingerprints(), wanted, regions, cut_sets)
