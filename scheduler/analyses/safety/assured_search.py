"""The search for the cheapest schedule that meets the limits with a given chance.

Where the schedules are few, all are computed at every draw. Otherwise the method is sequential optimisation and
reliability assessment (Du and Chen, 2004): search as usual at one set of inputs, the design point; compute the schedule
found at every draw; move the design point to the draws that decide its verdict; and repeat. That proves nothing.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from ....shared.arrays import Floats, Ints
from ....shared.safety.uncertainty import assured
from ....shared.search.incumbents import EvaluatedSchedules
from ....shared.search.initial import every_schedule
from ....shared.search.problem import Choices
from ....worker.tasks.searches import ExactEvaluation
from .sampling import Computing, Result, Sampler
from .search_state import Clock, SearchCoordinator, Turn

LISTING = 0.5  # the share of the time that may go into computing every schedule
_SHARES = (0.0, 0.15, 0.3, 0.45, 0.6, 0.75)  # of the time, by which each cycle's search ends
_NEAR = 0.05  # the share of the draws, around the one at the assurance, whose mean is the design point
_LEVELS = (
    0.98,
    0.94,
    0.85,
    0.7,
    0.5,
    0.2,
    0.0,
)  # of risk at the design point, tried until a schedule complies


def _in_turns(computing: Computing[Result]) -> Generator[Turn, None, Result]:
    turn: Turn = []
    while True:
        try:
            assignment = next(computing)
        except StopIteration as done:
            result: Result = done.value
            return result
        if assignment:
            turn.append(assignment)
        else:
            yield turn
            turn = []


class AssuredCoordinator(SearchCoordinator):
    """A coordinator whose schedules have their risks at the point values, and their margins at the assurance."""

    def __init__(self, sampler: Sampler, rate_set: int, choices: Choices, clock: Clock, subject: str) -> None:
        super().__init__(sampler.model.structure, choices, clock, subject)
        self._sampler, self._sets, self._assurance = (
            sampler,
            sampler.sets(rate_set),
            sampler.model.assurance or 0,
        )
        self._values: dict[bytes, Floats] = {}  # of each schedule that was computed: (judged, draws)
        self._listed = 0

    @property
    def evaluated(self) -> int:
        return self._listed or len(self._values)

    @property
    def proven(self) -> bool:
        return bool(self._listed)

    @property
    def bound(self) -> float:
        return self.front.cheapest() if self.proven else np.nan

    def values(self, schedules: Ints) -> Floats:
        """Those of schedules that were computed: (judged, schedules, draws)."""
        return np.stack([self._values[each.tobytes()] for each in schedules.T], axis=1)

    def _timing(self, schedules: Ints) -> tuple[Ints, Ints]:
        return self.problem.every[schedules], self.problem.choices.offset[schedules]

    def _work(self, schedules: Ints) -> Floats:
        return np.cumsum(self._sampler.work(*self._timing(schedules)) * len(self._sets))

    def _joined(self, schedules: Ints, values: Floats) -> Generator[Turn, None, EvaluatedSchedules]:
        """Add schedules with these `values` to the front."""
        (answer,) = yield from self._answered([ExactEvaluation(schedules)])
        worst = np.fmax.reduce(self._sampler.ratios(values))
        found = replace(answer.wanted, margins=assured(worst, self._assurance))
        self.front = self.front.joined(found).front()
        return found

    def _exactly(self, schedules: Ints) -> Generator[Turn, None, EvaluatedSchedules]:
        new = schedules[:, [each.tobytes() not in self._values for each in schedules.T]]
        if new.size:
            values = yield from _in_turns(self._sampler.values(*self._timing(new), self._sets))
            self._values |= {each.tobytes(): own for each, own in zip(new.T, values.swapaxes(0, 1))}
        return (yield from self._joined(schedules, self.values(schedules)))

    def _list(self) -> Iterator[Turn]:
        if (schedules := every_schedule(self.problem, self._sampler.at_once)) is None:
            return
        timing = self._timing(schedules)
        most = (
            1e6
            * LISTING
            * self._clock.seconds
            / self._sampler.work(*timing).mean()
            / self._sampler.model.rate_sets
        )
        values = yield from _in_turns(self._sampler.within(most, *timing, self._sets))
        if values is not None:
            self._values = {each.tobytes(): own for each, own in zip(schedules.T, values.swapaxes(0, 1))}
            self._listed = schedules.shape[1]
            yield from self._joined(schedules, values)

    def _design(self, found: EvaluatedSchedules) -> Generator[Turn, None, Choices]:
        """The problem at one schedule's design point, with limits that give it the margin that it truly has."""
        sampler, is_limited = self._sampler, ~np.isnan(self._sampler.limits)
        ratios = sampler.ratios(self.values(found.schedules))[is_limited, 0]
        ranks = np.argsort(np.argsort(ratios.max(axis=0), kind="stable")) / len(self._sets)
        near = self._sets[np.abs(ranks - self._assurance) <= _NEAR / 2]
        # It is the inverse of a scale that is like a rate.
        powers = np.array([-1 if column[0].input.key == "scale" else 1 for column in sampler.model.columns])
        point = (near**powers).mean(axis=0) ** powers
        there = yield from _in_turns(sampler.values(*self._timing(found.schedules), point[None]))
        wanted = assured(ratios, self._assurance)
        wanted *= found.margins[0] / (wanted.max() or 1)
        limits, risks = self.problem.choices.limits.copy(), there[is_limited, 0, 0]
        limits[~np.isnan(limits)] = np.divide(
            risks, wanted, out=sampler.limits[is_limited], where=risks * wanted > 0
        )
        return replace(self.problem.choices, rates=point, limits=limits)

    def searched(self, share: float) -> Iterator[Turn]:
        yield from self._list()
        if self.proven:
            return
        choices = self.problem.choices
        for cycle, until in enumerate(_SHARES):
            at_point = SearchCoordinator(self._model, choices, self._clock, self._subject)
            yield from at_point.searched(until * share)
            is_settled = at_point.best.schedules.tobytes() in self._values
            found = yield from self._exactly(at_point.best.schedules)
            if is_settled or (cycle and self._clock.elapsed > _SHARES[-1] * share * self._clock.seconds):
                break
            choices = yield from self._design(found)
        for level in _LEVELS:
            safer = at_point.front.best(level)
            if safer.costs[0] < self.front.cheapest():
                yield from self._exactly(safer.schedules)
