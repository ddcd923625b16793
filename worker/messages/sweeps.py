"""The tasks for a Markov model: the measures of a batch of scenarios, and the trace and the causes of one."""

from ...shared.arrays import Columns, Floats
from ...shared.safety.causes import CutSets
from ...shared.safety.chain import ChainModel
from ...shared.safety.components import ComponentModel
from ...shared.safety.schedule import Scenarios
from .codec import Message
from .task import Task


class Components(Message, frozen=True):
    conditions: list[ComponentModel]


class Chain(Message, frozen=True):
    model: ChainModel

    @property
    def conditions(self) -> list[ChainModel]:
        return [self.model]


class ScenarioAnswer(Message, frozen=True):
    risks: Floats  # (conditions, measures, scenarios)
    efforts: Columns


class ScenarioTask(Task[ScenarioAnswer], frozen=True):
    model: Components | Chain
    scenarios: Scenarios
    costs: Floats  # of each check
    visit_cost: float

    def answer_type(self) -> type[ScenarioAnswer]:
        return ScenarioAnswer


class TraceAnswer(Message, frozen=True):
    probability: Floats  # after each step


class TraceTask(Task[TraceAnswer], frozen=True):
    """Of the first condition."""

    model: Components | Chain
    scenario: Scenarios

    def answer_type(self) -> type[TraceAnswer]:
        return TraceAnswer


class CauseAnswer(Message, frozen=True):
    mean: float  # the condition's probability, averaged as the rest is
    cut_sets: CutSets
    importance: Columns  # by event


class CauseTask(Task[CauseAnswer], frozen=True):
    condition: ComponentModel
    scenario: Scenarios
    by_steps: bool
    most_cut_sets: int

    def answer_type(self) -> type[CauseAnswer]:
        return CauseAnswer
