"""Computes scenarios at every draw of a model's uncertain inputs, as tasks."""

from collections.abc import Generator
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from ....shared.arrays import Floats, Ints
from ....shared.safety.low_rank import probes, skeleton
from ....shared.safety.schedule import Scenarios, steps_of
from ....shared.safety.sweep import MEASURES
from ....shared.safety.uncertainty import sample_points
from ....worker.errors import RunError
from ....worker.tasks.sweeps import ScenarioAnswer, ScenarioTask
from ...execution.dispatch import Assignment, assign
from ...jobs.models.inputs import Input, sets_of
from ...jobs.models.model import SafetyModel

Result = TypeVar("Result")
# Tasks to run, where a None waits for all before it. Once they are done, it gives their result.
Computing = Generator[Assignment | None, None, Result]

PROBES, _WORTH_PROBING = 64, 8  # draws at first, and scenarios
_MICROSECONDS, _FEWEST, _MOST_CELLS = 1e6, 256, 2**19  # of a task: its work, its results, and its numbers
_WEAR = 20  # times the work, where a component wears out
_MOST_VALUES = 2**24  # that are held at once


class Sampler:
    """The draws of one model, which are the same for every scenario.

    Its `judged` measures are (condition, measure): those with a limit, and the peak of a condition that has none.
    """

    def __init__(self, model: SafetyModel, subject: str) -> None:
        self.model, self._subject, self.samples = model, subject, model.samples
        wanted = ~np.isnan(model.limit_table)
        wanted[~wanted.any(axis=1), MEASURES.index("peak")] = True
        self.judged, self.limits = np.argwhere(wanted), model.limit_table[wanted]
        self.at_once = max(_MOST_VALUES // (self.samples * len(self.judged)), 1)  # scenarios

    @cached_property
    def points(self) -> dict[Input, Floats]:
        """Where each uncertain input is drawn: (dimensions, draws) in the unit cube. A population has two."""
        inputs = self.model.uncertain
        ends = np.cumsum([1 + (each.key == "population") for each in inputs])
        return dict(zip(inputs, np.split(sample_points(int(ends[-1]), self.samples), ends[:-1])))

    @cached_property
    def _drawn(self) -> dict[Input, Floats]:
        return {each: quantile(self.points[each][0]) for each, quantile in self.model.quantiles.items()}

    def sets(self, rate_set: int) -> Floats:
        """The core's sets of inputs, one for each draw, where the swept inputs have the values of `rate_set`."""
        if tree := self.model.tree_draws:
            return tree.sets({each.name: points[0] for each, points in self.points.items()})
        values = self.model.values(np.array([rate_set])) | self._drawn | dict(self.model.drawn)
        return sets_of(self.model.columns, values, self.samples)

    def work(self, every: Ints, offset: Ints) -> Floats:
        """About how many microseconds each of these schedules takes at one draw."""
        schedules = self.model.scenarios(every, offset, np.zeros(every.shape[1], dtype=np.int64))
        slower = (
            _WEAR
            if any(each.worn for each in self.model.conditions.values()) and not self.model.tree_draws
            else 1
        )
        return np.asarray(
            slower * self.model.effort * (self.model.stretches(schedules) + 10 / every.shape[1])
        )

    def _computed(self, every: Ints, offset: Ints, sets: Floats) -> Computing[Floats]:
        """As `values`, but with each one computed."""
        count, model = every.shape[1], self.model
        steps, values = steps_of(every, model.file.life_steps), np.empty((len(self.judged), count, len(sets)))
        numbers = len(every) + sets.shape[1] / count + 4 * len(model.limits)
        size = int(max(min(_MICROSECONDS / self.work(every, offset).mean(), _MOST_CELLS / numbers), _FEWEST))

        def accept(draws: Ints, which: Ints, answer: ScenarioAnswer) -> None:
            values[:, which, draws] = answer.risks[tuple(self.judged.T)]

        for first in range(0, count * len(sets), size):
            draws, which = np.divmod(np.arange(first, min(first + size, count * len(sets))), count)
            own = sets[draws[0] : draws[-1] + 1]
            scenarios = Scenarios(every[:, which], offset[:, which], steps[which], own, draws - draws[0])
            task = ScenarioTask((model.tree_draws or model).structure, scenarios, model.costs, 0.0)
            yield assign(task, partial(accept, draws, which), self._subject, size=len(draws))
        yield None
        if np.isnan(values).any():
            raise RunError(
                f"A draw of the {self._subject} came out as no number", "Look for a very wide distribution."
            )
        return values

    def within(self, most: float, every: Ints, offset: Ints, sets: Floats) -> Computing[Floats | None]:
        """As `values`, but None once it is clear that more than `most` results would have to be computed."""
        offset, schedules, count = np.broadcast_to(offset, every.shape), every.shape[1], PROBES
        while schedules >= _WORTH_PROBING and count <= min(PROBES + 3 * schedules, len(sets) // 4):
            if (most := most - count * schedules) < 0:
                return None
            probed = yield from self._computed(every, offset, sets[probes(sets, count)])
            found = [each for each in map(skeleton, probed) if each]
            if len(found) == len(probed):
                rows = np.unique(np.concatenate([[0], *(each.rows for each in found)]))
                if len(rows) * len(sets) > most:
                    return None
                exact = yield from self._computed(every[:, rows], offset[:, rows], sets)
                values = [
                    each.weights @ own[np.searchsorted(rows, each.rows)] for each, own in zip(found, exact)
                ]
                return np.asarray(np.maximum(values, 0))
            count *= 2
        return None if schedules * len(sets) > most else (yield from self._computed(every, offset, sets))

    def values(self, every: Ints, offset: Ints, sets: Floats) -> Computing[Floats]:
        """The judged measures of each schedule with each set: (judged, schedules, sets).

        Where the schedules are many, most follow from a few of them: see `low_rank`.
        """
        values = yield from self.within(np.inf, every, offset, sets)
        assert values is not None
        return values

    def ratios(self, values: Floats) -> Floats:
        """Each of the `values` over its limit, or NaN where it has none."""
        return values / self.limits[:, None, None]
