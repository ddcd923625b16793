"""The keys `where` and `unless`, which keep or drop rows by their values before anything else is read of them."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....shared.arrays import Bools
from .chunk import Cells
from .sample import Sample
from .status import spelling


@dataclass(frozen=True)
class Condition:
    """The values that `where` or `unless`, the `key`, gives for the column that has this `index` in the header."""

    key: str
    index: int
    values: list[str]


def passes(
    conditions: Sequence[Condition],
    cells_of: Callable[[int], Cells],
    matched: set[tuple[int, str]] | None = None,
) -> Bools:
    """Which rows meet all the conditions.

    Each of their values that some cell has is added to `matched`, after the number of its condition.
    """
    masks = []
    for number, condition in enumerate(conditions):
        texts, index = cells_of(condition.index).distinct()
        words, wanted = list(map(spelling, texts.to_pylist())), set(map(spelling, condition.values))
        if matched is not None:
            matched.update((number, word) for word in wanted.intersection(words))
        masks.append(
            np.array([(word in wanted) == (condition.key == "where") for word in words], bool)[index]
        )
    return np.asarray(np.all(masks, axis=0))


def filtered_sample(sample: Sample, conditions: Sequence[Condition]) -> Sample:
    """The rows of a sample that pass. If none does, all of them must stand in for those further down."""
    if not conditions or not (kept := passes(conditions, sample.cells)).any():
        return sample
    return Sample(lambda index: list(itertools.compress(sample.texts(index), kept)))
