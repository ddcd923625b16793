"""The ways in which a night's input can be suspect beside the last published one. Each gives a phrase: was, and is."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ....worker.errors import counted, listed, quoted
from ....worker.time_units import HOURS
from ...presentation.wording import figure
from .settings import Guard

_WAS = "in the last published run"
_FEW = 2  # So many rows, units or populations come and go on any night, however small the fleet.
_AGE_FACTOR = 1.5  # just under kilometres to miles, the closest of the units that get mixed up
_LEAST_HOURS = 72.0  # of service that a unit is allowed to have gained, since exports lag and catch up
_STANDARD_ERRORS = 2.5
_REPEATED_SHARE = 0.01


@dataclass(frozen=True)
class Night:
    """What the guard compares of one run. Earlier releases kept no `rows_by_section`, and fewer `facts`."""

    facts: Mapping[str, Any]  # its row of `runs`
    rows_by_section: Mapping[str, int]
    rates: pd.DataFrame
    units: float  # Each counts once, whatever the failure modes. It is 0 where they are not known.

    def fact(self, name: str) -> Any:
        value = self.facts.get(name)
        return None if pd.isna(value) else value

    def total(self, column: str) -> float:
        return float(self.rates[column].sum())

    @property
    def mean_age(self) -> float:
        """The exposure for each unit, or for each row of totals that have no count."""
        return self.total("exposure") / (self.total("units") or self.facts["rows_used"] or math.inf)


def _is_past(change: float, before: float, limit: float) -> bool:
    """Whether a change is more than a share `limit`. Unless that is 0, a change of a few does not count."""
    return change > limit * before and (change > _FEW or limit == 0)


def _rows(last: Night, tonight: Night, limits: Guard) -> Iterator[str]:
    counts = {
        f"[{section}]": (before, tonight.rows_by_section[section])
        for section, before in last.rows_by_section.items()
        if section in tonight.rows_by_section
    } or {"The input": (last.facts["rows_read"], tonight.facts["rows_read"])}
    for subject, (before, now) in counts.items():
        if _is_past(before - now, before, limits.max_shrink) or _is_past(
            now - before, before, limits.max_growth
        ):
            yield f"{subject} had {counted(before, 'row')} {_WAS}, and has {now:,} now"


def _only_in(rates: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The rows whose populations `other` lacks. pandas' `isin` is many times slower on Arrow's strings."""
    names = set(other.population.to_numpy(dtype=object))
    return rates.loc[
        np.array([name not in names for name in rates.population.to_numpy(dtype=object)], dtype=bool)
    ]


def _populations(last: Night, tonight: Night, limits: Guard) -> Iterator[str]:
    before, now = last.rates, tonight.rates
    gone = _only_in(before, now)
    if limits.max_shrink:  # In a rolling export, a population dwindles and then drops out.
        gone = gone[gone.units.fillna(_FEW + 1) > _FEW]
    counts = f"There were {counted(len(before), 'population')} {_WAS}, and there are {len(now):,} now"
    if len(gone) > limits.max_shrink * len(before):
        yield f"{counts}, without {listed(gone.population, 4)}"
    elif _is_past(len(now) - len(before), len(before), limits.max_growth):
        yield f"{counts}, with {listed(_only_in(now, before).population, 4)}"


def _unit(last: Night, tonight: Night) -> Iterator[str]:
    before, now = (quoted(unit) if (unit := night.fact("unit")) else "not given" for night in (last, tonight))
    if before != now:
        yield f"The unit of age was {before} {_WAS}, and is {now} now"


def _roles(last: Night, tonight: Night) -> Iterator[str]:
    before, now = (json.loads(night.fact("column_roles") or "{}") for night in (last, tonight))
    for section in (each for each in now if each in before):
        for role in before[section] | now[section]:
            headers = before[section].get(role), now[section].get(role)
            if len({header and "".join(header.casefold().split()) for header in headers}) > 1:
                was, has = (f"column {quoted(header)}" if header else "no column" for header in headers)
                yield f"In [{section}], {role} came from {was} {_WAS}, and comes from {has} now"


def _age(last: Night, tonight: Night) -> Iterator[str]:
    before, now = last.mean_age, tonight.mean_age
    started: list[datetime] = [night.facts["started_at"] for night in (last, tonight)]
    hours = max((started[1] - started[0]).total_seconds() / 3600, _LEAST_HOURS)
    # A young fleet's ages double just by the time that passes.
    has_risen = now > _AGE_FACTOR * before + hours / HOURS.get(tonight.fact("unit"), math.inf)
    # New units lower the mean, but never the total.
    has_fallen = (
        now < before / _AGE_FACTOR and tonight.total("exposure") < last.total("exposure") / _AGE_FACTOR
    )
    if before and (has_risen or has_fallen):
        yield f"The mean age was {figure(before)} {_WAS}, and is {figure(now)} now"


def _failed_share(last: Night, tonight: Night, fails_again: bool) -> Iterator[str]:
    """Suspect if the share of failures or that of survivors has halved. A real jump in one part does neither."""
    if not (last.units and tonight.units):
        return
    failures = [night.total("failures") for night in (last, tonight)]
    lives = [
        night.units + count if fails_again else max(night.units, count)
        for night, count in zip((last, tonight), failures)
    ]
    before, now, both = failures[0] / lives[0], failures[1] / lives[1], sum(failures) / sum(lives)
    standard_error = math.sqrt(both * (1 - both) * (1 / lives[0] + 1 / lives[1]))
    has_halved = now < before / 2 or 1 - now < (1 - before) / 2
    if has_halved and abs(now - before) > _STANDARD_ERRORS * standard_error:
        yield f"{before:.1%} of all lives had ended in a failure {_WAS}, and {now:.1%} have now"


def _repeated_ids(last: Night, tonight: Night) -> Iterator[str]:
    before, now = last.fact("repeated_ids"), tonight.fact("repeated_ids")
    if before is None or now is None:
        return
    if now > 2 * before and _is_past(now - before, tonight.facts["rows_read"], _REPEATED_SHARE):
        yield f"{counted(before, 'id')} filled several rows {_WAS}, and {now:,} do now"


def differences(last: Night, tonight: Night, limits: Guard, *, fails_again: bool) -> Iterator[str]:
    """All that is suspect. `fails_again` says whether a unit can have several failures."""
    yield from _rows(last, tonight, limits)
    yield from _populations(last, tonight, limits)
    yield from _unit(last, tonight)
    yield from _roles(last, tonight)
    if "exposure" in tonight.rates:
        yield from _age(last, tonight)
        yield from _failed_share(last, tonight, fails_again)
    yield from _repeated_ids(last, tonight)
