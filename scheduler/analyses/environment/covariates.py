"""The terms of a job's environment models, and the conditions to predict for, checked against its records."""

import re
from typing import NamedTuple

import numpy as np

from ....shared.regression.design import transformed
from ....worker.errors import InputError, nearest, quoted
from ....worker.reading import BLANK, Fleet
from ....worker.tasks.environment import CovariateTerms
from ....worker.temperatures import CELSIUS, in_celsius, scale_in
from .settings import Environment

MOST_TERMS = 60
# In °C. Below it, a bare number was likelier meant in Celsius than in its column's scale.
_COLDEST_USE = -100
_ITSELF = -1  # in place of a level: the term is the covariate's own number


class _Term(NamedTuple):
    name: str
    covariate: int
    level: int
    use: float


def checked_terms(environment: Environment, fleet: Fleet) -> CovariateTerms:
    """The terms of the regressions.

    A numeric covariate is one term, and a category one for each level but its baseline.
    """
    origin = fleet.settings.origin
    terms, unset = list[_Term](), list[str]()
    for number, name in enumerate(environment.covariates):
        if fleet.code_book.covariates[number].levels is not None:
            terms += _levels(environment, fleet, number, room=MOST_TERMS - len(terms))
        elif name in environment.use:
            terms.append(_Term(name, number, _ITSELF, _condition(environment, fleet, number)))
        else:
            terms.append(_Term(name, number, _ITSELF, 0.0))
            unset.append(name)
    if len(terms) > MOST_TERMS:
        raise InputError(
            origin.place("environment.covariates"), f"this is past the limit of {MOST_TERMS} terms"
        )
    if unset and environment.use:
        raise InputError(
            origin.place("environment.use"), f"a prediction needs a value for {quoted(unset[0])} too"
        )
    return CovariateTerms(
        names=[term.name for term in terms],
        sources=[(term.covariate, term.level) for term in terms],
        use=np.array([term.use for term in terms]),
        predict=not unset,
    )


def example_values(environment: Environment, fleet: Fleet) -> dict[str, str]:
    """The least value, in one population, of each covariate that is fitted as a plain number."""
    plain = {
        name: number
        for number, name in enumerate(environment.covariates)
        if fleet.code_book.covariates[number].levels is None and name not in environment.transform
    }
    if not plain:
        return {}
    smallest = int(np.where(fleet.sizes > 0, fleet.sizes, np.inf).argmin())
    values = fleet.records(smallest, smallest + 1).unpacked().covariates[-len(environment.covariates) :]
    return {name: f"{np.fmin.reduce(values[number], initial=np.inf):.15g}" for name, number in plain.items()}


def _levels(environment: Environment, fleet: Fleet, number: int, room: int) -> list[_Term]:
    name, origin = environment.covariates[number], fleet.settings.origin
    labels = fleet.code_book.covariates[number].levels
    assert labels is not None
    levels, merged = labels.spellings()
    if len(levels) - 1 > room:
        raise InputError(
            origin.place("environment.covariates"),
            f"with the {len(levels):,} levels of {quoted(name)}, this is past the limit of {MOST_TERMS} terms",
        )
    if merged:
        fleet.warnings.append(
            f"Merged levels of {quoted(name)} that differ only in case or Unicode form, "
            f"such as {quoted(merged[0][0])} and {quoted(merged[0][1])}."
        )
    if name not in environment.baseline:
        fleet.warnings.append(
            f"The covariate {quoted(name)} is taken as a category, "
            f"with the baseline {quoted(min(levels))}. Set baseline to choose another."
        )
    baseline = environment.baseline.get(name, min(levels))
    use = environment.use.get(name, baseline)
    for key, level in (("baseline", baseline), ("use", use)):
        if labels.code(level) is None:
            cause = f"no row has the level {quoted(level)}"
            raise InputError(origin.place(f"environment.{key}.{name}"), cause, nearest(level, levels))
    others = sorted((level, code) for code, level in enumerate(levels) if code != labels.code(baseline))
    if not others:  # With one level only, it is reported as constant.
        return [_Term(name, number, _ITSELF, 0.0)]
    return [
        _Term(f"{name}={level or BLANK}", number, code, float(code == labels.code(use)))
        for level, code in others
    ]


def _condition(environment: Environment, fleet: Fleet, number: int) -> float:
    """A numeric covariate's term under the conditions of use."""
    name = environment.covariates[number]
    given, transform = environment.use[name], environment.transform.get(name)
    place = fleet.settings.origin.place(f"environment.use.{name}")
    try:
        with np.errstate(all="ignore"):
            plain = (
                _use_temperature(given, fleet, number, place) if transform == "arrhenius" else float(given)
            )
            value = float(transformed(np.array([plain]), transform)[0])
    except InputError:  # It is a ValueError too.
        raise
    except ValueError:
        value = np.nan
    if not np.isfinite(value) or (transform == "arrhenius" and value <= 0):
        raise InputError(place, f"{quoted(given)} is not a number that this covariate can take")
    return value


def _use_temperature(given: str, fleet: Fleet, number: int, place: str) -> float:
    """The temperature of use in degrees Celsius. A bare number is taken to be in the scale of its column."""
    if own_scale := scale_in(given):
        return float(in_celsius(np.array([float(re.split(r"[^-+\d.]", given.strip())[0])]), own_scale)[0])
    scales = {scale_in(header) or CELSIUS for header in fleet.code_book.covariates[number].headers}
    scale = max(scales)
    celsius = float(in_celsius(np.array([float(given)]), scale)[0])
    if len(scales) > 1 or (scale != CELSIUS and celsius < _COLDEST_USE):
        raise InputError(
            place,
            f"cannot tell the scale of {given}: the records are in {' and '.join(sorted(scales))}",
            "Write it with its scale: "
            + " or ".join(quoted(f"{given} {each}") for each in sorted(scales | {CELSIUS})),
        )
    return celsius
