"""Spares most of the work of many scenarios at many draws, by an interpolative decomposition.

A risk is close to a sum of a few terms, each a function of the schedule times a function of the inputs. So the table
of scenarios by draws has a low rank: every row is a weighted sum of a few rows, its skeleton. The weights are found at
some of the draws, the probes, where every scenario is computed. Only the skeleton is computed at all draws.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints

TOLERANCE = 1e-5  # relative, at every probe
_PROBES_A_ROW = 3  # of the skeleton. A fit to so many more values than it has weights is also a test.


class Skeleton(NamedTuple):
    rows: Ints
    weights: Floats  # (scenarios, rows)


def probes(sets: Floats, count: int) -> Ints:
    """So many of the draws (draws, inputs): half are the first, which are evenly spread, and half the outermost."""
    varying = sets[:, np.ptp(sets, axis=0) > 0]
    shares = (np.argsort(np.argsort(varying, axis=0, kind="stable"), axis=0) + 0.5) / len(sets)
    depth = np.log(shares * (1 - shares)).sum(axis=1)
    depth[: count // 2] = -np.inf
    return np.sort(np.argsort(depth, kind="stable")[:count])


def skeleton(probed: Floats) -> Skeleton | None:
    """The skeleton of the values (scenarios, probes), or None if the probes are too few to vouch for one.

    Values below a scenario's lowest quarter need only the absolute accuracy that those above it have.
    """
    sizes = np.maximum(probed.mean(axis=1, keepdims=True), 1e-300)
    usual = np.maximum((probed / sizes).mean(axis=0), 1e-100)
    scaled = probed / sizes / usual
    allowed = TOLERANCE * np.maximum(probed, np.quantile(probed, 0.25, axis=1, keepdims=True)) / sizes / usual
    residual, rows = scaled.copy(), list[int]()
    while not (excess := (np.abs(residual) / np.maximum(allowed, 1e-100)).max(axis=1)).max() <= 1:
        if len(rows) >= probed.shape[1] // _PROBES_A_ROW:
            return None
        rows.append(int(excess.argmax()))
        direction = residual[rows[-1]] / np.linalg.norm(residual[rows[-1]])
        residual -= np.outer(residual @ direction, direction)
    weights = scaled @ np.linalg.pinv(scaled[rows]) * sizes / sizes[rows].T
    return Skeleton(np.array(rows, dtype=np.int64), weights)
