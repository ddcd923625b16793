"""The inputs of a model that differ between scenarios, and the columns that the core takes in their place."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ....shared.arrays import Floats


class Input(NamedTuple):
    """The value of a key, such as "rate" or "beta", of the component, transition or common cause with this name.

    The key of a parameter is "parameter". A "shape" or a "scale" is a multiple of the point value.
    """

    key: str
    name: str


class Factor(NamedTuple):
    """An input x as a factor of a column: x itself, 1 − x or 1 / x."""

    input: Input
    form: Literal["itself", "complement", "inverse"] = "itself"
    most: float = np.inf  # where a draw is cut off

    def of(self, values: Mapping[Input, Floats]) -> Floats:
        value = np.minimum(values[self.input], self.most)
        return value if self.form == "itself" else 1 - value if self.form == "complement" else 1 / value


Column = tuple[Factor, ...]  # their product


def sets_of(columns: Sequence[Column], values: Mapping[Input, Floats], count: int) -> Floats:
    """The core's sets of inputs (count, columns), where each input has one value or `count` of them."""
    sets = np.ones((len(columns), count))
    for row, column in zip(sets, columns):
        for factor in column:
            row *= factor.of(values)
    return sets.T
