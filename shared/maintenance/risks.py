"""Each running unit's chance to fail and its remaining life, by the same model as its population's forecast.

All of it follows from a unit's further hazard, H(age + horizon) − H(age).
"""

import numpy as np

from ..arrays import Columns, Floats, Ints, blocks, bounded, tails
from ..life.families import WEIBULL, Family
from ..life.models import B10, MEDIAN
from ..life.records import Records
from ..pooling.estimates import WILDEST, Weibulls, quantiles
from .forecast import further_hazard, further_hazard_of_draws, plausible_totals

_KNOTS = 12
_TINY = 1e-300
_CERTAIN = 40.0  # a hazard whose chance of a failure rounds to 1
# Past this cumulative hazard the reliability is about to underflow, and the hazard hardly changes over what is left.
_WORN_OUT = 500.0


def _columns(hazards: Floats, running: Records, *, repaired: bool) -> Columns:
    """Each unit's chance to fail and its expected failures, from its further hazard and the two bounds on that."""
    chances = -np.expm1(-hazards)
    expected = (hazards if repaired else chances)[0] * running.count
    return bounded("probability", *chances) | {"expected_failures": expected}


def _remaining(family: Family, p: Floats, running: Records) -> Columns:
    rows, age = running.populations.spread(p), running.lower
    so_far = family.cumulative_hazard(rows, age)
    old, columns = so_far > _WORN_OUT, {}
    for name, more in (("remaining_median", MEDIAN), ("remaining_b10", B10)):
        columns[name] = family.age_at(rows, so_far + more) - age
        if old.any():
            middle = age[old] + more / family.hazard(rows[:, old], age[old]) / 2
            columns[name][old] = more / family.hazard(rows[:, old], middle)
    return columns


@np.errstate(all="ignore")
def by_fit(
    family: Family, points: Floats, running: Records, horizon: float, confidence: float, *, repaired: bool
) -> Columns:
    """The units' risks by their population's own fit. `points` are the `perturbed_parameters`.

    The bounds take the logarithm of the further hazard as normal.
    """
    hazards = np.array([further_hazard(family, p, running, horizon) for p in points])
    hazards[np.isnan(hazards)] = np.inf
    lower, upper = plausible_totals(hazards, tails(confidence))
    # Before a location nothing can fail, but the location is itself uncertain.
    upper[hazards[0] == 0] = np.nan
    columns = _columns(np.array([hazards[0], lower, upper]), running, repaired=repaired)
    return columns | _remaining(family, points[0], running)


def _scaled_to(hazard: Floats, running: Records, expected: Floats, *, repaired: bool) -> Floats:
    """Scale each population's hazards by one factor, so that its units' failures add up to the `expected` ones."""
    populations, count = running.populations, running.count
    factor = expected / populations.sum(hazard * count)
    # The sum of chances is concave in the factor, so Newton's method climbs to it from below.
    going = np.full(populations.count, not repaired)
    for _ in range(100):
        failed = -np.expm1(-hazard * populations.spread(factor))
        short = expected - populations.sum(failed * count)
        step = short / populations.sum(hazard * (1 - failed) * count)
        going &= (short > 1e-13 * expected) & np.isfinite(step)
        if not going.any():
            break
        factor = np.where(going, factor + step, factor)
    return hazard * populations.spread(factor)


def _between_knots(running: Records, horizon: float) -> tuple[Floats, Ints, Floats]:
    """Set up linear interpolation over age.

    Returns knots (populations, knots) that span each population's ages, the knot below each unit, and the share of
    the way from there to the next.
    """
    populations, shift = running.populations, horizon / 10
    x = np.log(running.lower + shift)
    low, high = populations.min(x), populations.max(x)
    ages = np.exp(low[:, None] + (high - low)[:, None] * np.linspace(0, 1, _KNOTS)) - shift
    index = np.nan_to_num((x - populations.spread(low)) / populations.spread(high - low)) * (_KNOTS - 1)
    below = np.minimum(index.astype(np.int64), _KNOTS - 2)
    return np.maximum(ages, 0), below, index - below


@np.errstate(all="ignore")
def by_weibulls(
    known: Weibulls, running: Records, horizon: float, confidence: float, expected: Floats, *, repaired: bool
) -> Columns:
    """The units' risks, on average over the draws of pooled Weibulls. Their populations' forecasts are `expected`.

    The draws are worked through at a few ages only. Their ratio to the estimate changes slowly in between.
    """
    ages, below, way = _between_knots(running, horizon)
    ratios = np.empty((3, *ages.shape))
    for rows in blocks(np.arange(len(ages)), known.draws.shape[2]):
        shape, scale = known.estimate[:, rows, None]
        estimate = further_hazard_of_draws(shape, np.log(scale), ages[rows], horizon)
        shape, scale = known.draws[:, rows, None]
        draws = further_hazard_of_draws(shape, np.log(scale), ages[rows, :, None], horizon)
        draws = draws.reshape(estimate.size, -1)
        lower, upper, wildest = quantiles(draws, np.append(tails(confidence), 1 - WILDEST))
        tamed = np.minimum(draws, wildest[:, None])
        mean = tamed.mean(axis=1) if repaired else -np.log1p(np.expm1(-tamed).mean(axis=1))
        found = np.array([np.minimum(mean, wildest), lower, upper]).reshape(3, *estimate.shape)
        ratios[:, rows] = np.log(found + _TINY) - np.log(estimate + _TINY)
    segment_ids, (shape, scale) = running.populations.segment_ids, running.populations.spread(known.estimate)
    ratio = (1 - way) * ratios[:, segment_ids, below] + way * ratios[:, segment_ids, below + 1]
    at_estimate = further_hazard_of_draws(shape, np.log(scale), running.lower, horizon)
    hazards = np.exp(np.log(at_estimate + _TINY) + ratio)
    mean = _scaled_to(hazards[0], running, expected, repaired=repaired)
    hazards = np.array([mean, np.minimum(hazards[1], mean), np.maximum(hazards[2], mean)])
    return _columns(hazards, running, repaired=repaired) | _remaining(WEIBULL, known.estimate, running)


@np.errstate(all="ignore")
def by_rate(rate: Floats, running: Records, horizon: float, *, repaired: bool) -> Columns:
    """The units' risks at a constant `rate`, which has each population's estimate and its two bounds.

    As in the forecast, the chance of a first failure is rate × horizon, up to 1.
    """
    rates = running.populations.spread(rate)
    hazards = rates * horizon if repaired else -np.log1p(-np.minimum(rates * horizon, 1))
    remaining = {"remaining_median": MEDIAN / rates[0], "remaining_b10": B10 / rates[0]}
    return _columns(hazards, running, repaired=repaired) | remaining


@np.errstate(all="ignore")
def hazard_to_rank(risks: Columns, count: Floats) -> Floats:
    """The hazard that gives each probability. Units whose probability rounds to 1 follow by their expected failures."""
    probability = risks["probability"]
    return np.where(probability == 1, _CERTAIN + risks["expected_failures"] / count, -np.log1p(-probability))
