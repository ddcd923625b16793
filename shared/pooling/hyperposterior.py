"""The posterior of each pool's hyperparameters: its mode, and importance-weighted draws around that."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, Ints, Segments, blocks
from ..autodiff import Jet
from ..solver import maximise
from .posterior import NEVER, log_sum

Members = Callable[[Ints, Floats], Floats]
"""The log-likelihood (members, points) of some members, at points (k, members, points) of their pools."""

_STEP = 2e-3  # for derivatives by differences
_TAILS = 0.8  # the scale of the logistic draws, in standard errors; their deviation is 1.8 times that


@dataclass(frozen=True)
class Hierarchy:
    """Pools whose k parameters have independent normal priors: `mean` is (k, pools), `deviation` (k,)."""

    pools: Segments
    members: Members
    mean: Floats
    deviation: Floats

    def log_density(self, points: Floats, which: Ints) -> tuple[Floats, Floats]:
        """At points (k, pools, points) of the pools `which`: the log posterior, and each member's part in it."""
        pools, rows = self.pools.take(which)
        each = np.empty((len(rows), points.shape[-1]))
        for block in blocks(np.arange(len(rows)), points.shape[-1]):
            each[block] = self.members(rows[block], points[:, pools.segment_ids[block]])
        scores = (points - self.mean[:, which, None]) / self.deviation[:, None, None]
        return pools.sum(each.T).T - sum(score * score for score in scores) / 2, each

    def _objective(self, point: Floats, which: Ints) -> Jet:
        size, axes = len(point), np.eye(len(point))
        first, second = np.triu_indices(size, 1)
        moves = np.hstack([np.zeros((size, 1)), axes, -axes, axes[:, first] + axes[:, second]])
        values = self.log_density(point[:, :, None] + _STEP * moves[:, None], which)[0].T
        (here,), up, down, both = np.split(values, [1, 1 + size, 1 + 2 * size])
        hessian = axes[:, :, None] * (up + down - 2 * here)
        hessian[first, second] = hessian[second, first] = both - up[first] - up[second] + here
        return Jet(here, (up - down) / (2 * _STEP), hessian / _STEP**2)

    def peak(self, start: Floats, gain: float) -> tuple[Floats, Floats]:
        """The most likely parameters, and a square root (k, k, pools) of their covariance."""
        size = len(start)
        limits = np.array([np.full(size, -np.inf), np.full(size, np.inf)])
        everyone, free = np.arange(self.pools.count), np.ones(size, dtype=bool)
        optimum = maximise(
            self._objective, start, everyone, free, limits, gain=gain, distance=np.inf, iterations=30
        )
        # In the prior's own units, no direction is taken to be much less certain than it was before.
        units = np.outer(self.deviation, self.deviation)[:, :, None]
        precision, axes = np.linalg.eigh(np.nan_to_num(-optimum.jet.hessian * units).transpose(2, 0, 1))
        root = axes / np.sqrt(np.maximum(precision, 0.7))[:, None]
        symmetric = (root[:, :, None] * axes[:, None]).sum(axis=-1)
        return optimum.point, np.moveaxis(symmetric, 0, -1) * self.deviation[:, None, None]

    def draws(self, peak: Floats, root: Floats, which: Ints, count: int) -> tuple[Floats, Floats, Floats]:
        """Points (k, pools, count) around the peaks of `which`, their weights, and each member's log-likelihood."""
        scores, log_chance = _scores(len(peak), count)
        points = peak[:, which, None] + sum(
            root[:, axis][:, which, None] * z for axis, z in enumerate(scores)
        )
        value, each = self.log_density(points, which)
        value = np.fmax(value, NEVER) - log_chance
        return points, np.exp(value - log_sum(value)[:, None]), each


def _scores(size: int, count: int) -> tuple[Floats, Floats]:
    """Evenly spread logistic points (size, count) in opposite pairs, and the logarithm of their density."""
    strides = np.sqrt([2, 3, 5, 7, 11][:size])[:, None]
    ranks = (np.arange(1, count // 2 + 1) * strides % 1).argsort().argsort()
    half = (ranks + 0.3) / (count // 2)
    chances = np.hstack([half, 1 - half])
    return _TAILS * scipy.special.logit(chances), np.log(chances * (1 - chances)).sum(axis=0)
