"""The design matrix of each population, and which of its effects the records can tell apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..arrays import Bools, Floats, Ints, Segments
from ..life.records import Records

BOLTZMANN = 8.617333262e-5  # eV per kelvin
ZERO_CELSIUS = 273.15


class Estimability(IntEnum):
    OK = 0
    ABSORBS = 1
    CONSTANT = 2
    COLLINEAR = 3
    LEVEL_UNFAILED = 4
    BASELINE_UNFAILED = 5
    NO_FAILURES = 6
    NO_MAXIMUM = 7
    INTERVALS = 8


STATUS, REASON = np.array(
    [
        ("ok", None),
        ("ok", "this includes the effect of a collinear term, which cannot be told apart from it"),
        ("constant", "it has one value throughout this population"),
        ("collinear", "it follows from the terms before it in this population"),
        ("no_failures", "no unit at this level has failed"),
        (
            "no_failures",
            "no unit at the baseline level has failed in this population; choose another baseline",
        ),
        ("no_failures", "there are no failures"),
        (
            "no_maximum",
            "the likelihood has no maximum: the failures are too few, or the covariates separate them",
        ),
        ("needs_exact_ages", 'Cox needs exact failure ages; set intervals = "midpoint" to approximate them'),
    ],
    dtype=object,
).T


def transformed(values: Floats, transform: str | None) -> Floats:
    """Arrhenius turns degrees Celsius into 1 / kT, so that its coefficient is in eV. Power takes the logarithm."""
    if transform == "arrhenius":
        return 1 / (BOLTZMANN * (values + ZERO_CELSIUS))
    return np.log(values) if transform == "power" else values


def untransformed(terms: Floats, transform: str | None) -> Floats:
    """The values that `transformed` was given, rounded to 12 digits to undo the error of the way there and back."""
    if transform is None:
        return terms
    if transform == "arrhenius":
        return np.round(1 / (BOLTZMANN * terms) - ZERO_CELSIUS, 9)
    digits = 10 ** (11 - np.floor(terms / np.log(10)))
    return np.asarray(np.round(np.exp(terms) * digits) / digits)


def products(segments: Segments, left: Floats, right: Floats) -> Floats:
    """Σ left_i · right_j in each segment: (i, j, segments)."""
    return np.array([segments.sum(row * right) for row in left])


@dataclass
class Design:
    """Records whose covariates are the terms, centred and scaled within each population."""

    records: Records
    spread: Floats  # (terms, populations)
    verdict: Ints
    present: Bools  # whether a level occurs in the population at all
    free: Bools  # the terms to be fitted, which may include some that cannot be reported
    use: Floats  # the conditions to predict for, on the same scale; NaN where the data cannot speak to them


@np.errstate(all="ignore")
def design(records: Records, terms: Sequence[tuple[int, int]], use: Floats) -> Design:
    """Build the design from the records' covariates.

    A term (c, level) is covariate c itself if level is −1, and otherwise an indicator of that level of c.
    """
    populations, count = records.populations, records.populations.count
    values = np.array(
        [records.covariates[c] if level < 0 else records.covariates[c] == level for c, level in terms],
        dtype=float,
    )
    source, is_level = np.array([c for c, _ in terms]), np.array([level >= 0 for _, level in terms])
    verdict = np.zeros((len(terms), count), dtype=np.int64)
    present = ~is_level[:, None] | populations.any(values > 0)
    # A level without failures has an infinite effect, and in that limit its units say nothing about the rest.
    telling = np.ones(populations.rows, dtype=bool)
    for covariate in np.unique(source[is_level]):
        of_covariate = np.flatnonzero(source == covariate)
        at_level = np.vstack([values[of_covariate] > 0, values[of_covariate].sum(axis=0) == 0])
        unfailed = ~populations.any(at_level & records.failed)
        telling &= ~(at_level & populations.spread(unfailed)).any(axis=0)
        verdict[of_covariate] = np.where(
            unfailed[:-1],
            Estimability.LEVEL_UNFAILED,
            np.where(unfailed[-1], Estimability.BASELINE_UNFAILED, 0),
        )
        single = populations.any(at_level).sum(axis=0) == 1
        verdict[of_covariate] = np.where(single, Estimability.CONSTANT, verdict[of_covariate])
        present[of_covariate[0]] |= ~present[of_covariate].any(axis=0)
    kept = replace(records, covariates=values).where(telling).merged()
    populations, values = kept.populations, kept.covariates

    constant = ~(populations.max(values) > populations.min(values))
    centre = np.where(constant, populations.min(values, 0), populations.sum(values * kept.count) / kept.units)
    values = values - populations.spread(centre)
    spread = np.where(constant, 1, np.sqrt(populations.sum(values**2 * kept.count) / kept.units))
    values = values / populations.spread(spread)
    wanted = (use[:, None] - centre) / spread

    # Gram-Schmidt in the order given: a term is collinear if the earlier ones leave nothing of it.
    gram = np.nan_to_num(products(populations, values * kept.count, values) / kept.units)
    mixture = np.repeat(np.eye(len(terms))[:, :, None], count, axis=2)
    free = np.zeros(verdict.shape, dtype=bool)
    for term in range(len(terms)):
        free[term] = gram[term, term] > 1e-9
        share = np.where(free[term], gram[term + 1 :, term] / gram[term, term], 0)
        gram[term + 1 :] -= share[:, None] * gram[term]
        mixture[term + 1 :] -= share[:, None] * mixture[term]
    dependent = mixture * ~free[:, None]
    outside = (np.abs((dependent * wanted).sum(axis=1)) > 1e-6).any(axis=0)
    absorbs = free & (np.abs(dependent) > 1e-6).any(axis=0)
    found = np.select(
        [constant, ~free, absorbs], [Estimability.CONSTANT, Estimability.COLLINEAR, Estimability.ABSORBS], 0
    )
    verdict = np.where(records.failures == 0, Estimability.NO_FAILURES, np.where(verdict > 0, verdict, found))
    return Design(
        replace(kept, covariates=values),
        spread,
        verdict,
        present,
        free,
        np.where(outside, np.nan, wanted),
    )
