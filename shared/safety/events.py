"""Independent events, each failed or not, and their chances at any moment between two checks."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from .periodic import PeriodicTest
from .wear import Wear

# A check that misses more than this has so long a memory of a worn event that walking each step is quicker.
_MOST_MISSED = 0.8
SHARE, REPAIR, SHAPE, SCALE = range(4)  # the rows of `Events.swept`


@dataclass(frozen=True)
class Tested:
    """An event that has this `share` of the chance of a component with a periodic test."""

    event: int
    share: float
    test: PeriodicTest


@dataclass(frozen=True)
class Events:
    """An event has a `constant` chance, arises at `rates`, wears out, or is `tested`. Rates are per hour.

    A scenario can change an event through its set of inputs. Where `swept` names a column of that set, the column
    multiplies the event's share (of whatever makes it fail), its rate of repair, or its Weibull shape or scale.
    """

    constant: Floats
    rates: Floats  # (phases, events)
    swept: Ints  # (4, events), or -1
    repair: Floats  # the rate of repair in service
    worn: Ints  # the indices of those that wear out
    weibulls: Floats  # (4, worn): shape, scale, share of the hazard, and age at the start
    missed: Floats  # (checks, events): the chance that a fault is still there after the check
    renewed: Bools  # (checks, worn): the check sets the age to 0
    tested: list[Tested] = field(default_factory=list)  # only in a life of one step

    def __len__(self) -> int:
        return len(self.constant)

    def factors(self, sets: Floats, row: int) -> Floats:
        """What each of the `sets` (sets, columns) multiplies the events by, for a row of `swept`: (events, sets)."""
        if (self.swept[row] < 0).all():
            return np.ones((len(self), 1))
        return np.asarray(np.vstack([sets.T, np.ones(len(sets))])[self.swept[row]])

    def at_start(self, sets: Floats) -> Floats:
        """The events' chances as the life begins: (events, sets)."""
        return np.broadcast_to(self.constant[:, None] * self.factors(sets, SHARE), (len(self), len(sets)))

    def exponents(self, sets: Floats | None = None) -> Floats:
        """The power of time with which each one's chance first grows, but at least 1. For a constant, 0.

        Given `sets` of inputs, it is the largest among them.
        """
        powers = self.rates.any(axis=0).astype(float)
        steepest = 1 if sets is None else self.factors(sets, SHAPE)[self.worn].max(axis=1)
        powers[self.worn] = np.maximum(self.weibulls[0] * steepest, 1)
        powers[[each.event for each in self.tested]] = 1
        return powers

    def foldable(self) -> Bools:
        """The checks that can be made part of the step itself, if they follow every step."""
        missed = self.missed[:, self.worn]
        return np.asarray(~(self.renewed | ((missed > _MOST_MISSED) & (missed < 1))).any(axis=1))


class States(NamedTuple):
    """The events' chances and ages at the start of a step, for many such moments along the last axis."""

    failed: Floats  # (events, moments)
    ages: Floats  # (worn, moments)
    sets: Ints  # of inputs

    def take(self, which: Ints | slice) -> "States":
        return States(self.failed[:, which], self.ages[:, which], self.sets[which])


