"""The yearly rate of demand for a part, and how far the rate on a given day may lie from it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..maintenance.demand import Demand
from ..periods.calendar import DAYS
from ..periods.counts import ratio

YEAR = DAYS["year"]


def _gamma_moments(excess: Floats) -> Floats:
    """The mean square and the mean cube of a gamma distribution with a mean of 1 and this variance."""
    return np.array([1 + excess, (1 + excess) * (1 + 2 * excess)])


class DemandRate(NamedTuple):
    """The first three cumulants of the true rate on a random day, per year. Those of independent rates add up."""

    mean: Floats
    variance: Floats
    third: Floats

    def where(self, mask: Bools, otherwise: "DemandRate") -> "DemandRate":
        return DemandRate(*np.where(mask, self, otherwise))

    def take(self, which: Ints | Bools) -> "DemandRate":
        return DemandRate(*(each[which] for each in self))

    def plus(self, other: "DemandRate") -> "DemandRate":
        return DemandRate(*np.add(self, other))

    def moments(self) -> Floats:
        """The mean square and the mean cube, where the mean is taken as 1."""
        excess = ratio(self.variance, self.mean**2)
        return np.array([1 + excess, 1 + 3 * excess + ratio(self.third, self.mean**3)])

    @classmethod
    def of_moments(cls, mean: Floats, moments: Floats) -> "DemandRate":
        """The inverse of `moments`. A demand that is more even than a Poisson process is taken as one."""
        excess, cube = np.where(moments[0] > 1, moments - 1, 0)
        return cls(mean, excess * mean**2, (cube - 3 * excess) * mean**3)

    @classmethod
    def known(cls, mean: Floats) -> "DemandRate":
        return cls(mean, *np.zeros((2, len(mean))))

    @classmethod
    def of_forecast(cls, demand: Demand, years: Floats) -> "DemandRate":
        """From the demand within a horizon of so many `years`. It is never less certain than one failure makes it."""
        of_fit = _gamma_moments(np.minimum(demand.uncertainty, 1))
        # Worn units fail more evenly than a Poisson process, and those that fail early come in clusters.
        of_renewals = _gamma_moments(ratio(demand.dispersion - 1, demand.mean))
        return cls.of_moments(
            demand.mean / years, of_fit * of_renewals * [demand.mean_square, demand.mean_cube]
        )

    @classmethod
    def of_outlook(cls, failures: Floats, excess: Floats, years: Floats) -> "DemandRate":
        """From the steps along the first axis. A step's count has the variance mean + `excess` × mean²."""
        mean = ratio(failures.sum(axis=0), years.sum(axis=0))
        relative, share = ratio(failures, years * mean), ratio(years, years.sum(axis=0))
        return cls.of_moments(mean, (share * _gamma_moments(excess) * [relative**2, relative**3]).sum(axis=1))

    @classmethod
    def of_count(cls, count: Floats, exposure: Floats, service_per_year: Floats) -> "DemandRate":
        """From a `count` of removals in the past `exposure`, at a constant rate."""
        return cls.of_moments(
            count * ratio(service_per_year, exposure), _gamma_moments(ratio(count, count**2))
        )

    @classmethod
    def without_failures(cls, exposure: Floats, service_per_year: Floats) -> "DemandRate":
        """As for one failure, but with twice the variance, since nothing shows how the part ages."""
        return cls.of_moments(ratio(service_per_year, exposure), _gamma_moments(np.full(len(exposure), 2.0)))
