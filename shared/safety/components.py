"""The measures of a Boolean rule over independent events. The work grows with its diagram, not with 2^n states."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, Segments
from ..systems.bdd import Diagram
from .events import Events, States
from .pieces import Pieces, QuadratureRules, pieces_of, rules_for
from .propagation import StatePropagator, every_step_checks
from .schedule import Scenarios, Totals

_LOW_ORDER = 8  # Up to here, sizing the rules by the result's level would cost more than it saves.


@dataclass(frozen=True)
class CheckInducedEntry:
    """An entry into a condition that a `check` itself causes, as it can where the rule has `not` or `xor`.

    The `diagram` gives the chance of that. Its events are the condition's, and then one for each of the
    `uncertain_events`, which says that the check has missed it.
    """

    check: int
    uncertain_events: Ints
    diagram: Diagram


@dataclass(frozen=True)
class ComponentModel:
    """One failure condition. P(k) is read at the end of the phase with the index `phase`.

    The state is each event's chance q of having failed, so 1 − q has an absolute accuracy only. That is all that a
    monotone rule needs. `induced_entries` is None where entries into the condition cannot be counted.
    """

    phase_hours: Floats
    phase: int
    events: Events
    diagram: Diagram
    induced_entries: list[CheckInducedEntry] | None

    @property
    def step_hours(self) -> float:
        return float(self.phase_hours.sum())

    @property
    def read_at(self) -> Floats:
        """The hours into a step at which P(k) is read, as an array of one."""
        return np.array([self.phase_hours[: self.phase + 1].sum()])

    def order(self, sets: Floats) -> float:
        """The highest power of time with which the chance of any path to the condition first grows."""
        return max(float(self.diagram.heaviest(self.events.exponents(sets))[self.diagram.roots[-1]]), 0)

    def every_step_checks(self, scenarios: Scenarios) -> Bools:
        """The checks that follow every step and become part of it: (checks, scenarios)."""
        return every_step_checks(self.events, scenarios)

    def totals(self, scenarios: Scenarios) -> Totals:
        """The totals over each scenario's life. All the scenarios must have the same `every_step_checks`."""
        if self.events.exponents().any():
            return MeasureIntegrator(self, scenarios).totals()
        chance = self.at_start(scenarios.rates)[scenarios.rate_set]  # and ever after
        return Totals(
            chance * scenarios.steps, 0 * chance, chance * scenarios.steps * self.step_hours, chance
        )

    def at_start(self, sets: Floats) -> Floats:
        """The condition's chance as the life begins, for each set of inputs."""
        failed = self.events.at_start(sets)
        return self.diagram.probability(failed, 1 - failed)

    def trace(self, scenario: Scenarios) -> Floats:
        """P(k) for every step of a single scenario."""
        return MeasureIntegrator(self, scenario).trace()


