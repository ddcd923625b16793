"""Pools of Weibull populations: the prior that each member gets from the other members.

In a pool, ln shape and ln scale are jointly normal. Its five parameters are their means, the logarithms of their
deviations, and atanh of their correlation. A few members are outliers, and come from much wider Gaussians.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Columns, Floats, Ints, Segments, blocks
from .gaussians import Moments, gaussian_of, given_shape, mixed, moments_of, quotient, squared_distance
from .hyperposterior import Hierarchy
from .posterior import NEVER, ShapeGrid, log_sum
from .reduced_likelihood import LEAST, MOST, ReducedLikelihood

# Before any data: the pool's shape is 0.36 to 5, and spreads by 0.08 to 0.8; its scale by 0.2 to 2.2 (90% ranges).
TYPICAL_SHAPE = 0.3  # its logarithm
_SPREADS = np.log([0.25, 0.7])
DEVIATION = np.array([0.8, 5.0, 0.7, 0.7, 0.5])
# Outliers in shape, and in everything: their shares, and what each adds to the deviations of u and v.
_OUTLIERS = ((0.02, 0.8, 0.5), (0.02, 1.0, 4.0))
_LOG_USUAL = float(np.log(1 - sum(share for share, _, _ in _OUTLIERS)))

_MOST_LEFT_OUT = 3.0  # in log weight
_FALSE_FLAGS, _RAREST = 0.15, 0.002  # at most so many in a pool by chance, or else this share of a large one
_ENOUGH = 15  # failures
_SCOUTS = 200  # members that give a first estimate of a large pool
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


def _usual(h: Floats) -> Moments:
    """The distribution of a pool's members, outliers aside, for the hyperparameters `h`."""
    by_u, by_v = np.exp(np.clip(h[2:4], -7, 3))
    return Moments(by_u**2, by_u * by_v * np.tanh(np.clip(h[4], -4, 4)), by_v**2, h[0], h[1])


def _widened(moments: Moments, by_u: float, by_v: float) -> Moments:
    return moments._replace(uu=moments.uu + by_u**2, vv=moments.vv + by_v**2)


def _grids(likelihood: ReducedLikelihood, gaussian: Floats) -> tuple[Floats, Moments]:
    """ln ∫∫ likelihood × Gaussian, and the moments of that product."""
    found = np.empty((6, len(likelihood)))
    for block in blocks(np.arange(len(likelihood)), 4):
        grid = ShapeGrid.over(likelihood.take(block), gaussian[:, block])
        found[:, block] = grid.log_mass, *grid.moments()
    return found[0], Moments(*found[1:])


@dataclass(frozen=True)
class _Members:
    """Each member's marginal likelihood as a function of its pool's hyperparameters, near some given moments."""

    likelihood: ReducedLikelihood
    outline: Floats  # a Gaussian that is like each one's likelihood, which tells where to integrate
    outliers: Floats  # their Gaussians, (6, members, 2)
    as_outlier: Floats  # ln ∫∫ likelihood × those
    own: Moments  # as an outlier in everything, which is nearly on its own evidence

    @classmethod
    def near(cls, likelihood: ReducedLikelihood, moments: Moments) -> "_Members":
        outliers = [gaussian_of(_widened(moments, *more), np.log(share)) for share, *more in _OUTLIERS]
        (in_shape, _), (in_all, alone) = (_grids(likelihood, gaussian) for gaussian in outliers)
        gaussian = gaussian_of(moments)
        outline = quotient(_grids(likelihood, gaussian)[1], gaussian)
        return cls(likelihood, outline, np.stack(outliers, axis=-1), np.logaddexp(in_shape, in_all), alone)

    def __call__(self, rows: Ints, h: Floats) -> Floats:
        gaussian = gaussian_of(_usual(h), _LOG_USUAL)
        where = moments_of(gaussian + self.outline[:, rows, None])
        deviation = np.sqrt(where.uu)
        u = np.clip(where.u[:, None] + deviation[:, None] * _NODES[:, None], LEAST, MOST)
        mean, variance, log_weight = given_shape(gaussian[:, :, None], u)
        flat = (each.reshape(len(rows), -1) for each in np.broadcast_arrays(u, mean, variance))
        log_mass = self.likelihood.take(rows).scale_likelihood(*flat).laplace()[2].reshape(u.shape)
        terms = log_mass + log_weight - self.as_outlier[rows, None, None]
        terms = np.fmax(terms, NEVER) + (np.log(_WEIGHTS) + _NODES**2 / 2)[:, None]
        top = terms.max(axis=1)
        # The likelihood is measured against that of being an outlier, which no parameter changes.
        as_usual = top + np.log(np.exp(terms - top[:, None]).sum(axis=1) * deviation)
        return np.asarray(np.logaddexp(as_usual, 0))


