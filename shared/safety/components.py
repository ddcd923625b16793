"""Independent events under a rule. The work grows with the rule's diagram, not with 2^n states."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, Segments
from ..systems.bdd import Diagram
from .events import Events, States
from .pieces import Pieces, Rules, pieces_of, rules_for
from .propagation import Walk, folded_checks
from .schedule import Scenarios, Totals

_LOW_ORDER = 8  # Up to here, sizing the rules by the result's level would cost more than it saves.


@dataclass(frozen=True)
class Upset:
    """A `check` can bring about a condition that has `not` or `xor`. The `diagram` is of the chance that it does.

    Its events are the condition's, and then that each of the `doubtful` ones stays.
    """

    check: int
    doubtful: Ints
    diagram: Diagram


@dataclass(frozen=True)
class ComponentModel:
    """One failure condition. P(k) is read at the end of the phase with the place `phase`.

    The state is each event's chance q of having failed, so 1 − q has an absolute accuracy only. That is all that a
    monotone rule needs. `upsets` is None where entries into the condition cannot be counted.
    """

    phase_hours: Floats
    phase: int
    events: Events
    diagram: Diagram
    upsets: list[Upset] | None

    @property
    def step_hours(self) -> float:
        return float(self.phase_hours.sum())

    @property
    def read_at(self) -> Floats:
        """The hours into a step at which P(k) is read, as an array of one."""
        return np.array([self.phase_hours[: self.phase + 1].sum()])

    def order(self) -> float:
        """The highest power of time with which the chance of any path to the condition first grows."""
        return max(float(self.diagram.heaviest(self.events.exponents())[self.diagram.roots[-1]]), 0)

    def folded(self, scenarios: Scenarios) -> Bools:
        """The checks that follow every step and become part of it: (checks, scenarios)."""
        return folded_checks(self.events, scenarios)

    def totals(self, scenarios: Scenarios) -> Totals:
        """For scenarios whose `folded` checks are the same."""
        return Lives(self, scenarios).totals()

    def trace(self, scenario: Scenarios) -> Floats:
        """P(k) for every step of a single scenario."""
        return Lives(self, scenario).trace()


class Lives:
    """What the lives of some scenarios add up to."""

    def __init__(self, model: ComponentModel, scenarios: Scenarios) -> None:
        self._model, self._events, self._scenarios = model, model.events, scenarios
        self._walk = Walk(model.events, model.phase_hours, scenarios, with_due=bool(model.upsets))
        self._folded, self.course = self._walk.folded, self._walk.course
        self.read_at = model.read_at
        self._step_end = np.array([self.course.step_hours])
        diagram, exponents = model.diagram, model.events.exponents()
        self._order = model.order()
        self._upsets = {upset.check: upset for upset in model.upsets or ()}
        # Where nothing leaves the condition between checks, its entries are the rise in its chance. But beside
        # a constant part of that chance, a small rise would lose its digits.
        self._by_rise = not exponents.any() or (
            diagram.monotone
            and not (model.events.repair.any() or model.events.tested)
            and not self.chance(model.events.constant[:, None])[0]
        )

    def chance(self, failed: Floats) -> Floats:
        return self._model.diagram.probability(failed, 1 - failed)

    def _read(self, states: States, steps: Floats) -> Floats:
        """P(k) in the steps that follow `steps` (points, moments)."""
        return self.chance(self.course.during(states, steps, self.read_at)[:, 0])

    def _rules(self, owner: Ints, length: Ints, states: States) -> Iterator[Rules]:
        pieces, level = pieces_of(self.course, owner, length, states), None
        if self._order > _LOW_ORDER:
            first = self.chance(pieces.states.failed)
            last = self._read(pieces.states, pieces.length[None] - 1.0)[0]
            level = np.minimum(last, np.abs(last - first)) / 100
            pieces = pieces._replace(chance=first)
        return rules_for(self.course, pieces, self._order, level)

    def rules(self) -> Iterator[Rules]:
        for owner, length, states, _ in self._walk.lots():
            yield from self._rules(owner, length, states)

    def totals(self) -> Totals:
        totals = Totals(*np.zeros((4, len(self._scenarios))))
        for owner, length, states, due in self._walk.lots():
            for rules in self._rules(owner, length, states):
                self._add(rules, totals)
            if self._upsets:
                np.add.at(totals.entries, owner, self._entries_at_ends(states, length, due))
        if self._model.upsets is None:
            totals.entries[:] = np.nan
        return totals

    def _add(self, rules: Rules, totals: Totals) -> None:
        course, time = self.course, rules.time
        owner, length, states = rules.pieces.owner, rules.pieces.length, rules.pieces.states
        steps: Floats = np.concatenate([rules.steps, length[None] - 1.0])  # the nodes, and then the last step
        begun = None if course.plain else course.after(states, steps)
        at_nodes = None if begun is None else begun[:, :-1]
        read = self.chance(course.during(states, steps, self.read_at, begun)[:, 0])
        np.add.at(totals.probability, owner, (read[:-1] * rules.weights).sum(axis=0))
        rising = course.rising and self._model.diagram.monotone
        np.maximum.at(totals.peak, owner, read[-1] if rising else self._peaks(rules.pieces, rules.steps))
        failed = course.during(states, time.steps, time.hours, at_nodes)
        if self._by_rise or self._model.upsets is None:
            if self.read_at[0] < self._step_end[0]:
                read = self.chance(course.during(states, steps, self._step_end, begun)[:, 0])
            chance, entries = self.chance(failed), self._rise(rules, at_nodes, read)
        else:
            arising = course.hazards(states, time.steps, time.hours) * (1 - failed)
            flat = (
                each.reshape(len(failed), -1)
                for each in (failed, arising, (failed.T * self._events.repair).T)
            )
            chance, inflow = (each.reshape(failed.shape[1:]) for each in self._model.diagram.inflow(*flat))
            entries = (inflow * time.weights).sum(axis=(0, 1))
        if any(self._folded[check] for check in self._upsets):
            ended = course.during(states, rules.steps, self._step_end, at_nodes)[:, 0]
            entries += (self._upset(ended, self._folded[:, None]) * rules.weights).sum(axis=0)
        np.add.at(totals.hours, owner, (chance * time.weights).sum(axis=(0, 1)))
        np.add.at(totals.entries, owner, entries)

    def _rise(self, rules: Rules, begun: Floats | None, ended: Floats) -> Floats:
        """How much the chance grows along each piece, checks aside.

        `begun` are the events as the nodes' steps begin. `ended` is the chance at their ends, and at the piece's.
        """
        if begun is not None and self._folded.any():
            return np.asarray(((ended[:-1] - self.chance(begun)) * rules.weights).sum(axis=0))
        pieces = rules.pieces
        first = self.chance(pieces.states.failed) if pieces.chance is None else pieces.chance
        return np.asarray(ended[-1] - first)

    def _upset(self, failed: Floats, acting: Bools) -> Floats:
        """The entries that the `acting` checks (checks, moments) bring about, one after another."""
        entries = np.zeros(failed.shape[1:])
        for check in np.flatnonzero(acting.any(axis=1)).tolist():
            missed = self._events.missed[check, :, None, None]
            if upset := self._upsets.get(check):
                stays = np.broadcast_to(missed[upset.doubtful], (len(upset.doubtful), *entries.shape))
                both = np.concatenate([failed, stays])
                entries += upset.diagram.probability(both, 1 - both) * acting[check]
            failed = failed * np.where(acting[check], missed, 1)
        return entries

    def _entries_at_ends(self, states: States, length: Ints, due: Bools) -> Floats:
        """What the checks at the stretches' ends add to the entries that the folded ones alone would bring about."""
        ended = self.course.during(states, length[None] - 1.0, self._step_end)[:, 0]
        acting = np.repeat(self._folded[:, None], len(length), axis=1)
        acting[self._walk.walked] = due
        return np.asarray((self._upset(ended, acting) - self._upset(ended, self._folded[:, None]))[0])

    def _peaks(self, pieces: Pieces, nodes: Floats) -> Floats:
        """The largest P(k) of each piece, where that may lie anywhere: each hill among the nodes is climbed."""
        last = pieces.length - 1.0
        ends = np.array([np.zeros_like(last), np.ones_like(last), last - 1, last])
        steps = np.sort(np.clip(np.concatenate([nodes.round(), ends]), 0, last), axis=0)
        values = self._read(pieces.states, steps)
        peaks: Floats = values.max(axis=0)
        before, own, after = values[:-2], values[1:-1], values[2:]
        hills = (own >= np.maximum(before, after)) & (own > np.minimum(before, after) * (1 + 1e-14))
        row, piece = np.nonzero(hills)
        low, high = steps[row, piece], steps[row + 2, piece]
        while (open_ := high > low).any():
            low, high, piece = low[open_], high[open_], piece[open_]
            middle = (low + high) // 2
            here, next_ = self._read(pieces.states.take(piece), np.array([middle, middle + 1]))
            np.maximum.at(peaks, piece, np.maximum(here, next_))
            low, high = np.where(next_ > here, middle + 1, low), np.where(next_ > here, high, middle)
        return peaks

    def trace(self) -> Floats:
        parts = []
        for _, length, states, _ in self._walk.stretches(
            256, min(256, max(4, 2048 // (1 + len(self._events))))
        ):
            stretches = Segments(length)
            parts.append(self._read(states.take(stretches.owner), stretches.position[None].astype(float))[0])
        return np.concatenate(parts)
