"""A lack-of-fit test for a numeric covariate with few values, which may really be the codes of a category."""

import numpy as np
import scipy

from ..arrays import Floats, run_starts
from ..life.records import Records

_MOST_VALUES = 20
_FEWEST_EXPECTED = 5  # failures at a value, on average, for the chi-squared distribution to hold


def has_three_values(records: Records, values: Floats) -> bool:
    """Whether any population has a value between its extremes. An indicator has none, and needs no test."""
    least, most = (
        records.populations.spread(each(values))
        for each in (records.populations.min, records.populations.max)
    )
    return bool(((values > least) & (values < most)).any())


def lack_of_fit(records: Records, values: Floats, expected: Floats) -> Floats:
    """For each population, the p-value of the failures at each of the `values` against those that a model expects.

    `expected` is each row's cumulative hazard under a model with a level and a slope in these values.
    The result is NaN where the values are too many, or fewer than three.
    """
    populations = records.populations
    order = populations.order(values)
    starts = run_starts(populations.segment_ids, values[order])
    population = populations.segment_ids[starts]
    observed, due = (
        np.add.reduceat((each * records.count)[order], starts) for each in (records.failed, expected)
    )
    distinct = np.bincount(population, minlength=populations.count)
    statistic = np.bincount(population, np.where(due > 0, (observed - due) ** 2 / due, 0), populations.count)
    can_tell = (distinct > 2) & (distinct <= _MOST_VALUES) & (records.failures >= _FEWEST_EXPECTED * distinct)
    is_fitted = ~populations.any(np.isnan(expected))
    return np.where(
        can_tell & is_fitted, scipy.special.chdtrc(np.maximum(distinct - 2, 1), statistic), np.nan
    )
