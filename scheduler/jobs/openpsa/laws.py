"""The format's built-in laws: each gives the chance that a component is failed at the time in its last argument."""

import math
from collections.abc import Callable

import numpy as np

from ....shared.safety.periodic import PeriodicTest


def exponential(rate: float, time: float) -> float:
    return -math.expm1(-rate * time)


def repairable(on_demand: float, rate: float, repair: float, time: float) -> float:
    both = rate + repair
    if on_demand > 1:
        raise ValueError
    return on_demand * math.exp(-both * time) + (rate / both * exponential(both, time) if both else 0)


def weibull(scale: float, shape: float, shift: float, time: float) -> float:
    return -math.expm1(-math.pow(max(time - shift, 0) / scale, shape))


def tested(*arguments: float) -> float:
    with np.errstate(over="ignore", invalid="ignore"):  # The caller refuses what is no number.
        return float(PeriodicTest.of(list(arguments[:-1])).chance(np.array(arguments[-1:]))[0])


# By element and number of arguments.
LAWS: dict[tuple[str, int], Callable[..., float]] = {
    ("exponential", 2): exponential,
    ("exponential", 4): repairable,
    ("GLM", 4): repairable,
    ("Weibull", 4): weibull,
    ("periodic-test", 4): tested,
    ("periodic-test", 5): tested,
    ("periodic-test", 11): tested,
}
