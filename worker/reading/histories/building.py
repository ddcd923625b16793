"""Building a history's lives, some ids at a time, so that memory grows with the lives and not with the rows."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ....shared.arrays import Bools, Columns, Ints, run_starts, stacked, taken
from ...errors import InputError, quoted
from ...messages.codec import Message
from ...row_counts import AFTER, BEFORE
from ...time_units import HOURS
from ..layouts.lives import AT_AGE_ZERO, if_rounded
from .age_scales import Calendar, Meters
from .base import Batch, Builder
from .latest import Latest
from .positions import Slots
from .readings import Readings
from .register import Register
from .renewals import Renewals
from .row_audit import Ledger
from .samples import Samples
from .sections import EVENT_FORMS, Sections
from .spells import RepairGaps, Spells

BATCH_ROWS = 250_000
_BUILDERS: dict[str, type[Builder]] = {
    "latest": Latest,
    "readings": Readings,
    "spells": Spells,
    "repair gaps": RepairGaps,
    "renewals": Renewals,
    "dated repairs": Renewals,
}
_UNMETERED = "this asset has no meter readings"


class SeenBuilding(Message, frozen=True):
    agreement: dict[str, int]
    builder: Columns


class Building:
    def __init__(self, sections: Sections, ledger: Ledger, unit: str | None) -> None:
        self._sections, self._ledger, self.unit, self._request = sections, ledger, unit, sections.request
        self.register, self.slots = Register(sections, ledger), Slots(sections)
        self.samples = Samples(sections, ledger, self.register, self.slots)
        self.builder = _BUILDERS[self._request.form](sections, ledger, self.register, self.slots)
        # Whether an asset has lives by being in the register, with or without rows.
        self._all_assets = self.register.has_starts and self._request.form in EVENT_FORMS
        # By column: the rows that agree with the register, less those that differ.
        self.agreement = Counter[str]()
        self.warnings = self.slots.warnings()
        data, logged = sections.intakes["data"], sections.intakes.get("failure_log")
        needs_blank = logged and logged.gathered.groups.count and "mode" in data.layout.roles
        self._logged_mode = data.modes.blank() if needs_blank else -1

    def seen(self) -> SeenBuilding:
        return SeenBuilding(self.agreement, self.builder.seen())

    def absorb(self, later: SeenBuilding) -> None:
        self.agreement.update(later.agreement)
        self.builder.absorb(later.builder)

    def lives(self, batches: Iterable[Columns]) -> Columns:
        """All of them, by id, from the `lives_of` each batch. There are no columns if there are no lives."""
        parts = [part for part in batches if part and len(part["id"])]
        if not parts:
            return {}
        lives = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
        lives["running"] &= ~self.builder.retired[lives["id"]]
        self.warnings += self.builder.finish(lives)
        if self._request.resolution and "upper" not in lives:
            lives["upper"] = np.where(lives["failed"], lives["age"] + self._request.resolution, np.inf)
        return lives if "upper" in lives else self._without_age_zero(lives)

    def batches(self) -> Iterator[range]:
        work = np.sum([log.sizes() for log in self._sections.logs.values()], axis=0)
        work += self.register.listed * self.slots.count * self._all_assets
        starts = run_starts((np.cumsum(work) - work) // BATCH_ROWS).tolist()
        return itertools.starmap(range, itertools.pairwise([*starts, len(work)]))

    def lives_of(self, ids: range) -> Columns:
        rows, meter_rows = self._rows(ids), self._rows_of("meters", ids)
        self.samples.choose(rows, meter_rows)
        rows, assets = self.register.of_listed(rows), self._assets(ids)
        if not len(rows["id"]) and not len(assets):
            return {}
        if not self._request.meters:
            return self.builder.lives(Batch(rows, assets, Calendar(self.unit or "days")))
        meter_rows = self.register.since_commissioning(self.register.of_listed(meter_rows), "date")
        meters = Meters(meter_rows, ids, self.register, self._ledger)
        rows, assets = self._metered(rows, assets, meters)
        lives = self.builder.lives(Batch(rows, assets, meters))
        if lives:
            meters.warn_if_stale(lives)
        return lives

    def _rows_of(self, section: str, ids: range) -> Columns:
        log = self._sections.logs.get(section)
        return log.rows(ids.start, ids.stop) if log else {}

    def _rows(self, ids: range) -> Columns:
        """Those of [data] and of the failure log, each with its slot."""
        rows, logged = self._rows_of("data", ids), self._rows_of("failure_log", ids)
        self._check_agreement(rows)
        rows["slot"] = self.slots.of_group["data"][rows.pop("group")]
        if not logged:
            return rows
        logged["slot"] = self.slots.of_group["failure_log"][logged.pop("group")]
        if "mode" in rows:
            logged["mode"] = np.full(len(logged["id"]), self._logged_mode, dtype=np.int32)
        return stacked([rows, logged])

    def _check_agreement(self, rows: Columns) -> None:
        """A column of `by` that both [data] and the register have should say the same in both."""
        sections, register = self._sections, self.register
        if not sections.in_both:
            return
        codes = sections.intakes["data"].gathered.groups.parts()[len(sections.slot_columns) :]
        for name, of_group in zip(sections.in_both, codes):
            own = of_group[rows["group"]]
            stated = register.listed[rows["id"]] & (own != sections.labels[name].code(""))
            differs = stated & (own != register.codes[name][rows["id"]])
            self.agreement[name] += int(stated.sum() - 2 * differs.sum())
            if self.agreement[name] < 0:
                row = int(differs.argmax())
                raise InputError(
                    self._ledger.where(rows["place"][row]),
                    f"the register has a column {quoted(name)} too, but mostly with other values "
                    f"({self._ledger.where(register.place[rows['id'][row]])})",
                    "Rename the one that is not meant.",
                )
            self._ledger.warn(
                rows["id"][differs], f"{quoted(name)} differs from the register's, which is taken"
            )

    def _assets(self, ids: range) -> Ints:
        """The listed assets that were in service at some time under observation."""
        register = self.register
        if not self._all_assets:
            return np.zeros(0, dtype=np.int64)
        listed = np.flatnonzero(register.listed[ids.start : ids.stop]) + ids.start
        rows: Columns = {"id": listed, "place": register.place[listed]}
        return self._in_window(rows, np.ones(len(listed), dtype=bool))["id"]

    def _in_window(self, rows: Columns, among: Bools) -> Columns:
        """Of the rows `among`, set aside those whose assets were in service only outside the observation."""
        register, window = self.register, self.builder.window
        after = among & window.is_later(register.installed[rows["id"]])
        before = among & (register.removed[rows["id"]] <= window.start)
        self._ledger.count(rows["place"][after], AFTER)
        self._ledger.count(rows["place"][before], BEFORE)
        return taken(rows, ~(before | after))

    def _metered(self, rows: Columns, assets: Ints, meters: Meters) -> tuple[Columns, Ints]:
        """The rows and assets whose ages the meters can give."""
        ledger, register = self._ledger, self.register
        remedy = f"Give each some readings in {self._sections.places['meters']}."
        listed: Columns = {"id": assets, "place": register.place[assets]}
        assets = ledger.reject(listed, ~meters.has_readings(assets), _UNMETERED, remedy)["id"]
        rows = self._in_window(rows, ~meters.has_readings(rows["id"]))
        rows = ledger.reject(rows, ~meters.has_readings(rows["id"]), _UNMETERED, remedy)
        if not register.has_starts:
            rows = ledger.reject(
                rows,
                rows.get("date", rows.get("started")) < np.floor(meters.first_date(rows["id"])),
                "this is before the first reading of its asset's meter",
                "Add earlier readings, or give the dates of commissioning as installed under [assets].",
            )
        return rows, assets

    def _without_age_zero(self, lives: Columns) -> Columns:
        request = self._request
        remedy = "Give each its true date or age."
        if not request.recurrent:
            by_calendar = "ended" in lives and not request.meters and request.form != "readings"
            step = 24 / HOURS[self.unit or "days"] if by_calendar else 1.0
            remedy = f"{if_rounded(request, step)} Otherwise give each its true date or age."
        at_zero = lives["failed"] & (lives["age"] == 0)
        return self._ledger.reject(lives, at_zero, AT_AGE_ZERO, remedy)
