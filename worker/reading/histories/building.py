"""Builds a history's lives, some ids at a time, so that memory grows with the lives and not with the rows."""

import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ....shared.arrays import Columns, Ints, concat_rows, row_count, run_starts, take_rows
from ....shared.life.dated_lives import MeterReadings
from ...errors import InputError, quoted
from ...messages.codec import Message
from ...time_units import HOURS
from ..layouts.lives import AT_AGE_ZERO, if_rounded
from .age_scales import AgeScale, CalendarScale
from .asset_kinds import AssetKinds, asset_kinds
from .base import Builder, IdBatch
from .latest import LatestBuilder
from .metering import Metering
from .positions import Positions
from .readings import ReadingsBuilder
from .register import Register
from .renewals import RenewalsBuilder
from .row_audit import RowAudit
from .samples import Samples
from .sections import EVENT_KINDS, Sections
from .spells import RepairGapsBuilder, SpellsBuilder
from .stoppages import StoppagesBuilder

BATCH_ROWS = 250_000
_BUILDERS: dict[str, type[Builder]] = {
    "latest": LatestBuilder,
    "readings": ReadingsBuilder,
    "spells": SpellsBuilder,
    "repair gaps": RepairGapsBuilder,
    "renewals": RenewalsBuilder,
    "dated repairs": RenewalsBuilder,
    "stoppages": StoppagesBuilder,
}


class BuildingState(Message, frozen=True):
    agreement: dict[str, int]
    builder: Columns
    notes: list[Columns]
    meters: list[tuple[int, MeterReadings]]


def joined_lives(batches: list[Columns]) -> Columns:
    """Join the `lives_of` some batches, and free those. There are no columns if there are no lives."""
    parts = [part for part in batches if row_count(part)]
    return {
        name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0] if parts else ())
    }


