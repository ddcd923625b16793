"""Modules: parts of a network that share no event with the rest, and so can be solved alone."""

from dataclasses import dataclass

from .network import AND, OR, XOR, Gate, Network


@dataclass(frozen=True)
class Module:
    """A part of a network. Its `gates` each come after their inputs, with the top last.

    Any other input is an event, or another module's top.
    """

    gates: dict[int, Gate]

    @property
    def top(self) -> int:
        return next(reversed(self.gates))


def _tops(network: Network) -> set[int]:
    """The gates that are modules.

    A gate is a module if all below it is met only while a walk is inside it (Dutuit and Rauzy, 1996).
    """
    first, last, left, clock = dict[int, int](), dict[int, int](), dict[int, int](), 0
    waiting = [(network.top, False)]
    while waiting:
        node, leaving = waiting.pop()
        clock += 1
        last[node] = clock
        if leaving:
            left[node] = clock
        elif node not in first:
            first[node] = clock
            if node in network.gates:
                waiting += [(node, True), *((each, False) for each in network.gates[node].inputs)]
    # For each node, the first and last time that the walk meets it or any below it.
    spans, tops = {node: (first[node], last[node]) for node in first}, set()
    for node in network.used():
        inputs = network.gates[node].inputs
        earliest, latest = min(spans[each][0] for each in inputs), max(spans[each][1] for each in inputs)
        if first[node] < earliest and latest < left[node]:
            tops.add(node)
        spans[node] = min(earliest, first[node]), max(latest, last[node])
    return tops


def _grouped(network: Network) -> Network:
    """Inputs that always appear together, in gates of one kind, get a gate of their own. Often it is a module."""
    gates, together = network.gates, dict[tuple[int, ...], list[int]]()
    tops = _tops(network)
    for node, parents in sorted(network.parents().items()):
        kinds = {gates[each].kind for each in parents}
        if len(kinds) == 1 and kinds <= {AND, OR, XOR} and (node in tops or node not in gates):
            together.setdefault(tuple(parents), []).append(node)
    group_of = {node: members for members in together.values() for node in members}
    result = Network(network.events)
    new: dict[int, int] = {}
    for node in network.used():
        kind, inputs, least = gates[node]
        regrouped = []
        for each in inputs:
            members = group_of.get(each, [each])
            if each == members[0]:
                renamed = [new.get(member, member) for member in members]
                regrouped.append(result.add(kind, renamed) if len(members) > 1 else renamed[0])
        new[node] = result.add(kind, regrouped, least)
    result.top = new.get(network.top, network.top)
    return result


def modules_of(network: Network) -> list[Module]:
    """The network's modules, each after those within it. There are none if it is just one event or a constant."""
    network = _grouped(network)
    tops = _tops(network)
    used = network.used()
    segment_ids: dict[int, int] = {}
    for node in reversed(used):
        if node in tops:
            segment_ids[node] = node
        for each in network.gates[node].inputs:
            segment_ids[each] = segment_ids[node]
    parts: dict[int, dict[int, Gate]] = {top: {} for top in sorted(tops)}
    for node in used:
        parts[segment_ids[node]][node] = network.gates[node]
    return [Module(gates) for gates in parts.values()]
