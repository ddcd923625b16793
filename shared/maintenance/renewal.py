"""The failures to expect at a fleet's positions, those of replacements too, where each unit has a pace of its own.

`plans` solves the renewal equation for each population. That is too slow for thousands of forecasts, so here it is
solved once, for a new Weibull unit of each shape, and the result is applied to each step's first failures.
"""

from functools import cache

import numpy as np
import scipy

from ..arrays import Floats
from ..life.families.weibull import WEIBULL
from ..life.records import Records
from .plans import expected_events

SHAPES = np.geomspace(0.3, 12, 97)
_SERVICE = np.geomspace(0.02, 20, 200)  # in units of the scale


@cache
def _later_failures() -> Floats:
    """For each of the `SHAPES` and each `_SERVICE`: the failures at a new position, beyond the first."""
    ones = np.ones(len(SHAPES))
    new = Records.of(ones.astype(np.int64), 0 * ones, np.inf * ones)
    failures = expected_events(WEIBULL, np.array([SHAPES, ones]), new, np.inf * ones, _SERVICE)[0]
    return np.asarray(np.maximum(failures + np.expm1(-(_SERVICE ** SHAPES[:, None])), 0))


def renewal_function(shape: Floats, service: Floats) -> Floats:
    """The failures to expect at a position that starts new. `service` is in units of the Weibull's scale."""
    row = np.round(np.interp(np.log(shape), np.log(SHAPES), np.arange(len(SHAPES)))).astype(np.int64)
    logarithm = np.log(service)
    place = (logarithm - np.log(_SERVICE[0])) / np.log(_SERVICE[1] / _SERVICE[0])
    cell = np.clip(place, 0, len(_SERVICE) - 2).astype(np.int64)
    share = np.minimum((service - _SERVICE[cell]) / np.diff(_SERVICE)[cell], 1)
    low, high = (_later_failures().take(row * len(_SERVICE) + cell + side) for side in (0, 1))
    later = np.where(place < 0, low * (service / _SERVICE[0]) ** 2, low + share * (high - low))
    beyond = np.maximum(service - _SERVICE[-1], 0) / scipy.special.gamma(1 + 1 / shape)
    return np.asarray(later + beyond - np.expm1(-np.exp(shape * logarithm)))


def with_replacements(shape: Floats, units: Floats, first: Floats, service: Floats) -> Floats:
    """The failures by the end of each step, with those of replacements: (steps, populations).

    Of each population's `units`, `first` are expected to fail for the first time in each step. `service` is a
    position's by the end of each step, in units of the scale.
    """
    unfailed = units - (np.cumsum(first, axis=0) - first)
    hazard = np.clip(np.nan_to_num(-np.log1p(-first / unfailed), nan=np.inf), 1e-4, 100)
    # At a constant hazard, the mean failure comes so far through its step.
    share = 1 / hazard - 1 / np.expm1(hazard)
    failed_at = service - (1 - share) * np.diff(service, axis=0, prepend=0)
    total = np.zeros(first.shape)
    for step, failures in enumerate(first):
        total[step:] += failures * (
            1 + renewal_function(shape, np.maximum(service[step:] - failed_at[step], 0))
        )
    return total
