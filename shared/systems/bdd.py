"""The exact probability of a rule over independent events, from its binary decision diagram.

Each path through the diagram asks about an event at most once, so one that appears twice in the rule is handled
exactly. Probabilities are only multiplied and added, so tiny ones keep their digits.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, blocks

NO, YES = 0, 1
_CELLS = 2**19  # in a table of values, unless it would be too narrow to be quick
_KEPT_CELLS = 4_000_000  # The memory of a larger table goes back to the kernel after each use.


class Layer(NamedTuple):
    variable: int
    rows: slice
    low: Ints
    high: Ints


@dataclass(frozen=True)
class Diagram:
    """A table of nodes. Rows 0 and 1 are the answers no and yes, and the rest lie in layers, each after those it needs.

    A layer ends at its row in `ends` and asks about one of `variables`: an index in `names`, or past them, the
    module with that index in `roots`. A node leads to `high` if its variable holds, and else to `low`. The last root
    is the rule itself, or its opposite if `flipped`: no root holds while all events are absent.
    """

    names: list[str]
    variables: Ints
    ends: Ints
    low: Ints
    high: Ints
    roots: Ints
    flipped: bool
    monotone: bool  # No event makes the rule any less true.
    # For a node whose variable can turn it either way, the node for "low and not high". Else 0. Only for `inflow`.
    falls: Ints | None = None

    @property
    def size(self) -> int:
        return len(self.low)

    def layers(self) -> list[Layer]:
        ends = self.ends.tolist()
        return [
            Layer(variable, slice(start, end), self.low[start:end], self.high[start:end])
            for variable, start, end in zip(self.variables.tolist(), [YES + 1, *ends], ends)
        ]

    def root_of(self, variable: int) -> int:
        return int(self.roots[variable - len(self.names)])

    def heaviest(self, weights: Floats) -> Floats:
        """For each node, the largest sum of the events' `weights` on a path to yes."""
        most = np.zeros(self.size)
        most[NO] = -np.inf
        for variable, rows, low, high in self.layers():
            weight = weights[variable] if variable < len(self.names) else most[self.root_of(variable)]
            most[rows] = np.maximum(most[low], most[high] + weight)
        return most

    def _spans(self, points: int) -> Iterator[slice]:
        """Split the points into equal parts, each for one table of values.

        None is a short remainder, which would be slow.
        """
        width = min(16384, max(_CELLS // self.size, 4096 * len(self.ends) // self.size, 1))
        width = max(width, min(512, _KEPT_CELLS // self.size), min(32, 2**23 // self.size))
        return (slice(part[0], part[-1] + 1) for part in blocks(np.arange(points), 1, width))

    def _chances(
        self, variable: int, values: Floats, failed: Floats, working: Floats
    ) -> tuple[Floats, Floats]:
        """The chance that a variable holds, and the chance that it does not."""
        if variable < len(self.names):
            return failed[variable], working[variable]
        of_module = values[self.root_of(variable)]
        return (of_module, 1 - of_module) if values[YES, 0] else (1 - of_module, of_module)

    def _values(self, layers: list[Layer], failed: Floats, working: Floats, answer: bool) -> Floats:
        """Each node's chance of leading to `answer`: (nodes, points)."""
        values = np.empty((self.size, failed.shape[1]))
        values[NO], values[YES] = not answer, answer
        for variable, rows, low, high in layers:
            holds, absent = self._chances(variable, values, failed, working)
            one, other = values.take(high, axis=0), values.take(low, axis=0)
            one *= holds
            other *= absent
            np.add(one, other, out=values[rows])
        return values

    def probability(self, failed: Floats, working: Floats, *, of_failure: bool = True) -> Floats:
        """The chance that the rule holds (or does not), from each event's two chances: (events, ...)."""
        shape, layers = failed.shape[1:], self.layers()
        result = np.empty(np.prod(shape, dtype=int))
        failed, working = (each.reshape(len(each), len(result)) for each in (failed, working))
        for span in self._spans(len(result)):
            values = self._values(layers, failed[:, span], working[:, span], of_failure != self.flipped)
            result[span] = values[self.roots[-1]]
        return result.reshape(shape)

    def extremes(self, ends: Floats) -> Floats:
        """Bounds (2, points) on the rule's chance, where each event's lies between two `ends` (2, events, points)."""
        result, layers = np.empty((2, ends.shape[-1])), self.layers()
        for span in self._spans(ends.shape[-1]):
            values = np.zeros((2, self.size, ends[0, 0, span].size))
            values[:, YES] = 1
            for variable, rows, low, high in layers:
                of_variable = (
                    ends[:, variable, span]
                    if variable < len(self.names)
                    else values[:, self.root_of(variable)]
                )
                one, other = (values[:, high] * end + values[:, low] * (1 - end) for end in of_variable)
                values[:, rows] = np.minimum(one[0], other[0]), np.maximum(one[1], other[1])
            result[:, span] = values[:, self.roots[-1]]
        return 1 - result[::-1] if self.flipped else result

    def birnbaum(self, failed: Floats, working: Floats, *, of_failure: bool = True) -> Floats:
        """Birnbaum's importance (events, points): the rule's chance with each event present, less that with it absent.

        It is exact from either of the rule's two chances, and has more digits from the smaller.
        """
        result, layers = np.zeros(failed.shape), self.layers()
        for span in self._spans(failed.shape[1]):
            chances = failed[:, span], working[:, span]
            values = self._values(layers, *chances, of_failure != self.flipped)
            columns = np.arange(values.shape[1])
            sway = np.zeros(values.shape)  # the change in the top's value per change in each node's
            sway[self.roots[-1]] = 1
            for variable, rows, low, high in reversed(layers):
                effect = (sway[rows] * (values[high] - values[low])).sum(axis=0)
                for child, chance in zip((high, low), self._chances(variable, values, *chances)):
                    cells = child[:, None] * len(columns) + columns
                    np.add.at(sway.ravel(), cells.ravel(), (sway[rows] * chance).ravel())
                if variable < len(self.names):
                    result[variable, span] = effect if of_failure else -effect
                else:
                    sway[self.root_of(variable)] += effect if values[YES, 0] else -effect
        return result

    def inflow(self, failed: Floats, arising: Floats, clearing: Floats) -> tuple[Floats, Floats]:
        """The chance that the rule holds, and how often it comes to hold, where each event arises and clears so often.

        All three are (events, points). A rule that is not monotone needs `falls`.
        """
        chance, entries = np.empty((2, failed.shape[1]))
        layers, top = self.layers(), self.roots[-1]
        for span in self._spans(len(chance)):
            chances = failed[:, span], 1 - failed[:, span]
            values = self._values(layers, *chances, True)
            # How often each node turns to yes, and to no. A monotone rule never needs the second.
            turns = np.zeros((1 if self.monotone else 2, *values.shape))
            for variable, rows, low, high in layers:
                holds, absent = self._chances(variable, values, *chances)
                if variable < len(self.names):
                    of_variable = np.array([arising[variable, span], clearing[variable, span]][: len(turns)])
                else:
                    of_variable = turns[:, self.root_of(variable)]
                turns[:, rows] = turns[:, high] * holds + turns[:, low] * absent
                gain = values[high] - values[low]
                if self.monotone:
                    turns[0, rows] += gain * of_variable[0]
                else:
                    assert self.falls is not None
                    loss = values[self.falls[rows]]
                    gain, loss = np.maximum(gain + loss, 0), np.maximum(-gain, loss)
                    turns[:, rows] += gain * of_variable[:, None] + loss * of_variable[::-1, None]
            chance[span] = 1 - values[top] if self.flipped else values[top]
            entries[span] = turns[int(self.flipped), top]
        return chance, entries
