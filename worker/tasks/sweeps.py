"""Tasks for Markov models: the measures of a batch of scenarios, and the trace and the causes of one."""

import numpy as np

from ...shared.safety.causes import Causes
from ...shared.safety.sweep import efforts, measures
from ..messages.sweeps import (
    CauseAnswer,
    CauseTask,
    ScenarioAnswer,
    ScenarioTask,
    TraceAnswer,
    TraceTask,
)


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
