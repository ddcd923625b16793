"""Checks rules and gates against their components, and builds their diagrams, for safety models and systems alike."""

import os
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from ...shared.systems import bdd_build
from ...shared.systems.bdd import Diagram
from ...shared.systems.bdd_build import TooLarge, diagram_of
from ...shared.systems.boolean_expression import Cycle, Gates, Rule, RuleError, inputs_first, names, parse
from ...shared.systems.network import Network, network_of
from ...worker.errors import InputError, nearest, quoted
from .time_limit import within
from .toml_files import KeyLocator

MOST_COMPONENTS, MOST_GATES = 10_000, 50_000
_Result = TypeVar("_Result")


def check_component(name: str, components: Collection[str], place: KeyLocator, key: str) -> None:
    if name not in components:
        raise InputError(place(key, name), f"{quoted(name)} is not a component", nearest(name, components))


class Logic:
    """Some `components`, and the `gates` over them, parsed. `place` says where a key stands in the user's file."""

    def __init__(
        self, components: Collection[str], gates: Mapping[str, str | bool], place: KeyLocator
    ) -> None:
        for key, count, most in (
            ("components", len(components), MOST_COMPONENTS),
            ("gates", len(gates), MOST_GATES),
        ):
            if count > most:
                raise InputError(place(key), f"{count:,} {key} are past the limit of {most:,}")
        self._place, self._known = place, dict.fromkeys([*components, *gates])
        self._kinds = "a component or a gate" if gates else "a component"
        for name in gates:
            if name in components:
                cause = f"{quoted(name)} is defined twice, as a gate and as a component"
                raise InputError(place(f"gates.{name}"), cause, "Give one of them another name.")
        self.gates: dict[str, Rule] = {
            name: text if isinstance(text, bool) else self.rule(text, f"gates.{name}")
            for name, text in gates.items()
        }
        try:
            inputs_first(self.gates, {name: names(rule) for name, rule in self.gates.items()}.get)
        except Cycle as cycle:
            raise InputError(
                place(f"gates.{cycle.members[0]}"), f"these gates form a cycle: {cycle}"
            ) from None

    def rule(self, text: str, key: str) -> Rule:
        try:
            rule = parse(text)
        except RuleError as error:
            raise InputError(self._place(key), str(error)) from None
        for name in names(rule):
            if name not in self._known:
                cause = f"{quoted(name)} is not {self._kinds}"
                raise InputError(self._place(key, name), cause, nearest(name, self._known))
        return rule


def built(network: Network, *, with_falls: bool = False, sparing: bool = False) -> Diagram:
    # The library would reserve a gigabyte of addresses for an idle thread's stack, which a memory cap would refuse.
    os.environ.setdefault("OXIDD_STACK_SIZE", str(2**21))
    return diagram_of(network, with_falls=with_falls, sparing=sparing)


def built_in_time(build: Callable[[], _Result]) -> _Result:
    """The result of `build`, or TooLarge when the time for a diagram is up, wherever it has got to."""
    try:
        return within(bdd_build.MOST_SECONDS, build)
    except TimeoutError:
        raise bdd_build.past_time() from None


def checked_diagram(
    rule: Rule, gates: Gates, place: KeyLocator, key: str, causes: Mapping[str, list[str]] | None = None
) -> tuple[Network, Diagram]:
    """The network and the diagram of the rule at `key`. `causes` are as for `network_of`."""

    def build() -> tuple[Network, Diagram]:
        network = network_of(rule, gates, causes)
        return network, built(network)

    try:
        return built_in_time(build)
    except TooLarge as error:
        raise InputError(
            place(key),
            f"this is too large to solve exactly: {error}",
            "Solve its branches one by one. Where the top is an `or`, their sum is an upper bound.",
        ) from None
