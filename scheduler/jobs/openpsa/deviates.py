"""The format's random deviates: their means, and the draws of the expressions that depend on them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy

from ....shared.arrays import Floats
from ..models.distribution_keys import MOST_OUTSIDE
from .elements import Element

Draws = Callable[..., Any]  # of arguments that are arrays of draws, or numbers


@dataclass(frozen=True)
class Value:
    """An expression's value. `power` is 0 for a constant, 1 for a multiple of the mission time, and otherwise None.

    If it is the value of a built-in `law`, that had these `arguments`. If it is random, `number` is its value at the
    means, and `step` says where `Deviates` computes its draws.
    """

    number: float
    power: int | None = 0
    law: str = ""
    arguments: tuple["Value", ...] = ()
    step: int | None = field(default=None, compare=False)


class Deviate(NamedTuple):
    """A distribution. Its `quantile` takes a chance before the arguments, and is NaN where they make none."""

    mean: Callable[..., float]
    quantile: Draws


def _normal(chance: Floats, mean: Floats, deviation: Floats) -> Floats:
    return np.where(deviation >= 0, mean + deviation * scipy.special.ndtri(chance), np.nan)


def _lognormal(chance: Floats, mean: Floats, error_factor: Floats, level: Floats) -> Floats:
    sigma = np.where(level > 0.5, np.log(error_factor) / scipy.special.ndtri(level), np.nan)
    return mean * np.exp(_normal(chance, -(sigma**2) / 2, sigma))


# By element and number of arguments.
DEVIATES = {
    ("uniform-deviate", 2): Deviate(
        lambda low, high: (low + high) / 2, lambda chance, low, high: low + chance * (high - low)
    ),
    ("normal-deviate", 2): Deviate(lambda mean, _: mean, _normal),
    ("lognormal-deviate", 3): Deviate(lambda mean, *_: mean, _lognormal),
    ("lognormal-deviate", 2): Deviate(
        lambda mu, sigma: math.exp(mu + sigma**2 / 2), lambda *given: np.exp(_normal(*given))
    ),
    ("gamma-deviate", 2): Deviate(
        lambda shape, scale: shape * scale,
        lambda chance, shape, scale: scipy.special.gammaincinv(shape, chance) * scale,
    ),
    ("beta-deviate", 2): Deviate(
        lambda alpha, beta: alpha / (alpha + beta),
        lambda chance, alpha, beta: scipy.special.betaincinv(alpha, beta, chance),
    ),
}


class _Step(NamedTuple):
    element: Element
    draws: Draws
    arguments: Sequence[Value]


class Deviates:
    """A model's random expressions as steps, each after those that it needs. `names` has a name for each deviate."""

    def __init__(self) -> None:
        self.names: dict[Element, str] = {}
        self._steps: list[_Step] = []
        self._counts: dict[str, int] = {}

    def name(self, element: Element, owner: str) -> None:
        """Name a deviate after the event, parameter or group in whose definition it stands."""
        if element not in self.names:
            count = self._counts[owner] = self._counts.get(owner, 0) + 1
            self.names[element] = owner if count == 1 else f"{owner} ({count})"

    def step(self, element: Element, draws: Draws, arguments: Sequence[Value]) -> int | None:
        """Add the step for an expression, if it is random."""
        if element not in self.names and all(each.step is None for each in arguments):
            return None
        self._steps.append(_Step(element, draws, arguments))
        return len(self._steps) - 1

    def _needed(self, values: Iterable[Value]) -> list[int]:
        needed = {value.step for value in values}
        for index in reversed(range(len(self._steps))):
            if index in needed:
                needed.update(each.step for each in self._steps[index].arguments)
        return sorted(each for each in needed if each is not None)

    def behind(self, values: Iterable[Value]) -> set[str]:
        """The names of the deviates on which these values depend."""
        elements = (self._steps[index].element for index in self._needed(values))
        return {self.names[each] for each in elements if each in self.names}

    @np.errstate(all="ignore")
    def drawn(self, values: Sequence[Value], points: Mapping[str, Floats]) -> list[Floats]:
        """The draws of each value, where each deviate is drawn at its `points`. They are NaN where it has none."""
        found: dict[int | None, Floats] = {}
        for index in self._needed(values):
            element, draws, given = self._steps[index]
            arguments = [found.get(each.step, np.float64(each.number)) for each in given]
            found[index] = (
                draws(points[self.names[element]], *arguments) if element in self.names else draws(*arguments)
            )
            if np.isnan(found[index]).mean() > MOST_OUTSIDE:
                raise element.refuse(*_no_draws(element, given))
        return [found.get(each.step, np.array(each.number)) for each in values]


def _no_draws(element: Element, arguments: Sequence[Value]) -> tuple[str, str]:
    """The cause and the remedy, where an expression has no value in many draws."""
    if element.tag == "lognormal-deviate" and len(arguments) == 3:
        _, factor, level = (each.number for each in arguments)
        cause = f"an error factor is at least 1 and its level between 0.5 and 1, not {factor:g} and {level:g}"
        return cause, "The arguments are the mean, the error factor and the level, such as 0.95."
    if element.tag.endswith("-deviate"):
        return f"<{element.tag}> has no draws for {', '.join(f'{each.number:g}' for each in arguments)}", ""
    return (
        f"<{element.tag}> has no value in over {MOST_OUTSIDE:.1%} of the draws of its arguments",
        "Give them deviates that stay in range, such as a lognormal one for a rate.",
    )
