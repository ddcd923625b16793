"""Corrections to likelihood bounds for few failures, by a parametric bootstrap of the signed root.

The signed root of a quantity is ±√(2 · fall in log-likelihood) at its true value, positive where the estimate is
above that. Likelihood bounds take it to be standard normal. With few failures it is still close to normal, but
shifted and wider. Replicas of each population show by how much.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Segments, blocks
from ..solver import maximise
from .bootstrap import MOST_FAILURES, replicas_of
from .families.base import Quantity
from .fitting import Fit, maximum_likelihood
from .profile import pinned

REPLICAS, FEWEST_FAILURES = 256, 3
_AT_ONCE = 16_384  # replicas
# Every quantity but the slope is the level at some point of the fitted line. Its angle is the arcsine of its
# correlation with the slope, so that the line's two far ends are the slope itself, with one sign or the other.
_ANGLES = np.radians([-90, -50, 0, 50, 90])


@dataclass(frozen=True)
class Calibration:
    """The mean and the deviation of the signed root at each angle: (angles, populations)."""

    mean: Floats
    deviation: Floats

    def radii(self, which: Ints, correlation: Floats, sign: Floats, score: Floats) -> tuple[Floats, Floats]:
        """The signed roots at a quantity's lower and upper bounds. `sign` is + if the quantity rises with the level."""
        index = np.interp(np.arcsin(np.clip(sign * correlation, -1, 1)), _ANGLES, np.arange(len(_ANGLES)))
        shares = np.maximum(1 - np.abs(np.nan_to_num(index) - np.arange(len(_ANGLES))[:, None]), 0)
        mean, deviation = (sum(shares * each[:, which]) for each in (self.mean, self.deviation))
        # At a low confidence both bounds could fall on one side of the estimate. They stop short of it.
        return np.maximum(score * deviation + sign * mean, 0.01), np.maximum(
            score * deviation - sign * mean, 0.01
        )


def _points(top: Fit, which: Ints) -> Floats:
    """The x on each fitted line whose level has each of the inner angles: (angles, populations)."""
    (aa, ab), (_, bb) = top.covariance[..., which]
    if not top.free[1]:
        return np.zeros((1, len(which)))
    along = ab - np.tan(_ANGLES[1:-1, None]) * np.sqrt(np.maximum(aa * bb - ab * ab, 0))
    return np.asarray(along / bb * np.exp(-top.theta[1, which]))


def _signed_root(fit: Fit, quantity: Quantity, truth: Floats) -> Floats:
    """The signed root of a quantity in each replica, or NaN where the replica has no estimate.

    `truth` is the theta that the replica was drawn from, with the quantity in its slot.
    """
    which, slot, roots = np.flatnonzero(fit.ok), quantity.slot, np.full(len(fit.ok), np.nan)
    others = fit.free & (np.arange(2) != slot)
    held = maximise(
        pinned(fit, quantity),
        truth[:, which],
        which,
        others,
        fit.family.limits,
        gain=1e-2,
        distance=np.inf,
        iterations=30,
    )
    fall = np.maximum(fit.loglik[which] - held.value, 0)
    roots[which] = np.where(
        held.converged, np.sign(quantity.estimate - truth[slot])[which] * np.sqrt(2 * fall), np.nan
    )
    return roots


def _source(top: Fit, which: Ints) -> Floats:
    """The theta to draw replicas from: the estimate, but with late entry a line one standard error steeper.

    With late entry, replicas of a flat line often have no maximum, and leaving those out would bias the rest.
    """
    theta, records = top.theta[:, which], top.likelihood.records.take(which)
    late = np.flatnonzero(records.late & top.free[1])
    if late.size:
        slope = np.exp(theta[1, late]) * (1 + np.sqrt(top.covariance[1, 1, which[late]]))
        steeper = maximum_likelihood(top.family, records.take(late), slope)
        theta[:, late] = np.where(steeper.ok, steeper.theta, theta[:, late])
    return theta


def _roots(top: Fit, which: Ints) -> Floats:
    """The signed root at each angle, in each replica of each population: (angles, populations, replicas)."""
    family, each = top.family, Segments(np.full(len(which), REPLICAS))
    records = top.likelihood.records.take(which).at_midpoints()
    theta = _source(top, which)
    a, log_slope = each.spread(theta)
    replicas = replicas_of(family, family.natural(theta, top.likelihood.origin[which]), records, REPLICAS)
    fit = maximum_likelihood(family, replicas, None if top.free[1] else np.exp(log_slope))
    shift = np.log(each.spread(top.likelihood.origin[which]) / fit.likelihood.origin)

    def level_at(x: Floats) -> Floats:
        replica_x = x + shift  # Each replica measures ages against its own oldest.
        quantity = Quantity(
            0,
            fit.theta[0] - np.exp(fit.theta[1]) * replica_x,
            lambda psi, theta, rows: theta[1].exp() * replica_x[rows] + psi,
        )
        return _signed_root(fit, quantity, np.array([a - np.exp(log_slope) * x, log_slope]))

    roots = [level_at(x) for x in each.spread(_points(top, which))]
    if top.free[1]:
        slope = _signed_root(
            fit, Quantity(1, fit.theta[1]), np.array([a + np.exp(log_slope) * shift, log_slope])
        )
        roots = [-slope, *roots, slope]
        # A lone failure says next to nothing of two parameters, and would stand in badly for several.
        roots = [
            np.where(replicas.failures < each.spread(np.minimum(records.failures, 2)), np.nan, root)
            for root in roots
        ]
    return np.reshape(roots, (-1, len(which), REPLICAS))


@np.errstate(all="ignore")
def calibrate(top: Fit) -> Calibration:
    """Bootstrap the signed roots of a fit. Its family must be a straight line in ln age on probability paper."""
    mean, excess = np.zeros((2, len(_ANGLES), len(top.ok)))
    for which in blocks(np.flatnonzero(top.ok), REPLICAS, _AT_ONCE):
        roots = _roots(top, which)
        usable = np.isfinite(roots).sum(axis=-1)
        centre = np.nansum(roots, axis=-1) / usable
        variance = np.nansum((roots - centre[..., None]) ** 2, axis=-1) / (usable - 1)
        enough = usable >= REPLICAS / 8
        mean[:, which], excess[:, which] = np.where(enough, centre, 0), np.where(enough, variance - 1, 0)
    # The shift shrinks with the root of the number of failures, and the excess variance with the number.
    failures = top.likelihood.records.failures
    share = np.minimum(MOST_FAILURES / failures, 1)
    mean, deviation = mean * np.sqrt(share), np.sqrt(1 + excess * share)
    # With fewer, too many replicas have no estimate for the rest to be trusted. The widest correction holds all round.
    few, widest = failures < FEWEST_FAILURES, np.maximum(deviation + np.abs(mean) / 1.645, 1).max(axis=0)
    return Calibration(np.where(few, 0, mean), np.where(few, widest, deviation))
