"""Gauss rules for the integral, and for the sum over whole steps, of a smooth function along a stretch."""

import math
from functools import cache, lru_cache

import numpy as np

from ..arrays import Floats, Ints

LONGEST = 8192
# Past this, a decay must have begun at least an interval's length before it. What is left then needs no more nodes.
MOST_DECAY = 4.0


class SumRule:
    """For each length L, the nodes and weights that give f(1) + ⋯ + f(L) for polynomials of degree < 2 · size.

    They come from the recurrence of the discrete Chebyshev polynomials. Up to L = size they are the
    steps themselves. Weights are never negative, so a sum of tiny values keeps its relative accuracy.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._table = np.full((2, size, LONGEST + 1), np.nan)

    def __call__(self, length: Ints) -> Floats:
        """Nodes and weights: (2, size, lengths)."""
        missing = np.unique(length[np.isnan(self._table[0, 0, length])])
        if missing.size:
            n, span = np.arange(1, self._size), missing[:, None].astype(float)
            jacobi = np.zeros((len(missing), self._size, self._size))
            jacobi[:, n, n - 1] = np.sqrt(np.maximum(n**2 * (span**2 - n**2), 0) / (4 * (4 * n**2 - 1)))
            nodes, vectors = np.linalg.eigh(jacobi)
            nodes, weights = nodes + (span + 1) / 2, span * vectors[:, 0] ** 2
            steps = np.arange(1, self._size + 1)
            few = span <= self._size
            self._table[:, :, missing] = (
                np.where(few, np.minimum(steps, span), nodes).T,
                np.where(few, steps <= span, weights).T,
            )
        return self._table.take(length, axis=2)


@cache
def sum_rule(size: int) -> SumRule:
    return SumRule(size)


@lru_cache(maxsize=256)
def integral_rule(size: int, panels: int, growth: float) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1). So many further `panels` shrink by 1 + `growth` towards 0, where change is fast."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    edges = np.append(0, (1 + growth) ** -np.arange(panels, -1, -1.0))
    width = np.diff(edges)[:, None]
    return (edges[:-1, None] + width * (nodes + 1) / 2).ravel(), (width * weights / 2).ravel()


# The largest decay for which a series of e^(−decay · t) may stop after 1, 2, … terms, at a relative 1e-14.
_TERMS = np.arange(1, 61)
_LOG_FACTORIALS = np.cumsum(np.log(_TERMS))
_REACH = 3 * np.exp((np.log(1e-14) + _LOG_FACTORIALS) / _TERMS)


def rule_size(order: float, decay: Floats, level: Floats | None = None) -> Ints:
    """How many nodes integrate t^order · e^(−decay · t) on (0, 1) to a relative error of 1e-13.

    A large tree has paths of a high order that hardly count. Whatever the order, a probability's term of degree n
    is at most (2 · decay)^n / n!, so given the `level` of the result, terms that are lost beside it are left out.
    """
    # A high power is a narrow peak, and the nodes that it needs grow only as the root of the power.
    degree = (
        math.ceil(min(order, 7 * math.sqrt(order)))
        + np.searchsorted(_REACH, np.minimum(decay, MOST_DECAY))
        + 1
    )
    if level is not None:
        with np.errstate(divide="ignore"):
            terms = _TERMS[:, None] * np.log(decay / 2) - _LOG_FACTORIALS[:, None]
            counting = terms > np.log(1e-14 * level)
        degree = np.where(
            counting[-1] | (decay > MOST_DECAY), degree, np.minimum(degree, counting.sum(axis=0) + 1)
        )
    return np.asarray((degree + 1) // 2)


def nodes_beside(distance: Floats) -> Ints:
    """How many more nodes a function needs that has a kink `distance` lengths before the interval, or at 1."""
    return np.asarray(np.ceil(15.5 / np.arccosh(1 + 2 * np.maximum(distance, 1))), dtype=np.int64)
