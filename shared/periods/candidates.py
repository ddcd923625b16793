"""The simple forecasts that the outlook blends.

Each is a profile over the steps, times a level. The profile follows the units' ages or only their service, with or
without the season. The level is that of the whole past, or of one of the recent `windows`.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from .age_model import FEWEST_FAILURES
from .calendar import Calendar
from .counts import over_fleet, ratio
from .replay import AgeForecast, windows

BY_AGE, IS_SEASONAL = (
    np.array([True, False, True, False]),
    np.array([False, False, True, True]),
)  # of each profile
_MOST_BORROWED = 2.0  # failures' worth of a population's own service, so that a true outlier keeps its rate
_STEADYING = 1.0  # A recent window gets so many failures more, both actual and expected.


def borrowed_rates(failures: Floats, exposure: Floats, teaches: Bools) -> Floats:
    """Each population's rate, with half a failure's worth of the fleet's typical rate added to its own records."""
    counts, served = failures * teaches, exposure * teaches
    typical = ratio(over_fleet(counts), over_fleet(served))
    for _ in range(5):  # The mean of the gamma distribution that the rates come from, by maximum likelihood.
        weight = 1 / (FEWEST_FAILURES + typical * served)
        typical = ratio(over_fleet(weight * counts), over_fleet(weight * served))
    more = np.minimum(
        ratio(np.full(1, FEWEST_FAILURES), typical), ratio(_MOST_BORROWED * exposure, failures, np.inf)
    )
    return ratio(failures + FEWEST_FAILURES, exposure + more)


@dataclass(frozen=True)
class Candidates:
    """The forecasts at one cut-off. The last axis of each array is the populations."""

    profiles: Floats  # (profiles, steps)
    levels: Floats  # (profiles, levels). The first level is the whole past's.
    level_variance: Floats  # (levels,): of its logarithm
    shape_variance: Floats  # (steps,): what the first level of a profile by age has beside that

    @classmethod
    def of(
        cls,
        by_age: AgeForecast,
        failures: Floats,
        exposure: Floats,
        season: Floats,
        teaches: Bools,
        calendar: Calendar,
        cutoff: int,
    ) -> "Candidates":
        """`failures` and `exposure` are those of all periods that are known at the `cutoff`."""
        total, served = failures.sum(axis=0), exposure.sum(axis=0)
        rate, month = borrowed_rates(total, served, teaches), calendar.month_of_year
        borrowing = rate * served / np.maximum(total, FEWEST_FAILURES)
        by_service = rate * by_age.service
        plain = np.array([np.where(served > 0, borrowing * by_age.failures, by_service), by_service])
        ahead = season[month[cutoff : cutoff + len(by_service)]]
        levels, variance = [np.ones((len(BY_AGE), len(rate)))], [1 / (total + FEWEST_FAILURES)]
        for size, of_ages in zip(windows(calendar), by_age.recent):
            recent = slice(max(cutoff - size, 0), len(failures))
            actual, service = failures[recent].sum(axis=0), exposure[recent].sum(axis=0)
            expected = np.array([borrowing * of_ages, rate * service])
            in_season = ratio((exposure[recent] * season[month[recent]]).sum(axis=0), service, 1)
            levels.append(
                (actual + _STEADYING) / (np.concatenate([expected, expected * in_season]) + _STEADYING)
            )
            variance.append(np.maximum(variance[0], np.maximum(actual, 1) / (actual + _STEADYING) ** 2))
        return cls(
            np.concatenate([plain, plain * ahead]),
            np.stack(levels, axis=1),
            np.array(variance),
            by_age.variance,
        )

    def totals(self, steps: slice) -> Floats:
        """Each one's failures in these steps: (profiles, levels, populations)."""
        return np.asarray(self.profiles[:, steps].sum(axis=1)[:, None] * self.levels)

    def blended(self, weights: Floats, steps: slice) -> tuple[Floats, Floats]:
        """The failures in each of these steps by a weighted mean of the forecasts, and the variance of its logarithm.

        The variance is what the forecasts do not know of their own levels, and how far they disagree.
        """
        mean = ((weights * self.levels).sum(axis=1)[:, None] * self.profiles[:, steps]).sum(axis=0)
        totals = self.totals(steps)
        total = mean.sum(axis=0)
        shares = ratio(weights * totals, total)
        of_level = (shares.sum(axis=0) * np.sqrt(self.level_variance)).sum(axis=0) ** 2
        between = ratio((weights * (totals - total) ** 2).sum(axis=1).sum(axis=0), total**2)
        return mean, of_level + between + shares[BY_AGE, 0].sum(axis=0) ** 2 * self.shape_variance[steps]
