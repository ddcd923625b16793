"""The period that dated records cover: from `observed_from` to `as_of`. Days count from 1970."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from ....shared.arrays import Bools, Floats
from ....shared.life.dated_lives import instants
from ...errors import InputError, quoted
from ...messages.read_settings import ReadSettings
from .dates import ORDERS, readings


def written(day: float) -> str:
    moment = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=round(day * 86400))
    return str(moment).removesuffix(" 00:00:00")


def _day(settings: ReadSettings, key: str, text: str) -> float:
    days = readings(dt.date.today().isoformat() if text.casefold() == "today" else text)
    possible = [days[ORDERS.index(settings.date_order)]] if settings.date_order else days
    meanings = {day for day in possible if not np.isnan(day)}
    if len(meanings) != 1:
        raise InputError(
            settings.place(key),
            f"{quoted(text)} is not a date with one meaning",
            "Write it as year-month-day, or as today.",
        )
    return float(instants(np.array(meanings.pop())))


@dataclass(frozen=True)
class Window:
    start: float  # −infinity without `observed_from`
    end: float  # NaN without `as_of`

    @classmethod
    def of(cls, settings: ReadSettings) -> "Window":
        start = _day(settings, "observed_from", settings.observed_from) if settings.observed_from else -np.inf
        end = _day(settings, "as_of", settings.as_of) if settings.as_of else np.nan
        if start >= end:
            raise InputError(settings.place("observed_from"), "this must be before the as_of date")
        return cls(start, end)

    def is_later(self, days: Floats) -> Bools:
        """Which of the dates are after `as_of`. An `as_of` without a time of day covers that whole day."""
        return days >= self.end + 1 if self.end % 1 == 0 else instants(days) > self.end

    def is_earlier(self, days: Floats) -> Bools:
        """Which of the dates are before `observed_from`. Without a time of day, that too covers its whole day."""
        return days < self.start if self.start % 1 == 0 else instants(days) <= self.start

    def is_unobserved(self, ended: Floats, failed: Bools) -> Bools:
        """Which lives had neither service nor a failure under observation."""
        return np.asarray(self.is_earlier(ended) | ((ended == self.start) & ~failed))