class LifeBuilding:
    def __init__(
        self, sections: Sections, audit: RowAudit, unit: str | None, kinds: AssetKinds | None = None
    ) -> None:
        """A worker is given the `kinds`, since only all the rows can show them."""
        self._sections, self._audit, self.unit, self._settings = sections, audit, unit, sections.settings
        self.register, self.positions = Register(sections, audit), Positions(sections)
        self.samples = Samples(sections, audit, self.register, self.positions)
        self.builder = _BUILDERS[self._settings.history_kind](sections, audit, self.register, self.positions)
        # There are kinds where an asset has lives with or without rows.
        if kinds is None and self.register.has_starts and self._settings.history_kind in EVENT_KINDS:
            kinds = asset_kinds(sections, self.register, self.positions, audit)
        self.kinds = kinds
        if kinds:
            self.register.source_row = kinds.source_row
        # By column: the rows that agree with the register, less those that differ.
        self.agreement = Counter[str]()
        self._notes: list[Columns] = []
        self.warnings = self.positions.warnings(kinds.positions if kinds else np.arange(self.positions.count))
        self.metering = Metering(sections, audit, self.register) if self._settings.is_metered else None
        data, logged = sections.scans["data"], sections.scans.get("failure_log")
        needs_blank = logged and logged.grouped.groups.count and "mode" in data.column_map.roles
        self._logged_mode = data.modes.blank() if needs_blank else -1

    def state(self) -> BuildingState:
        meters = list(self.metering.kept.items()) if self.metering else []
        return BuildingState(self.agreement, self.builder.state(), self._notes, meters)

    def merge(self, later: BuildingState) -> None:
        self.agreement.update(later.agreement)
        self.builder.merge(later.builder)
        self._notes += later.notes
        if self.metering:
            self.metering.kept |= dict(later.meters)

    def finish(self, lives: Columns) -> Columns:
        """Check the whole history, given the `lives` that are in this process. Returns the notes on all."""
        if not self._notes:
            return {}
        notes = concat_rows(self._notes)
        self.warnings += self.builder.finish(notes, lives)
        return notes

    def batches(self) -> Iterator[range]:
        work = np.sum([event_store.sizes() for event_store in self._sections.event_stores.values()], axis=0)
        work += self.kinds.counts if self.kinds else 0
        starts = run_starts((np.cumsum(work) - work) // BATCH_ROWS).tolist()
        return itertools.starmap(range, itertools.pairwise([*starts, len(work)]))

    def lives_of(self, ids: range) -> Columns:
        rows, readings = self._rows(ids), self._rows_of("meters", ids)
        self.samples.choose(rows, readings)
        rows, assets = self.register.of_listed(rows), self._assets(ids)
        if not len(rows["id"]) and not len(assets):
            return {}
        scale: AgeScale = CalendarScale(self.unit or "days")
        if self.metering:
            scale, rows, assets = self.metering.metered(ids, rows, assets, readings)
        lives = self.builder.lives(IdBatch(rows, self._units(assets), scale))
        if not row_count(lives):
            return {}
        lives["running"] &= ~self.builder.retired[lives["id"]]
        self._notes.append(self.builder.notes(lives))
        if self._settings.resolution and "upper" not in lives:
            lives["upper"] = np.where(lives["failed"], lives["age"] + self._settings.resolution, np.inf)
        return lives if "upper" in lives else self._without_age_zero(lives)

    def _rows_of(self, section: str, ids: range) -> Columns:
        event_store = self._sections.event_stores.get(section)
        rows = event_store.rows(ids.start, ids.stop) if event_store else {}
        return take_rows(rows, ~rows.pop("filtered")) if "filtered" in rows else rows

    def _rows(self, ids: range) -> Columns:
        """The rows of [data] and of the failure log for some ids, each with its position."""
        rows, logged = self._rows_of("data", ids), self._rows_of("failure_log", ids)
        self._check_agreement(rows)
        rows["position"] = self.positions.of_group["data"][rows.pop("group")]
        if not logged:
            return rows
        logged["position"] = self.positions.of_group["failure_log"][logged.pop("group")]
        if "mode" in rows:
            logged["mode"] = np.full(len(logged["id"]), self._logged_mode, dtype=np.int32)
        logged |= {key: np.zeros(len(logged["id"]), dtype=bool) for key in self._settings.outcomes}
        return concat_rows([rows, logged])

    def _check_agreement(self, rows: Columns) -> None:
        """A column of `by` that both [data] and the register have should say the same in both."""
        sections, register = self._sections, self.register
        if not sections.in_both:
            return
        codes = sections.codes_of("data")
        for name in sections.in_both:
            in_data = codes[name][rows["group"]]
            stated = register.listed[rows["id"]] & (in_data != sections.labels[name].code(""))
            differs = stated & (in_data != register.codes[name][rows["id"]])
            self.agreement[name] += int(stated.sum() - 2 * differs.sum())
            if self.agreement[name] < 0:
                row = int(differs.argmax())
                raise InputError(
                    self._audit.where(rows["source_row"][row]),
                    f"the register has a column {quoted(name)} too, but mostly with other values "
                    f"({self._audit.where(register.source_row[rows['id'][row]])})",
                    "Rename the one that is not meant.",
                )
            self._audit.warn(
                rows["id"][differs], f"{quoted(name)} differs from the register's, which is taken"
            )

    def _assets(self, ids: range) -> Ints:
        """The listed assets that were in service at some time under observation."""
        register = self.register
        if self.kinds is None:
            return np.zeros(0, dtype=np.int64)
        listed = np.flatnonzero(self.kinds.kind[ids.start : ids.stop] >= 0) + ids.start
        rows: Columns = {"id": listed, "source_row": register.source_row[listed]}
        return register.in_window(rows, np.ones(len(listed), dtype=bool))["id"]

    def _units(self, assets: Ints) -> Ints:
        return self.positions.unit(*self.kinds.of(assets)) if self.kinds else assets

    def _without_age_zero(self, lives: Columns) -> Columns:
        settings = self._settings
        remedy = "Give each its true date or age."
        if not settings.recurrent:
            by_calendar = "ended" in lives and not settings.is_metered and settings.history_kind != "readings"
            step = 24 / HOURS[self.unit or "days"] if by_calendar else 1.0
            remedy = f"{if_rounded(settings, step)} Otherwise give each its true date or age."
        at_zero = lives["failed"] & (lives["age"] == 0)
        return self._audit.reject(lives, at_zero, AT_AGE_ZERO, remedy)
