"""The log-rank test of whether the members of a set of populations fail alike, for many sets at once.

At each age with d failures among n units at risk, a member with the share p of those expects d·p of them. Summed
over the ages, observed − expected has the covariance Σ d (n − d) / (n − 1) · (diag p − p pᵀ).
"""

import numpy as np
import scipy

from ..arrays import Columns, Floats, Ints, Segments, bounded, runs
from .nonparametric import entry_ages
from .rates import poisson_rate
from .records import Records

_CELLS = 2**20  # ages × members, worked on at once
_THIN = 2.0  # A chi-square tail is trusted until it is so many times too thin.


def _failure_slots(records: Records, members: int) -> tuple[Segments, Ints, Ints]:
    """Number each set's distinct failure ages, with one more slot after them.

    Also gives, for each row, the first slot in which it is at risk and the first in which it no longer is.
    """
    segment_ids, failed = records.populations.segment_ids // members, records.failed_rows
    sets = Segments(failed.populations.sizes.reshape(-1, members).sum(axis=1))
    ages = failed.lower[sets.order(failed.lower)]
    first = runs(sets.segment_ids, ages).starts
    times = sets.keep(first)
    enter = times.starts[segment_ids]
    if records.late.any():
        enter = times.search(ages[first], segment_ids, entry_ages(records), after=True)
    leave = times.search(ages[first], segment_ids, records.lower, after=True)
    return Segments(times.sizes + 1), enter + segment_ids, leave + segment_ids


def _moments(records: Records, members: int) -> tuple[Floats, Floats]:
    """The expected failures (sets, members), and the covariance (sets, members, members)."""
    slots, enter, leave = _failure_slots(records, members)
    failures = np.bincount(leave[records.failed] - 1, records.failed_rows.count, slots.rows)
    cell = np.concatenate([enter, leave]) * members + np.tile(records.populations.segment_ids % members, 2)
    order = np.argsort(cell)
    cell, change = cell[order], np.concatenate([records.count, -records.count])[order]
    expected, overlap = np.zeros((slots.count, members)), np.zeros((slots.count, members, members))
    pieces, cut = slots.pieces(_CELLS // members)
    before = np.zeros(members)
    for index, span, block in cut.blocks(_CELLS // members):
        rows = slice(*np.searchsorted(cell, [span.start * members, span.stop * members]))
        changes = np.bincount(cell[rows] - span.start * members, change[rows], block.rows * members)
        # These are whole numbers, which end each set at 0.
        at_risk = before + changes.reshape(-1, members).cumsum(axis=0)
        before, total, died = at_risk[-1], at_risk.sum(axis=1), failures[span]
        share = at_risk / np.maximum(total, 1)[:, None]
        weighted = share * (died * (total - died) / np.maximum(total - 1, 1))[:, None]
        np.add.at(expected, pieces.segment_ids[index], block.sum(share.T * died).T)
        for which, start, end in zip(
            pieces.segment_ids[index].tolist(), block.starts.tolist(), block.ends.tolist()
        ):
            overlap[which] += weighted[start:end].T @ share[start:end]
    # Each row sums to zero. Taking the diagonal from that loses no digits where one member is nearly all.
    overlap *= 1 - np.eye(members)
    return expected, overlap.sum(axis=2)[:, :, None] * np.eye(members) - overlap


def _chi_square(excess: Floats, covariance: Floats) -> tuple[Floats, Ints]:
    """The log-rank statistic, and its degrees of freedom.

    Those are fewer if some members were never at risk together.
    """
    variance = np.einsum("sii->si", covariance)
    scale = np.where(variance > 0, 1 / np.sqrt(variance), 0)
    sizes, axes = np.linalg.eigh(covariance * scale[:, :, None] * scale[:, None, :])
    along, real = (axes * (excess * scale)[:, :, None]).sum(axis=1), sizes > 1e-10
    return np.where(real, along**2 / sizes, 0).sum(axis=1), real.sum(axis=1)


def _skew(observed: Floats, expected: Floats) -> Floats:
    """The ratio of the deviance to Pearson's chi-square, which is near 1 where every member expects many failures.

    One failure where 0.01 are expected gives Pearson's sum 98 and the deviance 7.2, which is the truer measure.
    """
    counted, ratio = expected > 0, observed / expected
    deviance = np.where(counted, 2 * (scipy.special.xlogy(observed, ratio) - observed + expected), 0).sum(
        axis=1
    )
    pearson = np.where(counted, expected * (ratio - 1) ** 2, 0).sum(axis=1)
    return np.where(deviance < pearson, np.maximum(deviance, 0) / pearson, 1)


@np.errstate(all="ignore")
def log_rank(records: Records, members: int, confidence: float) -> tuple[Columns, Columns]:
    """Test each set of `members` consecutive populations. The records must be merged, with exact ages.

    Gives a row for each set, and one for each member. The `worst` has the highest lower bound on observed / expected.
    """
    observed = records.failures.reshape(-1, members)
    expected, covariance = _moments(records, members)
    chi_square, freedom = _chi_square(observed - expected, covariance)
    chi_square[freedom == 0] = np.nan
    p_value = scipy.special.chdtrc(freedom, chi_square)
    truer = scipy.special.chdtrc(freedom, chi_square * _skew(observed, expected))
    ratios = poisson_rate(observed.ravel(), expected.ravel(), confidence)
    lower = ratios[1].reshape(observed.shape)
    worst = np.arange(len(observed)), np.nan_to_num(lower).argmax(axis=1)
    return {
        "failures": observed.sum(axis=1),
        "chi_square": chi_square,
        "degrees_of_freedom": freedom,
        "p_value": p_value,
        "p_value_cautious": np.where(truer > _THIN * p_value, truer, p_value),
        "worst": worst[1],
        "worst_failures": observed[worst],
        "worst_expected": expected[worst],
    }, {"failures": observed.ravel(), "expected": expected.ravel(), **bounded("ratio", *ratios)}
