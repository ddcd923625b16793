"""The expressions that an event tree collects, as basic events.

The paths of a fork exclude each other, and basic events do not. So the least likely path takes its event, the next
takes its own only if that one is absent, and so on. Each event has its path's chance given that.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....shared.arrays import Floats
from ....shared.systems.boolean_expression import Not, Rule
from ....worker.errors import listed, quoted
from .chances import Chance
from .deviates import Value
from .elements import Element
from .event_tree_paths import TreePath
from .expressions import Expressions

_ROUNDING = 1e-9


def _given_none_of(weight: Floats, *others: Floats) -> Floats:
    """The chance of one path, given that none of some others is taken."""
    return np.asarray(np.minimum(weight / np.maximum(1 - sum(others), 1e-300), 1))


class CollectedChances:
    """`new_event` adds a basic event with a chance, under a name like the one wished for, and gives that name."""

    def __init__(self, expressions: Expressions, new_event: Callable[[str, Chance], str]) -> None:
        self._expressions, self._new_event, self._visits = expressions, new_event, itertools.count()
        self._events: dict[tuple[object, ...], str] = {}

    def _product(self, path: TreePath) -> Value:
        values = [each.value for each in path.weights]
        if len(values) < 2:
            return values[0] if values else Value(1.0)
        return self._expressions.combined(path.weights[0].element, lambda *each: math.prod(each), values)

    def _event(self, path: TreePath, value: Value) -> str:
        """The event that stands for a path's weights. Other paths through the same place share it."""
        element = path.weights[0].element
        key = element, path.label, value, value.step
        known = self._events.get(key)
        if known is None or known in path.terms or Not((known,)) in path.terms:
            self._events[key] = self._new_event(path.label, Chance(value, element))
        return self._events[key]

    def settled(self, path: TreePath) -> TreePath:
        """The path with its weights as an event that excludes no other."""
        if not path.weights:
            return path
        return replace(path, terms=(*path.terms, self._event(path, self._product(path))), weights=())

    def forked(self, fork: Element, paths: list[TreePath]) -> list[TreePath]:
        """The paths of a fork, with their weights as events. They exclude each other unless they add up to over 1."""
        weights, visit = [self._product(each) for each in paths], next(self._visits)
        total = sum(each.number for each in weights)
        if total > 1 + _ROUNDING:
            return [
                replace(self.settled(each), overlaps=(*each.overlaps, (fork, visit, each.label)))
                for each in paths
            ]
        paths, absent, taken = paths.copy(), list[Rule](), list[Value]()
        for index in sorted(range(len(paths)), key=lambda each: weights[each].number):
            path, weight, terms = paths[index], weights[index], absent.copy()
            is_all_that_is_left = len(taken) == len(paths) - 1 and total > 1 - _ROUNDING
            if path.weights and not is_all_that_is_left:
                given = (
                    self._expressions.combined(fork, _given_none_of, [weight, *taken]) if taken else weight
                )
                terms.append(self._event(path, given))
                absent.append(Not((terms[-1],)))
            taken.append(weight)
            paths[index] = replace(path, terms=(*path.terms, *terms), weights=())
        return paths


def check_overlaps(sequence: str, paths: list[TreePath]) -> None:
    """Refuse probabilities that the format would add up, although their paths do not exclude each other."""
    states: dict[tuple[Element, int], set[str]] = {}
    if frozenset().union(*(path.collected for path in paths)) == {"collect-expression"}:
        for fork, visit, state in itertools.chain.from_iterable(path.overlaps for path in paths):
            states.setdefault((fork, visit), set()).add(state)
    for (fork, _), taken in states.items():
        if len(taken) > 1:
            raise fork.refuse(
                f"the probabilities of this fork's paths add up to over 1, and {listed(sorted(taken))} lead to "
                f"the same sequence, {quoted(sequence)}",
                "Have each path of the fork collect its own probability, so that they add up to 1.",
            )
