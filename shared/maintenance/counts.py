"""Quantiles of a number of failures: of units with unequal chances, or of a Poisson stream."""

from collections.abc import Callable

import numpy as np
import scipy

from ..arrays import Array, Floats, Ints, Segments, size_classes

# Beyond this many frequencies the characteristic function is below 1e-10 in any window used here.
_FREQUENCIES = 48
_LOT = 16


def poisson_quantiles(mean: Floats, levels: Floats) -> Floats:
    """The least counts k with P(at most k) ≥ each level: (levels, populations)."""
    return _least_counts(
        lambda k, rows: scipy.special.gammaincc(k + 1, mean[rows]), mean + 10 * np.sqrt(mean) + 30, levels
    )


def count_quantiles(mean: Floats, dispersion: Floats, levels: Floats) -> Floats:
    """Quantiles of a count with the variance `dispersion` × `mean`: negative binomial above 1, and binomial below."""
    excess = np.where(np.abs(dispersion - 1) > 1e-9, dispersion - 1, 1e-9)
    size, is_wide = mean / np.abs(excess), excess > 0
    chance = np.where(is_wide, 1 / (1 + excess), 1 + excess)

    def at_most(k: Floats, rows: Ints) -> Floats:
        first = size[rows] - k * ~is_wide[rows]
        return np.where(first > 0, scipy.special.betainc(np.abs(first), k + 1, chance[rows]), 1)

    # By Cantelli's inequality, no quantile lies beyond this.
    return _least_counts(
        at_most, mean + np.sqrt(dispersion * mean * (levels / (1 - levels))[:, None]) + 1, levels
    )


def _least_counts(at_most: Callable[[Floats, Ints], Floats], most: Floats, levels: Floats) -> Floats:
    """Bisect for each level and population. `at_most` gives the chances of some counts, in the populations named."""
    high = np.ceil(most) + np.zeros((len(levels), 1))
    low = np.full(high.shape, -1.0)
    while (cells := np.nonzero(high - low > np.maximum(1, 1e-15 * high)))[0].size:
        middle = np.ceil((low[cells] + high[cells]) / 2)
        enough = at_most(middle, cells[1]) >= levels[cells[0]]
        low[cells], high[cells] = np.where(enough, low[cells], middle), np.where(enough, middle, high[cells])
    return np.asarray(high)


@np.errstate(all="ignore")
def sum_quantiles(populations: Segments, chance: Floats, count: Floats, levels: Floats) -> Floats:
    """Quantiles of the failures among `count` units in each row, each of which fails independently with its `chance`.

    The exact distribution comes from its characteristic function, on a window that holds all but 1e-11.
    """
    units, mean = populations.sum(count), populations.sum(count * chance)
    needed = np.minimum(units + 1, 14 * np.sqrt(populations.sum(count * chance * (1 - chance))) + 12)
    result = np.zeros((len(levels), populations.count))
    for members in size_classes(np.where(mean > 0, needed, 0)):
        window = 2 ** int(np.ceil(np.log2(needed[members].max())))
        angle = -2 * np.pi / window * np.arange(1, min(window // 2, _FREQUENCIES) + 1)
        for which in np.array_split(members, min(len(members), -(-len(members) * window // 2**21))):
            segments, rows = populations.take(which)
            first = np.clip(np.round(mean[which]) - window // 2, 0, np.maximum(units[which] + 1 - window, 0))
            spectrum = np.ones((len(which), len(angle) + 1), dtype=complex)
            shifts, shift = np.unique(first % window, return_inverse=True)
            spectrum[:, 1:] = np.exp(-1j * angle * shifts[:, None])[shift]
            for index, span, block in segments.blocks(32768):
                spectrum[index, 1:] *= _characteristic(block, chance[rows[span]], count[rows[span]], angle)
            at_most = np.cumsum(np.fft.irfft(spectrum, window), axis=1)
            result[:, which] = first + (at_most < levels[:, None, None] - 1e-11).sum(axis=2)
    return np.minimum(result, units)


def _characteristic(populations: Segments, chance: Floats, count: Floats, angles: Floats) -> Array:
    """Π (1 − p + p·e^(i·angle))^count in each population: (populations, angles)."""
    single, many = np.flatnonzero(count == 1), np.flatnonzero(count != 1)
    # Single units are first convolved in lots, which leaves few complex factors to multiply.
    singles = populations.keep(single)
    lots = Segments(-(-singles.sizes // _LOT))
    chances = np.zeros(lots.rows * _LOT)
    chances[singles.spread(lots.starts * _LOT) + singles.position] = chance[single]
    exactly = np.zeros((_LOT + 1, lots.rows))
    exactly[0] = 1
    for taken, each in enumerate(chances.reshape(-1, _LOT).T.copy(), 1):
        moved = exactly[:taken] * each
        exactly[:taken] -= moved
        exactly[1 : taken + 1] += moved
    waves = np.exp(1j * np.arange(_LOT + 1)[:, None] * angles)
    product = lots.reduce(np.multiply, (exactly.T @ waves.view(float)).view(complex).T, 1)
    if many.size:
        groups, p, gap = populations.keep(many), chance[many], 2 * np.sin(angles[:, None] / 2) ** 2
        size = groups.sum(count[many] * np.log1p(np.maximum(-2 * gap * p * (1 - p), -1))) / 2
        turn = groups.sum(count[many] * np.arctan2(p * np.sin(angles[:, None]), 1 - gap * p))
        product = product * np.exp(size) * np.exp(1j * turn)
    return product.T
