"""What a key of a model gives as its value: one number, or an input that is swept or uncertain."""

from collections.abc import Callable

import numpy as np
import scipy

from ....shared.arrays import Floats
from ....worker.errors import nearest, quoted
from .distribution_keys import MOST_OUTSIDE, Distribution
from .draft import ModelDraft
from .inputs import Input

Given = list[float] | str | Distribution
_LARGEST = {"rate": 1e9, "probability": 1.0}


def _mean_and_quantile(given: Distribution) -> tuple[float, Callable[[Floats], Floats]]:
    if lognormal := given.lognormal:
        sigma = np.log(lognormal.error_factor) / scipy.special.ndtri(0.95)
        mean = lognormal.median * np.exp(sigma**2 / 2)
        return mean, lambda chance: lognormal.median * np.exp(sigma * scipy.special.ndtri(chance))
    if gamma := given.gamma:
        return (
            gamma.shape / gamma.rate,
            lambda chance: scipy.special.gammaincinv(gamma.shape, chance) / gamma.rate,
        )
    assert given.beta
    alpha, beta = given.beta.alpha, given.beta.beta
    return alpha / (alpha + beta), lambda chance: scipy.special.betaincinv(alpha, beta, chance)


def _parameter(model: ModelDraft, name: str, key: str) -> list[float] | Distribution:
    if name not in model.file.parameters:
        remedy = nearest(name, model.file.parameters) or "Define it under [parameters]."
        raise model.refuse(
            key, f"there is no parameter {quoted(name)}", f"{remedy} A number takes no quotes."
        )
    return model.file.parameters[name]


def as_input(model: ModelDraft, wanted: Input, given: Given, key: str) -> Input:
    """Add the input that is `given` at `key` to the model. That of a parameter stands for all who name it."""
    what, largest = wanted.key, _LARGEST.get(wanted.key, np.inf)
    if isinstance(given, str):
        wanted, given = Input("parameter", given), _parameter(model, given, key)
    if isinstance(given, Distribution):
        mean, quantile = _mean_and_quantile(given)
        if not quantile(np.array(1 - MOST_OUTSIDE)) <= largest:
            cause = f"over {MOST_OUTSIDE:.1%} of this distribution's weight is on a {what} above {largest:g}"
            remedy = "Narrow it, or use one that stops at 1, such as { beta = { alpha = 2, beta = 8 } }."
            raise model.refuse(key, cause, remedy if largest == 1 else "See that it is per hour.")
        model.quantiles[wanted], given = quantile, [mean]
    if max(given) > largest:
        raise model.refuse(key, f"a {what} is at most {largest:g}, not {max(given):g}")
    model.inputs[wanted] = np.array(list(dict.fromkeys(given)))
    return wanted


def quantity(model: ModelDraft, wanted: Input, given: Given, key: str) -> float | Input:
    """The one number that is `given` at `key`, or else an input."""
    return (
        given[0] if isinstance(given, list) and len(set(given)) == 1 else as_input(model, wanted, given, key)
    )


def comparable(given: Given | None) -> object:
    """What is given for a key, in a form that is equal for equal meanings."""
    return set(given) if isinstance(given, list) else given
