"""The format's built-in laws: each gives the chance that a component is failed at the time in its last argument."""

import math
from collections.abc import Callable

import numpy as np

from ....shared.arrays import Floats
from ....shared.markov.exponential import evolve

_WORKING, _FAILED, _IN_REPAIR = range(3)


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


def tested_and_repaired(rate: float, repair: float, interval: float, first: float, time: float) -> float:
    """The same with a repair that takes time, during which the component counts as failed."""
    if time <= first:
        return exponential(rate, time)
    flows = np.zeros((1, 3, 3))
    flows[0, _WORKING, _FAILED], flows[0, _IN_REPAIR, _WORKING] = rate, repair
    test = np.eye(3)[[_WORKING, _IN_REPAIR, _IN_REPAIR]]

    def passing(hours: float) -> Floats:
        return np.asarray(evolve(flows, np.zeros((1, 3, 0)), hours)[0])

    intervals, since = _tests_before(time, interval, first)
    cycles = np.linalg.matrix_power(test @ passing(interval), intervals)
    return float((passing(first)[_WORKING] @ cycles @ test @ passing(since))[[_FAILED, _IN_REPAIR]].sum())


# By element and number of arguments.
LAWS: dict[tuple[str, int], Callable[..., float]] = {
    ("exponential", 2): exponential,
    ("exponential", 4): repairable,
    ("GLM", 4): repairable,
    ("Weibull", 4): weibull,
    ("periodic-test", 4): tested,
    ("periodic-test", 5): tested_and_repaired,
}
