"""The economic life of a repairable unit, whose failures by age t number (t / scale)^shape on average.

A repair leaves the age as it is. Buying a new unit at age T then costs (price + repair · (T / scale)^shape) / T for
each unit of service. Parameters `p` are the shape and the scale.
"""

import numpy as np

from ..arrays import Floats
from ..life.records import Records


@np.errstate(all="ignore")
def economic_life(p: Floats, price: Floats, repair: Floats) -> Floats:
    """The age at which that cost is least. It is infinite unless failures come more often with age."""
    shape, scale = p
    return np.where(shape > 1, scale * (price / (repair * (shape - 1))) ** (1 / shape), np.inf)


@np.errstate(all="ignore")
def cost_with_repairs(p: Floats, age: Floats, price: Floats, repair: Floats) -> Floats:
    """The long-run cost for each unit of service, if a unit is replaced at `age`. NaN where it never is."""
    return np.where(np.isfinite(age), (price + repair * (age / p[1]) ** p[0]) / age, np.nan)


@np.errstate(all="ignore")
def expected_repairs(p: Floats, running: Records, limit: Floats, times: Floats) -> Floats:
    """The repairs and the replacements of the `running` units within each further service: (2, populations, times).

    Each is replaced at the age `limit`, or at once if it is older.
    """
    populations = running.populations
    shape, scale, limit = (populations.spread(each) for each in (*p, limit))
    age, totals = np.minimum(running.lower, limit), []

    def repairs_by(ages: Floats) -> Floats:
        return np.asarray((ages / scale) ** shape)

    for time in times:
        replaced, last_age = np.divmod(age + time, limit)
        repairs = (
            np.where(replaced > 0, replaced * repairs_by(limit), 0) + repairs_by(last_age) - repairs_by(age)
        )
        totals.append([populations.sum(running.count * each) for each in (repairs, replaced)])
    return np.moveaxis(np.array(totals), 0, -1)
