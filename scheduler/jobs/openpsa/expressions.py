"""The value of an expression at the mission time. A random deviate counts as its mean until it is drawn."""

import itertools
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from ....shared.arrays import Floats
from ....shared.systems.boolean_expression import Cycle, inputs_first
from ....worker.errors import quoted
from .definitions import Names, Scope
from .deviates import DEVIATES, Deviates, Draws, Value
from .elements import Element
from .laws import LAWS

_MATH = "acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor"
_COMPARISONS = {
    "eq": operator.eq,
    "df": operator.ne,
    "lt": operator.lt,
    "gt": operator.gt,
    "leq": operator.le,
    "geq": operator.ge,
}
_ANY = -1
# By element and number of arguments.
_OPERATIONS: dict[tuple[str, int], Callable[..., float]] = {
    **{(name, 1): getattr(math, name) for name in _MATH.split()},
    **{(name, 2): compare for name, compare in _COMPARISONS.items()},
    **LAWS,
    ("pi", 0): lambda: math.pi,
    ("neg", 1): operator.neg,
    ("abs", 1): abs,
    ("not", 1): operator.not_,
    ("mod", 2): math.fmod,
    ("pow", 2): math.pow,
    ("ite", 3): lambda test, yes, no: yes if test else no,
    ("add", _ANY): lambda *terms: math.fsum(terms),
    ("sub", _ANY): lambda *terms: reduce(operator.sub, terms),
    ("mul", _ANY): lambda *terms: math.prod(terms),
    ("div", _ANY): lambda *terms: reduce(operator.truediv, terms),
    ("min", _ANY): lambda *terms: min(terms),
    ("max", _ANY): lambda *terms: max(terms),
    ("mean", _ANY): lambda *terms: math.fsum(terms) / len(terms),
    ("and", _ANY): lambda *terms: all(terms),
    ("or", _ANY): lambda *terms: any(terms),
    **{key: deviate.mean for key, deviate in DEVIATES.items()},
}
# Those that are often random, for arrays of draws. Any other is computed draw by draw.
_ON_ARRAYS: dict[tuple[str, int], Draws] = {
    **{key: deviate.quantile for key, deviate in DEVIATES.items()},
    ("add", _ANY): lambda *terms: reduce(operator.add, terms),
    ("sub", _ANY): lambda *terms: reduce(operator.sub, terms),
    ("mul", _ANY): lambda *terms: reduce(operator.mul, terms),
    ("exponential", 2): lambda rate, time: np.where(rate < 0, np.nan, -np.expm1(-rate * time)),
}
_IN_HOURS = ("", "bool", "int", "float", "hours", "hours-1", "demands")


def _result(key: tuple[str, int], *numbers: float) -> float:
    """That of an operation, or NaN if it has none."""
    try:
        return math.nan if key in LAWS and min(numbers) < 0 else float(_OPERATIONS[key](*numbers))
    except (ArithmeticError, ValueError):
        return math.nan


def _of_first_case(*given: Floats) -> Floats:
    """The draws of a switch, from each case's test and value."""
    return np.select([test != 0 for test in given[::2]], given[1::2])


def _of_bins(chance: Floats, first: Floats, *given: Floats) -> Floats:
    """The draws of a histogram, from its first bound and each bin's upper bound and value."""
    place = first + chance * (given[-2] - first)
    return np.select([place <= bound for bound in given[::2]], given[1::2])


def _power(tag: str, arguments: list[Value]) -> int | None:
    powers = [each.power for each in arguments]
    timed = [power for power in powers if power != 0]
    if not timed:
        return 0
    scaled = timed == [1] and (tag == "mul" or (tag == "div" and powers[0] == 1))
    return 1 if scaled or (tag in ("add", "sub") and set(powers) == {1}) else None


def _references(element: Element) -> Iterator[Element]:
    waiting = [element]
    while waiting:
        each = waiting.pop()
        waiting += each.children
        if each.tag == "parameter":
            yield each


def _check_unit(element: Element) -> None:
    if (unit := element.attributes.get("unit", "").strip()) not in _IN_HOURS:
        raise element.refuse(
            f"the unit {quoted(unit)} is not supported, because tools differ in whether they convert it",
            "Remove the attribute, and see that every law gets its rates per hour and its times in hours.",
        )


