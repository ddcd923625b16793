"""How much the units will serve: at their recent pace, or as planned."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..life.dated_lives import DatedLives, MeterReadings

RECENT_DAYS = 91


def _meter_pace(readings: MeterReadings, day: float) -> Floats:
    """Each meter's gain per day, over the `RECENT_DAYS` up to its last reading by that `day`."""
    meters, every = readings.meters, np.arange(len(readings.sizes))
    last = meters.search(readings.date, every, np.full(len(every), day), after=True) - 1
    end = readings.date[np.maximum(last, meters.starts)]
    start = np.maximum(end - RECENT_DAYS, readings.date[meters.starts])
    gain = readings.at(every, end) - readings.at(every, start)
    return np.where(end > start, gain / (end - start), np.nan)


def recent_pace(lives: DatedLives, rows: Ints, day: float) -> Floats:
    """The service per day of the spells `rows`, just before that `day`. NaN where a meter is too new to tell."""
    if lives.readings and not lives.reads_days_down:
        return _meter_pace(lives.readings, day)[lives.meter[rows]]
    if lives.readings:
        start, end = (lives.clock(rows, np.full(len(rows), day - back)) for back in (RECENT_DAYS, 0))
        return np.asarray(lives.pace[rows] * (end - start) / RECENT_DAYS)
    return lives.pace[rows]


def metered_until(lives: DatedLives, day: float) -> DatedLives:
    """The same lives, where each meter has run on at its recent pace from its last reading until `day`."""
    if lives.readings is None or lives.reads_days_down:
        return lives
    readings, ends = lives.readings, lives.readings.meters.ends
    last, pace = readings.date[ends - 1], np.nan_to_num(_meter_pace(readings, np.inf))
    unread = np.maximum(lives.ended - np.maximum(lives.started, last[lives.meter]), 0) * pace[lives.meter]
    if not unread.any():
        return lives
    days = np.maximum(day + 1 - last, 0)
    extended = MeterReadings(
        readings.sizes + 1,
        np.insert(readings.date, ends, last + days),
        np.insert(readings.total, ends, readings.total[ends - 1] + pace * days),
    )
    return replace(lives, age=lives.age + unread, upper=lives.upper + unread, readings=extended)


@dataclass(frozen=True)
class PlannedService:
    """For each period ahead and each meter: the `service` that is planned, and the `days` that the plan covers."""

    service: Floats
    days: Floats

    def take(self, meters: Ints) -> "PlannedService":
        return PlannedService(self.service[:, meters], self.days[:, meters])
