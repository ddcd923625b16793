"""Age replacement: a unit is renewed when it fails or when it reaches a set age, whichever comes first."""

import numpy as np

from ..arrays import Floats, Ints
from ..life.families import Family
from ..solver import find_roots

_SEARCHED = np.array([1e-14, 1e-8, 1e-4, 3e-3, 0.03, 0.15, 0.4, 0.8, 1.5, 3, 7, 16])  # cumulative hazards


@np.errstate(all="ignore")
def per_service(family: Family, p: Floats, age: Floats | float, planned: Floats, failure: Floats) -> Floats:
    """Cost or downtime per unit of service in the long run. An infinite `age` is running to failure."""
    cumulative = np.where(np.isinf(age), np.inf, family.cumulative_hazard(p, np.asarray(age)))
    return np.asarray(
        (planned * np.exp(-cumulative) - failure * np.expm1(-cumulative)) / family.service(p, age)
    )


@np.errstate(all="ignore")
def optimal_age(family: Family, p: Floats, planned: Floats, failure: Floats) -> Floats:
    """The age with the least cost rate, or infinity where none beats running to failure."""
    threshold = np.where(failure > planned, planned / (failure - planned), np.inf)

    def slope(log_age: Floats, which: Ints) -> Floats:
        """Has the sign of the cost rate's derivative."""
        age, parameters = np.exp(log_age), p[:, which]
        value = family.hazard(parameters, age) * family.service(parameters, age) + np.expm1(
            -family.cumulative_hazard(parameters, age)
        )
        return np.clip(value - threshold[which], -1e6, 1e6)

    ages = family.landmarks(p, _SEARCHED)
    grid = np.log(np.maximum(ages, 1e-12 * ages[-1]))
    grid[0] -= 1
    slopes = slope(grid, np.arange(p.shape[1]))
    # A hazard that rises more than once gives more than one dip in the cost.
    cell, which = np.nonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
    dips, costs = np.full((2, *grid.shape), np.inf)
    dips[cell, which] = np.exp(
        find_roots(lambda x, rows: slope(x, which[rows]), grid[cell, which], grid[cell + 1, which])
    )
    costs[cell, which] = per_service(family, p[:, which], dips[cell, which], planned[which], failure[which])
    best = np.fmin(costs, np.inf).argmin(axis=0), np.arange(p.shape[1])
    return np.where(
        costs[best] < (1 - 1e-9) * per_service(family, p, np.inf, planned, failure), dips[best], np.inf
    )
