"""Each event's chance under each option of its checks, at quadrature nodes in time that serve every schedule.

An event is copied for each combination of its checks' options, and all copies live one life together. The Gauss
rules that are sized for that life are then exact for any product of events under any schedule.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..safety.components import ComponentModel
from ..safety.events import Events
from ..safety.pieces import QuadratureRules, pieces_of, rules_for
from ..safety.propagation import StatePropagator
from ..safety.schedule import Scenarios
from .problem import Problem

_MOST_COPIES = 2000  # of one event
_MOST_STRETCHES, _NODES = 30_000, 5  # and about how many moments each has
_MOST_DUE = 2_000_000  # patterns times stretches


class Copies(NamedTuple):
    """The rows of one event's copies, with an axis for the options of each check in `scope`.

    Its chance is from that in `low` to that in `high`. They are the same, unless it has more checks than those.
    """

    scope: tuple[int, ...]
    low: Ints
    high: Ints


@dataclass(frozen=True)
class MeasureNodes:
    """The moments at which a measure is evaluated. It is their sum by `weights`, but the peak is their maximum."""

    weights: Floats
    failed: Floats  # (copies, moments)
    hazards: Floats | None  # the same, for the measure that counts entries


class TimeNodes:
    """The nodes for all schedules within these `domains` of options.

    A measure that would need over `cells` numbers gets none.
    """

    def __init__(
        self,
        problem: Problem,
        model: ComponentModel,
        domains: list[Ints],
        measures: Collection[str],
        cells: int,
    ) -> None:
        self._problem, self._model, self.domains = problem, model, domains
        self.copies: list[Copies] = []
        self.samples: dict[str, MeasureNodes] = {}
        self.whole, self.work = True, 0.0  # It is whole if nothing was left out for lack of room.
        self._sources: list[int] = []
        # Copies, the patterns that act on them, and of which check.
        self._acts: list[tuple[Ints, Ints, int]] = []
        self._cells, self._measures = cells, set(measures)
        options = np.concatenate(domains)
        options = options[
            np.asarray((model.events.missed < 1).any(axis=1))[problem.checks.segment_ids[options]]
        ]
        self._patterns = np.unique(problem.pattern[options])
        self._stretches = self._count_stretches()
        room = cells // (_NODES * self._stretches * max(len(model.events), 1) * len(measures))
        busy = self._stretches > _MOST_STRETCHES or self._stretches * len(self._patterns) > _MOST_DUE
        if busy or not room or not len(model.events):
            self.whole = not len(model.events)
            return
        self.copies = [self._copy(event, room) for event in range(len(model.events))]
        if len(self._sources) * len(self._patterns) <= cells:
            self._sample()
        self.whole &= len(self.samples) == len(measures)

    def _count_stretches(self) -> int:
        due = np.zeros(self._problem.horizon or 0, dtype=bool)
        for every, first in self._problem.patterns[:, self._patterns].T.tolist():
            if every > 1 or not self._model.events.foldable().all():
                due[first - 1 :: every] = True
        return int(np.count_nonzero(due)) + 1

    def _add(self, event: int, scope: list[int], always: list[int]) -> Ints:
        """A copy for each combination of options in `scope`. Every option of the `always` checks acts on them all."""
        shape, pattern = [len(self.domains[check]) for check in scope], self._problem.pattern
        rows = len(self._sources) + np.arange(math.prod(shape))
        self._sources += [event] * len(rows)
        for check, indices in zip(scope, np.indices(shape)):
            self._acts.append((rows, pattern[self.domains[check][indices.ravel()]], check))
        self._acts += [(rows[:, None], pattern[self.domains[check]][None], check) for check in always]
        return rows.reshape(shape)

    def _copy(self, event: int, room: int) -> Copies:
        events, sizes = self._model.events, [len(each) for each in self.domains]
        acting = np.flatnonzero(events.missed[:, event] < 1).tolist()
        fixed, scope, others = [check for check in acting if sizes[check] == 1], list[int](), list[int]()
        open_ = set(acting) - set(fixed)
        for check in sorted(open_, key=lambda check: (self._problem.every[self.domains[check][-1]], check)):
            fits = math.prod(sizes[each] for each in (*scope, check)) <= min(4 * room, _MOST_COPIES)
            (scope if fits else others).append(check)
        scope.sort()
        # More checks never leave more faults. But renewing a part whose hazard falls with age can.
        worn = np.flatnonzero(events.worn == event)
        self.whole &= not others
        if (events.renewed[others][:, worn] & (events.weibulls[0, worn] < 1)).any():
            return Copies((), np.array(-2), np.array(-1))
        low = self._add(event, scope, fixed + others)
        return Copies(tuple(scope), low, self._add(event, scope, fixed) if others else low)

    def _copied_events(self) -> Events:
        """The copies as `Events`, whose checks are the patterns.

        Two more end the list: one never failed, and one always.
        """
        events, sources = self._model.events, np.array(self._sources, dtype=np.int64)
        missed = np.ones((len(self._patterns), len(sources) + 2))
        renewed: Bools = np.zeros(missed.shape, dtype=bool)
        renews = np.zeros(events.missed.shape, dtype=bool)
        renews[:, events.worn] = events.renewed
        for rows, patterns, check in self._acts:
            cells = np.searchsorted(self._patterns, patterns), rows
            missed[cells] *= events.missed[check, sources[rows]]
            renewed[cells] |= renews[check, sources[rows]]
        worn = np.flatnonzero(np.isin(sources, events.worn))
        return Events(
            np.append(events.constant[sources], [0, 1]),
            np.pad(events.rates[:, sources], ((0, 0), (0, 2))),
            np.pad(events.swept[:, sources], ((0, 0), (0, 2)), constant_values=-1),
            np.append(events.repair[sources], [0, 0]),
            worn,
            events.weibulls[:, np.searchsorted(events.worn, sources[worn])],
            missed,
            renewed[:, worn],
        )

    def _rules(self, propagator: StatePropagator) -> Iterator[QuadratureRules]:
        order = self._model.order(self._problem.choices.rates[None])
        for segment_ids, length, states, _ in propagator.lots():
            yield from rules_for(
                propagator.dynamics, pieces_of(propagator.dynamics, segment_ids, length, states), order, None
            )

    def _sample(self) -> None:
        problem, model, events = self._problem, self._model, self._copied_events()
        every, first = problem.patterns[:, self._patterns, None]
        steps = np.array([problem.horizon])
        life = Scenarios(every, first, steps, problem.choices.rates[None], np.zeros(1, dtype=np.int64))
        propagator = StatePropagator(events, model.phase_hours, life, with_due=False)
        dynamics, hours = propagator.dynamics, float(steps[0]) * model.step_hours
        parts = {measure: list[tuple[Floats, ...]]() for measure in sorted(self._measures)}
        cells = dict.fromkeys(parts, 0)
        calls = 3 + sum(wear.effort**0.5 for wear, _, _ in dynamics.alike)
        chances = len(events) + 4 * sum(wear.effort for wear in dynamics.wears)
        self.work += self._stretches * (25 * calls + 0.5 * len(self._patterns) + 0.03 * chances)
        for rules in self._rules(propagator):
            states, last = rules.pieces.states, rules.pieces.length[None] - 1.0
            for measure in list(parts):
                at, within, weights = {
                    "average_per_hour": (rules.steps, model.read_at, rules.weights),
                    "peak": (last, model.read_at, np.ones(last.shape)),
                }.get(measure, rules.time)
                cells[measure] += weights.size * len(events)
                if cells[measure] > self._cells:
                    del parts[measure]
                    continue
                values = [dynamics.during(states, at, within)]
                if measure == "occurrence_per_hour":
                    values.append(dynamics.hazards(states, at, within))
                real = weights.ravel() > 0
                flat = (each.reshape(len(events), -1)[:, real] for each in values)
                parts[measure].append((weights.ravel()[real] / hours, *flat))
                self.work += 0.03 * weights.size * chances + 50 * calls
            if not parts:
                return
        for measure, of_measure in parts.items():
            weights, failed, *hazards = (np.concatenate(each, axis=-1) for each in zip(*of_measure))
            self.samples[measure] = MeasureNodes(
                weights, np.ascontiguousarray(failed), hazards[0] if hazards else None
            )
