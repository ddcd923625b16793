"""Whether the failures since the previous run are more than that run's fit expected.

A model expects as many failures as the cumulative hazard that the units have accrued. The previous run
leaves that total behind; the same model on tonight's records gives a larger one, and the difference is
what the service in between should have brought. No unit needs to be followed from run to run.
"""

import numpy as np
import scipy

from ..arrays import Bools, Floats
from ..life.families import Family
from ..life.fdr import q_values
from ..life.records import Records
from .forecast import PERTURBATION

# With nothing changed, this is also the most that the chance of any change alert in a run can be.
FALSE_DISCOVERY_RATE = 0.02
# Failures reported late come with no new service. This share of the earlier total is always allowed for.
_LATE_REPORTS = 1e-3


@np.errstate(all="ignore")
def accrued(family: Family, points: Floats, records: Records) -> Floats:
    """The total cumulative hazard over all observed service, for each of `points`: (points, populations)."""
    totals = []
    for p in points:
        rows = records.populations.spread(p)
        hazard = family.cumulative_hazard(rows, records.age)
        if records.late.any():
            hazard = hazard - np.where(records.entry > 0, family.cumulative_hazard(rows, records.entry), 0)
        totals.append(records.populations.sum(hazard * records.count))
    return np.array(totals)


@np.errstate(all="ignore")
def surprise(new: Floats, earlier: Floats, before: Floats, now: Floats) -> tuple[Floats, Floats]:
    """The failures to expect since the previous run, and the p-value of `new` or more, after `earlier` failures.

    `before` and `now` are the accrued hazards at the previous estimate, and at its perturbations along each axis
    (NaN for axes that a model lacks). The estimate's uncertainty makes the count negative binomial, not Poisson.
    """
    since = now - before
    errors = np.where(
        np.abs(since[0]) > _LATE_REPORTS * before[0], np.log(since[1:] / since[0]) / PERTURBATION, 0
    )
    variance = np.maximum(np.nansum(errors**2, axis=0), 1 / earlier)
    odds = np.maximum(since[0], _LATE_REPORTS * before[0]) * variance
    return np.maximum(since[0], 0), _at_least(new, 1 / variance + 1, odds)


@np.errstate(all="ignore")
def surprise_at_constant_rate(
    new: Floats, earlier: Floats, before: Floats, now: Floats
) -> tuple[Floats, Floats]:
    """As `surprise`, from the exposures `before` and `now` alone. It is the exact test of two Poisson counts."""
    growth = now / before - 1
    return earlier * np.maximum(growth, 0), _at_least(new, earlier + 1, np.maximum(growth, _LATE_REPORTS))


def _at_least(count: Floats, size: Floats, odds: Floats) -> Floats:
    return np.where(count > 0, scipy.special.betainc(count, size, 1 / (1 + 1 / odds)), 1)


def discoveries(p_values: Floats) -> Bools:
    """Mark the populations whose p-values count as a change, with false discoveries controlled. NaN is no test."""
    return q_values(p_values) <= FALSE_DISCOVERY_RATE
