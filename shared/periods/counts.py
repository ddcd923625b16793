"""Adds up each population's service and failures in each period."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Segments
from ..life.dated_lives import DatedLives
from ..life.families.weibull import WEIBULL
from .age_model import AgeModel, shape_slope
from .calendar import Calendar

_POINTS = 16_384  # that are worked on at once, and fit a processor's cache
_ROUNDING = 1e-11  # A gain in age below this share of the age is no service.


def by_period(period: Ints, population: Ints, amounts: Floats, shape: tuple[int, int]) -> Floats:
    """Add up `amounts` in a table of the `shape` (periods, populations)."""
    cells = np.bincount(period * shape[1] + population, amounts, shape[0] * shape[1])
    return cells.astype(float, copy=False).reshape(shape)


@dataclass(frozen=True)
class PeriodCounts:
    """Each array is (periods, populations).

    `expected` are the failures that an `AgeModel` expects, and `slope` is their derivative with respect to ln shape.
    """

    failures: Floats
    exposure: Floats
    expected: Floats
    slope: Floats

    @classmethod
    def of(cls, lives: DatedLives, calendar: Calendar, model: AgeModel) -> "PeriodCounts":
        population, shape = lives.populations.segment_ids, (calendar.size, lives.populations.count)
        first, last = calendar.period_of(lives.started), calendar.period_of(lives.ended)
        sums = np.zeros((3, shape[0] * shape[1]))
        # A spell has a point at its start, and one at the end of each of its periods.
        for spells, _, points in Segments(last - first + 2).blocks(_POINTS):
            rows = points.segment_ids + spells.start
            edge = np.arange(points.rows) + points.spread(first[spells] - points.starts)
            age = lives.age_within(rows, calendar.edges[edge])
            age[points.starts], age[points.ends - 1] = lives.entry[spells], lives.age[spells]
            hazard = WEIBULL.cumulative_hazard(points.spread(model.parameters[:, population[spells]]), age)
            count = points.spread(lives.count[spells])[:-1] * (np.diff(age) > _ROUNDING * age[1:])
            count[points.starts[1:] - 1] = 0
            cell = np.minimum(edge, calendar.complete) * shape[1] + points.spread(population[spells])
            for total, values in zip(sums, (age, hazard, shape_slope(hazard))):
                np.add.at(
                    total, cell[:-1], count * np.diff(values)
                )  # one by one, so that blocks change no bit
        return cls(by_period(last, population, lives.count * lives.failed, shape), *sums.reshape(3, *shape))

    @classmethod
    def of_totals(cls, rows: DatedLives, calendar: Calendar) -> "PeriodCounts":
        """From dated totals, each with its exposure as `age` and its failures as a covariate. The rate is constant."""
        cells = calendar.period_of(rows.ended), rows.populations.segment_ids
        shape = calendar.size, rows.populations.count
        failures, exposure = (by_period(*cells, each, shape) for each in (rows.covariates[0], rows.age))
        rate = ratio(failures.sum(axis=0), np.cumsum(exposure, axis=0)[-1])
        return cls(failures, exposure, rate * exposure, np.zeros(shape))


def over_fleet(values: Floats) -> Floats:
    """The sum over the populations, which are the last axis, as an axis of length 1.

    They are added one by one, so that one whose value is 0 cannot change even the last bit.
    """
    return np.cumsum(values, axis=-1)[..., -1:]


def ratio(top: Floats, bottom: Floats, otherwise: float = 0) -> Floats:
    """`top` / `bottom`, and `otherwise` where the bottom is not positive."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)
