"""Quasi-Monte Carlo for uncertain inputs: where to draw them, and what the draws say of a result.

Draws lie along the last axis of every array.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from ..arrays import Columns, Floats

MOST_DIMENSIONS = 21_201  # that Sobol's sequence has in SciPy
_BATCHES = 8
_DEGREE = 6


def sample_points(dimensions: int, count: int) -> Floats:
    """Scrambled Sobol points (dimensions, count) inside the unit cube. They are the same in every run."""
    points = scipy.stats.qmc.Sobol(dimensions, rng=0).random_base2((count - 1).bit_length())[:count]
    return np.ascontiguousarray(points.T + 2.0**-31)  # They are multiples of 2⁻³⁰, and 0 has no quantile.


def standard_error(values: Floats) -> Floats:
    """The standard error of the draws' mean, by the method of batch means.

    It takes the batches as independent. They are spread more evenly than that, so it tends to be too large.
    """
    means = [batch.mean(axis=-1) for batch in np.array_split(values, _BATCHES, axis=-1)]
    return np.asarray(np.std(means, axis=0, ddof=1) / np.sqrt(_BATCHES))


def assured(values: Floats, chance: float) -> Floats:
    """The least draw that at least this share of the draws does not exceed."""
    return np.asarray(np.quantile(values, chance, axis=-1, method="inverted_cdf"))


def summary(values: Floats, limit: float) -> Columns:
    """The mean and quantiles of a measure, and the chance that it is within its `limit`, which may be NaN."""
    met = values <= limit
    columns: Columns = {"mean": values.mean(axis=-1), "mean_error": standard_error(values)}
    columns |= dict(zip(("p05", "p50", "p95"), np.quantile(np.sort(values), [0.05, 0.5, 0.95], axis=-1)))
    chances = {"chance_met": met.mean(axis=-1), "chance_error": standard_error(met.astype(float))}
    return columns | {name: np.where(np.isnan(limit), np.nan, each) for name, each in chances.items()}


def _polynomials(points: Floats) -> Floats:
    """Products of Hermite polynomials in the points' normal scores, which are close to orthogonal: (terms, draws)."""
    basis, *others = (
        np.polynomial.hermite_e.hermevander(each, _DEGREE).T for each in scipy.special.ndtri(points)
    )
    for other in others:
        basis = (basis[:, None] * other).reshape(-1, points.shape[-1])
    return basis


def variance_shares(inputs: Sequence[Floats], values: Floats) -> Floats:
    """The first-order Sobol indices, Var E[value | input] / Var value: (rows of `values`, inputs).

    Each input is given as the points (one or two dimensions, draws) at which it is drawn. The conditional mean is a
    polynomial, fitted by least squares. The index is its adjusted R², or NaN where the value does not vary.
    """
    centred, count = values - values.mean(axis=-1, keepdims=True), values.shape[-1]
    varies = np.ptp(values, axis=-1) > 1e-12 * values.max(axis=-1)
    scaled = centred.T / np.where(varies, np.abs(centred).max(axis=-1), np.nan)
    total, shares = (scaled**2).sum(axis=0), []
    for basis in map(_polynomials, inputs):
        moments = basis @ scaled
        explained = (moments * np.linalg.solve(basis @ basis.T, moments)).sum(axis=0) / total
        shares.append(1 - (1 - explained) * (count - 1) / (count - len(basis)))
    return np.asarray(np.clip(shares, 0, 1).T)
