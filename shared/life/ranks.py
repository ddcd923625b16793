"""Plotting positions, and rank regression: the least-squares line through them, as a spreadsheet draws it."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Segments
from .families.location_scale import LocationScaleFamily
from .fitting import Fit, Outcome
from .records import Records


def remaining_units(records: Records) -> Floats:
    """For each row of merged records: its own units, and those of its population's later rows."""
    populations = records.populations
    return np.asarray(populations.spread(records.units) - populations.cumcount(records.count) + records.count)


def adjusted_ranks(records: Records) -> tuple[Floats, Floats]:
    """For each failed row of merged records: the rank of its last unit, and the step between its units.

    Johnson's method in closed form: n + 1 − rank shrinks by (m + 1 − c) / (m + 1) at c failures
    among the m units that remain.
    """
    failed, remaining = records.failed_rows, remaining_units(records)[records.failed]
    shrink = np.log1p(-failed.count / (remaining + 1))
    total, slots = failed.populations.cumsum(shrink), failed.populations.spread(records.units + 1)
    return -slots * np.expm1(total), slots * np.exp(total - shrink) / (remaining + 1)


def positions(rank: Floats, units: Floats, ranks: str) -> Floats:
    """The fraction failed that a rank stands for: Benard's median, or the mean."""
    return (rank - 0.3) / (units + 0.4) if ranks == "median" else rank / (units + 1)


@np.errstate(all="ignore")
def rank_regression(top: Fit, method: str, ranks: str) -> Fit:
    """Least squares on probability paper for the family and records of `top`, keeping any shape that it holds."""
    family, records = top.family, top.likelihood.records
    assert isinstance(family, LocationScaleFamily)
    failed = records.failed_rows
    last, step = adjusted_ranks(records)
    ties, populations = Segments(failed.count.astype(np.int64)), Segments(records.failures.astype(np.int64))
    rank = (
        ties.spread(last)
        - ties.spread(step) * ties.spread(failed.count - 1)
        + ties.spread(step) * ties.position
    )
    z = family.paper(-np.log1p(-positions(rank, populations.spread(records.units), ranks)))
    x = ties.spread(family.coordinate(failed.lower / failed.populations.spread(top.likelihood.origin)))

    mean_x, mean_z = populations.sum(x) / populations.sizes, populations.sum(z) / populations.sizes
    x, z = x - populations.spread(mean_x), z - populations.spread(mean_z)
    xx, xz, zz = populations.sum(x * x), populations.sum(x * z), populations.sum(z * z)
    distinct = failed.populations.sizes > 1
    slope = (xz / xx if method == "rry" else zz / xz) if top.free[1] else np.exp(top.theta[1])
    theta = np.array([slope * mean_x - mean_z, np.log(slope)])
    loglik = top.likelihood(np.nan_to_num(theta), np.arange(populations.count)).value
    fit = replace(
        top, outcome=top.outcome.copy(), theta=theta, loglik=loglik, covariance=top.covariance.copy()
    )
    fit.withdraw(~distinct & top.free[1], Outcome.TOO_FEW)
    fit.r_squared = np.where(fit.ok & distinct, xz**2 / (xx * zz), np.nan)
    return fit
