"""The demand for spares within a horizon: every failure at the positions in service, those of replacements too.

The horizon is cut into equal cells. A unit's first failure falls into one of them, and from then on its position is
a renewal process that starts new.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Columns, Floats, blocks, bounded, size_classes
from ..life.families import WEIBULL, Family
from ..life.records import Records
from ..pooling.estimates import Weibulls, winsorised
from .counts import count_quantiles
from .forecast import AGE_BINS, quantile_levels, relative_error
from .plans import renewal_transform

_CELLS_PER_SPREAD, _FEWEST_CELLS, _MOST_CELLS = 4, 4, 512
_MOST_LIVES = 32  # After so many mean lives, failures are taken to come at the long-run rate.
_DRAWS = 32
_OF_FORECAST = "expected_failures_lower", "expected_failures_upper", "spares_cautious"


class Demand(NamedTuple):
    """For each population, the number of failures within a horizon."""

    mean: Floats
    dispersion: Floats  # its variance over its mean, if the model is right
    uncertainty: Floats  # the variance of the mean, over its square
    # The failure rate changes in the course of the horizon. These are its moments, where its mean is taken as 1.
    mean_square: Floats
    mean_cube: Floats

    @classmethod
    @np.errstate(all="ignore")
    def at_constant_rate(cls, mean: Floats, failures: Floats) -> "Demand":
        """A Poisson count, whose rate is known from so many `failures`."""
        ones = np.ones(len(mean))
        return cls(mean, ones, np.where(failures > 0, 1 / failures, 0), ones, ones)


class Counts(NamedTuple):
    """The failures to expect under several sets of parameters: (sets, populations). The first set is the estimate."""

    first: Floats  # of the units now in service
    total: Floats  # with those of replacements
    # At the estimate only, as in `Demand`:
    dispersion: Floats
    mean_square: Floats
    mean_cube: Floats


def _by_cells(
    family: Family, p: Floats, units: Records, step: Floats, cells: int, *, repaired: bool
) -> Counts:
    """`p` is (parameters, sets, populations), and each population's cells are a `step` long."""
    populations, count, node = units.populations, units.count, np.arange(cells + 1)[:, None, None]
    hazard = family.cumulative_hazard(populations.spread(p), units.lower + node * populations.spread(step))
    further = np.maximum(hazard[1:] - hazard[0], 0)
    of_units = np.diff(further if repaired else np.nan_to_num(-np.expm1(-further), nan=1), axis=0, prepend=0)
    first = populations.sum(of_units * count)
    if repaired:
        return Counts(_over_cells(first), _over_cells(first), np.ones(len(step)), *_moments(first[:, 0]))

    failed = -np.expm1(-family.cumulative_hazard(p, (node[:-1] + 0.5) * step))
    damping, renewal = renewal_transform(np.moveaxis(failed, 0, -1))

    def by_cell(transform: Array) -> Floats:
        return np.moveaxis(np.fft.irfft(transform) / damping, -1, 0)

    total = by_cell(np.fft.rfft(np.moveaxis(first, 0, -1) * damping) / renewal)
    # Where a position's first failure is in a given cell, its count N has these means of N and of N (N + 1) / 2.
    mean, pairs = (np.cumsum(by_cell(renewal[0] ** -power), axis=0)[::-1] for power in (1, 2))
    own, squares = (
        _over_cells(of_units[:, 0] * populations.spread(moment)) for moment in (mean, 2 * pairs - mean)
    )
    dispersion = populations.sum((squares - own**2) * count) / populations.sum(own * count)
    return Counts(_over_cells(first), _over_cells(total), dispersion, *_moments(total[:, 0]))


def _over_cells(values: Floats) -> Floats:
    """The sum along the first axis. NumPy's own adds in another order where a population stands alone."""
    return np.asarray(reduce(np.add, values))


def _moments(rate: Floats) -> list[Floats]:
    relative = np.nan_to_num(len(rate) * rate / _over_cells(rate), nan=1)
    return [_over_cells(relative**power) / len(rate) for power in (2, 3)]


@np.errstate(all="ignore")
def counts(family: Family, points: Floats, running: Records, horizon: float, *, repaired: bool) -> Counts:
    """Count the failures under each of the `points`: (sets, parameters, populations). Like ages are taken together."""
    p, units = np.moveaxis(points, 0, 1), running.averaged(running.bins_of_age(AGE_BINS))
    life = np.array([np.full(p.shape[2], np.inf) if repaired else family.mean(each) for each in points])
    span = np.fmin(horizon, _MOST_LIVES * life[0])
    cells = np.fmin(np.fmax(_CELLS_PER_SPREAD * span / family.spread(points[0]), _FEWEST_CELLS), _MOST_CELLS)
    found = Counts(*np.zeros((2, *life.shape)), *np.zeros((3, len(span))))
    for members in size_classes(cells):
        size = 2 ** int(np.ceil(np.log2(cells[members].max())))
        for which in blocks(members, size * len(points)):
            part = _by_cells(
                family, p[..., which], units.take(which), span[which] / size, size, repaired=repaired
            )
            for whole, values in zip(found, part):
                whole[..., which] = values
    beyond = np.where(span < horizon, units.units * (horizon - span) / life, 0)
    return found._replace(total=np.maximum(found.total, found.first) + beyond)


def _scaled(found: Counts, first: Floats, total: Floats, uncertainty: Floats, expected: Floats) -> Demand:
    """The demand that stands to the `expected` first failures as the `total` does to the `first`."""
    return Demand(
        expected * np.where(first > 0, total / first, 1),
        np.where(found.dispersion > 0, found.dispersion, 1),
        np.nan_to_num(uncertainty),
        found.mean_square,
        found.mean_cube,
    )


@np.errstate(all="ignore")
def by_fit(
    family: Family, points: Floats, running: Records, horizon: float, expected: Floats, *, repaired: bool
) -> Demand:
    """By each population's own fit. `points` are the `perturbed_parameters`."""
    found = counts(family, points, running, horizon, repaired=repaired)
    return _scaled(found, found.first[0], found.total[0], relative_error(found.total) ** 2, expected)


@np.errstate(all="ignore")
def by_weibulls(
    known: Weibulls, running: Records, horizon: float, expected: Floats, *, repaired: bool
) -> Demand:
    """On average over the posterior draws of pooled Weibulls."""
    points = np.concatenate([known.estimate[None], np.moveaxis(known.tamed(_DRAWS), -1, 0)])
    found = counts(WEIBULL, points, running, horizon, repaired=repaired)
    first, total = winsorised(found.first[1:].T), winsorised(found.total[1:].T)
    mean = total.mean(axis=1)
    return _scaled(found, first.mean(axis=1), mean, total.var(axis=1) / mean**2, expected)


@np.errstate(all="ignore")
def demand_columns(
    demand: Demand, forecast: Columns, service_level: float, confidence: float, *, repaired: bool
) -> Columns:
    """`demand` with its bounds, and `stock`. None is below its like in the `forecast`.

    Where units are `repaired`, that forecast has counted every failure already.
    """
    found = np.array([forecast[name] for name in _OF_FORECAST])
    if not repaired:
        levels = quantile_levels(service_level, confidence)
        dispersion = demand.dispersion + demand.mean * demand.uncertainty
        found = np.maximum(found, count_quantiles(demand.mean, dispersion, levels))
    return bounded("demand", demand.mean, found[0], found[1]) | {"stock": found[2]}
