"""Lives with their dates, so that a fleet can be seen as it was on a past date, or within one period.

Dates are days since 1970, with the time of day as a fraction.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints, Segments, pick
from .records import Records

MILLISECONDS = 86_400_000.0  # in a day
_DAYS_BEFORE_1970 = 719_528  # since the year 0


def instants(days: Floats) -> Floats:
    """Round dates to the millisecond, so that one moment is one number however it was written."""
    return np.round(days * MILLISECONDS) / MILLISECONDS


@dataclass(frozen=True)
class MeterReadings:
    """The readings of several meters, each meter's together and by date. A meter runs evenly between readings."""

    sizes: Ints
    date: Floats
    total: Floats

    @cached_property
    def meters(self) -> Segments:
        return Segments(self.sizes)

    def at(self, meter: Ints, days: Floats) -> Floats:
        """What each `meter` showed on its day. Before its first reading and after its last, it stands still."""
        date, total = self.date, self.total
        after = self.meters.search(date, meter, days, after=True)
        low = np.maximum(after - 1, self.meters.starts[meter])
        high = np.minimum(after, self.meters.ends[meter] - 1)
        share = np.divide(days - date[low], date[high] - date[low], out=np.zeros(len(days)), where=high > low)
        return np.asarray(np.minimum(total[low] + share * (total[high] - total[low]), total[high]))

    def take(self, which: Ints) -> "MeterReadings":
        meters, rows = self.meters.take(which)
        return MeterReadings(meters.sizes, self.date[rows], self.total[rows])


def first_and_last_spells(resumes: Bools) -> tuple[Ints, Ints]:
    """The first and the last row of each life, given the rows that resume the life of the row before."""
    first = np.flatnonzero(~resumes)
    return first, np.append(first[1:], len(resumes))[: len(first)] - 1


@dataclass(frozen=True)
class DatedLives:
    """The lives of many populations, with `sizes` rows each. A row is an unbroken spell of service under observation.

    A spell began on the date `started` at the age `entry`, and `ended` at `age`. In between, the age grew in step with
    the `clock`. `upper`, `count` and `covariates` are as in `Records`.
    """

    sizes: Ints
    id: Ints  # a hash of the unit's or asset's id; 0 where the records name none
    position: Ints  # tells like parts on one asset apart
    unit_id: Ints  # the same for all lives of one id and position, where a job keeps it
    started: Floats
    ended: Floats
    entry: Floats
    age: Floats
    pace: Floats  # the age gained for each unit on the clock
    upper: Floats
    count: Floats
    running: Bools  # The unit was still in service when the spell ended.
    resumes: Bools  # The spell goes on with the life of the row before, after a time out of service.
    covariates: Floats
    meter: Ints  # among the `readings`
    readings: MeterReadings | None = None
    reads_days_down: bool = False  # The meters count the days of outages, and not service.

    @cached_property
    def populations(self) -> Segments:
        return Segments(self.sizes)

    @property
    def failed(self) -> Bools:
        return self.upper < np.inf

    def clock(self, rows: Ints, days: Floats) -> Floats:
        """What makes the spells `rows` age, as it stood on their `days`: the date, a meter, or the days of uptime."""
        if self.readings is None:
            return days
        shown = self.readings.at(self.meter[rows], days)
        return instants(days - shown) if self.reads_days_down else shown

    @cached_property
    def _clock_at_start(self) -> Floats:
        return self.clock(np.arange(len(self.started)), self.started)

    def age_within(self, rows: Ints, days: Floats) -> Floats:
        """The age of the spells `rows` on `days` within them. It does not depend on how they end, to the last bit."""
        elapsed = self.clock(rows, days) - self._clock_at_start[rows]
        return np.asarray(self.entry[rows] + self.pace[rows] * elapsed)

    def age_on(self, day: float) -> Floats:
        """Each spell's age on a date: `entry` if it had not begun, and `age` if it was over."""
        age, rows = self.age.copy(), np.flatnonzero(self.ended >= day)
        age[rows] = self.entry[rows]
        rows = rows[self.started[rows] < day]
        age[rows] = self.age_within(rows, np.full(len(rows), day))
        return age

    def cut_off(self, day: float) -> "DatedLives":
        """The lives as they were known just before a date. Units that failed or left since are still running."""
        later = self.ended >= day
        known = replace(
            self,
            ended=np.minimum(self.ended, day),
            age=self.age_on(day),
            upper=np.where(later, np.inf, self.upper),
            running=self.running | later,
        )
        return known._where(self.started < day)

    def between(self, start: float, end: float) -> "DatedLives":
        """The service and the failures from the date `start` to just before `end`."""
        known = self.cut_off(end)
        period = replace(known, started=np.maximum(known.started, start), entry=known.age_on(start))
        return period._where(known.ended >= start)

    def in_order(self) -> "DatedLives":
        """Each spell as a life of its own, in an order that depends neither on the file's nor on later events."""
        keys = self.entry, self.id, self.position, self.count, self.ended, self.age, self.upper, self.running
        order = self.populations.order(self.started + _DAYS_BEFORE_1970, *keys)
        return self._take(self.sizes, order, np.zeros(len(order), dtype=bool))

    def by_unit(self) -> "DatedLives":
        """Lives that are `in_order`, with those of each `unit_id` together."""
        return self._take(self.sizes, self.populations.order(self.unit_id.astype(float)), self.resumes)

    def _where(self, mask: Bools) -> "DatedLives":
        rows = np.flatnonzero(mask)
        return self._take(self.populations.keep(rows).sizes, rows, (self.resumes & np.roll(mask, 1))[rows])

    def _take(self, sizes: Ints, rows: Ints, resumes: Bools) -> "DatedLives":
        columns: dict[str, Any] = {
            each.name: pick(getattr(self, each.name), rows)
            for each in fields(self)
            if each.name not in ("sizes", "resumes", "readings", "reads_days_down")
        }
        return replace(self, sizes=sizes, resumes=resumes, **columns)

    def records(self) -> Records:
        """The same lives without their dates, each as one record."""
        first, last = first_and_last_spells(self.resumes)
        return Records.of(
            self.populations.keep(first).sizes,
            self.age[last],
            self.upper[last],
            self.entry[first],
            self.count[last],
            self.covariates[:, last],
        )
