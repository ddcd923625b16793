"""The covariates of each row as terms for a prediction, and the rows whose values cannot be taken as they stand."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..life.records import Records

_FAR_OUT = 3  # interquartile ranges beyond a quartile, as in Tukey's box plot


def covariate_of_terms(levels: Sequence[int]) -> Ints:
    """The covariate of each term. A category has a term for each of its `levels`; a number, with 0 levels, has one."""
    return np.arange(len(levels)).repeat(np.maximum(np.array(levels, dtype=np.int64), 1))


def _within_data(records: Records, values: Floats) -> Floats:
    """The `values`, with each that is far out moved to the nearest that is not.

    A value is far out if it lies beyond Tukey's outer fences, and beyond the value of every failure.
    """
    populations, known = records.populations, ~np.isnan(values)
    if not known.any():
        return values
    order = populations.order(np.where(known, values - np.nanmin(values), np.inf), values)
    units = np.where(known, records.count, 0)
    so_far, everyone = populations.cumcount(units[order]), np.arange(populations.count)
    first, third = (
        values[order.take(populations.search(so_far, everyone, share * populations.sum(units)), mode="clip")]
        for share in (0.25, 0.75)
    )
    low, high = populations.spread(np.array([first, third]) + _FAR_OUT * np.outer([-1, 1], third - first))
    is_usable = records.failed | ((low <= values) & (values <= high))
    least, most = populations.extremes(np.where(is_usable, values, np.nan))
    return np.clip(values, populations.spread(least), populations.spread(most))


@dataclass(frozen=True)
class Conditions:
    """The terms (terms, rows), centred within each population, and 0 where a value is missing.

    Every level of a category has a term, so that no prediction depends on which is the baseline.
    """

    terms: Floats
    covariate: Ints  # of each term
    spread: Floats  # (terms, populations): a number is divided by its standard deviation, and a level by 1
    varies: Bools  # (terms, populations)
    failures: Floats  # (terms, populations): those at a level; for a number, all that have a value
    term_of_row: Ints  # (covariates, rows): the term that holds its value, or −1 if it is missing
    far_out: Bools  # (covariates, rows)

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, records: Records, levels: Sequence[int]) -> "Conditions":
        """From records whose categories are numbered from 0, and whose missing values are NaN."""
        populations, covariate = records.populations, covariate_of_terms(levels)
        terms = np.empty((len(covariate), populations.rows))
        spread, failures = np.ones((2, len(covariate), populations.count))
        varies = np.empty(spread.shape, dtype=bool)
        term_of_row = np.empty(records.covariates.shape, dtype=np.int8)
        far_out = np.zeros(records.covariates.shape, dtype=bool)
        for number, (given, size) in enumerate(zip(records.covariates, levels, strict=True)):
            own, known = np.flatnonzero(covariate == number), ~np.isnan(given)
            units = records.count * known
            if size:
                values = (given == np.arange(size)[:, None]).astype(float)
            else:
                values = _within_data(records, given)[None]
                far_out[number] = known & (values[0] != given)
            term_of_row[number] = np.where(known, own[0] + (given if size else 0), -1)
            failures[own] = populations.sum(units * records.failed * (values if size else 1))
            least, most = populations.extremes(np.where(known, values, np.nan))
            varies[own], total = least < most, populations.sum(units)
            centre = populations.sum(np.nan_to_num(values) * units) / total
            centred = np.where(
                known & populations.spread(varies[own]), values - populations.spread(centre), 0
            )
            if not size:
                spread[own] = np.where(varies[own], np.sqrt(populations.sum(centred**2 * units) / total), 1)
            terms[own] = centred / populations.spread(spread[own])
        return cls(terms, covariate, spread, varies, failures, term_of_row, far_out)
