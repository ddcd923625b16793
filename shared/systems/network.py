"""A rule and its gates as one simplified network of numbered nodes, the same however they were typed."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .boolean_expression import AtLeast, Gates, Not, Rule, reached

FALSE, TRUE, FIRST_EVENT = 0, 1, 2
AND, OR, VOTE, XOR, NOT = range(5)


class Gate(NamedTuple):
    kind: int
    inputs: tuple[int, ...]
    least: int = 0  # of a vote


class Network:
    """The nodes are the two constants, the `events` by name, and then `gates`, each after its inputs.

    Equal gates are one node, and no gate has a constant input.
    """

    def __init__(self, events: list[str]) -> None:
        self.events = events
        self.gates: dict[int, Gate] = {}
        self.top = FALSE
        self._known: dict[Gate, int] = {}

    def add(self, kind: int, inputs: Iterable[int], least: int = 0) -> int:
        """The node of this gate."""
        given = list(inputs)
        real, true = [node for node in given if node > TRUE], given.count(TRUE)
        if kind == NOT:
            if not real:
                return FALSE if true else TRUE
            inner = self.gates.get(real[0])
            return inner.inputs[0] if inner and inner.kind == NOT else self._node(Gate(NOT, (real[0],)))
        if kind == XOR:
            odd = sorted(node for node, count in Counter(real).items() if count % 2)
            node = self._node(Gate(XOR, tuple(odd))) if len(odd) > 1 else max(odd, default=FALSE)
            return self.add(NOT, [node]) if true % 2 else node
        needed = {AND: len(given), OR: 1, VOTE: least}[kind] - true
        if not 0 < needed <= len(real):
            return TRUE if needed <= 0 else FALSE
        if 1 < needed < len(real):
            return self._node(Gate(VOTE, tuple(sorted(real)), needed))
        distinct = tuple(sorted(set(real)))
        return distinct[0] if len(distinct) == 1 else self._node(Gate(OR if needed == 1 else AND, distinct))

    def _node(self, gate: Gate) -> int:
        if gate not in self._known:
            self._known[gate] = FIRST_EVENT + len(self.events) + len(self.gates)
            self.gates[self._known[gate]] = gate
        return self._known[gate]

    def used(self) -> list[int]:
        """The gates below the top, each after its inputs."""
        needed = {self.top}
        for node in reversed(self.gates):
            if node in needed:
                needed.update(self.gates[node].inputs)
        return [node for node in self.gates if node in needed]

    def parents(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {self.top: []}
        for node in self.used():
            for each in self.gates[node].inputs:
                found.setdefault(each, []).append(node)
        return found

    def healing(self) -> list[int]:
        """The indices of the events that stand under a `not` or `xor`, so that their failure may end the top event."""
        signs = {self.top: {True}}
        for node in reversed(self.used()):
            kind, of_gate = self.gates[node].kind, signs[node]
            below = (
                {True, False} if kind == XOR else {not sign for sign in of_gate} if kind == NOT else of_gate
            )
            for each in self.gates[node].inputs:
                signs[each] = signs.get(each, set()) | below
        return [index for index in range(len(self.events)) if False in signs.get(FIRST_EVENT + index, ())]

    def entered(self, cleared: Iterable[int], uncertain_events: list[int]) -> "Network":
        """The network for "a check causes the top event".

        The top does not hold before, but does once the `cleared` events are gone, and perhaps the
        `uncertain_events`. Each of those gets a further event, after all others, which says that it stays.
        """
        result = Network([*self.events, *(f"{self.events[index]} stays" for index in uncertain_events)])
        before = {node: node for node in range(FIRST_EVENT + len(self.events))}
        after = before | {FIRST_EVENT + index: FALSE for index in cleared}
        for stays, index in enumerate(uncertain_events, len(before)):
            after[FIRST_EVENT + index] = result.add(AND, [FIRST_EVENT + index, stays])
        for node in self.used():
            kind, inputs, least = self.gates[node]
            for new in (before, after):
                new[node] = result.add(kind, [new[each] for each in inputs], least)
        result.top = result.add(AND, [result.add(NOT, [before[self.top]]), after[self.top]])
        return result

    def rebuilt(self, inputs: dict[int, list[int]]) -> "Network":
        """A network of only these gates, with these inputs, numbered by their logic alone."""
        height = dict.fromkeys(range(FIRST_EVENT + len(self.events)), 0)
        new = {node: node for node in height}
        floors: dict[int, list[int]] = {}
        for node, below in inputs.items():
            height[node] = 1 + max(height[each] for each in below)
            floors.setdefault(height[node], []).append(node)
        result = Network(self.events)
        for floor in sorted(floors):
            renamed = {
                node: self.gates[node]._replace(inputs=tuple(sorted(new[each] for each in inputs[node])))
                for node in floors[floor]
            }
            for node in sorted(renamed, key=renamed.__getitem__):
                new[node] = result.add(*renamed[node])
        result.top = new[self.top]
        return result


def _flattened(network: Network) -> Network:
    """With (a or b) or c as one gate, where nothing else uses the inner one."""
    parents, gates = network.parents(), network.gates

    def merges(node: int) -> bool:
        return (
            node in gates
            and gates[node].kind in (AND, OR, XOR)
            and len(parents[node]) == 1
            and gates[parents[node][0]].kind == gates[node].kind
        )

    inputs: dict[int, list[int]] = {}
    for node in network.used():
        if not merges(node):
            inputs[node], waiting = [], list(gates[node].inputs)
            while waiting:
                each = waiting.pop()
                if merges(each):
                    waiting += gates[each].inputs
                else:
                    inputs[node].append(each)
    return network.rebuilt(inputs)


def _absorbed(network: Network) -> Network:
    """With `a or (a and b)` as `a`, at any depth.

    The other inputs of an `or` matter only while its own events are absent, and those of an `and` while they are
    present. So below such a gate, each of its events is a constant.
    """
    used = network.used()
    # For each gate, the events that are absent and those that are present on every path to it, as a bit for each.
    known = {network.top: (0, 0)}
    for node in reversed(used):
        (kind, inputs, _), (absent, present) = network.gates[node], known[node]
        direct = sum(1 << each for each in set(inputs) if each not in network.gates) & ~(absent | present)
        absent, present = absent | (direct if kind == OR else 0), present | (direct if kind == AND else 0)
        for each in network.gates.keys() & inputs:
            other_absent, other_present = known.get(each, (absent, present))
            known[each] = absent & other_absent, present & other_present
    result, new = Network(network.events), dict[int, int]()
    for node in used:
        (kind, inputs, least), (absent, present) = network.gates[node], known[node]
        renamed = [
            FALSE if absent >> each & 1 else TRUE if present >> each & 1 else new.get(each, each)
            for each in inputs
        ]
        new[node] = result.add(kind, renamed, least)
    result.top = new.get(network.top, network.top)
    return result


def _natural(name: str) -> tuple[str, str]:
    """For sorting, so that pump9 comes before pump10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), name), name


def network_of(top: Rule, gates: Gates, causes: Mapping[str, list[str]] | None = None) -> Network:
    """Build the network of a rule. A name that is no gate is a component: one event, or else any of its `causes`."""
    needed = reached(top, gates)
    events = {name: causes[name] if causes else [name] for name in needed if name not in gates}
    network = Network(
        sorted({event for of_component in events.values() for event in of_component}, key=_natural)
    )
    numbers = {event: node for node, event in enumerate(network.events, FIRST_EVENT)}
    nodes = {
        name: network.add(OR, [numbers[event] for event in of_component])
        for name, of_component in events.items()
    }

    def node_of(rule: Rule) -> int:
        if isinstance(rule, bool):
            return TRUE if rule else FALSE
        if isinstance(rule, str):
            return nodes[rule]
        inputs = [node_of(part) for part in rule.inputs]
        if isinstance(rule, AtLeast):
            return network.add(VOTE, inputs, rule.least)
        return network.add(NOT if isinstance(rule, Not) else XOR, inputs)

    for name in needed:
        if name in gates:
            nodes[name] = node_of(gates[name])
    network.top = node_of(top)
    return _flattened(_absorbed(_flattened(network)))
