"""The tasks of a safety model: the measures of a batch of scenarios, and the trace and the causes of one scenario."""

import numpy as np

from ...shared.arrays import Columns, Floats
from ...shared.safety.causes import Causes, CutSets
from ...shared.safety.chain import ChainModel
from ...shared.safety.components import ComponentModel
from ...shared.safety.schedule import Scenarios
from ...shared.safety.sweep import efforts, measures
from ..messages.codec import Message
from ..messages.task import Task
from .base import TaskHandler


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
    """Compute the probability of the model's first condition after every step of one scenario."""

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


def scenarios(task: ScenarioTask) -> ScenarioAnswer:
    conditions = task.model.conditions
    return ScenarioAnswer(
        np.array([measures(each, task.scenarios) for each in conditions]),
        efforts(task.scenarios, conditions[0].step_hours, task.costs, task.visit_cost),
    )


def trace(task: TraceTask) -> TraceAnswer:
    return TraceAnswer(task.model.conditions[0].trace(task.scenario))


def causes(task: CauseTask) -> CauseAnswer:
    found = Causes(task.condition, task.scenario, by_steps=task.by_steps)
    return CauseAnswer(found.mean, found.cut_sets(task.most_cut_sets), found.importance())


PROVIDES = [
    TaskHandler(ScenarioTask, scenarios),
    TaskHandler(TraceTask, trace),
    TaskHandler(CauseTask, causes),
]
