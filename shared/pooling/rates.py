"""Pools of constant rates, for totals: the gamma-Poisson model.

A pool's rates have a gamma distribution. Its two parameters are the logarithms of their mean and of their
coefficient of variation. An outlier's rate comes from a very wide lognormal instead.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Bools, Columns, Floats, Ints, Segments, blocks, bounded, tails
from .hyperposterior import Hierarchy
from .posterior import log_sum
from .priors import PriorRanges
from .scale_likelihood import poisson_peak

_VARIATION, _DEVIATION = float(np.log(0.6)), np.array([5.0, 0.7])  # before any data
_OUTLIERS, _OUTLIER_VARIANCE = 0.03, 3.0**2
_DRAWS = 128


@dataclass(frozen=True)
class Rates:
    """Each rate's gamma distribution, as the failures and the exposure that it is worth. NaN where there is none."""

    failures: Floats
    exposure: Floats
    outlier: Bools

    def take(self, which: Ints | slice) -> "Rates":
        return Rates(self.failures[which], self.exposure[which], self.outlier[which])

    @classmethod
    def alone(cls, failures: Floats, exposure: Floats, priors: PriorRanges) -> "Rates":
        more = priors.as_totals()
        worth = np.where(priors.given, [failures + more[0], exposure + more[1]], np.nan)
        return cls(worth[0], worth[1], np.zeros(len(failures), dtype=bool))

    def or_else(self, other: "Rates") -> "Rates":
        worth = np.where(
            np.isnan(self.failures), [other.failures, other.exposure], [self.failures, self.exposure]
        )
        return Rates(worth[0], worth[1], self.outlier)

    def columns(self, confidence: float) -> Columns:
        lower, upper = scipy.special.gammaincinv(self.failures, tails(confidence)[:, None]) / self.exposure
        return bounded("rate", self.failures / self.exposure, lower, upper)


def _as_outlier(failures: Floats, exposure: Floats, centre: Floats) -> Floats:
    """The log marginal likelihood of a member if it is an outlier, times the prior share of outliers."""
    log_exposure = np.log(np.maximum(exposure, 1e-200))
    y = poisson_peak(failures, log_exposure, centre, np.full(len(centre), _OUTLIER_VARIANCE))
    expected = np.exp(y + log_exposure)
    value = failures * y - expected - (y - centre) ** 2 / (2 * _OUTLIER_VARIANCE)
    return np.asarray(value - np.log1p(_OUTLIER_VARIANCE * expected) / 2 + np.log(_OUTLIERS))


def _gamma(h: Floats) -> tuple[Floats, Floats]:
    """The failures and the exposure that a pool is worth to each member."""
    failures = np.exp(-2 * np.clip(h[1], -7, 3))
    return failures, failures * np.exp(-h[0])


def _gamma_shape(gap: Floats) -> Floats:
    """The a with ln a − ψ(a) = gap, to 1.5%, by Minka's formula."""
    gap = np.maximum(gap, 1e-14)
    return np.asarray((3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap))


def _as_usual(failures: Floats, exposure: Floats, h: Floats) -> Floats:
    """The log marginal likelihood of a member under its pool's gamma distribution: the negative binomial."""
    a, b = _gamma(h)
    ways = scipy.special.gammaln(a + failures) - scipy.special.gammaln(a)
    return np.asarray(
        ways - a * np.log1p(exposure / b) - failures * np.log(b + exposure) + np.log1p(-_OUTLIERS)
    )


@np.errstate(all="ignore")
def learn(failures: Floats, exposure: Floats, priors: PriorRanges, pools: Segments) -> tuple[Rates, Columns]:
    """Fit the pools. Returns each member's posterior rate, and the columns of the table `pools`.

    Every pool must have failures and exposure.
    """
    centre = pools.median(np.log(failures / exposure))
    centre = np.where(np.isfinite(centre), centre, np.log(pools.sum(failures) / pools.sum(exposure)))
    outlier = _as_outlier(failures, exposure, pools.spread(centre))

    def members(rows: Ints, h: Floats) -> Floats:
        return np.logaddexp(_as_usual(failures[rows, None], exposure[rows, None], h), outlier[rows, None])

    prior = np.array([centre, np.full(pools.count, _VARIATION)])
    hierarchy = Hierarchy(pools, members, prior, _DEVIATION)
    peak, root = hierarchy.peak(prior, gain=1e-3)
    h, weights, each = hierarchy.draws(peak, root, np.arange(pools.count), _DRAWS)

    # A range counts as further records of its own population, which the pool does not learn from.
    r, t = np.array([failures, exposure]) + priors.as_totals()
    as_outlier, found = _as_outlier(r, t, pools.spread(centre)), np.empty((3, pools.rows))
    for rows in blocks(np.arange(pools.rows), _DRAWS):
        of_pool = h[:, pools.segment_ids[rows]]
        peers = np.log(weights[pools.segment_ids[rows]]) - each[rows]
        usual = peers + _as_usual(r[rows, None], t[rows, None], of_pool)
        chance, (a, b) = np.exp(usual - log_sum(usual)[:, None]), _gamma(of_pool)
        a, b = a + r[rows, None], b + t[rows, None]
        # The one gamma that stands for all draws has the same means of the rate and of its logarithm.
        mean, mean_log = (
            (chance * each).sum(axis=1) for each in (a / b, scipy.special.digamma(a) - np.log(b))
        )
        size = _gamma_shape(np.log(mean) - mean_log)
        found[:, rows] = size, size / mean, log_sum(usual) - log_sum(peers)
    # An outlier keeps its own evidence. Without a failure, that is half of one, as by Jeffreys' prior.
    unlike = as_outlier > found[2]
    rates = Rates(np.where(unlike, np.where(r > 0, r, 0.5), found[0]), np.where(unlike, t, found[1]), unlike)
    return rates, {"rate": np.exp(peak[0]), "rate_spread": np.exp(peak[1])}
