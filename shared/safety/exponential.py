"""The matrix exponential of a Markov chain, with full relative accuracy in every entry, however small.

A "move" is an array (..., n, n + m): the chances of going from each state to each other one, then m
columns of amounts that build up on the way. Nothing here subtracts, so nothing cancels.
"""

import numpy as np

from ..arrays import Floats


def then(first: Floats, second: Floats) -> Floats:
    """Compose two moves: `first`, and then `second`."""
    n = first.shape[-2]
    both = first[..., :n] @ second
    both[..., n:] += first[..., n:]
    # Chances that add up to 1 + ε would grow to 1 + kε over k moves.
    both[..., :n] /= both[..., :n].sum(axis=-1, keepdims=True)
    return both


def evolve(flows: Floats, amounts: Floats, hours: float) -> Floats:
    """The move over `hours`, for rates `flows` (sets, n, n) and `amounts` (sets, n, m) per hour in each state.

    Adding the fastest rate of leaving to the diagonal makes every term of the series positive
    (uniformisation). The series covers a short time, which is then doubled up to `hours`.
    """
    n, leaving = flows.shape[-1], flows.sum(axis=-1)
    fastest = leaving.max(axis=-1)[:, None, None]
    doublings = int(np.ceil(np.log2(max(2 * fastest.max() * hours, 1))))
    short = hours / 2.0**doublings
    shifted = np.concatenate([flows + np.eye(n) * (fastest - leaving[:, :, None]), amounts], axis=-1) * short
    term = np.broadcast_to(np.eye(n, shifted.shape[-1]), shifted.shape)
    total: Floats = term.copy()
    for order in range(1, 200):
        carried = term[..., n:] * (fastest * short)
        term = term[..., :n] @ shifted
        term[..., n:] += carried
        term /= order
        total += term
        if (term <= 1e-18 * total).all():
            break
    total *= np.exp(-fastest * short)
    for _ in range(doublings):
        total = then(total, total)
    return total
