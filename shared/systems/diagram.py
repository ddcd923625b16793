"""The exact probability of a rule over independent components, by a binary decision diagram.

Each path through the diagram asks about a component at most once, so one that appears twice in the
rule is handled exactly. Probabilities are only multiplied and added, so tiny ones keep their digits.
"""

from functools import lru_cache

import numpy as np

from ..arrays import Floats
from .rule import AtLeast, Rule, RuleError, names, parse

MOST_STEPS = 1_000_000
_WORKING, _FAILED = 0, 1


class Diagram:
    """Components are asked about in the order of `names`, which keeps ordinary rules small."""

    def __init__(self, rule: Rule) -> None:
        self.names = names(rule)
        builder = _Builder(self.names)
        root = builder.build(rule)
        used, waiting = {_WORKING, _FAILED}, [root]
        while waiting:
            if (node := waiting.pop()) not in used:
                used.add(node)
                waiting.extend(builder.nodes[node][1:])
        order = sorted(used, key=lambda node: (-builder.nodes[node][0], node))
        place = {node: index for index, node in enumerate(order)}
        table = np.array(
            [(level, place[low], place[high]) for level, low, high in (builder.nodes[n] for n in order)]
        )
        self.size = len(order)
        self._layers = []
        for level in np.unique(table[2:, 0])[::-1]:
            rows = np.flatnonzero(table[:, 0] == level)
            self._layers.append((level, slice(rows[0], rows[-1] + 1), table[rows, 1], table[rows, 2]))
        depth = np.zeros(self.size)
        depth[_WORKING] = -np.inf
        for _, rows_of_level, low, high in self._layers:
            depth[rows_of_level] = np.maximum(depth[low], depth[high] + 1)
        self.order = int(depth[-1])  # the most failed components on any path to failure

    def probability(self, failed: Floats, working: Floats, *, of_failure: bool = True) -> Floats:
        """The chance that the rule holds (or does not), from each component's two chances: (components, ...)."""
        shape, failed, working = (
            failed.shape[1:],
            failed.reshape(len(failed), -1),
            working.reshape(len(failed), -1),
        )
        result, width = np.empty(failed.shape[1]), max(16, min(16384, 2**21 // self.size))
        for start in range(0, len(result), width):
            span = slice(start, start + width)
            values = np.empty((self.size, len(result[span])))
            values[_WORKING], values[_FAILED] = not of_failure, of_failure
            for level, rows, low, high in self._layers:
                np.multiply(values[high], failed[level, span], out=values[rows])
                values[rows] += values[low] * working[level, span]
            result[span] = values[-1]
        return result.reshape(shape)


class _Builder:
    def __init__(self, order: list[str]) -> None:
        self._level = {name: level for level, name in enumerate(order)}
        self.nodes = [(len(order), _WORKING, _WORKING), (len(order), _FAILED, _FAILED)]
        self._known: dict[tuple[int, int, int], int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}

    def build(self, rule: Rule) -> int:
        if isinstance(rule, str):
            return self._node(self._level[rule], _WORKING, _FAILED)
        if not isinstance(rule, AtLeast):
            raise RuleError("`not` and `xor` cannot be solved yet")
        # reached[j]: at least j of the inputs taken so far have failed.
        reached = [_FAILED] + [_WORKING] * rule.least
        for taken, part in enumerate(reversed(rule.inputs), 1):
            test, still_needed = self.build(part), rule.least - (len(rule.inputs) - taken)
            for j in range(min(taken, rule.least), max(still_needed, 1) - 1, -1):
                reached[j] = self._choose(test, reached[j - 1], reached[j])
        return reached[-1]

    def _node(self, level: int, low: int, high: int) -> int:
        if low == high:
            return low
        if (level, low, high) not in self._known:
            self._known[level, low, high] = len(self.nodes)
            self.nodes.append((level, low, high))
        return self._known[level, low, high]

    def _choose(self, test: int, yes: int, no: int) -> int:
        """The node for: if `test` then `yes`, else `no`."""
        if test <= _FAILED or yes == no:
            return yes if test else no
        if (test, yes, no) not in self._chosen:
            if len(self._chosen) > MOST_STEPS:
                raise RuleError(
                    "the rule is too tangled to solve exactly; write components that fail together next to each other"
                )
            parts = [(node, *self.nodes[node]) for node in (test, yes, no)]
            top = min(level for _, level, _, _ in parts)
            low = self._choose(*(low if level == top else node for node, level, low, _ in parts))
            high = self._choose(*(high if level == top else node for node, level, _, high in parts))
            self._chosen[test, yes, no] = self._node(top, low, high)
        return self._chosen[test, yes, no]


@lru_cache(maxsize=8)
def diagram_of(text: str) -> Diagram:
    """The diagram of a rule as it is written. Every batch of a sweep asks for the same one."""
    return Diagram(parse(text))