class MeasureIntegrator:
    """Adds up the measures over the lives of some scenarios, by Gauss quadrature between the checks."""

    def __init__(self, model: ComponentModel, scenarios: Scenarios) -> None:
        self._model, self._events, self._scenarios = model, model.events, scenarios
        self._walk = StatePropagator(
            model.events, model.phase_hours, scenarios, with_due=bool(model.induced_entries)
        )
        self._with_every_step_checks, self.dynamics = self._walk.every_step_checks, self._walk.dynamics
        self.read_at = model.read_at
        self._step_end = np.array([self.dynamics.step_hours])
        self._order = model.order(scenarios.rates)
        self._induced_entries = {
            induced_entry.check: induced_entry for induced_entry in model.induced_entries or ()
        }
        # Where nothing leaves the condition between checks, its entries are the rise in its chance. But beside
        # a constant part of that chance, a small rise would lose its digits.
        self._by_rise = (
            model.diagram.monotone
            and not (model.events.repair.any() or model.events.tested)
            and not self.chance(model.events.constant[:, None])[0]
        )

    def chance(self, failed: Floats) -> Floats:
        return self._model.diagram.probability(failed, 1 - failed)

    def _read(self, states: States, steps: Floats) -> Floats:
        """P(k) in the steps that follow `steps` (points, moments)."""
        return self.chance(self.dynamics.during(states, steps, self.read_at)[:, 0])

    def _rules(self, segment_ids: Ints, length: Ints, states: States) -> Iterator[QuadratureRules]:
        pieces, level = pieces_of(self.dynamics, segment_ids, length, states), None
        if self._order > _LOW_ORDER:
            first = self.chance(pieces.states.failed)
            last = self._read(pieces.states, pieces.length[None] - 1.0)[0]
            level = np.minimum(last, np.abs(last - first)) / 100
            pieces = pieces._replace(chance=first)
        return rules_for(self.dynamics, pieces, self._order, level)

    def rules(self) -> Iterator[QuadratureRules]:
        for segment_ids, length, states, _ in self._walk.lots():
            yield from self._rules(segment_ids, length, states)

    def totals(self) -> Totals:
        totals = Totals(*np.zeros((4, len(self._scenarios))))
        for segment_ids, length, states, due in self._walk.lots():
            for rules in self._rules(segment_ids, length, states):
                self._add(rules, totals)
            if self._induced_entries:
                np.add.at(totals.entries, segment_ids, self._entries_at_ends(states, length, due))
        if self._model.induced_entries is None:
            totals.entries[:] = np.nan
        return totals

    def _add(self, rules: QuadratureRules, totals: Totals) -> None:
        dynamics, time = self.dynamics, rules.time
        segment_ids, length, states = rules.pieces.segment_ids, rules.pieces.length, rules.pieces.states
        steps: Floats = np.concatenate([rules.steps, length[None] - 1.0])  # the nodes, and then the last step
        begun = None if dynamics.plain else dynamics.after(states, steps)
        at_nodes = None if begun is None else begun[:, :-1]
        read = self.chance(dynamics.during(states, steps, self.read_at, begun)[:, 0])
        np.add.at(totals.probability, segment_ids, (read[:-1] * rules.weights).sum(axis=0))
        rising = dynamics.rising and self._model.diagram.monotone
        np.maximum.at(
            totals.peak, segment_ids, read[-1] if rising else self._peaks(rules.pieces, rules.steps)
        )
        failed = dynamics.during(states, time.steps, time.hours, at_nodes)
        if self._by_rise or self._model.induced_entries is None:
            if self.read_at[0] < self._step_end[0]:
                read = self.chance(dynamics.during(states, steps, self._step_end, begun)[:, 0])
            chance, entries = self.chance(failed), self._rise(rules, at_nodes, read)
        else:
            arising = dynamics.hazards(states, time.steps, time.hours) * (1 - failed)
            flat = (
                each.reshape(len(failed), -1) for each in (failed, arising, failed * dynamics.repairs(states))
            )
            chance, inflow = (each.reshape(failed.shape[1:]) for each in self._model.diagram.inflow(*flat))
            entries = (inflow * time.weights).sum(axis=(0, 1))
        if any(self._with_every_step_checks[check] for check in self._induced_entries):
            ended = dynamics.during(states, rules.steps, self._step_end, at_nodes)[:, 0]
            entries += (
                self._induced_entry(ended, self._with_every_step_checks[:, None]) * rules.weights
            ).sum(axis=0)
        np.add.at(totals.hours, segment_ids, (chance * time.weights).sum(axis=(0, 1)))
        np.add.at(totals.entries, segment_ids, entries)

    def _rise(self, rules: QuadratureRules, begun: Floats | None, ended: Floats) -> Floats:
        """How much the chance grows along each piece, checks aside.

        `begun` are the events as the nodes' steps begin. `ended` is the chance at their ends, and at the piece's.
        """
        if begun is not None and self._with_every_step_checks.any():
            return np.asarray(((ended[:-1] - self.chance(begun)) * rules.weights).sum(axis=0))
        pieces = rules.pieces
        first = self.chance(pieces.states.failed) if pieces.chance is None else pieces.chance
        return np.asarray(ended[-1] - first)

    def _induced_entry(self, failed: Floats, acting: Bools) -> Floats:
        """The entries that the `acting` checks (checks, moments) bring about, one after another."""
        entries = np.zeros(failed.shape[1:])
        for check in np.flatnonzero(acting.any(axis=1)).tolist():
            missed = self._events.missed[check, :, None, None]
            if induced_entry := self._induced_entries.get(check):
                stays = np.broadcast_to(
                    missed[induced_entry.uncertain_events],
                    (len(induced_entry.uncertain_events), *entries.shape),
                )
                both = np.concatenate([failed, stays])
                entries += induced_entry.diagram.probability(both, 1 - both) * acting[check]
            failed = failed * np.where(acting[check], missed, 1)
        return entries

    def _entries_at_ends(self, states: States, length: Ints, due: Bools) -> Floats:
        """The entries caused by the checks at the ends of stretches, beyond those of the checks at every step."""
        ended = self.dynamics.during(states, length[None] - 1.0, self._step_end)[:, 0]
        acting = np.repeat(self._with_every_step_checks[:, None], len(length), axis=1)
        acting[self._walk.walked] = due
        return np.asarray(
            (
                self._induced_entry(ended, acting)
                - self._induced_entry(ended, self._with_every_step_checks[:, None])
            )[0]
        )

    def _peaks(self, pieces: Pieces, nodes: Floats) -> Floats:
        """The largest P(k) of each piece, where that may lie anywhere.

        Each local maximum among the nodes is refined.
        """
        last = pieces.length - 1.0
        ends = np.array([np.zeros_like(last), np.ones_like(last), last - 1, last])
        steps = np.sort(np.clip(np.concatenate([nodes.round(), ends]), 0, last), axis=0)
        values = self._read(pieces.states, steps)
        peaks: Floats = values.max(axis=0)
        before, middle, after = values[:-2], values[1:-1], values[2:]
        hills = (middle >= np.maximum(before, after)) & (middle > np.minimum(before, after) * (1 + 1e-14))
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
            parts.append(
                self._read(states.take(stretches.segment_ids), stretches.position[None].astype(float))[0]
            )
        return np.concatenate(parts)
