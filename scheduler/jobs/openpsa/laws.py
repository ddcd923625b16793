"""The format's built-in laws: each gives the chance that a component is failed at the time in its last argument."""

import math
from collections.abc import Callable

import numpy as np

from ....shared.arrays import Floats
from ....shared.markov.exponential import evolve

_WORKING, _FAILED, _IN_REPAIR, _TESTED, _FAILED_IN_TEST = range(5)


def exponential(rate: float, time: float) -> float:
    return -math.expm1(-rate * time)


def repairable(on_demand: float, rate: float, repair: float, time: float) -> float:
    both = rate + repair
    if on_demand > 1:
        raise ValueError
    return on_demand * math.exp(-both * time) + (rate / both * exponential(both, time) if both else 0)


def weibull(scale: float, shape: float, shift: float, time: float) -> float:
    return -math.expm1(-math.pow(max(time - shift, 0) / scale, shape))


def _tests_before(time: float, interval: float, first: float) -> tuple[int, float]:
    """The whole intervals since the first test, and the time since the last. One due at `time` has not acted."""
    intervals, since = divmod(time - first, interval)
    return (int(intervals), since) if since else (int(intervals) - 1, interval)


def tested(rate: float, interval: float, first: float, time: float) -> float:
    """A test finds every fault, and the repair takes no time."""
    return exponential(rate, time if time <= first else _tests_before(time, interval, first)[1])


def tested_in_full(*arguments: float) -> float:
    """A test takes time, can cause a fault and can miss one, and a repair takes time and can go wrong."""
    rate, rate_in_test, repair, interval, first, harm, duration, available, detection, botched, time = (
        arguments
    )
    if duration > interval or max(harm, detection, botched) > 1:
        raise ValueError
    if time <= first:
        return exponential(rate, time)
    flows, begin, end = np.zeros((1, 5, 5)), np.eye(5), np.eye(5)
    flows[0, _WORKING, _FAILED], flows[0, _TESTED, _FAILED_IN_TEST] = rate, rate_in_test
    flows[0, _IN_REPAIR, [_WORKING, _FAILED]] = repair * (1 - botched), repair * botched
    begin[_WORKING] = (1 - harm) * end[_TESTED] + harm * end[_FAILED_IN_TEST]
    begin[_FAILED] = end[_FAILED_IN_TEST]
    end[_TESTED], end[_FAILED_IN_TEST] = (
        end[_WORKING],
        detection * end[_IN_REPAIR] + (1 - detection) * end[_FAILED],
    )

    def passing(hours: float) -> Floats:
        return np.asarray(evolve(flows, np.zeros((1, 5, 0)), hours)[0])

    def from_a_test(hours: float) -> Floats:
        return begin @ (
            passing(hours) if hours <= duration else passing(duration) @ end @ passing(hours - duration)
        )

    intervals, since = _tests_before(time, interval, first)
    cycle = begin @ passing(duration) @ end @ passing(interval - duration)
    state = passing(first)[_WORKING] @ np.linalg.matrix_power(cycle, intervals) @ from_a_test(since)
    return min(
        float(state[[_FAILED, _IN_REPAIR, _FAILED_IN_TEST]].sum() + (0 if available else state[_TESTED])), 1.0
    )


def tested_and_repaired(rate: float, repair: float, interval: float, first: float, time: float) -> float:
    """A test takes no time and finds every fault, but the component stays failed during its repair."""
    return tested_in_full(rate, 0, repair, interval, first, 0, 0, 1, 1, 0, time)


# By element and number of arguments.
LAWS: dict[tuple[str, int], Callable[..., float]] = {
    ("exponential", 2): exponential,
    ("exponential", 4): repairable,
    ("GLM", 4): repairable,
    ("Weibull", 4): weibull,
    ("periodic-test", 4): tested,
    ("periodic-test", 5): tested_and_repaired,
    ("periodic-test", 11): tested_in_full,
}
