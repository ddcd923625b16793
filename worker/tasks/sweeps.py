"""Tasks for Markov models: the measures of a batch of scenarios, and the trace of one."""

from ...shared.markov.components import ComponentModel
from ...shared.markov.sweep import MarkovModel, measures
from ..messages.sweeps import (
    Chain,
    Components,
    ScenarioAnswer,
    ScenarioTask,
    TraceAnswer,
    TraceTask,
)


def _model(sent: Components | Chain) -> MarkovModel:
    if isinstance(sent, Chain):
        return sent.model
    return ComponentModel(sent.step_hours, sent.diagram, sent.rows, sent.missed)


def scenarios(task: ScenarioTask) -> ScenarioAnswer:
    return ScenarioAnswer(measures(_model(task.model), task.scenarios, task.costs))


def trace(task: TraceTask) -> TraceAnswer:
    return TraceAnswer(_model(task.model).trace(task.scenario))
