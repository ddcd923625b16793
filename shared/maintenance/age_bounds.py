"""Bounds on the optimal replacement age: its extremes over the same likelihood region that bounds other quantities.

The age has no formula that a profile could hold fixed, so the region's edge is searched along rays from the peak.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Floats, Ints
from ..life.bounds import LikelihoodRegion
from ..life.families import WEIBULL
from .bayesian_replacement import weibull_optimum
from .economic_life import economic_life
from .forecast import PERTURBATION
from .replacement import optimal_age

_FURTHEST = 30.0  # standard errors
_FIRST_TURN, _MOST_TURNS = np.radians(25), 9
_CLOSE = 0.01  # in ln age: what a parabola may be trusted with


def _edge(region: LikelihoodRegion, which: Ints, ray: Floats, radius: Floats) -> Floats:
    """theta where the log-likelihood has fallen by radius² / 2, along rays that are one standard error long."""
    top, length = region.top, radius.copy()
    active = np.arange(0 if region.fisher else len(which))
    for _ in range(12):
        if not active.size:
            break
        populations, here = which[active], length[active]
        jet = top.likelihood(top.theta[:, populations] + here * ray[:, active], populations)
        root = np.sqrt(2 * np.maximum(top.loglik[populations] - jet.value, 0))
        slope, short = -sum(jet.gradient * ray[:, active]) / root, radius[active] - root
        step = np.where(slope > 0, short / slope, np.where(short > 0, np.inf, -np.inf))
        length[active] = np.minimum(here + np.clip(step, -here / 2, here), _FURTHEST)
        active = active[np.abs(length[active] - here) > 0.05 * here]
    return np.asarray(np.clip(top.theta[:, which] + length * ray, *top.family.limits[:, :, None]))


def _highest(height: Callable[[Floats, Ints], Floats], count: int) -> Floats:
    """Maximise each `height(angle, rows)` near the angle 0. It steps to the higher side, or takes a shorter step."""
    angle, turn, active = np.zeros(count), np.full(count, _FIRST_TURN), np.arange(count)
    best = height(angle, active)
    for _ in range(_MOST_TURNS):
        before, after = (height(angle[active] + side * turn[active], active) for side in (-1, 1))
        middle, higher = best[active], np.fmax(before, after)
        moves, bend = higher > middle, 2 * middle - before - after
        settled = ~moves & (bend < 8 * _CLOSE)
        gain = np.where(settled & (bend > 0), (after - before) ** 2 / (8 * bend), 0)
        best[active] = np.fmax(middle + gain, higher)
        angle[active] += np.where(moves, np.where(after == higher, 1, -1) * turn[active], 0)
        turn[active] /= np.where(moves, 1, 2)
        active = active[~settled & np.isfinite(best[active])]
        if not active.size:
            break
    return best


@np.errstate(all="ignore")
def optimal_age_bounds(
    region: LikelihoodRegion, which: Ints, planned: Floats, failure: Floats, *, repaired: bool = False
) -> Floats:
    """The lower and upper bound on each optimal age, (2, which). For `repaired` units, that is the economic life.

    The upper bound is infinite if running to failure is best anywhere in the region.
    """
    top, family, everyone = region.top, region.top.family, np.arange(len(which))

    def log_age(theta: Floats, rows: Ints) -> Floats:
        p, costs = family.natural(theta, top.likelihood.origin[which[rows]]), (planned[rows], failure[rows])
        if repaired:
            return np.asarray(np.log(economic_life(p, *costs)))
        return np.asarray(
            np.log(weibull_optimum(p, *costs) if family is WEIBULL else optimal_age(family, p, *costs))
        )

    # Directions are in standard errors along these axes: `ahead` raises the age fastest, and `aside` the slope.
    axes, peak = top.axes()[top.free][..., which], top.theta[:, which]
    ahead = np.array([log_age(peak + PERTURBATION * axis, everyone) for axis in axes]) - log_age(
        peak, everyone
    )
    ahead /= np.sqrt(sum(ahead * ahead))
    steeper = np.nan_to_num(axes[:, 1] / np.sqrt(top.covariance[1, 1, which]))
    correlation = np.asarray(sum(ahead * steeper))
    aside = steeper - correlation * ahead
    aside = np.nan_to_num(aside / np.sqrt(sum(aside * aside)))

    def height(side: int, radius: Floats, angle: Floats, rows: Ints) -> Floats:
        way = side * np.cos(angle) * ahead[:, rows] + np.sin(angle) * aside[:, rows]
        ray = (axes[..., rows] * (way / np.sqrt(sum(way * way)))[:, None]).sum(axis=0)
        return side * log_age(_edge(region, which[rows], ray, radius[rows]), rows)

    radii = region.radii(which, correlation, np.ones(len(which)))
    ends = [
        side * _highest(partial(height, side, radius), len(which)) for side, radius in zip((-1, 1), radii)
    ]
    return np.where(np.isfinite(correlation), np.exp(ends), np.nan)
