"""What a key of a model gives as its value: one number, or an input that differs between scenarios."""

from collections.abc import Sequence

import numpy as np

from .draft import ModelDraft
from .inputs import Input


def as_input(model: ModelDraft, wanted: Input, given: Sequence[float]) -> Input:
    """Add an input to the model, with the values that are `given` for it."""
    model.inputs[wanted] = np.array(list(dict.fromkeys(given)))
    return wanted


def quantity(model: ModelDraft, wanted: Input, given: Sequence[float]) -> float | Input:
    """The one number that is `given`, or else an input."""
    return given[0] if len(set(given)) == 1 else as_input(model, wanted, given)


def comparable(given: Sequence[float] | None) -> object:
    """What is given for a key, in a form that is equal for equal meanings."""
    return set(given or ())
