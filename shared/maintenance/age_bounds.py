"""Bounds on a fit's optimal replacement age: its extremes over the region that bounds every other quantity.

The age has no formula that a profile could hold fixed, so the region's edge is visited along a fan of rays.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..life.bounds import Region
from ..life.families import WEIBULL
from .forecast import NUDGE
from .replacement import optimal_age
from .uncertain import weibull_optimum

_FAN = np.radians([-66, -44, -22, 0, 22, 44, 66])  # from the direction in which the age changes fastest
_FURTHEST = 30.0  # standard errors


def _edge(region: Region, which: Ints, ray: Floats, radius: Floats) -> Floats:
    """theta where the log-likelihood has fallen by radius² / 2, along rays that are one standard error long."""
    top, length = region.top, radius.copy()
    active = np.arange(0 if region.fisher else len(which))
    for _ in range(12):
        if not active.size:
            break
        own, here = which[active], length[active]
        jet = top.likelihood(top.theta[:, own] + here * ray[:, active], own)
        root = np.sqrt(2 * np.maximum(top.loglik[own] - jet.value, 0))
        slope = -sum(jet.gradient * ray[:, active]) / root
        step = np.where(
            slope > 0, (radius[active] - root) / slope, np.where(root < radius[active], np.inf, -np.inf)
        )
        length[active] = np.minimum(here + np.clip(np.nan_to_num(step), -here / 2, here), _FURTHEST)
        active = active[np.abs(length[active] - here) > 0.02 * here]
    return np.asarray(np.clip(top.theta[:, which] + length * ray, *top.family.limits[:, :, None]))


def _highest(values: Floats) -> Floats:
    """Of a smooth curve through evenly spaced values, by the parabola around the highest of them."""
    around = np.clip(values.argmax(axis=0), 1, len(values) - 2) + np.arange(-1, 2)[:, None]
    before, middle, after = np.take_along_axis(values, around, 0)
    vertex = middle + (after - before) ** 2 / (8 * (2 * middle - before - after))
    return np.asarray(
        np.fmax(values.max(axis=0), np.where(middle >= np.maximum(before, after), vertex, np.nan))
    )


@np.errstate(all="ignore")
def optimal_age_bounds(region: Region, which: Ints, planned: Floats, failure: Floats) -> Floats:
    """(2, which). The upper bound is infinite where running to failure is best anywhere in the region."""
    top, family = region.top, region.top.family

    def log_age(theta: Floats) -> Floats:
        p = family.natural(theta, top.likelihood.origin[which])
        age = (
            weibull_optimum(p, planned, failure)
            if family is WEIBULL
            else optimal_age(family, p, planned, failure)
        )
        return np.asarray(np.log(age))

    # Directions are in standard errors along these axes.
    axes, peak = top.axes()[top.free][..., which], top.theta[:, which]
    ahead = np.array([log_age(peak + NUDGE * axis) for axis in axes]) - log_age(peak)
    ahead /= np.sqrt(sum(ahead * ahead))
    steeper = np.nan_to_num(axes[:, 1] / np.sqrt(top.covariance[1, 1, which]))
    correlation = np.asarray(sum(ahead * steeper))
    aside = steeper - correlation * ahead
    aside = np.nan_to_num(aside / np.sqrt(sum(aside * aside)))
    ends, fan = [], _FAN if len(axes) > 1 else np.zeros(3)
    for side, radius in zip((-1, 1), region.radii(which, correlation, np.ones(len(which)))):
        ways = (side * np.cos(angle) * ahead + np.sin(angle) * aside for angle in fan)
        edges = [_edge(region, which, (axes * way[:, None]).sum(axis=0), radius) for way in ways]
        ends.append(np.exp(side * _highest(side * np.array([log_age(theta) for theta in edges]))))
    return np.where(np.isfinite(correlation), ends, np.nan)
