"""Finds the meter that ages each row of a history: its asset's, or its carrier's. A row without one is rejected."""

import numpy as np

from ....shared.arrays import Columns, Ints, concat_rows, take_rows
from ....shared.life.dated_lives import MeterReadings
from ...errors import listed
from ..cells.dictionaries import alike_ids
from .age_scales import MeterScale
from .meters import meter_scale, usage_scale
from .register import Register
from .row_audit import RowAudit
from .sections import Sections


class Metering:
    """The meters of a history whose ages do not come from the calendar."""

    def __init__(self, sections: Sections, audit: RowAudit, register: Register) -> None:
        self._sections, self._audit, self._register, self._settings = (
            sections,
            audit,
            register,
            sections.settings,
        )
        self._section = self._settings.meters.section if self._settings.meters else "meters"
        self._lacks = "has no usage" if self._section == "usage" else "has no meter readings"
        self._table = sections.places.get(self._section, "[meters]")
        self.kept: dict[int, MeterReadings] = {}  # by the first id of each batch, if the dates are kept
        self._carriers = self._scale_of_carriers() if self._settings.carriers_section else None
        if not self._settings.meters:
            audit.note(
                "An asset's service since its last row with a reading is not known and counts as none, which makes "
                "rates too high. To count it, add [meters] with each asset's latest reading."
            )

    def _scale_of_carriers(self) -> MeterScale:
        """A part may go to any carrier, so all their meters are held at once."""
        store = self._sections.scans[self._section].event_store
        assert store
        names = store.ids.spellings()[0]
        ids, audit = range(len(names)), self._audit.about(np.array(names, dtype=object))
        rows = store.rows(0, len(ids))
        if self._section == "usage":
            scale = usage_scale(rows, ids, audit, self._table)
        else:
            scale = meter_scale(rows, ids, audit, self._settings, None)
        # A spreadsheet may have dropped the leading zeros in one of the tables.
        every, alike = np.arange(len(ids)), alike_ids(names)
        is_read = scale.has_readings(every)
        read_one = np.zeros(len(ids), dtype=np.int64)
        read_one[alike[is_read]] = every[is_read]
        is_joined = ~is_read & (np.bincount(alike, is_read)[alike] == 1) & self._settings.merge_groups
        self._meter_of = np.where(is_joined, read_one[alike], every)
        audit.warn(
            every[is_joined],
            "A carrier is taken as the one that differs only in case, spaces or leading zeros",
        )
        self._unread = listed(sorted(audit.names[~is_read & ~is_joined]))
        return scale

    def metered(
        self, ids: range, rows: Columns, assets: Ints, readings: Columns
    ) -> tuple[MeterScale, Columns, Ints]:
        """The scale for a batch of `ids`, and those of its `rows` and `assets` that it can give ages.

        `readings` are their rows of [meters].
        """
        audit, register = self._audit, self._register
        if scale := self._carriers:
            rows["carrier"] = self._meter_of[rows["carrier"]].astype(np.int32)
            remedy = f"Give each carrier some rows in {self._table}. There are none for {self._unread}."
            rows = audit.reject(
                rows, ~scale.has_readings(rows["carrier"]), f"its carrier {self._lacks}", remedy
            )
            return scale, self._since_first_reading(rows, scale, "carrier"), assets
        scale = self._scale(ids, rows, readings)
        if self._settings.lives_have_dates:
            self.kept[ids.start] = scale.readings
        fault = f"this asset {self._lacks}", f"Give each some rows in {self._table}."
        if register.is_given:
            audit.reject(
                {"id": assets, "source_row": register.source_row[assets]}, ~scale.has_readings(assets), *fault
            )
        rows = register.in_window(rows, ~scale.has_readings(rows["id"]))
        rows = audit.reject(rows, ~scale.has_readings(rows["id"]), *fault)
        if not register.has_starts:
            rows = self._since_first_reading(rows, scale, "id")
        return scale, rows, assets[scale.has_readings(assets)]

    def _scale(self, ids: range, rows: Columns, readings: Columns) -> MeterScale:
        """The scale from [usage], or else from the `readings` of [meters] and any on the `rows` themselves."""
        register = self._register
        if self._section == "usage":
            usage = self._sections.event_stores["usage"].rows(ids.start, ids.stop)
            return usage_scale(register.of_listed(usage), ids, self._audit, self._table)
        parts = [register.since_commissioning(register.of_listed(readings), "date")] if readings else []
        if "reading" in rows:
            parts.append(
                take_rows(rows, ~np.isnan(rows["reading"]) & ~register.is_before_commissioning(rows, "date"))
            )
        columns = concat_rows([{name: part[name] for name in ("id", "date", "reading")} for part in parts])
        return meter_scale(columns, ids, self._audit, self._settings, register)

    def _since_first_reading(self, rows: Columns, scale: MeterScale, owner: str) -> Columns:
        if self._section == "usage":  # The scale itself refuses what lies before its first period.
            return rows
        remedy = "Add earlier readings" + (
            "." if owner == "carrier" else ", or give the dates of commissioning as installed under [assets]."
        )
        is_early = rows.get("date", rows.get("started")) < np.floor(scale.first_date(rows[owner]))
        return self._audit.reject(
            rows, is_early, "this is before the first reading of its asset's meter", remedy
        )

    def readings(self) -> MeterReadings | None:
        """The readings of every meter, where the job keeps its dates."""
        if self._carriers and self._settings.lives_have_dates:
            return self._carriers.readings
        if not self.kept:
            return None
        sizes, parts = np.zeros(len(self._audit.names), dtype=np.int64), sorted(self.kept.items())
        for first, part in parts:
            sizes[first : first + len(part.sizes)] = part.sizes
        date, total = (
            np.concatenate([getattr(part, name) for _, part in parts]) for name in ("date", "total")
        )
        return MeterReadings(sizes, date, total)
