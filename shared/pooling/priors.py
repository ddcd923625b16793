"""Engineering knowledge, given as 90% ranges, as prior distributions."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints
from ..solver import find_roots

TAIL = 0.05  # on each side of a range


@dataclass(frozen=True)
class PriorRanges:
    """The two ends of each population's 90% ranges, (2, populations). NaN where no range is given."""

    shape: Floats
    scale: Floats
    rate: Floats

    def take(self, which: Ints | slice) -> "PriorRanges":
        return PriorRanges(self.shape[:, which], self.scale[:, which], self.rate[:, which])

    @property
    def given(self) -> Bools:
        return np.asarray(~np.isnan([self.shape[0], self.scale[0], self.rate[0]]).all(axis=0))

    def gaussian(self) -> Floats:
        """Lognormal shapes and scales, as a Gaussian that is flat where no range is given."""
        (u, by_u), (v, by_v) = lognormal(self.shape), lognormal(self.scale)
        none = np.zeros(len(u))
        return np.nan_to_num([by_u**-2, none, by_v**-2, u / by_u**2, v / by_v**2, none])

    def as_totals(self) -> tuple[Floats, Floats]:
        """The gamma distribution of each rate, as the failures and the exposure that it is worth. Else zeros."""
        failures, exposure = np.zeros((2, self.rate.shape[1]))
        which = np.flatnonzero(~np.isnan(self.rate[0]))
        low, high = self.rate[:, which]

        def excess(log_failures: Floats, rows: Ints) -> Floats:
            ends = scipy.special.gammaincinv(np.exp(log_failures), [[TAIL], [1 - TAIL]])
            return np.asarray(np.log(ends[1] / ends[0] * low[rows] / high[rows]))

        failures[which] = np.exp(find_roots(excess, np.full(len(which), -5.0), np.full(len(which), 25.0)))
        exposure[which] = scipy.special.gammaincinv(failures[which], TAIL) / low
        return failures, exposure


def lognormal(ends: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of the logarithm."""
    low, high = np.log(ends)
    return (low + high) / 2, (high - low) / (2 * float(scipy.special.ndtri(1 - TAIL)))
