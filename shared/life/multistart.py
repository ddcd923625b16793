"""Multistart optimisation for likelihoods with many peaks: a cheap search on binned records picks the best starts."""

import numpy as np

from ..arrays import Floats, Ints, Segments
from ..solver import maximise
from .likelihood import Likelihood
from .records import Records

_FAILURE_BINS, _AGE_BINS = 96, 16
_ROWS_AT_ONCE = 200_000


def _coarse(records: Records) -> Records:
    """Bin the records: failures into bins of equal count, which are finer at both ends, and suspensions by age."""
    so_far = records.populations.cumcount(records.count * records.failed) - records.count / 2
    turn = np.arccos(1 - 2 * np.clip(so_far / records.populations.spread(records.failures), 0, 1)) / np.pi
    bins = np.where(records.failed, (turn * _FAILURE_BINS).astype(np.int64), records.bins_of_age(_AGE_BINS))
    return records.averaged(bins)


def contenders(likelihood: Likelihood, starts: list[Floats], which: Ints) -> list[Floats]:
    """The highest distinct peaks of the populations `which`, with proper peaks first. NaN where there are no more."""
    family, coarse = likelihood.family, _coarse(likelihood.records.take(which))
    size, tries = len(starts[0]), len(starts)
    points, scores = np.stack(starts, axis=-1)[:, which], np.empty((len(which), tries))
    for index, _, _ in Segments(coarse.populations.sizes * tries).blocks(_ROWS_AT_ONCE):
        population = np.repeat(np.arange(index.start, index.stop), tries)
        records, origin = coarse.take(population), likelihood.origin[which[population]]
        optimum = maximise(
            Likelihood(family, records, origin),
            points[:, index].reshape(size, -1),
            np.arange(len(population)),
            np.ones(size, dtype=bool),
            family.limits,
            gain=1e-3,
            distance=0.05,
            iterations=40,
        )
        good = optimum.peaked & family.proper(family.natural(optimum.point, origin), records.failed_rows)
        points[:, index] = family.labelled(optimum.point).reshape(size, -1, tries)
        scores[index] = (optimum.value - 1e4 * (family.unbounded & ~good)).reshape(-1, tries)
    chosen, everyone = [], np.arange(len(which))
    for _ in range(family.contenders):
        best, start = scores.argmax(axis=1), np.full(starts[0].shape, np.nan)
        top = scores[everyone, best]
        start[:, which] = np.where(np.isfinite(top), points[:, everyone, best], np.nan)
        chosen.append(start)
        scores[scores > top[:, None] - 0.01] = -np.inf
    return chosen
