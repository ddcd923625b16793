"""Lives from a log of outages. Each is a repair, and the unit does not age while it is down."""

from functools import cached_property

import numpy as np

from ....shared.arrays import Columns, Floats, Ints, Segments, concat_rows, take_rows
from ....shared.life.dated_lives import MeterReadings
from .age_scales import AgeScale, CalendarScale
from .ordering import by_unit, date_key, overlapping
from .renewals import RenewalsBuilder


class StoppagesBuilder(RenewalsBuilder):
    # Of the batch that is being built: the units that have outages, and for each a meter of its days down.
    _stopped: Ints
    _days_down: MeterReadings

    @cached_property
    def _outages(self) -> list[Columns]:
        return []

    def outages(self) -> Columns:
        return concat_rows(self._outages)

    def state(self) -> Columns:
        return super().state() | self.outages()

    def merge(self, later: Columns) -> None:
        super().merge(later)
        self._outages.append({name: later[name] for name in ("unit", "date", "total") if name in later})

    def _events(self, rows: Columns) -> Columns:
        rows = self._with_ends(rows)
        if "downtime" not in rows:
            rows["downtime"] = 24 * np.maximum(rows["until"] - np.maximum(rows["date"], self.window.start), 0)
            # Of an outage that began before observation, only the rest of its downtime counts.
            rest = {
                name: np.zeros_like(rows[name]) for name in ("failed", "unconfirmed", "cost") if name in rows
            }
            self.totals.add(rows | rest, self.window.is_earlier(rows["date"]))
        rows = by_unit(rows, self.unit(rows), date_key(rows["date"]), ~rows["failed"])[0]
        events = super()._events(rows)
        rows, units = self._in_order(rows)
        length = np.maximum(rows["until"] - rows["date"], 0)
        total = units.cumsum(length)
        self._stopped = self.unit(take_rows(rows, units.starts))
        self._days_down = MeterReadings(
            2 * units.sizes,
            np.column_stack([rows["date"], np.maximum(rows["date"], rows["until"])]).ravel(),
            np.column_stack([total - length, total]).ravel(),
        )
        if self.settings.lives_have_dates and not self.settings.is_metered:
            down = self._days_down
            self._outages.append(
                {"unit": down.meters.spread(self._stopped), "date": down.date, "total": down.total}
            )
        return events

    def _in_order(self, rows: Columns) -> tuple[Columns, Segments]:
        return by_unit(rows, self.unit(rows), date_key(rows["date"]), rows["until"])

    def _with_ends(self, rows: Columns) -> Columns:
        """The outages that overlap no earlier one. One that is not over lasts until `as_of`."""
        is_open = np.isnan(rows["until"])
        self.audit.warn(rows["id"][is_open], "An outage with no end is taken to last until the as_of date")
        rows, units = self._in_order(rows | {"until": np.where(is_open, np.inf, rows["until"])})
        overlaps, before = overlapping(units, rows["date"], rows["until"], np.zeros(units.rows, dtype=bool))
        reason = "this outage overlaps the one before"
        rows = self.audit.reject(rows, overlaps, reason, beside=rows["source_row"][before])
        is_over = np.isfinite(rows["until"])
        is_over[is_over] = ~self.window.is_later(rows["until"][is_over])
        last = np.fmax(np.fmin(self.window.end, self.register.removed[rows["id"]]), rows["date"])
        return rows | {"is_over": is_over, "until": np.where(is_over, rows["until"], last)}

    def _reading(self, age_scale: AgeScale, lives: Columns, days: Floats) -> Floats:
        if isinstance(age_scale, CalendarScale):  # A meter stands still by itself.
            unit, days = self.unit(lives), days.copy()
            which = np.flatnonzero(np.isin(unit, self._stopped))
            days[which] -= self._days_down.at(np.searchsorted(self._stopped, unit[which]), days[which])
        return super()._reading(age_scale, lives, days)
