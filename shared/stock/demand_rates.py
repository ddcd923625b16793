"""The yearly rate of demand for a part, and how far the rate on a given day may lie from it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..maintenance.demand import Demand
from ..periods.counts import ratio

YEAR = 365.25  # days


class DemandRate(NamedTuple):
    """Removals per year. The `variance` is that of the true rate on a random day, and not that of a count."""

    mean: Floats
    variance: Floats

    def where(self, mask: Bools, otherwise: "DemandRate") -> "DemandRate":
        return DemandRate(*np.where(mask, self, otherwise))

    @classmethod
    def known(cls, mean: Floats) -> "DemandRate":
        return cls(mean, np.zeros(len(mean)))

    @classmethod
    def of_forecast(cls, demand: Demand, years: Floats) -> "DemandRate":
        """From the demand within a horizon of so many `years`. It is never less certain than one failure makes it."""
        excess = (1 + np.minimum(demand.uncertainty, 1)) * (1 + demand.variation) - 1
        # Worn units fail more evenly than a Poisson process, and young ones that fail early come in clusters.
        excess += ratio(demand.dispersion - 1, demand.mean)
        mean = demand.mean / years
        return cls(mean, np.maximum(excess, 0) * mean**2)

    @classmethod
    def of_outlook(cls, failures: Floats, excess: Floats, years: Floats) -> "DemandRate":
        """From the steps along the first axis. A step's count has the variance mean + `excess` × mean²."""
        mean = ratio(failures.sum(axis=0), years.sum(axis=0))
        square = ratio(ratio(failures**2 * (1 + excess), years).sum(axis=0), years.sum(axis=0))
        return cls(mean, np.maximum(square - mean**2, 0))

    @classmethod
    def of_count(cls, count: Floats, exposure: Floats, service_per_year: Floats) -> "DemandRate":
        """From a `count` of removals in the past `exposure`, at a constant rate."""
        each = ratio(service_per_year, exposure)
        return cls(count * each, count * each**2)

    @classmethod
    def without_failures(cls, exposure: Floats, service_per_year: Floats) -> "DemandRate":
        """As for one failure, but with twice the variance, since nothing shows how the part ages."""
        one = cls.of_count(np.ones(len(exposure)), exposure, service_per_year)
        return cls(one.mean, 2 * one.variance)
