"""How much service lies between two dates: by the calendar, or by each asset's meter."""

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Ints
from ....shared.life.dated_lives import MILLISECONDS, MeterReadings
from ...errors import InputError, quoted
from ...time_units import HOURS
from ..cells.window import written
from .ordering import earlier
from .row_audit import RowAudit


class AgeScale:
    def reading(self, ids: Ints, days: Floats) -> Floats:
        """The scale's reading for each id on its day. Readings may be added and subtracted."""
        raise NotImplementedError

    def age(self, difference: Floats) -> Floats:
        """A difference of readings, in the unit of the ages."""
        raise NotImplementedError

    def check(self, ids: Ints, start: Floats, end: Floats, lives: Columns) -> None:
        """Check that the scale knows the service between these dates, on which the ages of the `lives` depend."""


class CalendarScale(AgeScale):
    """Ages by the calendar. It counts whole milliseconds, which add up without rounding error."""

    def __init__(self, unit: str) -> None:
        self._unit = unit

    def reading(self, ids: Ints, days: Floats) -> Floats:
        return np.asarray(np.round(days * MILLISECONDS))

    def age(self, difference: Floats) -> Floats:
        return difference / 1000 / (3600 * HOURS[self._unit])


class MeterScale(AgeScale):
    """Ages by the meters of the ids from `first` on.

    For [usage], `days_unknown` adds up the days that have no period, and `place` names its table.
    """

    def __init__(
        self,
        readings: MeterReadings,
        first: int,
        audit: RowAudit,
        days_unknown: MeterReadings | None = None,
        place: str = "",
    ) -> None:
        self.readings, self._first, self._audit, self.days_unknown = readings, first, audit, days_unknown
        self._meters, self._date, self._place = readings.meters, readings.date, place

    def has_readings(self, ids: Ints) -> Bools:
        return self._meters.sizes[ids - self._first] > 0

    def first_date(self, ids: Ints) -> Floats:
        return self._date[self._meters.starts[ids - self._first]]

    def reading(self, ids: Ints, days: Floats) -> Floats:
        return self.readings.at(ids - self._first, days)

    def age(self, difference: Floats) -> Floats:
        return difference

    def check(self, ids: Ints, start: Floats, end: Floats, lives: Columns) -> None:
        """Refuse a gap in the usage. Warn where a meter was last read before a failure, or long before a life's end."""
        meter, meters = ids - self._first, self._meters
        if self.days_unknown:
            self._check_gaps(self.days_unknown, ids, start, end, lives["source_row"])
        unread = end - self._date[meters.ends[meter] - 1]
        usual = meters.max(np.where(meters.position > 0, self._date - earlier(self._date), 0))[meter]
        is_stale = unread > np.where(lives["failed"], 1, np.maximum(usual, 1))
        if self.days_unknown:
            text = (
                "Ages may be too low where the usage ends before a failure, or long before the end of service"
            )
            self._audit.warn(ids[is_stale], text, "Later service counts as none, so add the later periods.")
        else:
            self._audit.warn(
                ids[is_stale],
                "Ages may be too low where a meter was last read before a failure, or long before the end of service",
                "A meter is taken to stay at its last reading, so add later ones.",
            )

    def _check_gaps(
        self, unknown: MeterReadings, ids: Ints, start: Floats, end: Floats, source_row: Ints
    ) -> None:
        meter, first = ids - self._first, self.first_date(ids)
        in_gap = start < np.minimum(first, end)
        if unknown.total.any():
            in_gap |= unknown.at(meter, end) > unknown.at(meter, start)
        if not in_gap.any():
            return
        row = int(in_gap.argmax())
        gap = start[row], first[row]
        if start[row] >= first[row]:
            of_meter = unknown.take(meter[[row]])
            after = int(((np.diff(of_meter.total) > 0) & (of_meter.date[1:] > start[row])).argmax())
            gap = of_meter.date[after], of_meter.date[after + 1]
        remedy = "Add each missing period, with 0 if the asset stood still."
        if bad := self._audit.first_rejected("usage"):
            remedy = f"First correct the bad rows, such as {bad}. {remedy}"
        raise InputError(
            self._place,
            f"{quoted(self._audit.names[ids[row]])} has no good row from {written(np.floor(gap[0]))} to "
            f"{written(gap[1] - 1)}, and an age depends on that time ({self._audit.where(source_row[row])})",
            remedy,
        )
