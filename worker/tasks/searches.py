"""The task that takes the search for the cheapest schedule one step on, with a fixed amount of work."""

import numpy as np

from ...shared.arrays import Ints
from ...shared.search.branch_and_bound import Region, explored
from ...shared.search.incumbents import EvaluatedSchedules, Incumbents
from ...shared.search.initial import best_uniform, cut_sets_for, listed
from ...shared.search.local_search import Restart, descend
from ...shared.search.problem import Choices, Problem
from ...shared.search.terms import CutSet
from ..messages.codec import Message
from ..messages.task import Task
from .base import TaskHandler
from .sweeps import Chain, Components


class InitialSchedules(Message, frozen=True):
    """The first step: compute the uniform schedules, and all others too if that is no more work than `listing`."""

    listing: float


class LocalSearch(Message, frozen=True):
    cut_sets: list[list[CutSet]]
    aim: Restart


class BranchAndBound(Message, frozen=True):
    cut_sets: list[list[CutSet]]
    regions: list[Region]


class ExactEvaluation(Message, frozen=True):
    schedules: Ints


Step = InitialSchedules | LocalSearch | BranchAndBound | ExactEvaluation


class SearchAnswer(Message, frozen=True):
    front: EvaluatedSchedules
    fingerprints: Ints
    wanted: EvaluatedSchedules  # the best uniform schedule of an opening, or all those to compute
    regions: list[Region]  # that are still open
    cut_sets: list[list[CutSet]]  # of an opening


class SearchTask(Task[SearchAnswer], frozen=True):
    model: Components | Chain
    choices: Choices
    known: EvaluatedSchedules | None  # the best schedule so far
    budget: float  # of work, in microseconds
    step: Step

    def answer_type(self) -> type[SearchAnswer]:
        return SearchAnswer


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


PROVIDES = [TaskHandler(SearchTask, search)]
