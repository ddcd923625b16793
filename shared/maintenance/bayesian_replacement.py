"""Bayesian replacement ages: the least expected cost over posterior draws of a Weibull's parameters."""

import numpy as np
import scipy

from ..arrays import Floats

# A smaller expected saving is not worth a schedule. Any doubt at all about a steady part would promise some.
LEAST_SAVING = 0.01
_OLDEST = 16.0  # the cumulative hazard beyond which a replacement age is none
_SERIES_UP_TO, _TERMS = 4.0, 18
_CANDIDATES = np.array([0.02, 0.15, 0.35, 0.6, 0.85])  # quantiles of the draws' own best ages


def _served_share(shape: Floats, cumulative: Floats) -> Floats:
    """Mean service up to an age, as a share of it. The series is five times as fast as SciPy, and good to 1e-7."""
    inverse, hazard = np.broadcast_arrays(1 / shape, cumulative)
    small, total = np.minimum(hazard, _SERIES_UP_TO), np.ones(hazard.shape)
    for term in range(_TERMS, 0, -1):
        total *= small
        total /= inverse + term
        total += 1
    total *= np.exp(-small)
    old = hazard > _SERIES_UP_TO
    k, h = inverse[old], hazard[old]
    total[old] = scipy.special.gammainc(k, h) * np.exp(scipy.special.gammaln(1 + k) - k * np.log(h))
    return total


@np.errstate(all="ignore")
def weibull_optimum(p: Floats, planned: Floats, failure: Floats) -> Floats:
    """The optimal replacement age under each draw. It is `optimal_age`, made fast for very many Weibulls."""
    shape, threshold = np.broadcast_arrays(p[0], planned / (failure - planned))
    worn = (shape > 1) & (threshold > 0) & np.isfinite(threshold)
    b, goal = shape[worn], threshold[worn]
    # At the optimum, hazard × service − unreliability = threshold. Newton's method in ln H climbs to it from below.
    cumulative = np.minimum(goal / (b - 1), _OLDEST)
    for _ in range(4):
        product = b * cumulative * _served_share(b, cumulative)
        value = product + np.expm1(-cumulative)
        cumulative = np.minimum(cumulative * (goal / value) ** (value / (product * (1 - 1 / b))), _OLDEST)
    relative = np.full(shape.shape, np.inf)
    relative[worn] = np.where(cumulative < _OLDEST, cumulative ** (1 / b), np.inf)
    return np.asarray(relative * p[1])


@np.errstate(all="ignore")
def per_service_of_draws(draws: Floats, age: Floats, planned: Floats, failure: Floats) -> Floats:
    """The long-run cost rate under each draw, (populations, draws), at one replacement age for each population."""
    shape, scale, finite = draws[0], draws[1], np.isfinite(age)
    result = np.empty(shape.shape)
    result[~finite] = failure[~finite, None] / (scale[~finite] * scipy.special.gamma(1 + 1 / shape[~finite]))
    shape, limit = shape[finite], age[finite, None]
    cumulative = np.exp(np.minimum(shape * np.log(limit / scale[finite]), 600))
    cost = planned[finite, None] - (failure - planned)[finite, None] * np.expm1(-cumulative)
    result[finite] = cost / (limit * _served_share(shape, cumulative))
    return result


@np.errstate(all="ignore")
def least_expected_cost(draws: Floats, optima: Floats, planned: Floats, failure: Floats) -> Floats:
    """The age with the least cost rate on average over the draws, whose own best ages are `optima`."""

    def cost(log_age: Floats) -> Floats:
        return np.asarray(per_service_of_draws(draws, np.exp(log_age), planned, failure).mean(axis=1))

    ordered = np.sort(np.log(np.fmin(optima, draws[1] * 3 ** (1 / draws[0]))), axis=1)
    tried = ordered[:, (_CANDIDATES * ordered.shape[1]).astype(np.int64)].T
    tried = tried + 1e-3 * np.arange(-2, 3)[:, None]  # so that no two are equal
    costs = np.array([cost(each) for each in tried])
    for _ in range(3):  # The parabola through the best age and its neighbours gives the next.
        order = tried.argsort(axis=0)
        tried, costs = np.take_along_axis(tried, order, 0), np.take_along_axis(costs, order, 0)
        around = np.clip(costs.argmin(axis=0), 1, len(tried) - 2) + np.arange(-1, 2)[:, None]
        x, y = np.take_along_axis(tried, around, 0), np.take_along_axis(costs, around, 0)
        left, right = np.diff(y, axis=0) / np.diff(x, axis=0)
        span = x[2] - x[0]
        vertex = (x[0] + x[1]) / 2 - left * span / (2 * (right - left))
        onward = np.where(right > left, vertex, np.where(y[0] < y[2], -np.inf, np.inf))
        onward = np.clip(onward, x[0] - span, x[2] + span)
        tried, costs = np.vstack([tried, onward]), np.vstack([costs, cost(onward)])
    best = np.fmin(costs, np.inf).argmin(axis=0), np.arange(costs.shape[1])
    pays = costs[best] < (1 - LEAST_SAVING) * cost(np.full(len(planned), np.inf))
    return np.where(pays, np.exp(tried[best]), np.inf)
