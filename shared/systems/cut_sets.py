"""Minimal cut sets, likeliest first, without listing them all.

A cut set is a set of events that makes the rule hold while all others are absent. The minimal ones are held in a
zero-suppressed diagram (Rauzy, 1993). It is made only of the nodes that lie on a likely path, and made again of
more when those run out: a cut set's subsets are all likelier than it is, so none that matters is missed.
"""

import contextlib
import heapq
import sys
from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from .bdd import NO, YES, Diagram

MOST_STEPS = 8_000_000  # about 1 GiB, or half a minute
_FIRST_NODES, _GROWTH = 3000, 3
_ROUNDING = 1e-9

_Chain = tuple[int, "_Chain"] | None


class Exhausted(Exception):
    """Less likely cut sets would take too much memory to find."""


@contextlib.contextmanager
def _deeper(calls: int) -> Iterator[None]:
    """Calls from Python to Python take no room on the machine's stack, so the limit on them is safe to lift."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + calls)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


class _Families:
    """Families of sets. Node 0 has no set, and node 1 the empty one. Any other has those of `low`, and those of `high`
    with its layer's variable added. `best` is the largest weight of its sets."""

    def __init__(self, weights: list[float]) -> None:
        self.weights = weights  # by layer
        self.layer, self.low, self.high, self.best = [-1, -1], [NO, NO], [NO, NO], [-np.inf, 0.0]
        self._known: dict[tuple[int, int, int], int] = {}
        self._sifted: dict[int, int] = {}
        self._skipped = 0  # These steps take no memory, and little time.

    def node(self, layer: int, low: int, high: int) -> int:
        if high == NO:
            return low
        node = self._known.setdefault((layer, low, high), len(self.low))
        if node == len(self.low):
            self.layer.append(layer)
            self.low.append(low)
            self.high.append(high)
            self.best.append(max(self.best[low], self.best[high] + self.weights[layer]))
        return node

    def without(self, sets: int, smaller: int) -> int:
        """Those of `sets` that hold none of `smaller`. In neither does one set hold another."""
        if sets <= YES:
            return NO if smaller == YES else sets
        layer, low = self.layer, self.low
        top_layer = layer[sets]
        while layer[smaller] > top_layer:
            smaller = low[smaller]
            self._skipped += 1
        if smaller == NO:
            return sets
        if smaller in (YES, sets):
            return NO
        key = sets << 32 | smaller
        found = self._sifted.get(key)
        if found is None:
            if len(self._sifted) + self._skipped // 32 > MOST_STEPS:
                raise Exhausted
            high = self.high[sets]
            if layer[smaller] == top_layer:
                high, smaller = self.without(high, self.high[smaller]), low[smaller]
            found = self.node(top_layer, self.without(low[sets], smaller), self.without(high, smaller))
            self._sifted[key] = found
        return found


class _Search:
    def __init__(self, diagram: Diagram, weights: Floats) -> None:
        self._diagram, self._layers = diagram, diagram.layers()
        below, events = diagram.heaviest(weights), len(diagram.names)
        self._weights = [
            float(weights[variable] if variable < events else below[diagram.root_of(variable)])
            for variable in diagram.variables.tolist()
        ]
        above = np.full(diagram.size, -np.inf)
        above[diagram.roots[-1]] = 0
        for (variable, rows, low, high), weight in zip(reversed(self._layers), reversed(self._weights)):
            np.maximum.at(above, low, above[rows])
            np.maximum.at(above, high, above[rows] + weight)
            if variable >= events:
                above[diagram.root_of(variable)] = (above[rows] + below[high]).max()
        self.scores = above + below  # the weight of the best path through each node

    def _minimal(self, floor: float) -> tuple[_Families, list[int]]:
        """The minimal sets of each module, which are right as far as they weigh `floor` or more."""
        families, family = _Families(self._weights), np.zeros(self._diagram.size, dtype=np.int64)
        family[YES] = YES
        with _deeper(len(self._layers)):
            for layer, (_, rows, low, high) in enumerate(self._layers):
                kept = np.flatnonzero(self.scores[rows] >= floor)
                family[rows.start + kept] = [
                    families.node(layer, absent, families.without(present, absent))
                    for absent, present in zip(family[low[kept]].tolist(), family[high[kept]].tolist())
                ]
        return families, family[self._diagram.roots].tolist()

    def down_to(self, floor: float) -> Iterator[tuple[float, tuple[int, ...]]]:
        """The minimal cut sets that weigh `floor` or more, heaviest first."""
        families, roots = self._minimal(floor - _ROUNDING)
        best, variables, events = families.best, self._diagram.variables.tolist(), len(self._diagram.names)
        # Each entry: minus the best weight that it can come to, its turn, the events so far, the families to follow.
        heap: list[tuple[float, int, _Chain, _Chain]] = [(-best[roots[-1]], 0, None, (roots[-1], None))]
        turn = 0
        while heap and -heap[0][0] >= floor and heap[0][0] < np.inf:
            lightness, _, chosen, pending = heapq.heappop(heap)
            while pending:  # Follow the best branch to its end, and leave each other one for later.
                node, pending = pending
                if node == YES:
                    continue
                layer, low, high = families.layer[node], families.low[node], families.high[node]
                variable, taken = variables[layer], best[high] + self._weights[layer]
                present: tuple[_Chain, _Chain] = (
                    ((variable, chosen), (high, pending))
                    if variable < events
                    else (chosen, (roots[variable - events], (high, pending)))
                )
                absent = chosen, (low, pending)
                (chosen, pending), other = (present, absent) if taken >= best[low] else (absent, present)
                if low != NO:
                    turn -= 1
                    heapq.heappush(heap, (lightness + abs(taken - best[low]), turn, *other))
            members = []
            while chosen:
                event, chosen = chosen
                members.append(event)
            yield -lightness, tuple(sorted(members))


def likeliest(diagram: Diagram, chances: Floats) -> Iterator[tuple[float, tuple[int, ...]]]:
    """Yield the minimal cut sets, likeliest first, each as the log of the product of its `chances` and its events."""
    if diagram.flipped:
        yield 0.0, ()
        return
    search = _Search(diagram, np.log(np.clip(chances, 1e-300, 1)))
    scores = -np.sort(-search.scores[np.isfinite(search.scores)])
    given: set[tuple[int, ...]] = set()
    count, floor = _FIRST_NODES, np.inf
    while floor > -np.inf:
        lower = scores[count] - _ROUNDING if count < len(scores) else -np.inf
        count *= _GROWTH
        if lower < floor - _ROUNDING:
            floor = lower
            for weight, events in search.down_to(floor):
                if events not in given:
                    given.add(events)
                    yield weight, events
