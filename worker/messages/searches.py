"""The tasks of a search for the cheapest schedule. Each does an amount of work that its message fixes."""

from ...shared.arrays import Ints
from ...shared.search.branch_and_bound import Region
from ...shared.search.incumbents import EvaluatedSchedules
from ...shared.search.local_search import Restart
from ...shared.search.problem import Choices
from ...shared.search.terms import CutSet
from .codec import Message
from .sweeps import Chain, Components
from .task import Task


class InitialSchedules(Message, frozen=True):
    """The uniform schedules; and all the others too, if that is no more work than `listing`."""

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
