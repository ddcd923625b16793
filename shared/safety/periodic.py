"""A component with a periodic test of its own, as in the Open-PSA format. Its chance depends on the hour alone."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats

_WORKING, _FAILED, _IN_REPAIR, _TESTED, _FAILED_IN_TEST = range(5)


@dataclass(frozen=True)
class PeriodicTest:
    """Open-PSA's periodic test.

    The fields are its ten arguments before the time. Rates are per hour, times in hours.
    """

    rate: float
    rate_in_test: float
    repair_rate: float  # infinity for an instant repair
    interval: float
    first: float  # the hour of the first test
    failure_due_to_test: float  # a probability
    duration: float
    available: float  # 0 if the component cannot act while it is tested
    detection: float  # the chance that a test finds a fault
    bad_restart: float  # the chance that a repair leaves it failed

    @staticmethod
    def of(arguments: list[float]) -> "PeriodicTest":
        """From the arguments of any of the format's three forms, without the time. A ValueError if they make none."""
        match arguments:
            case [rate, interval, first]:
                arguments = [rate, 0, math.inf, interval, first, 0, 0, 1, 1, 0]
            case [rate, repair, interval, first]:
                arguments = [rate, 0, repair, interval, first, 0, 0, 1, 1, 0]
        if len(arguments) != 10:
            raise ValueError
        test = PeriodicTest(*map(float, arguments))
        if (
            not test.interval
            or test.duration > test.interval
            or max(test.failure_due_to_test, test.detection, test.bad_restart) > 1
        ):
            raise ValueError
        return test

    @property
    def fails_only_at_its_rate(self) -> bool:
        """Whether its tests take no time and cause no fault."""
        return not (self.duration or self.failure_due_to_test)

    @property
    def finite_repair_rate(self) -> float:
        """The repair rate, or 0 for an instant repair, with which the component is never under repair."""
        return self.repair_rate if math.isfinite(self.repair_rate) else 0.0

    def breakpoints(self, hours: float) -> Floats:
        """The moments before `hours` at which a test begins or ends."""
        begins = self.first + self.interval * np.arange(math.ceil((hours - self.first) / self.interval))
        both = np.concatenate([begins, begins + self.duration])
        return both[both < hours]

    def _passed(self, states: Floats, hours: Floats | float) -> Floats:
        """The chances of the five states, along the last axis, after `hours` in which no test begins or ends."""
        working, failed, in_repair, tested, failed_in_test = np.moveaxis(states, -1, 0)
        rate, repair = self.rate, self.finite_repair_rate
        lost, lost_in_test, repaired = (
            -np.expm1(-each * hours) for each in (rate, self.rate_in_test, repair)
        )
        # The chance that a repair ends well, and that no fault follows.
        restored = (1 - self.bad_restart) * repair * hours * np.exp(-min(rate, repair) * hours)
        restored = restored * scipy.special.exprel(-abs(rate - repair) * hours)
        later = (
            working * (1 - lost) + in_repair * restored,
            failed + working * lost + in_repair * np.maximum(repaired - restored, 0),
            in_repair * np.exp(-repair * hours),
            tested * (1 - lost_in_test),
            failed_in_test + tested * lost_in_test,
        )
        return np.stack(later, axis=-1)

    def _moves(self) -> tuple[Floats, Floats]:
        """The matrices of a test's beginning and of its end."""
        begin, end, state = np.eye(5), np.eye(5), np.eye(5)
        begin[_WORKING] = (1 - self.failure_due_to_test) * state[_TESTED] + self.failure_due_to_test * state[
            _FAILED_IN_TEST
        ]
        begin[_FAILED] = state[_FAILED_IN_TEST]
        end[_TESTED] = state[_WORKING]
        end[_FAILED_IN_TEST] = self.detection * state[_IN_REPAIR] + (1 - self.detection) * state[_FAILED]
        return begin, end

    def chance(self, hours: Floats) -> Floats:
        """The probability that the component is failed at these hours. A test due just then has not yet acted."""
        cycles, since = np.divmod(hours - self.first, self.interval)
        cycles, since = np.where(since > 0, cycles, cycles - 1), np.where(since > 0, since, self.interval)
        untested = -np.expm1(-self.rate * np.where(cycles < 0, hours, since))
        if math.isinf(self.repair_rate):
            return untested
        (begin, end), start = self._moves(), self._passed(np.eye(5)[_WORKING], self.first)
        tested = self._passed(begin, self.duration) @ end
        cycle = self._passed(tested, self.interval - self.duration)
        counts, which = np.unique(np.maximum(cycles, 0), return_inverse=True)
        before = np.array([start @ np.linalg.matrix_power(cycle, int(count)) for count in counts])[which]
        states = np.where(
            (since <= self.duration)[:, None],
            self._passed(before @ begin, since),
            self._passed(before @ tested, np.maximum(since - self.duration, 0)),
        )
        down = [_FAILED, _IN_REPAIR, _FAILED_IN_TEST, *([] if self.available else [_TESTED])]
        return np.where(cycles < 0, untested, np.minimum(states[:, down].sum(axis=1), 1))
