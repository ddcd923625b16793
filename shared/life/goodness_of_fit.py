"""A goodness-of-fit test: does the model put the failures at the right ages? It allows any censoring and late entry.

Ages are cut into bands that hold equal shares of the failures, and the model's hazard is given a free
multiplier in each. A good model gains little from that freedom; the likelihood ratio says how little.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ..arrays import Bools, Floats, Texts, first_that_holds
from .families import Family
from .records import Records

FEWEST_FAILURES = 15
MOST_BANDS = 6
# A poor fit is both beyond chance and large enough to matter: with enough data, every model fails the test.
POOR_P_VALUE, POOR_SHARE = 1e-3, 0.05
# A right model expects more than this after the last failure about once in a thousand times, or less.
_MOST_OVERDUE = 6.0


class Goodness(NamedTuple):
    p_value: Floats
    misplaced: Floats  # the share of the failures that the model puts in the wrong band
    overdue: Floats  # the failures that it expects in the service beyond the last one's age

    @property
    def poor(self) -> Bools:
        return (self.p_value < POOR_P_VALUE) & (self.misplaced > POOR_SHARE)

    @property
    def hints(self) -> Texts:
        """For each population that fits badly, the name of a family that may fit better."""
        return first_that_holds({"defective": self.overdue > _MOST_OVERDUE, "mixture": self.poor})


@np.errstate(all="ignore")
def goodness(family: Family, p: Floats, records: Records) -> Goodness:
    populations, failed = records.populations, records.failed_rows
    order = failed.populations.order(failed.upper) if records.interval.any() else slice(None)
    share = np.arange(1, MOST_BANDS + 1)[:, None] / np.clip(records.failures // 5, 1, MOST_BANDS)
    so_far = failed.populations.cumcount(failed.count[order])
    row = failed.populations.search(so_far, np.arange(populations.count), share * records.failures)
    edge_ages = np.where(share < 1, failed.upper[order].take(row, mode="clip"), np.inf)
    edges = np.where(share < 1, family.cumulative_hazard(p, np.where(share < 1, edge_ages, 1)), np.inf)

    def cumulative(rows: Records, age: Floats) -> Floats:
        return np.where(age > 0, family.cumulative_hazard(rows.populations.spread(p), age), 0)

    def by_band(rows: Records, hazard: Floats) -> Floats:
        up_to = [
            rows.populations.sum(np.minimum(hazard, rows.populations.spread(edge)) * rows.count)
            for edge in edges
        ]
        return np.diff(up_to, axis=0, prepend=0)

    at_lower = cumulative(records, records.lower)
    at_entry = cumulative(records, records.entry) if records.late.any() else np.zeros(1)
    survived = by_band(records, at_lower)
    if records.late.any():
        survived = np.maximum(survived - by_band(records, at_entry), 0)
    exact, found = failed.where(failed.exact), failed.where(failed.interval)
    reached = [
        exact.populations.sum(exact.count * (exact.lower <= exact.populations.spread(age)))
        for age in edge_ages
    ]
    observed = np.diff(reached, axis=0, prepend=0)

    inspections, row_edges = found.populations, found.populations.spread(edges)
    up_to = np.minimum(cumulative(found, found.upper), row_edges) - np.minimum(
        cumulative(found, found.lower), row_edges
    )
    within = np.maximum(np.diff(up_to, axis=0, prepend=0), 0)

    def chance(multiplier: Floats) -> Floats:
        hazard: Floats = (inspections.spread(multiplier) * within).sum(axis=0)
        return np.maximum(-np.expm1(-hazard), 1e-300)

    exposed = survived + inspections.sum(within * found.count)
    multiplier = np.ones(exposed.shape)
    for _ in range(40 if inspections.rows else 1):  # EM; exact ages need one step.
        expected = observed + multiplier * inspections.sum(within * found.count / chance(multiplier))
        multiplier = np.where(exposed > 0, expected / exposed, 1)
    gain = (scipy.special.xlogy(observed, multiplier) - (multiplier - 1) * survived).sum(axis=0)
    gain += inspections.sum(found.count * np.log(chance(multiplier) / chance(np.ones(exposed.shape))))
    # The fit has used up between one degree of freedom and all its parameters. One is the cautious count.
    freedom = (exposed > 0).sum(axis=0) - 1
    testable = (records.failures >= FEWEST_FAILURES) & (freedom > 0)
    misplaced = (np.abs(multiplier - 1) * exposed).sum(axis=0) / ((multiplier + 1) * exposed).sum(axis=0)
    p_value = scipy.special.chdtrc(freedom, np.maximum(2 * gain, 0))

    last = family.cumulative_hazard(p, failed.populations.max(failed.upper))
    since = np.maximum(populations.spread(last), at_entry)
    overdue = populations.sum(np.maximum(at_lower - since, 0) * records.count)
    return Goodness(np.where(testable, p_value, np.nan), np.where(testable, misplaced, np.nan), overdue)
