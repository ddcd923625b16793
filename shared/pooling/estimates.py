"""Each population's posterior Weibull, from its own likelihood, its pool and any prior ranges."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Bools, Columns, Floats, Ints, blocks, bounded, tails
from ..life.families import WEIBULL
from ..life.models import B10
from .gaussians import Moments, gaussian_of
from .posterior import Posterior, even_points
from .priors import PriorRanges, lognormal
from .reduced_likelihood import LEAST, MOST, ReducedLikelihood
from .weibulls import TYPICAL_SHAPE

MOST_CONFIDENCE = 0.999
WILDEST = 0.02  # Averages count this share of the draws, the worst, as no worse than the rest.
_IN_EACH_TAIL = 12  # draws


def draws_for(confidence: float) -> int:
    return int(2 ** max(np.ceil(np.log2(2 * _IN_EACH_TAIL / (1 - confidence))), 8))


def quantiles(draws: Floats, levels: Floats) -> Floats:
    """Quantiles (levels, populations) of equally likely draws (populations, draws), each at the middle of its share."""
    ordered, last = np.sort(draws, axis=1), draws.shape[1] - 1
    index = np.clip(levels * (last + 1) - 0.5, 0, last - 1e-9)
    below = index.astype(np.int64)
    low, high = ordered[:, below], ordered[:, below + 1]
    return np.where(np.isinf(high), high, low + (index - below) * (high - low)).T


def winsorised(draws: Floats) -> Floats:
    """The draws (populations, draws), with the `WILDEST` of the greatest brought down to the rest."""
    return np.asarray(np.minimum(draws, quantiles(draws, np.array([1 - WILDEST])).T, order="C"))


def _levels(confidence: float) -> Floats:
    return np.append(0.5, tails(confidence))


def _priors(likelihood: ReducedLikelihood, priors: PriorRanges, peers: Floats | None) -> Floats:
    """Each population's prior as Gaussians. Without a pool, the prior on a scale that has no range is flat."""
    loose = (
        np.where(np.isnan(priors.shape[0]), 1.0, 1e6),
        np.zeros(len(likelihood)),
        np.full(len(likelihood), 1e6),
    )
    alone = gaussian_of(Moments(*loose, np.full(len(likelihood), TYPICAL_SHAPE), likelihood.log_oldest))[
        :, :, None
    ]
    gaussians = alone if peers is None else np.where(np.isnan(peers), alone, peers)
    return gaussians + priors.gaussian()[:, :, None]


def _logarithms(posterior: Posterior, points: Floats) -> tuple[Floats, Floats, Floats]:
    """Those of the shape, the scale and the mean rate over the service so far, at each of the `points`."""
    likelihood, (u, y) = posterior.likelihood, posterior.draws(points)
    log_rate = y + likelihood.accrued_at(u) - np.log(likelihood.exposure)[:, None]
    return u, likelihood.log_oldest[:, None] - y / np.exp(u), log_rate


@np.errstate(all="ignore")
def posterior_draws(
    likelihood: ReducedLikelihood, priors: PriorRanges, peers: Floats | None, points: Floats
) -> Floats:
    """Shapes, scales and mean rates (3, populations, draws), at `points` (2, draws) of the unit square."""
    posterior = Posterior(likelihood, _priors(likelihood, priors, peers))
    return np.asarray(np.exp(np.clip(_logarithms(posterior, points), -200, 200)))


@dataclass(frozen=True)
class Weibulls:
    """The populations `which` that have an estimate, with draws of their parameters: (2, which, draws)."""

    which: Ints
    draws: Floats
    columns: Columns

    @property
    def estimate(self) -> Floats:
        return np.array([self.columns["shape"], self.columns["scale"]])

    def tamed(self, count: int) -> Floats:
        """The first `count` draws, with the shortest scales raised.

        Costs are unbounded, so those would dominate a mean.
        """
        shape, scale = self.draws[:, :, :count]
        return np.array([shape, np.maximum(scale, quantiles(scale, np.array([WILDEST])).T)])

    def where(self, mask: Bools) -> "Weibulls":
        columns = {name: values[mask] for name, values in self.columns.items()}
        return Weibulls(self.which[mask], self.draws[:, mask], columns)

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls, likelihood: ReducedLikelihood, priors: PriorRanges, peers: Floats | None, confidence: float
    ) -> "Weibulls":
        """Compute the posteriors. `peers` are the Gaussians from each population's pool, or NaN where it has none."""
        pooled = np.zeros(len(likelihood), dtype=bool) if peers is None else ~np.isnan(peers[0, :, 0])
        has_scale = ~np.isnan(priors.scale[0]) | ((likelihood.failures > 0) & likelihood.survived)
        which, count = np.flatnonzero(pooled | (priors.given & has_scale)), draws_for(confidence)
        gaussians, levels = _priors(likelihood, priors, peers), _levels(confidence)
        draws, found = np.empty((2, len(which), count)), np.empty((4, 3, len(which)))
        usual = np.empty(len(which))
        for rows in blocks(np.arange(len(which)), count // 4):
            posterior = Posterior(likelihood.take(which[rows]), gaussians[:, which[rows]])
            u, v, log_rate = _logarithms(posterior, even_points(count))
            shape = np.exp(u)
            found[..., rows] = [quantiles(each, levels) for each in (u, v, v + np.log(B10) / shape, log_rate)]
            draws[:, rows], usual[rows] = (shape, np.exp(np.clip(v, -600, 600))), posterior.first_share
        shapes, scales, b10s, rates = np.exp(found)
        b10s[0] = np.clip(WEIBULL.age_at(np.array([shapes[0], scales[0]]), B10), b10s[1], b10s[2])
        columns = bounded("shape", *shapes) | bounded("scale", *scales) | bounded("b10", *b10s)
        columns |= bounded("rate", *rates) | {"unlike_pool": np.where(pooled[which], usual < 0.5, np.nan)}
        return cls(which, draws, columns)


@np.errstate(all="ignore")
def without_failures(likelihood: ReducedLikelihood, shapes: Floats, confidence: float) -> Columns:
    """One-sided lower bounds where nothing has failed: as for a held shape, averaged over the prior `shapes`."""
    points, (mean, deviation) = even_points(draws_for(confidence)), lognormal(shapes)
    u = np.clip(mean[:, None] + deviation[:, None] * scipy.special.ndtri(points[0]), LEAST, MOST)
    y = np.log(-np.log(points[1])) - likelihood.served_at(u)
    lower = {
        f"{name}_lower": likelihood.log_oldest[:, None] + (np.log(cumulative) - y) / np.exp(u)
        for name, cumulative in (("scale", 1), ("b10", B10))
    }
    return {name: np.exp(quantiles(each, np.array([1 - confidence]))[0]) for name, each in lower.items()}
