"""The parametric models of common-cause failure (NUREG/CR-5485), for a group of n equal members.

Each set of k members has an event of its own that fails just those. Its share is Q_k / Q, where Q is a member's own
probability or rate. Factors and shares run over k along the first axis.
"""

import math

import numpy as np

from ..arrays import Floats


def _sets_with_a_member(members: int) -> Floats:
    """For each k, how many sets of k members hold one given member."""
    return np.array([math.comb(members - 1, others) for others in range(members)], dtype=float)


def event_shares(model: str, factors: Floats, members: int, *, staggered: bool = False) -> Floats:
    """Q_k / Q for k from 1 to `members`, from the factors of the `model` "beta", "mgl", "alpha" or "phi"."""
    factors, none = factors.T, np.zeros((*factors.T.shape[:-1], 1))
    if model == "beta":
        return np.concatenate([1 - factors, np.repeat(none, members - 2, axis=-1), factors], axis=-1).T
    if model == "phi":  # as the Open-PSA format has it
        return factors.T
    if model == "mgl":
        at_least = np.cumprod(np.concatenate([1 + none, factors], axis=-1), axis=-1)
        exactly = at_least * (1 - np.concatenate([factors, none], axis=-1))
    else:
        weights = factors * (1 if staggered else np.arange(1, members + 1))
        exactly = weights / weights.sum(axis=-1, keepdims=True)
    return np.asarray(exactly / _sets_with_a_member(members)).T


def total_and_factors(model: str, sizes: Floats) -> tuple[float, Floats]:
    """The inverse of `event_shares`: Q and the factors, from each Q_k. Alpha factors are for testing not staggered."""
    exactly = sizes if model in ("beta", "phi") else sizes * _sets_with_a_member(len(sizes))
    total = float(exactly.sum())
    if model == "mgl":
        at_least = np.cumsum(exactly[::-1])[::-1]
        return total, at_least[1:] / np.where(at_least[:-1] > 0, at_least[:-1], 1)
    if model == "alpha":
        events = exactly / np.arange(1, len(sizes) + 1)
        return total, events / events.sum()
    return total, (exactly[-1:] if model == "beta" else exactly) / total
