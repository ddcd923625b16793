"""The task that takes a search one step on."""

import numpy as np

from ...shared.search.branch_and_bound import Region, explored
from ...shared.search.incumbents import Found, Trials
from ...shared.search.initial import best_uniform, cut_sets_for, listed
from ...shared.search.local_search import descend
from ...shared.search.problem import Problem
from ..messages.searches import Computing, Descending, Exploring, Opening, SearchAnswer, SearchTask


def search(task: SearchTask) -> SearchAnswer:
    problem = Problem(task.model.conditions, task.choices)
    wanted, regions, cut_sets = Found.nothing(problem), [], []
    trials = Trials(problem, task.known or wanted, task.budget)
    match task.step:
        case Opening(listing):
            complete = listed(trials, listing)
            wanted = best_uniform(trials)
            if not complete:
                if not len(wanted):  # The shortest intervals may comply though no uniform one does.
                    trials.run(problem.checks.starts[:, None])
                least = float(problem.checks.min(problem.option_costs).sum())
                regions = [Region(problem.everything, np.zeros(0, dtype=np.int64), least)]
                cut_sets = cut_sets_for(trials)
        case Descending(known_sets, aim):
            descend(trials, known_sets, aim)
        case Exploring(known_sets, given):
            regions = explored(trials, known_sets, given)
        case Computing(schedules):
            wanted = trials.run(schedules)
    return SearchAnswer(trials.front, trials.fingerprints(), wanted, regions, cut_sets)
