"""The tasks for a Markov model: the measures of a batch of scenarios, and the trace of one."""

from ...shared.arrays import Columns, Floats, Ints
from ...shared.markov.chain import ChainModel
from ...shared.markov.schedule import Scenarios
from ...shared.systems.diagram import Diagram
from .codec import Message
from .task import Task


class Components(Message, frozen=True):
    """The core's `ComponentModel`."""

    step_hours: float
    diagram: Diagram
    rows: Ints
    missed: Floats


class Chain(Message, frozen=True):
    model: ChainModel


class ScenarioAnswer(Message, frozen=True):
    measures: Columns


class ScenarioTask(Task[ScenarioAnswer], frozen=True):
    model: Components | Chain
    scenarios: Scenarios
    costs: Floats  # of each check

    def answer_type(self) -> type[ScenarioAnswer]:
        return ScenarioAnswer


class TraceAnswer(Message, frozen=True):
    probability: Floats  # after each step


class TraceTask(Task[TraceAnswer], frozen=True):
    model: Components | Chain
    scenario: Scenarios

    def answer_type(self) -> type[TraceAnswer]:
        return TraceAnswer
