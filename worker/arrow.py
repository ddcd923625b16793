"""The pyarrow helpers that both the reader and the store use."""

from typing import Any, TypeAlias

import numpy as np

from ..shared.arrays import Array

Arrow: TypeAlias = Any

"""An array, type or file of pyarrow, which has no type hints."""


def values(array: Arrow) -> Array:
    return np.asarray(array.to_numpy(zero_copy_only=False))
