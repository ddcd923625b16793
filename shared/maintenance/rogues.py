"""Rogue units: those that are removed more often than the other units of their population, for the same service."""

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints, Segments, runs

_MOST_PIECES = 32


def expected_failures(populations: Segments, entry: Floats, age: Floats, failed: Bools) -> Floats:
    """The failures that a typical unit would have between each life's `entry` and `age`.

    The hazard is piecewise constant, so no distribution is assumed. A population with n failures has √n pieces,
    with an equal share of the failures in each. Its expected failures add up to n.
    """
    rows = np.flatnonzero(failed)
    failures = populations.keep(rows)
    ascending = age[rows][failures.order(age[rows])]
    pieces = Segments(np.clip(np.sqrt(failures.sizes).astype(np.int64), 1, _MOST_PIECES))
    last_before = (
        pieces.spread(failures.starts)
        + pieces.spread(failures.sizes) * pieces.position // pieces.spread(pieces.sizes)
        - 1
    )
    start = np.zeros(pieces.rows)
    start[pieces.position > 0] = ascending[last_before[pieces.position > 0]]
    width = np.diff(start, append=0)
    width[pieces.ends - 1] = 0  # Nothing lies past the last piece.

    def placed(ages: Floats) -> tuple[Ints, Floats]:
        """The piece of each age, and how far into it that is."""
        if not ages.any():
            return populations.spread(pieces.starts), ages
        piece = np.maximum(
            pieces.search(start, populations.segment_ids, ages) - 1, populations.spread(pieces.starts)
        )
        return piece, ages - start[piece]

    def service_up_to(piece: Ints, into: Floats) -> Floats:
        """The service in each piece, if every life had run from the start of the first piece to these places."""
        passed = pieces.spread(populations.sizes) - pieces.cumcount(
            np.bincount(piece, minlength=pieces.rows) + 0.0
        )
        return np.asarray(np.bincount(piece, into, pieces.rows) + passed * width)

    first, last = placed(entry), placed(age)
    exposure = service_up_to(*last) - service_up_to(*first)
    counts = np.bincount(last[0][rows], minlength=pieces.rows)
    hazard = np.divide(counts, exposure, out=np.zeros(pieces.rows), where=exposure > 0)
    before = pieces.cumsum(hazard * width) - hazard * width
    at_end, at_entry = (before[piece] + hazard[piece] * into for piece, into in (last, first))
    return np.asarray(np.maximum(at_end - at_entry, 0))


def clustering(populations: Segments, units: Segments, days: Floats) -> Floats:
    """For each population, by what factor failures that come together widen the variance of a unit's count.

    `units` groups the `days` of the failures, and `populations` groups the units. With k failures to an occasion,
    the factor is Σk² / Σk, as for any compound Poisson count.
    """
    days = days[units.order(days - days.min(initial=0))]
    occasions = runs(units.segment_ids, days)
    population = populations.segment_ids[units.segment_ids[occasions.starts]]
    squares, failures = (
        np.bincount(population, each, populations.count) for each in (occasions.sizes**2, occasions.sizes)
    )
    return np.asarray(np.maximum(squares, 1) / np.maximum(failures, 1))


def excess_p_values(populations: Segments, removals: Floats, expected: Floats, dispersion: Floats) -> Floats:
    """The chance of so many `removals` or more, if each of a population's fell to a unit by its share of `expected`.

    That is a binomial tail, with all counts divided by the population's `dispersion`. A unit with no more than
    expected gets 1, and so does one with a single removal, which is no pattern. A lone unit gets NaN.
    """
    total, all_expected = (
        populations.spread(populations.sum(removals)),
        populations.spread(populations.sum(expected)),
    )
    p_values, more = (
        np.ones(len(removals)),
        np.flatnonzero((removals > np.maximum(expected, 1)) & (expected > 0)),
    )
    own, others = (each[more] / populations.spread(dispersion)[more] for each in (removals, total - removals))
    p_values[more] = scipy.special.betainc(own, others + 1, expected[more] / all_expected[more])
    return np.where(populations.spread(populations.sizes) > 1, p_values, np.nan)
