"""Lives with their dates, so that a fleet can be seen as it was on a past date, or within one period.

Dates are days since 1970, with the time of day as a fraction.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, Segments
from .records import Records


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

    A spell began on the date `started` at the age `entry`, and `ended` at `age`. In between, the age grew evenly with
    the calendar, or with a meter where there are `readings`. `upper`, `count` and `covariates` are as in `Records`.
    """

    sizes: Ints
    id: Ints  # a hash of the unit's or asset's id; 0 where the records name none
    position: Ints  # tells like parts on one asset apart
    started: Floats
    ended: Floats
    entry: Floats
    age: Floats
    upper: Floats
    count: Floats
    running: Bools  # The unit was still in service when the spell ended.
    resumes: Bools  # The spell goes on with the life of the row before, after a time out of service.
    covariates: Floats
    meter: Ints  # among the `readings`
    readings: MeterReadings | None = None

    @cached_property
    def populations(self) -> Segments:
        return Segments(self.sizes)

    @property
    def failed(self) -> Bools:
        return self.upper < np.inf

    def age_on(self, day: float) -> Floats:
        """Each spell's age on a date: `entry` if it had not begun, and `age` if it was over."""
        start, now, end = self.started, np.clip(day, self.started, self.ended), self.ended
        if self.readings:
            start, now, end = (self.readings.at(self.meter, days) for days in (start, now, end))
        share = np.divide(now - start, end - start, out=np.zeros(len(now)), where=end > start)
        return np.where(day >= self.ended, self.age, self.entry + share * (self.age - self.entry))

    def cut_off(self, day: float) -> "DatedLives":
        """The lives as they were known on a date. Units that failed or left later are still running."""
        later = self.ended > day
        known = replace(
            self,
            ended=np.minimum(self.ended, day),
            age=self.age_on(day),
            upper=np.where(later, np.inf, self.upper),
            running=self.running | later,
        )
        return known._where(self.started <= day)

    def between(self, start: float, end: float) -> "DatedLives":
        """The service and the failures after the date `start`, up to and including `end`."""
        known = self.cut_off(end)
        period = replace(known, started=np.maximum(known.started, start), entry=known.age_on(start))
        return period._where(known.ended > start)

    def _where(self, mask: Bools) -> "DatedLives":
        rows = np.flatnonzero(mask)
        columns = {
            each.name: getattr(self, each.name)[..., rows]
            for each in fields(self)
            if each.name not in ("sizes", "readings")
        }
        columns["resumes"] = (self.resumes & np.roll(mask, 1))[rows]
        return DatedLives(self.populations.keep(rows).sizes, readings=self.readings, **columns)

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
