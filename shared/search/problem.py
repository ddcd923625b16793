"""The search problem: the options to choose from, and what each choice costs.

An option is one interval and offset of one check. All options are numbered together, check by check, and a schedule
is one option's number for each check. Many schedules are (checks, schedules).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, Segments
from ..safety.components import ComponentModel
from ..safety.events import StepDynamics
from ..safety.schedule import Scenarios, steps_of
from ..safety.sweep import MarkovModel, efforts

_LONGEST_CYCLE = 10_000_000


@dataclass(frozen=True)
class Choices:
    """The options of all checks, each check's in the order of their intervals.

    Without `life_steps`, a life is one cycle.
    """

    sizes: Ints  # the options of each check
    every: Ints
    offset: Ints
    costs: Floats  # of each check
    visit_cost: float
    life_steps: int | None
    rates: Floats  # the one set of them
    limits: Floats  # (conditions, measures), with NaN where there is none
    effort: float  # about how long one stretch between checks takes, in microseconds


class Problem:
    def __init__(self, conditions: Sequence[MarkovModel], choices: Choices) -> None:
        self.conditions, self.choices, self.checks = conditions, choices, Segments(choices.sizes)
        self.step_hours, self.every = conditions[0].step_hours, choices.every
        self.first = (choices.offset - 1) % self.every + 1
        self.limited = np.argwhere(~np.isnan(choices.limits))  # each limit's condition and measure
        # Steps over which every schedule has the measures of its own life. None, if they would be too many.
        self.horizon = choices.life_steps or self._common_cycle()
        life = choices.life_steps
        per_step = ((life - self.first) // self.every + 1) / life if life else 1 / self.every
        self.option_costs: Floats = self.checks.spread(choices.costs) * per_step / self.step_hours
        # Options that are due in the same steps share a pattern: (interval, first step).
        self.patterns, pattern = np.unique([self.every, self.first], axis=1, return_inverse=True)
        self.pattern: Ints = pattern.ravel()
        models = [each for each in conditions if isinstance(each, ComponentModel)]
        self._folds = bool(models) and all(each.events.foldable().all() for each in models)
        often = self.checks.min(self.every) == 1
        wears = [
            wear
            for each in models
            for wear in StepDynamics(
                each.events, each.phase_hours, choices.rates[None], often & each.events.foldable()
            ).wears
        ]
        # Microseconds for each stretch of a schedule, and of a batch however many schedules that has.
        self._effort = choices.effort + 0.02 * self.checks.count + sum(wear.effort for wear in wears)
        self._overhead = len(conditions) * (60 + 5 * self.checks.count) + 25 * sum(
            wear.effort**0.5 for wear in wears
        )

    def _common_cycle(self) -> int | None:
        cycle = 1
        for every in np.unique(self.every).tolist():
            cycle = math.lcm(cycle, every)
            if cycle > _LONGEST_CYCLE:
                return None
        return cycle

    @property
    def everything(self) -> Bools:
        return np.ones(len(self.every), dtype=bool)

    @property
    def ceiling(self) -> float:
        """A cost that is above that of any schedule."""
        return 1.001 * float(
            self.checks.max(self.option_costs).sum() + self.choices.visit_cost / self.step_hours
        )

    def domains(self, allowed: Bools) -> list[Ints]:
        """The allowed options of each check."""
        options = np.flatnonzero(allowed)
        return np.split(options, np.searchsorted(options, self.checks.starts[1:]))

    def distances(self, schedule: Ints) -> Ints:
        """How many of its check's intervals each option lies from the schedule's own."""
        rank = np.cumsum(np.diff(self.every, prepend=0) != 0)
        return np.asarray(np.abs(rank - self.checks.spread(rank[schedule])))

    def nearest(self, schedule: Ints, allowed: Bools) -> Ints:
        """The allowed options most like the schedule's own. A shorter interval goes before a longer one."""
        ratio = np.log(self.every / self.checks.spread(self.every[schedule]))
        other_offset = self.choices.offset != self.checks.spread(self.choices.offset[schedule])
        distance = np.where(ratio > 0, 100 + ratio, -ratio) + 1e-9 * other_offset
        return np.lexsort((distance, ~allowed, self.checks.segment_ids))[self.checks.starts]

    def moved(self, schedule: Ints, options: Ints) -> Ints:
        """For each of the options, the schedule with that one in place of its check's own."""
        schedules = np.repeat(schedule[:, None], len(options), axis=1)
        schedules[self.checks.segment_ids[options], np.arange(len(options))] = options
        return schedules

    def scenarios(self, schedules: Ints) -> Scenarios:
        every = self.every[schedules]
        steps, sets = steps_of(every, self.choices.life_steps), np.zeros(every.shape[1], dtype=np.int64)
        return Scenarios(every, self.choices.offset[schedules], steps, self.choices.rates[None], sets)

    def costs(self, schedules: Ints) -> Floats:
        """The cost per hour of each schedule, visits included."""
        scenarios, choices = self.scenarios(schedules), self.choices
        return efforts(scenarios, self.step_hours, choices.costs, choices.visit_cost)["cost_per_hour"]

    def ratios(self, risks: Floats) -> Floats:
        """Each limited measure over its limit: (limits, schedules)."""
        condition, measure = self.limited.T
        return np.asarray(risks[condition, measure] / self.choices.limits[condition, measure, None])

    def work(self, schedules: Ints) -> Floats:
        """About how many microseconds it takes to compute the first one, the first two, and so on."""
        scenarios, patterns = self.scenarios(schedules), self.pattern[schedules]
        order = np.argsort(patterns, axis=0)
        counts = np.take_along_axis(
            scenarios.counts() * ((scenarios.every > 1) | (not self._folds)), order, 0
        )
        distinct = np.diff(np.take_along_axis(patterns, order, 0), axis=0, prepend=-1) > 0
        stretches = np.minimum((counts * distinct).sum(axis=0), scenarios.steps) + 1
        overhead = self._overhead * (20 + np.maximum.accumulate(stretches))
        return np.asarray(np.cumsum(stretches * self._effort + 3) + overhead)
