"""The chances and ages of independent events, carried from check to check."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Floats, Ints
from .events import Events, States, StepDynamics
from .quadrature import LONGEST
from .schedule import Scenarios, grouped

_LOT_CELLS = 2**19

# Of each stretch: its scenario, steps, start, and the checks at its end.
Lot = tuple[Ints, Ints, States, Bools]


def every_step_checks(events: Events, scenarios: Scenarios) -> Bools:
    return np.asarray((scenarios.every == 1) & events.foldable()[:, None])


class StatePropagator:
    """Carries the events from check to check, for scenarios that have the same checks at every step.

    Only `with_due` does it also tell which of the `walked` checks are due.
    """

    def __init__(self, events: Events, phase_hours: Floats, scenarios: Scenarios, *, with_due: bool) -> None:
        self._events, self._scenarios, self._with_due = events, scenarios, with_due
        self.every_step_checks = every_step_checks(events, scenarios)[:, 0]
        self.walked = ~self.every_step_checks & (events.missed < 1).any(axis=1)
        self.dynamics = StepDynamics(events, phase_hours, scenarios.rates, self.every_step_checks)

    def _packed(self, longest: int) -> Iterator[tuple[Ints, Floats]]:
        """Each stretch's steps, and in one array: its starting chances and ages, and the checks due at its end."""
        events, states = self._events, self.dynamics.start(self._scenarios.rate_set)
        missed, renewed = events.missed[self.walked], events.renewed[self.walked]
        touched = [np.flatnonzero(of_check < 1) for of_check in missed]
        effects = [(rows, of_check[rows, None]) for rows, of_check in zip(touched, missed)]
        for length, due in self._scenarios.only(self.walked).stretches(longest):
            states = states.take(slice(len(length)))
            yield (
                length,
                np.concatenate([states.failed, states.ages, due[: len(due) if self._with_due else 0]]),
            )
            states = self.dynamics.advanced(states, length)
            for check in np.flatnonzero(due.any(axis=1)):
                rows, left = effects[check]
                states.failed[rows] *= np.where(due[check], left, 1)
                if renewed.size:
                    states.ages[renewed[check]] *= ~due[check]

    def stretches(self, longest: int, lot: int) -> Iterator[Lot]:
        edges = np.cumsum([len(self._events), len(self._events.worn)])
        for segment_ids, length, packed in grouped(self._packed(longest), lot):
            failed, ages, due = np.split(packed, edges)
            yield segment_ids, length, States(failed, ages, self._scenarios.rate_set[segment_ids]), due > 0

    def lots(self) -> Iterator[Lot]:
        return self.stretches(LONGEST, min(16384, max(64, _LOT_CELLS // (1 + len(self._events)))))
