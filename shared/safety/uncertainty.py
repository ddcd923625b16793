"""Quasi-Monte Carlo for uncertain inputs: where to draw them, and what the draws say of a result.

Draws lie along the last axis of every array.
"""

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


def variance_shares(points: Floats, values: Floats) -> Floats:
    """The first-order Sobol index of one input for each row of `values`: Var E[value | input] / Var value.

    The input is drawn at `points` (one or two dimensions, draws). The conditional mean is a polynomial in their normal
    scores, fitted by least squares. The index is its adjusted R², or NaN where the value does not vary.
    """
    scores, count = scipy.special.ndtri(points), points.shape[-1]
    basis = np.ones((count, 1))
    for each in scores:
        basis = (basis[:, :, None] * np.polynomial.hermite_e.hermevander(each, _DEGREE)[:, None]).reshape(
            count, -1
        )
    centred = values - values.mean(axis=-1, keepdims=True)
    scaled = centred.T / np.where(
        np.ptp(values, axis=-1) > 1e-12 * values.max(axis=-1), np.abs(centred).max(axis=-1), np.nan
    )
    axes = np.linalg.qr(basis)[0]
    explained = ((axes.T @ scaled) ** 2).sum(axis=0) / (scaled**2).sum(axis=0)
    return np.asarray(np.clip(1 - (1 - explained) * (count - 1) / (count - basis.shape[1]), 0, 1))
