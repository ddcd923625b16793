"""How much service lies between two dates: by the calendar, or by each asset's meter."""

from typing import Protocol

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Ints, Segments
from ....shared.life.dated_lives import MeterReadings
from ...time_units import HOURS
from ..cells.window import MILLISECONDS
from .ordering import by_unit, date_key, earlier, firsts
from .register import Register
from .row_audit import RowAudit


class AgeScale(Protocol):
    def reading(self, ids: Ints, days: Floats) -> Floats:
        """The scale's reading for each id on its day. Readings may be added and subtracted."""
        ...

    def age(self, difference: Floats) -> Floats:
        """A difference of readings, in the unit of the ages."""
        ...


class CalendarScale:
    """Ages by the calendar. It counts whole milliseconds, which add up without rounding error."""

    def __init__(self, unit: str) -> None:
        self._unit = unit

    def reading(self, ids: Ints, days: Floats) -> Floats:
        return np.asarray(np.round(days * MILLISECONDS))

    def age(self, difference: Floats) -> Floats:
        return difference / 1000 / (3600 * HOURS[self._unit])


class MeterScale:
    """The meters of the `ids`, from their `rows`. Each reading is the total over all the meters that an asset had."""

    def __init__(self, rows: Columns, ids: range, register: Register, audit: RowAudit) -> None:
        self._first, self._audit = ids.start, audit
        rows, assets = by_unit(rows, rows["id"], date_key(rows["date"]), rows["reading"])
        rows, assets = by_unit(rows, rows["id"], date_key(rows["date"]), _after_change(rows, assets))
        segment_ids, date, reading = rows["id"], rows["date"], rows["reading"]
        first = firsts(assets)
        backwards = ~first & (reading < earlier(reading))
        audit.warn(
            segment_ids[backwards],
            "A meter runs backwards, and is taken to have been replaced by one that starts from 0",
            "If that reading is a slip, correct it.",
        )
        total = reading + assets.cumsum(np.where(backwards, earlier(reading), 0))
        if register.has_starts:
            installed, at = register.installed[segment_ids[first]], assets.starts
            audit.warn(
                segment_ids[first][(date[first] <= installed) & (reading[first] > 0)],
                "A meter is above 0 on the day of commissioning, and ages count from that reading",
            )
            date = np.insert(date, at, np.minimum(installed, date[first]))
            segment_ids, total = np.insert(segment_ids, at, segment_ids[first]), np.insert(total, at, 0)
        self._assets, self._date = Segments.of(segment_ids - ids.start, len(ids)), date
        self.readings = MeterReadings(self._assets.sizes, date, total)

    def has_readings(self, ids: Ints) -> Bools:
        return self._assets.sizes[ids - self._first] > 0

    def first_date(self, ids: Ints) -> Floats:
        return self._date[self._assets.starts[ids - self._first]]

    def reading(self, ids: Ints, days: Floats) -> Floats:
        return self.readings.at(ids - self._first, days)

    def age(self, difference: Floats) -> Floats:
        return difference

    def warn_if_stale(self, lives: Columns) -> None:
        """Warn where a meter was last read before a failure, or unusually long before a life's end."""
        segment_ids, assets = lives["id"] - self._first, self._assets
        unread = lives["ended"] - self._date[assets.ends[segment_ids] - 1]
        usual = assets.max(np.where(assets.position > 0, self._date - earlier(self._date), 0))[segment_ids]
        self._audit.warn(
            lives["id"][unread > np.where(lives["failed"], 1, np.maximum(usual, 1))],
            "Ages may be too low where a meter was last read before a failure, or long before the end of service",
            "A meter is taken to stay at its last reading, so add later ones.",
        )


def _after_change(rows: Columns, assets: Segments) -> Floats:
    """A sort key: 1 for a reading below that of the date before, which on a day of two readings is the new meter's."""
    new_date = firsts(assets) | (rows["date"] != earlier(rows["date"]))
    starts = np.flatnonzero(new_date)
    before = np.where(firsts(assets), 0, earlier(rows["reading"]))[starts]
    return np.where(rows["reading"] < before[np.cumsum(new_date) - 1], 1.0, 0.0)
