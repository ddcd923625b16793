"""Constant failure rates and probabilities per demand, with exact bounds."""

import numpy as np
import scipy

from ..arrays import Columns, Floats, Ints, Segments, Texts, bounded
from .records import Records

FEW_FAILURES = 5
MOST_BANDS = 10
_STRATEGIES = np.array(
    ["run to failure", "time-based", "condition-based", "redesign or add redundancy", None]
)


@np.errstate(all="ignore")
def poisson_rate(failures: Floats, exposure: Floats, confidence: float) -> tuple[Floats, Floats, Floats]:
    """Failures per unit of exposure with chi-square bounds. With no failure, the upper bound is one-sided."""
    counts = np.unique(failures)
    index = np.searchsorted(counts, failures)
    # χ²(q; 2r) / 2 is the q-quantile of the gamma distribution with shape r.
    lower = np.where(counts > 0, scipy.special.gammaincinv(counts, (1 - confidence) / 2), 0)
    upper = scipy.special.gammainccinv(counts + 1, np.where(counts > 0, (1 - confidence) / 2, 1 - confidence))
    exposure = np.where(exposure > 0, exposure, np.nan)
    return failures / exposure, lower[index] / exposure, upper[index] / exposure


@np.errstate(all="ignore")
def binomial_share(failures: Floats, demands: Floats, confidence: float) -> tuple[Floats, Floats, Floats]:
    """Failures per demand with Clopper-Pearson bounds. With no failure, the upper bound is one-sided."""
    demands, tail = np.where(demands > 0, demands, np.nan), (1 - confidence) / 2
    lower = scipy.special.betaincinv(failures, demands - failures + 1, tail)
    upper = scipy.special.betainccinv(
        failures + 1, demands - failures, np.where(failures > 0, tail, 2 * tail)
    )
    return (
        failures / demands,
        np.where(failures > 0, lower, np.where(demands > 0, 0.0, np.nan)),
        np.where(failures == demands, 1, upper),
    )


def strategy(per_hour: Floats) -> Texts:
    """The rule-of-thumb maintenance strategy for a rate."""
    band = (per_hour >= 1e-4).astype(int) + (per_hour > 1e-3) + (per_hour > 1e-2)
    return _STRATEGIES[np.where(np.isnan(per_hour), -1, band)]


def rates_by_age(records: Records, confidence: float) -> tuple[Ints, Columns]:
    """Rates in equal bands of age up to the oldest: one band per two failures, and ten at most."""
    populations = records.populations
    oldest = populations.max(records.age)
    bands = Segments(np.where(oldest > 0, np.clip(records.failures // 2, 1, MOST_BANDS), 0).astype(np.int64))
    width = oldest / np.maximum(bands.sizes, 1)
    row_width, first = populations.spread(np.where(oldest > 0, width, 1)), populations.spread(bands.starts)
    counted = records.count * populations.spread(oldest > 0)

    def band_of(age: Floats) -> Ints:
        # An age on an edge belongs to the band that ends there, whatever the rounding.
        return np.asarray(np.maximum(np.ceil(age / row_width * (1 - 1e-12)) - 1, 0), dtype=np.int64)

    def total(band: Ints, weights: Floats) -> Floats:
        return np.bincount(first + band, weights, bands.rows + 1)[: bands.rows].astype(float)

    def service_before(age: Floats, band: Ints) -> Floats:
        ended = total(band, counted)
        passed = bands.spread(bands.sum(ended)) - bands.cumcount(ended)
        return np.asarray(passed * bands.spread(width) + total(band, counted * (age - band * row_width)))

    band = band_of(records.age)
    failures, exposure = total(band, counted * records.failed), service_before(records.age, band)
    if records.late.any():
        unobserved = service_before(records.entry, band_of(records.entry))
        exposure = np.where(exposure - unobserved > 1e-12 * exposure, exposure - unobserved, 0)
    start = bands.position * bands.spread(width)
    return bands.segment_ids, {
        "age_from": start,
        "age_to": (bands.position + 1) * bands.spread(width),
        "failures": failures,
        "exposure": exposure,
        **bounded("rate", *poisson_rate(failures, exposure, confidence)),
    }
