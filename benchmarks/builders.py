"""OxiDD beside a builder of decision diagrams in plain Python, on the same modules in the same order."""

import operator
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import pandas as pd
from oxidd.bdd import BDDManager

from benchmarks.measuring import SHARED, one_core
from fleetrel.scheduler.jobs.openpsa.model import read_tree
from fleetrel.scheduler.jobs.rules import Logic
from fleetrel.shared.systems.modules import Module, modules_of
from fleetrel.shared.systems.network import AND, NOT, OR, VOTE, XOR, network_of
from fleetrel.shared.systems.variable_order import orders


class Own:
    def __init__(self, count: int) -> None:
        self.nodes, self._known = [(count, 0, 0), (count, 1, 1)], {}
        self.false, self.true, self.variables = 0, 1, [self._node(level, 0, 1) for level in range(count)]
        self.join = cache(self._join)

    def _node(self, *node: int) -> int:
        if node[1] == node[2]:
            return node[1]
        number = self._known.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def _join(self, kind: int, one: int, other: int) -> int:
        if one > other:
            one, other = other, one
        if one == other:
            return 0 if kind == XOR else one
        if one == 0:
            return 0 if kind == AND else other
        if one == 1 and kind != XOR:
            return other if kind == AND else 1
        (level, low, high), (other_level, other_low, other_high) = self.nodes[one], self.nodes[other]
        if level < other_level:
            other_low = other_high = other
        elif level > other_level:
            level, low, high = other_level, one, one
        return self._node(level, self.join(kind, low, other_low), self.join(kind, high, other_high))

    def children(self, node: int) -> tuple[int, ...]:
        return self.nodes[node][1:] if node > 1 else ()


class Library:
    def __init__(self, count: int) -> None:
        manager = BDDManager(2**21, 2**19, 1)
        self.false, self.true = manager.false(), manager.true()
        self.variables = [manager.var(level) for level in manager.add_vars(count)]

    def join(self, kind: int, one: object, other: object) -> object:
        return {AND: operator.and_, OR: operator.or_, XOR: operator.xor}[kind](one, other)

    def children(self, node: object) -> tuple[object, ...]:
        return node.cofactors() or ()


def _size(builder: Own | Library, module: Module, order: list[int]) -> int:
    """Build the diagram, and visit each node from Python as copying it out does."""
    made = dict(zip(order, builder.variables))
    for node, (kind, inputs, least) in module.gates.items():
        reached = [builder.true] + [builder.false] * least
        whole = builder.true if kind in (AND, NOT) else builder.false
        for part in (made[each] for each in inputs):
            if kind != VOTE:
                whole = builder.join(XOR if kind == NOT else kind, whole, part)
            for j in range(least, 0, -1):
                reached[j] = builder.join(OR, reached[j], builder.join(AND, part, reached[j - 1]))
        made[node] = reached[-1] if kind == VOTE else whole
    seen, waiting = set(), [made[module.top]]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            waiting += builder.children(node)
    return len(seen)


def builders(_: Path) -> Iterator[tuple[str, ...]]:
    names = pd.read_csv(SHARED / "trees/expected.csv").dropna(subset="probability").file
    seconds, agreeing = {Own: 0.0, Library: 0.0}, 0
    for name in names:
        tree = read_tree([SHARED / "trees" / name], 1)
        logic = Logic(tree.keys["components"], tree.keys["gates"], tree.place)
        network = network_of(logic.rule(tree.keys["fails_when"], ""), logic.gates)
        module = max(modules_of(network), key=lambda each: len(each.gates))
        order, sizes = next(orders(module)), set()
        for kind in seconds:
            with one_core():
                start = time.perf_counter()
                sizes.add(_size(kind(len(order)), module, order))
                seconds[kind] += time.perf_counter() - start
        agreeing += len(sizes) == 1
    yield (
        f"Each tree's largest module with OxiDD, {seconds[Library]:.1f} s",
        f"a builder in Python, {seconds[Own]:.1f} s",
        f"{seconds[Own] / seconds[Library]:.1f}×",
        "",
        f"{agreeing} of {len(names)}",
    )
