"""Heuristics for the order of a diagram's variables. No one heuristic suits every tree, so several are tried.

Each looks at the network's shape and its nodes' numbers only, and so not at how the rule was typed.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from .modules import Module

_CENTRING_ROUNDS = 40


class _Shape:
    def __init__(self, module: Module) -> None:
        self.gates, self.top = module.gates, module.top
        self.parents = Counter(each for gate in self.gates.values() for each in gate.inputs)
        variables = [node for node in self.parents if node not in self.gates]
        self.below = {node: 1 << index for index, node in enumerate(variables)}  # a bit for each variable
        self.depth = dict.fromkeys(variables, 0)
        for node, gate in self.gates.items():
            self.depth[node], self.below[node] = 1 + max(self.depth[each] for each in gate.inputs), 0
            for each in gate.inputs:
                self.below[node] |= self.below[each]

    def familiar_first(self) -> list[int]:
        """Depth first, into the input with the least share of variables not yet met."""
        order, unmet = [], self.below[self.top]

        def novelty(node: int) -> tuple[float, int, int, int]:
            total = self.below[node].bit_count()
            return (self.below[node] & unmet).bit_count() / total, total, -self.parents[node], node

        waiting = [[self.top]]
        while waiting:
            inputs = waiting.pop()
            inputs.sort(key=novelty)
            # A wide gate's inputs are ranked anew only now and then, or the time would grow as their square.
            taken = 1 + len(inputs) // 32
            if len(inputs) > 1:
                waiting += [inputs[taken:], *([each] for each in reversed(inputs[:taken]))]
            elif self.below[node := inputs[0]] & unmet:
                if node in self.gates:
                    waiting.append(list(self.gates[node].inputs))
                else:
                    order.append(node)
                    unmet ^= self.below[node]
        return order

    def deepest_first(self, *, interleaved: bool) -> list[int]:
        """Depth first. If `interleaved`, a new variable goes right after the last one met, even if that was old."""
        following: dict[int, int] = {-1: -1}
        last_below: dict[int, int] = {}
        waiting, last = [(self.top, False)], -1
        while waiting:
            node, leaving = waiting.pop()
            if leaving:
                last_below[node] = last
            elif node in last_below:
                last = last_below[node] if interleaved else last
            elif node in self.gates:
                inputs = sorted(
                    self.gates[node].inputs,
                    key=lambda each: (each in last_below, self.depth[each], self.parents[each], -each),
                )
                waiting += [(node, True), *((each, False) for each in inputs)]
            else:
                following[node], following[last] = following[last], node
                last = last_below[node] = node
        order = [following[-1]]
        while following[order[-1]] != -1:
            order.append(following[order[-1]])
        return order

    def centred(self, start: list[int]) -> list[int]:
        """Each node moves again and again to the middle of the gates that it is part of (Aloul's FORCE)."""
        number = {node: index for index, node in enumerate([*start, *self.gates])}
        indices = np.arange(len(number), dtype=float)
        for node, gate in self.gates.items():
            indices[number[node]] = sum(indices[number[each]] for each in gate.inputs) / len(gate.inputs)
        group, member = np.array(
            [
                (row, number[each])
                for row, (node, gate) in enumerate(self.gates.items())
                for each in (node, *gate.inputs)
            ]
        ).T
        for _ in range(_CENTRING_ROUNDS):
            middles = np.bincount(group, indices[member]) / np.bincount(group)
            pulled = np.bincount(member, middles[group]) / np.bincount(member)
            indices[np.argsort(pulled, kind="stable")] = np.arange(len(indices))
        return sorted(start, key=lambda node: indices[number[node]])


def orders(module: Module) -> Iterator[list[int]]:
    """The one that most often wins comes first."""
    shape = _Shape(module)
    yield shape.familiar_first()
    deepest = shape.deepest_first(interleaved=False)
    yield deepest
    yield shape.centred(deepest)
    yield shape.deepest_first(interleaved=True)
