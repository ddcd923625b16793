"""How much each month of the year raises or lowers a population's rate, and how much counts scatter beyond that.

This is the classical decomposition: a period's failures are compared with the rate of the year around it, so that
neither ageing nor a drift passes for a season. The last half year has no such year yet, and is left out.
"""

import numpy as np

from ..arrays import Floats
from .calendar import Calendar
from .counts import over_fleet, ratio

_PRIOR_PERIODS = 12  # The fleet's scatter counts as so many periods of a population's own.
_CAUTION = 2.0  # A season is believed as far as it exceeds what chance gives by this factor.
_MOST_TRUST = 0.95  # so that no month is ever taken to be free of failures


def _with_neighbours(by_month: Floats, weight: float) -> Floats:
    return by_month + weight * (np.roll(by_month, 1, axis=0) + np.roll(by_month, -1, axis=0))


def _shrunk(actual: Floats, expected: Floats, dispersion: Floats | float) -> Floats:
    """The ratio of `actual` to `expected` in each month, drawn towards 1 by as much as chance could explain.

    This is the James–Stein estimator, after smoothing over neighbouring months. The months are the first axis.
    """
    expected = expected * ratio(actual.sum(axis=0), expected.sum(axis=0))
    weight = _with_neighbours(expected, 0.5)
    excess = ratio(_with_neighbours(actual - expected, 0.5), weight)
    by_chance = dispersion * ratio(expected * _with_neighbours(expected, 0.25), weight**2).sum(axis=0)
    trust = 1 - _CAUTION * ratio(by_chance, (expected * excess**2).sum(axis=0), 1)
    return np.asarray(1 + np.clip(trust, 0, _MOST_TRUST) * excess)


class Seasons:
    """Learns from tables of `failures` and `exposure`, (periods, populations), as far as it is told to."""

    def __init__(self, failures: Floats, exposure: Floats, calendar: Calendar) -> None:
        self._failures, self._exposure, self._month = failures, exposure, calendar.month_of_year
        self._year, self._learnt = calendar.periods_in(12), 0
        # For each month of the year and each population: Σ actual, Σ expected, Σ actual² / expected, and the periods.
        self._sums = np.zeros((4, 12, failures.shape[1]))

    def _learn(self, end: int) -> None:
        while (start := max(self._learnt - self._year // 2, 0)) + self._year <= end:
            period, year = self._learnt, slice(start, start + self._year)
            rate = ratio(self._failures[year].sum(axis=0), self._exposure[year].sum(axis=0))
            expected = rate * self._exposure[period]
            actual = self._failures[period] * (expected > 0)
            self._sums[:, self._month[period]] += actual, expected, ratio(actual**2, expected), expected > 0
            self._learnt += 1

    def before(self, end: int) -> tuple[Floats, Floats]:
        """What the periods before `end` show. It must not be asked about an earlier `end` afterwards.

        Returns the factor on the rate for each month of the year and population, and each population's
        dispersion: the variance of a count over its mean, which is 1 if chance alone is at work.
        """
        self._learn(end)
        actual, expected, squares, periods = self._sums
        # Pearson's χ² between the years, within each month.
        chi_square = (ratio(squares * expected, actual) - actual).sum(axis=0)
        freedom = ((periods - 1) * (actual > 0)).sum(axis=0) * (1 - 1 / self._year)
        usual = np.maximum(
            (over_fleet(chi_square) + _PRIOR_PERIODS) / (over_fleet(freedom) + _PRIOR_PERIODS), 1
        )
        dispersion = np.maximum((chi_square + _PRIOR_PERIODS * usual) / (freedom + _PRIOR_PERIODS), 1)
        of_fleet = _shrunk(over_fleet(actual / dispersion), over_fleet(expected / dispersion), 1)
        return of_fleet * _shrunk(actual, expected * of_fleet, dispersion), dispersion
