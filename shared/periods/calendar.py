"""Weeks, months and quarters. Dates are days since 1970."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}
_THURSDAY = 3  # the first day of 1970


def nearest_period(days: float) -> str:
    """The kind of period, such as "month", whose length is nearest to so many days."""
    return min(DAYS, key=lambda name: abs(np.log(DAYS[name] / days)))


def first_days(months: Ints) -> Floats:
    """The first day of each month. Both count from 1970."""
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(float)


def months_of(days: Floats) -> Ints:
    """The month that holds each of the `days`, counted from January 1970."""
    return np.floor(days).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def periods_holding(days: Floats, every: str) -> tuple[Floats, Floats]:
    """The first day of the period that holds each of the `days`, and the day after it. Weeks begin on Monday."""
    if every in ("day", "week"):
        start = np.floor(days) - (np.floor(days) + _THURSDAY) % DAYS[every]
        return start, start + DAYS[every]
    months = round(DAYS[every] / DAYS["month"])
    first = months_of(days) // months * months
    return first_days(first), first_days(first + months)


@dataclass(frozen=True)
class Calendar:
    """The periods of a run. Period i runs from `edges[i]` to just before `edges[i + 1]`.

    The first `complete` periods are over. The records end on the date `now`, within the next one or at its start.
    Any further periods lie ahead.
    """

    every: str
    edges: Floats
    complete: int
    now: float

    @classmethod
    def of(cls, every: str, first: float, as_of: float, ahead: int) -> "Calendar":
        """From the period that holds the date `first`. A period is complete once `as_of` reaches its last day."""
        days = np.arange(np.floor(first), as_of + (ahead + 3) * DAYS[every])
        edges = np.unique(periods_holding(days, every)[0])
        complete = int(np.searchsorted(edges, as_of + 1, side="right")) - 1
        return cls(every, edges[: complete + max(ahead, 1) + 1], complete, max(as_of, edges[complete]))

    @property
    def size(self) -> int:
        """The periods that can have records: the complete ones, and the one that is under way."""
        return self.complete + 1

    def periods_in(self, months: float) -> int:
        """How many periods last about so many months. It is one at the least."""
        return max(round(months * DAYS["month"] / DAYS[self.every]), 1)

    @property
    def stride(self) -> int:
        """The periods between two cut-offs: a month, or a quarter where a year or more lies ahead."""
        return self.periods_in(3 if len(self.edges) - self.size >= self.periods_in(12) else 1)

    def period_of(self, days: Floats) -> Ints:
        """The period that holds each of the `days`. Those outside the records' time go to the nearest."""
        return np.asarray(np.clip(np.searchsorted(self.edges, days, side="right") - 1, 0, self.complete))

    @property
    def month_of_year(self) -> Ints:
        """For each period, the month in which its middle falls: 0 for January."""
        return months_of((self.edges[:-1] + self.edges[1:]) / 2) % 12