class StepDynamics:
    """How the events' chances change from step to step, where only the `every_step_checks` act in between.

    Without wear, a step takes a chance q to a + b·q. So k steps take it towards a `steady` value by a factor b^k,
    which is smooth in k, also between whole numbers. It is `plain` if that is the truth between them too.
    """

    def __init__(self, events: Events, phase_hours: Floats, sets: Floats, every_step_checks: Bools) -> None:
        self.events, self.step_hours = events, float(phase_hours.sum())
        phased = (events.rates != events.rates[0]).any(axis=0)
        self.phase_hours = phase_hours if phased.any() else np.array([self.step_hours])
        self._shares, repairs = np.broadcast_arrays(events.factors(sets, SHARE), events.factors(sets, REPAIR))
        self._rates = events.rates[: len(self.phase_hours), :, None] * self._shares  # (phases, events, sets)
        self._repairs, self._at_start = events.repair[:, None] * repairs, events.at_start(sets)
        kept = events.missed[every_step_checks].prod(axis=0)
        self._uneven = phased | (kept < 1)
        self.plain = not (self._uneven.any() or events.tested)
        self.spans = self.phase_hours  # the parts of a step within which every chance is smooth
        if events.tested:
            breaks = [each.test.breakpoints(self.step_hours) for each in events.tested]
            self.spans = np.diff(np.unique(np.concatenate([[0], np.cumsum(self.phase_hours), *breaks])))
        alike: dict[tuple[float, ...], list[int]] = {}
        for index, row in enumerate(events.worn):
            values = *events.weibulls[:3, index], events.repair[row], kept[row], *events.swept[:, row]
            alike.setdefault(values, []).append(index)
        # Events that wear alike move together: their wear, their rows, and the rows of their ages.
        self.alike = [
            (self._wear(among_worn[0], sets, kept), events.worn[among_worn], np.array(among_worn))
            for among_worn in alike.values()
        ]
        by_index = {index: wear for wear, _, among_worn in self.alike for index in among_worn.tolist()}
        self.wears = [by_index[index] for index in sorted(by_index)]
        gained, self._decay = self._move(np.array([self.step_hours]))[:, :, 0]
        self._pace = self._decay - np.log(np.maximum(kept, 1e-300))[:, None]
        self._pace[events.worn] = self._decay[events.worn] = 0  # Their `wears` speak for them.
        lost = -np.expm1(-self._pace)
        self._steady = np.divide(kept[:, None] * gained, lost, out=np.zeros(lost.shape), where=lost > 0)

    def _wear(self, index: int, sets: Floats, kept: Floats) -> Wear:
        events, row = self.events, self.events.worn[index]
        shape, scale, share, repair = (
            float(value) if column < 0 else value * sets[:, column]
            for value, column in zip(
                (*events.weibulls[:3, index], events.repair[row]),
                events.swept[[SHAPE, SCALE, SHARE, REPAIR], row],
            )
        )
        return Wear(shape, scale, share, repair, kept[row], self.step_hours)

    def _wearing(self, states: States) -> list[tuple[Wear, Ints, Ints]]:
        """`alike`, with the inputs that these states have."""
        return [(wear.of(states.sets), rows, among_worn) for wear, rows, among_worn in self.alike]

    @property
    def rising(self) -> bool:
        """Whether no chance is ever lower than in the step before, unless another check comes between."""
        return not any(wear.shapes[0] < 1 and (wear.is_repaired or wear.kept < 1) for wear in self.wears)

    def start(self, sets: Ints) -> States:
        ages = np.repeat(self.events.weibulls[3, :, None], len(sets), axis=1)
        return States(self._at_start.take(sets, axis=1), ages, sets)

    @staticmethod
    def _of(by_set: Floats, states: States) -> Floats:
        return by_set if by_set.shape[-1] == 1 else by_set[..., states.sets]

    def _move(self, hours: Floats) -> Floats:
        """a and −ln b from a step's start to each of `hours` into it: (2, events, hours, sets)."""
        gained, decay = moves = np.zeros((2, len(self.events), len(hours), self._rates.shape[-1]))
        begins = np.cumsum(self.phase_hours) - self.phase_hours
        for rates, begin, length in zip(self._rates, begins, self.phase_hours):
            both = rates + self._repairs
            limit = np.divide(rates, both, out=np.zeros(both.shape), where=both > 0)[:, None]
            exponent = both[:, None] * np.clip(hours - begin, 0, length)[:, None]
            gained[...] = gained * np.exp(-exponent) - limit * np.expm1(-exponent)
            decay += exponent
        return moves

    def after(self, states: States, steps: Floats) -> Floats:
        """The chances after `steps` (points, moments), each followed by its checks: (events, points, moments)."""
        failed: Floats = np.expm1(-self._of(self._pace, states)[:, None] * steps)
        failed *= (states.failed - self._of(self._steady, states))[:, None]
        failed += states.failed[:, None]
        for wear, rows, among_worn in self._wearing(states):
            failed[rows] = wear.after(states.failed[rows, None], states.ages[among_worn, None], steps)
        return failed

    def advanced(self, states: States, steps: Ints) -> States:
        failed = self.after(states, steps[None].astype(float))[:, 0]
        return States(failed, states.ages + steps * self.step_hours, states.sets)

    def during(self, states: States, steps: Floats, hours: Floats, begun: Floats | None = None) -> Floats:
        """The chances `hours` into the step after `steps`, before its checks: (events, hours, points, moments).

        A caller that has the chances `after` those steps gives them as `begun`.
        """
        if self.plain:
            later = steps + (hours / self.step_hours)[:, None, None]
            failed = self.after(states, later.reshape(-1, later.shape[-1]))
            return failed.reshape(len(failed), *later.shape)
        begun = self.after(states, steps) if begun is None else begun
        gained, decay = self._move(hours)
        failed = begun[:, None] * self._of(np.exp(-decay), states)[:, :, None]
        failed += self._of(gained, states)[:, :, None]
        for wear, rows, among_worn in self._wearing(states):
            ages = states.ages[among_worn, None, None] + steps * self.step_hours
            failed[rows] = wear.carried(begun[rows, None], ages, hours[:, None, None])
        chances = {test: test.chance(hours) for test in {each.test for each in self.events.tested}}
        for each in self.events.tested:
            failed[each.event] = self._share_of(each, states) * chances[each.test][:, None, None]
        return failed

    def _share_of(self, tested: Tested, states: States) -> Floats:
        return tested.share * self._of(self._shares[tested.event], states)

    def repairs(self, states: States) -> Floats:
        """The rates at which the events are repaired in service, to go with the chances from `during`."""
        return self._of(self._repairs, states)[:, None, None]

    def hazards(self, states: States, steps: Floats, hours: Floats) -> Floats:
        """The rates at which the events arise at the moments of `during`."""
        phase = np.searchsorted(np.cumsum(self.phase_hours)[:-1], hours)
        rates = self._of(self._rates, states)[phase].swapaxes(0, 1)[:, :, None]
        result = np.broadcast_to(rates, (*rates.shape[:2], *steps.shape)).copy()
        for wear, rows, among_worn in self._wearing(states):
            result[rows] = wear.hazard(
                states.ages[among_worn, None, None] + steps * self.step_hours + hours[:, None, None]
            )
        for each in self.events.tested:  # Right only where it `fails_only_at_its_rate`.
            share = self._share_of(each, states)
            chance = np.where(share < 1, each.test.chance(hours)[:, None, None], 0)
            result[each.event] = share * each.test.rate * (1 - chance) / (1 - share * chance)
        return result

    def _unsettled(self, states: States) -> Bools:
        steady = self._of(self._steady, states)
        return np.abs(states.failed - steady) > 1e-14 * steady

    def pace(self, states: States, steps: Floats) -> Floats:
        """How fast the chances relax from step to step over the next `steps`, all added up."""
        pace: Floats = (self._of(self._pace, states) * self._unsettled(states)).sum(axis=0)
        for wear, rows, among_worn in self._wearing(states):
            for each in wear.pace(states.failed[rows], states.ages[among_worn], steps):
                pace += each
        return pace

    def pace_within(self, states: States, steps: Floats) -> Floats:
        """As `pace`, but within any one of those steps, or any one of its `spans` where periodic tests cut it."""
        moving = self._unsettled(states) | self._uneven[:, None]
        pace: Floats = (self._of(self._decay, states) * moving).sum(axis=0)
        pace *= min(self.spans.max() / self.phase_hours.min(), 1)
        # Repairs do not add up: only those of one path relax together, and the rules have nodes to spare for that.
        tests = [each.test for each in self.events.tested]
        fastest_repair = max((test.finite_repair_rate for test in tests), default=0)
        pace += self.spans.max() * (fastest_repair + sum(test.rate + test.rate_in_test for test in tests))
        for wear, age in zip((each.of(states.sets) for each in self.wears), states.ages):
            pace += wear.accrued(age, steps * self.step_hours) / steps + wear.repair * self.step_hours
        return pace