class Expressions:
    def __init__(self, parameters: Names, mission_hours: float) -> None:
        self._parameters, self._mission_hours = parameters, mission_hours
        self._differences: list[str] = []  # from SCRAM
        self.deviates, self._owner = Deviates(), ""
        self._holds: Callable[[Element], bool] | None = None
        self._values: dict[str, Value] = {}
        needs = {
            name: [parameters.meant(each, definition.scope).name for each in _references(definition.element)]
            for name, definition in parameters.defined.items()
        }
        try:
            order = inputs_first(needs, needs.get)
        except Cycle as cycle:
            raise parameters.defined[cycle.members[0]].element.refuse(
                f"these parameters form a cycle: {cycle}"
            ) from None
        for name in order:
            definition = parameters.defined[name]
            _check_unit(definition.element)
            self._values[name] = self.value(definition.element.parts(1, 1)[0], definition.scope, name)

    def warnings(self) -> list[str]:
        return self._differences[:5]

    def value(
        self, element: Element, scope: Scope, owner: str, holds: Callable[[Element], bool] | None = None
    ) -> Value:
        """The value of an expression in the definition of `owner`. In an event tree, `holds` answers its tests."""
        self._owner, self._holds = owner, holds
        return self._value(element, scope)

    def combined(self, element: Element, operation: Draws, values: list[Value]) -> Value:
        """The result of an `operation`, which takes numbers and arrays alike, on some values."""
        number = float(operation(*(each.number for each in values)))
        return Value(number, _power("", values), step=self.deviates.step(element, operation, values))

    def _value(self, element: Element, scope: Scope) -> Value:
        _check_unit(element)
        if element.tag.endswith("-deviate") or element.tag == "histogram":
            self.deviates.name(element, self._owner)
        match element.tag:
            case "float" | "int":
                return Value(self._number(element))
            case "bool":
                return Value(float(element.truth()))
            case "system-mission-time":
                element.parts(0, 0)
                return Value(self._mission_hours, 1)
            case "parameter":
                return self._values[self._parameters.meant(element, scope).name]
            case "test-initiating-event" | "test-functional-event" if self._holds:
                element.parts(0, 0)
                return Value(float(self._holds(element)))
            case "switch":
                return self._switch(element, scope)
            case "histogram":
                return self._histogram(element, scope)
        return self._operation(element, scope)

    @staticmethod
    def _number(element: Element) -> float:
        element.parts(0, 0)
        try:
            number = float(element["value"]) if "_" not in element["value"] else math.nan
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            given = quoted(element.attributes.get("value", ""))
            raise element.refuse(
                f"the value of <{element.tag}> should be a number such as 1.5e-6, not {given}"
            )
        return number

    def _operation(self, element: Element, scope: Scope) -> Value:
        tag, count = element.tag, len(element.children)
        key = (tag, count if (tag, count) in _OPERATIONS or not count else _ANY)
        if key not in _OPERATIONS:
            counts = [
                "1 or more" if arity == _ANY else str(arity) for name, arity in _OPERATIONS if name == tag
            ]
            if not counts:
                raise element.unsupported()
            raise element.refuse(
                f"<{tag}> with {count} arguments is not supported; it takes {' or '.join(counts)}"
            )
        arguments = [self._value(each, scope) for each in element.parts(0, None)]
        numbers = [each.number for each in arguments]
        number = _result(key, *numbers)
        if not math.isfinite(number):
            raise element.refuse(
                f"<{tag}> has no value for {', '.join(f'{each:g}' for each in numbers[:11])}"
            )
        if tag == "mod" and any(each % 1 for each in numbers):
            self._differences.append(
                f"the <mod> in {element.short_place} keeps its fractions, and is {number:.6g}. "
                "SCRAM drops them first."
            )
        draws = _ON_ARRAYS.get(key) or np.vectorize(partial(_result, key), otypes=[float])
        value = Value(number, _power(tag, arguments), step=self.deviates.step(element, draws, arguments))
        return replace(value, law=tag, arguments=tuple(arguments)) if key in LAWS else value

    def _pairs(self, elements: list[Element], tag: str, scope: Scope) -> list[list[Value]]:
        for each in elements:
            if each.tag != tag:
                raise each.unsupported()
        return [[self._value(part, scope) for part in each.parts(2, 2)] for each in elements]

    def _switch(self, element: Element, scope: Scope) -> Value:
        *cases, otherwise = element.parts(1, None)
        pairs = [*self._pairs(cases, "case", scope), [Value(1.0), self._value(otherwise, scope)]]
        chosen = next(value for test, value in pairs if test.number)
        if any(test.step is not None for test, _ in pairs):
            chosen = replace(
                chosen, step=self.deviates.step(element, _of_first_case, list(itertools.chain(*pairs)))
            )
        return (
            Value(chosen.number, None, step=chosen.step)
            if any(test.power != 0 for test, _ in pairs)
            else chosen
        )

    def _histogram(self, element: Element, scope: Scope) -> Value:
        first, *bins = element.parts(2, None)
        edges, values = zip(*self._pairs(bins, "bin", scope))
        edges = (self._value(first, scope), *edges)
        widths = [high.number - low.number for low, high in itertools.pairwise(edges)]
        if min(widths) <= 0:
            raise element.refuse("the bounds of a <histogram> must rise")
        mean = sum(width * value.number for width, value in zip(widths, values)) / sum(widths)
        self._differences.append(
            f"the <histogram> in {element.short_place} counts as {mean:.6g}, "
            "its bins' values averaged by their widths. "
            "SCRAM takes those values as weights. If that is meant, put the mean in place of the histogram."
        )
        arguments = [edges[0], *itertools.chain(*zip(edges[1:], values))]
        return Value(
            mean, _power("histogram", arguments), step=self.deviates.step(element, _of_bins, arguments)
        )
