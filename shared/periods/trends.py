"""Whether a population has lately had more failures than its ages and the season explain.

The last 1, 3, 6, 12, … months are each compared with the time before, by a score test that allows for the Weibull
having been fitted to the same failures. At a constant rate, it is the exact test of two Poisson counts.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, Ints
from .calendar import Calendar
from .counts import PeriodCounts, ratio
from .seasons import Seasons

FALSE_DISCOVERY_RATE = 0.05
_WINDOWS = (1, 3, 6, 12, 24, 48, 96)  # months
_LEAST_RATIO = 1.1  # A smaller excess is within what a Weibull and a season miss of any large fleet.
_MOST_OVERLAP = 0.9  # A window that decides more of its own expectation than this cannot be tested.
_ENDED = 2.0  # the log-likelihood by which a quarter or more shows that an excess is over


@dataclass(frozen=True)
class Trends:
    """Each population's most telling window: its last so many complete `periods`. NaN where none can be tested."""

    periods: Ints
    failures: Floats
    expected: Floats  # at the level of the time before the window
    p_value: Floats  # allowing for the number of windows


def _has_ended(actual: Floats, usual: Floats, recent_actual: Floats, recent_usual: Floats) -> Floats:
    """The log-likelihood by which a window's recent part is back at the usual level, and not at that of its rest."""
    raised = np.maximum(ratio(actual - recent_actual, usual - recent_usual), 1)
    return np.asarray((raised - 1) * recent_usual - recent_actual * np.log(raised))


def trends(counts: PeriodCounts, shape_variance: Floats, calendar: Calendar) -> Trends:
    """`shape_variance` is that of ln shape, in the fit by which the `counts` are expected."""
    season, dispersion = Seasons(counts.failures, counts.exposure, calendar).before(calendar.complete)
    factor = season[calendar.month_of_year[: calendar.size]]
    factor *= ratio(counts.failures.sum(axis=0), (factor * counts.expected).sum(axis=0))
    tables = np.array([counts.failures, factor * counts.expected, factor * counts.slope])
    total, _, total_slope = tables.sum(axis=1)
    sizes = np.unique([calendar.periods_in(months) for months in _WINDOWS])
    starts = np.maximum(calendar.complete - sizes, 0)
    actual, expected, slope = np.stack(
        [tables[:, start : calendar.complete].sum(axis=1) for start in starts], axis=1
    )

    share = ratio(expected, total)
    overlap = share + ratio((slope - share * total_slope) ** 2 * shape_variance, expected)
    is_tested = (starts > 0)[:, None] & (expected > 0) & (overlap < _MOST_OVERLAP)
    # The binomial with the same mean and variance, in units of failures that come together.
    others = np.maximum(ratio(expected, overlap) - actual, 0)
    p_values = scipy.special.betainc(actual / dispersion, others / dispersion + 1, overlap)

    level = ratio(total - actual, total - expected)
    is_excess = actual > _LEAST_RATIO * level * expected
    for shorter in np.flatnonzero(sizes >= calendar.periods_in(3)):
        ended = _has_ended(actual, level * expected, actual[shorter], level * expected[shorter])
        is_excess &= (sizes <= sizes[shorter])[:, None] | (ended < _ENDED * dispersion)
    p_values = np.where(is_tested, np.where(is_excess, p_values, 1), np.inf)
    best, tests = (p_values.argmin(axis=0), np.arange(len(total))), is_tested.sum(axis=0)
    known = np.where(tests > 0, 1, np.nan)
    return Trends(
        sizes[best[0]],
        actual[best] * known,
        (level * expected)[best] * known,
        np.minimum(p_values[best] * np.maximum(tests, 1), 1) * known,
    )