def pool_prior(likelihood: ReducedLikelihood, pools: Segments) -> Floats:
    """The means of each pool's prior. That of the scale, which hardly matters, lies amid the members' own."""
    log_served = likelihood.accrued_at(np.full((len(likelihood), 1), TYPICAL_SHAPE))[:, 0]
    v = likelihood.log_oldest + (log_served - np.log(likelihood.failures)) / np.exp(TYPICAL_SHAPE)
    median = pools.median(np.where(log_served > -100, v, np.nan))
    median = np.where(np.isfinite(median), median, pools.max(likelihood.log_oldest))
    # A vague prior on the scale would favour low shapes, under which more scales fit the same failures.
    # A factor of the shape cancels that, and moves a normal prior by its variance.
    return np.array(np.broadcast_arrays(TYPICAL_SHAPE + DEVIATION[0] ** 2, median, *_SPREADS, 0.0))


def _spread(moments: Moments, pools: Segments) -> Moments:
    return Moments(*map(pools.spread, moments))


def _scouted(likelihood: ReducedLikelihood, pools: Segments, prior: Floats) -> tuple[Floats, Moments]:
    """A first estimate of the hyperparameters from some members, and the distribution of a new member under it."""
    stride = pools.spread(-(-pools.sizes // _SCOUTS))
    scouts = np.flatnonzero(pools.position % stride == 0)
    few = pools.keep(scouts)
    members = _Members.near(likelihood.take(scouts), _spread(_widened(_usual(prior), 0.5, 1.0), few))
    peak, root = Hierarchy(few, members, prior, DEVIATION).peak(prior, gain=0.3)
    usual, (of_u, of_v) = _usual(peak), root[:2]
    return peak, usual._replace(
        uu=usual.uu + sum(of_u * of_u), uv=usual.uv + sum(of_u * of_v), vv=usual.vv + sum(of_v * of_v)
    )


def _peers(members: _Members, rows: Ints, h: Floats, weights: Floats, each: Floats, sizes: Ints) -> Floats:
    """Each member's leave-one-out prior, as Gaussians. The first stands for its pool's draws without its own data.

    `each` is its likelihood at every draw, in units of that as an outlier. Dividing the weights by it leaves what
    its peers know. The Gaussian's weight gives the member its true odds against being an outlier.
    """
    usual, outlier = weights * -np.expm1(-each) + 1e-300, log_sum(np.log(weights) - each)
    # Draws that the member all but rules out would get huge weights, and they matter little to it.
    left_out = weights * np.exp(-np.maximum(each, log_sum(np.log(weights) + each)[:, None] - _MOST_LEFT_OUT))
    expected = mixed(_usual(h), left_out / left_out.sum(axis=1)[:, None])
    gaussian = gaussian_of(expected)
    log_odds = np.log(usual.sum(axis=1)) - outlier
    gaussian[5] += log_odds + members.as_outlier[rows] - _grids(members.likelihood.take(rows), gaussian)[0]
    gaussians = np.concatenate([gaussian[:, :, None], members.outliers[:, rows]], axis=-1)
    # An outlier with evidence enough of its own takes nothing at all from the pool. A small pool would
    # rather widen than call a member strange, so lying far outside what the others expect counts too.
    limit = -2 * np.log(np.maximum(_FALSE_FLAGS / sizes, _RAREST))  # χ² with two degrees of freedom
    far = squared_distance(expected, Moments(*(each[rows] for each in members.own))) > limit
    enough = (members.likelihood.failures[rows] >= _ENOUGH) & members.likelihood.survived[rows]
    alone = enough & ((log_odds < 0) | far)
    gaussians[:, alone] = gaussian_of(
        _widened(moments_of(gaussians[:, alone]), 5.0, 50.0), np.array([-50.0, 0, 0])
    )
    return gaussians


@np.errstate(all="ignore")
def learn(likelihood: ReducedLikelihood, pools: Segments) -> tuple[Floats, Columns]:
    """Fit the pools. Returns each member's prior as Gaussians (6, members, 3), and the columns of the table `pools`.

    The first Gaussian is that of a usual member, and the others are those of an outlier.
    """
    prior = pool_prior(likelihood, pools)
    start, moments = _scouted(likelihood, pools, prior)
    members = _Members.near(likelihood, _spread(moments, pools))
    hierarchy = Hierarchy(pools, members, prior, DEVIATION)
    peak, root = hierarchy.peak(start, gain=0.3)
    gaussians = np.empty((6, len(likelihood), 1 + len(_OUTLIERS)))
    # The more members have failed, the less the pool's own uncertainty matters.
    telling = pools.sum((likelihood.failures > 0) * 1)
    counts = np.select([telling < 10, telling < 100], [128, 64], 32)
    for count in np.unique(counts).tolist():
        which = np.flatnonzero(counts == count)
        h, weights, each = hierarchy.draws(peak, root, which, count)
        of_block, rows = pools.take(which)
        for block in blocks(np.arange(len(rows)), 8):
            pool = of_block.segment_ids[block]
            gaussians[:, rows[block]] = _peers(
                members, rows[block], h[:, pool], weights[pool], each[block], of_block.sizes[pool]
            )
    names = "shape", "scale", "shape_spread", "scale_spread"
    return gaussians, dict(zip(names, np.exp(peak))) | {"correlation": np.tanh(peak[4])}
