"""Rolling rates and the airlines' alert level. Tables are (periods, populations), and NaN is no value."""

import numpy as np

from ..arrays import Floats, Ints
from .counts import ratio


def _earlier(table: Floats, lag: int) -> Floats:
    """For each period, the value of so many periods before."""
    return np.concatenate([np.full((lag, table.shape[1]), np.nan), table])[: len(table)]


def _has_past(table: Floats, first: Ints, periods: int) -> Floats:
    """1 where a population has had so many periods since its `first`, this one included. Otherwise NaN."""
    return np.where(np.arange(len(table))[:, None] + 1 - first >= periods, 1, np.nan)


def window_sums(table: Floats, first: Ints, size: int) -> Floats:
    """The sum over each period and those before it, `size` in all."""
    totals = np.cumsum(table, axis=0)
    return (totals - np.nan_to_num(_earlier(totals, size))) * _has_past(table, first, size)


def alert_levels(rates: Floats, first: Ints, *, gap: int, baseline: int, sigmas: float) -> Floats:
    """The mean plus `sigmas` sample standard deviations of the `baseline` rates before the last `gap`.

    A period without service has no rate. At least half of the baseline must have one.
    """
    known, values = ~np.isnan(rates), np.nan_to_num(rates)
    count = window_sums(known.astype(float), first, baseline)
    mean, squares = ratio(window_sums(values, first, baseline), count, np.nan), np.zeros(rates.shape)
    for lag in range(
        min(baseline, len(rates))
    ):  # Running totals of squares would lose small rates after a huge one.
        earlier = slice(len(rates) - lag)
        squares[lag:] += known[earlier] * (values[earlier] - mean[lag:]) ** 2
    level = mean + sigmas * np.sqrt(ratio(squares, count - 1, np.nan))
    return _earlier(np.where(2 * count >= baseline, level, np.nan), gap)
