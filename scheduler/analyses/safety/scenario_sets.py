"""The scenarios of a model, numbered from 0: either the full grid of combinations, or those that a search kept."""

import math
from dataclasses import dataclass

import numpy as np

from ....shared.arrays import Ints, combinations
from ...jobs.models.model import SafetyModel


class FullGrid:
    def __init__(self, model: SafetyModel, rate_sets: int) -> None:
        self._intervals = list(model.intervals.values())
        self._offset = np.array([each[0] for each in model.offsets.values()], dtype=np.int64)[:, None]
        self._per_set, self._rate_sets = math.prod(len(steps) for steps in self._intervals), rate_sets

    def __len__(self) -> int:
        return self._rate_sets * self._per_set

    def rate_sets(self, numbers: Ints) -> Ints:
        return numbers // self._per_set

    def timing(self, numbers: Ints) -> tuple[Ints, Ints]:
        """The intervals and the offsets."""
        return combinations(self._intervals, numbers, np.int64), self._offset

    def runs(self) -> list[tuple[slice, int]]:
        """Slices of the scenarios, each with the number of equally long sets of rates that it is made of."""
        return [(slice(None), self._rate_sets)]


@dataclass(frozen=True)
class SearchResults:
    every: Ints
    offset: Ints
    sets: Ints

    def __len__(self) -> int:
        return len(self.sets)

    def rate_sets(self, numbers: Ints) -> Ints:
        return self.sets[numbers]

    def timing(self, numbers: Ints) -> tuple[Ints, Ints]:
        return self.every[:, numbers], self.offset[:, numbers]

    def runs(self) -> list[tuple[slice, int]]:
        sizes = np.bincount(self.sets)
        return [(slice(end - size, end), 1) for size, end in zip(sizes, np.cumsum(sizes))]
