"""Lives from dated work orders. A replacement ends one life and opens the next; a repair leaves the age as it is."""

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Ints, Segments, runs, take_rows
from ...errors import InputError, counted, quoted
from ...messages.questions import Question
from ...row_counts import BEFORE, MERGED
from ..cells.window import written
from ..grouping.event_store import file_of
from ..layouts.events import EventLayout
from .age_scales import AgeScale
from .base import Builder, IdBatch
from .log_review import check_positions, warn_of_double_entries, warn_of_long_silences
from .ordering import by_unit, date_key, earlier, firsts
from .positions import Positions
from .register import Register
from .row_audit import RowAudit
from .sections import LOGS, Sections


class RenewalsBuilder(Builder):
    def __init__(self, sections: Sections, audit: RowAudit, register: Register, positions: Positions) -> None:
        super().__init__(sections, audit, register, positions)
        self._repairs = self.settings.recurrent
        shapes = [scan.layout for section, scan in sections.scans.items() if section != "meters"]
        timed = {layout.timed for layout in shapes if isinstance(layout, EventLayout)}
        # A work order at midnight and a logged failure at noon would otherwise leave a life of half a day.
        self._whole_days = len(timed) > 1
        # Without a status, a replacement on the day of commissioning may only record that the part was fitted.
        is_sure = (
            self._repairs or self.settings.failure_log or sections.scans["data"].readers[0].knows_failures
        )
        self._dates_first_days = is_sure and not all(timed) and not self.settings.resolution
        self._merged_failures = 0
        self._last_day = -np.inf
        if register.assumes_starts and not (self.settings.observed_from and self.settings.as_of):
            raise self._window_question()

    def _window_question(self) -> Question:
        settings = self.settings
        stores = (store for section, store in self.sections.event_stores.items() if section in LOGS)
        spans = [
            (dates.min(initial=np.inf), dates.max(initial=-np.inf))
            for store in stores
            for rows in store.runs()
            for dates in [rows["date"][~rows["filtered"]] if "filtered" in rows else rows["date"]]
        ]
        ends = {"observed_from": written(np.floor(np.min(spans, axis=0)[0]))}
        ends["as_of"] = written(np.floor(np.max(spans, axis=0)[1]))
        missing = {key: day for key, day in ends.items() if not getattr(settings, key)}
        return Question(
            settings.place(min(missing)),
            "a rate of repairs needs the time for which each unit was observed",
            [settings.choice("every unit was observed for as long as the log has rows", **missing)],
            "Otherwise give the true dates; or in a job file, add [assets] with the path of the register, "
            "and its columns as id and installed.",
        )

    def lives(self, batch: IdBatch) -> Columns:
        events = self._events(batch.rows)
        if self.register.has_starts:  # An asset that left before observation began has no lives to build.
            events = take_rows(events, np.isin(events["id"], batch.units // self.positions.count))
        unit = self.unit(events)
        units = batch.units if self.register.has_starts else unit[runs(unit).starts]
        lives = self._between(events, units, np.searchsorted(units, unit))
        if not self.register.has_starts:
            unopened = np.isnan(lives["started"])
            self.audit.warn(
                lives["id"][unopened & lives["failed"] & ~self.window.is_earlier(lives["ended"])],
                "A failure is left out because it is the first event at its position, so the part's age is unknown",
                "To count first lives, give the dates of commissioning as installed under [assets].",
            )
            lives = take_rows(lives, ~unopened)
        has_service = (lives["ended"] > lives["started"]) | lives["failed"] | lives["running"]
        unobserved = self.window.is_unobserved(lives["ended"], lives["failed"])
        return self._with_ages(take_rows(lives, has_service & ~unobserved), batch.age_scale)

    def _events(self, rows: Columns) -> Columns:
        """One row for each position and date, in order: a failure, if any of its rows says so."""
        audit, register = self.audit, self.register
        if self._whole_days:
            rows["date"] = np.floor(rows["date"])
        rows = self.until_as_of(register.in_service(rows, "date", "date"), "date")
        self._last_day = max(self._last_day, rows["date"].max(initial=-np.inf))
        if register.has_starts and not register.assumes_starts:
            rows["date"] = np.maximum(rows["date"], register.installed[rows["id"]])
        rows, _ = by_unit(rows, self.unit(rows), date_key(rows["date"]), ~rows["failed"])
        same, early = runs(rows["id"], rows["position"], rows["date"]), self.window.is_earlier(rows["date"])
        if self._dates_first_days:
            self._date_first_day(rows, same.spread(rows["failed"][same.starts]) & ~early)
        for name in self.covariates:  # The failure log has none.
            rows[name] = same.spread(same.reduce(np.fmax, rows[name], np.nan))
        kept = firsts(same) | (self.settings.same_day == "separate")
        if self._repairs:
            is_repeat = ~kept & ~early & rows["failed"]
            if self.settings.failure_log:  # The same failure may well stand in both tables.
                is_repeat &= file_of(rows["source_row"]) == file_of(earlier(rows["source_row"]))
            self._merged_failures += int(is_repeat.sum())
            kept &= rows["failed"]
        audit.count(rows["source_row"][early], BEFORE)
        audit.count(rows["source_row"][~kept & ~early], MERGED)
        return take_rows(rows, kept)

    def _date_first_day(self, rows: Columns, failed: Bools) -> None:
        """Put a failure on the day of commissioning half way through what was left of that day, and not at age 0."""
        moved = np.flatnonzero(failed & (rows["date"] == self.register.installed[rows["id"]]))
        rows["date"][moved] = (rows["date"][moved] + np.floor(rows["date"][moved]) + 1) / 2
        if not self.register.assumes_starts:
            self.audit.warn(
                rows["id"][moved],
                "A failure on the day of commissioning is taken to be half way through that day",
            )

    def _between(self, events: Columns, units: Ints, segment_ids: Ints) -> Columns:
        """Each unit's lives: one that ends at each of its events, and a last one."""
        register = self.register
        units_lives = Segments(np.bincount(segment_ids, minlength=len(units)) + 1)
        closed = np.arange(len(segment_ids)) + segment_ids  # the life that each event ends; it opens the next
        asset, last = units // self.positions.count, units_lives.ends - 1
        retired = self.retired[asset]
        started, source_row = (
            units_lives.spread(register.installed[asset]),
            units_lives.spread(register.source_row[asset]),
        )
        started[closed + 1], source_row[closed + 1] = events["date"], events["source_row"]
        source_row[closed] = events["source_row"]
        source_row[last[retired]] = register.source_row[asset[retired]]
        ended = np.empty(units_lives.rows)
        ended[closed] = events["date"]
        ended[last] = np.maximum(np.where(retired, register.removed[asset], self.window.end), started[last])
        failed, running = np.zeros((2, units_lives.rows), dtype=bool)
        failed[closed], running[last] = events["failed"], ~retired
        lives: Columns = {
            "id": units_lives.spread(asset.astype(np.int32)),
            "position": units_lives.spread((units % self.positions.count).astype(np.int32)),
            "source_row": source_row,
            "started": started,
            "ended": ended,
            "failed": failed,
            "running": running,
        }
        if "mode" in events:
            lives["mode"] = np.full(units_lives.rows, -1, dtype=np.int32)
            lives["mode"][closed] = events["mode"]
        for name in self.covariates:
            lives[name] = self._conditions(lives["id"], events, name, closed + 1)
        return lives

    def _conditions(self, ids: Ints, events: Columns, name: str, opened: Ints) -> Floats:
        """Each life's covariate: that of the row that opens it, or else the one value that its asset always has."""
        assets, values = runs(events["id"]), events[name]
        least, most = (assets.reduce(extreme, values, np.nan) for extreme in (np.fmin, np.fmax))
        owners = events["id"][assets.starts]
        self.audit.warn(
            owners[least < most],
            "A covariate changes between rows, and each is taken to describe the part fitted",
        )
        always = np.full(len(self.audit.names), np.nan)
        always[owners] = np.where(least == most, least, np.nan)
        conditions = always[ids]
        conditions[opened] = np.where(np.isnan(values), conditions[opened], values)
        return conditions

    def _with_ages(self, lives: Columns, age_scale: AgeScale) -> Columns:
        ids, started, ended = lives["id"], lives["started"], np.fmax(lives["ended"], lives["started"])
        new = age_scale.reading(ids, self.register.installed[ids] if self._repairs else started)
        lives["age"] = age_scale.age(age_scale.reading(ids, ended) - new)
        lives["entry"] = np.zeros(len(ids))
        if self._repairs or self.settings.observed_from:
            lives["entry"] = age_scale.age(
                age_scale.reading(ids, np.clip(self.window.start, started, ended)) - new
            )
        return lives

    def state(self) -> Columns:
        return {"last day": np.array([self._last_day]), "merged failures": np.array([self._merged_failures])}

    def merge(self, later: Columns) -> None:
        self._last_day = max(self._last_day, later["last day"][0])
        self._merged_failures += int(later["merged failures"][0])

    def finish(self, lives: Columns) -> list[str]:
        self._check_ends(lives)
        self._check_conditions(lives)
        if self.register.has_starts and self.register.is_given and not self.sections.kind:
            check_positions(lives, self.register, self.positions, self.settings)
        warnings = []
        if self._merged_failures and not self.settings.same_day:
            warnings.append(self._same_day_warning(int(lives["failed"].sum())))
        if self.register.assumes_starts:
            warnings.append(
                "No dates of commissioning are given, so each unit counts as observed throughout, and its age counts "
                f"from {written(self.window.start)} and not from new."
                + " A unit with no row in the log is not counted."
                * (not self.register.is_given)
            )
            warn_of_long_silences(lives, self.window, self.audit)
        if self._whole_days:
            warnings.append("Only one of the two logs has times of day, so both are read in whole days.")
        if self.register.is_given and not self.register.has_starts:
            unseen = self.register.listed.copy()
            unseen[lives["id"]] = False
            self.audit.warn(
                np.flatnonzero(unseen),
                "An asset without a work order has no lives, which leaves out the parts that last longest",
                "To count them, give the dates of commissioning as installed under [assets].",
            )
        if not self._repairs:
            warn_of_double_entries(lives, self.audit)
        return warnings

    def _same_day_warning(self, failures: int) -> str:
        merge, separate = (self.settings.spell("same_day", each) for each in ("merge", "separate"))
        merged = counted(self._merged_failures, "row")
        apart = "correct their dates" if self.settings.failure_log else separate
        return (
            f"Repairs that share a unit and a date are taken as one, which merges {merged}. "
            f"If each is a failure of its own: {apart} ({counted(failures + self._merged_failures, 'failure')}). "
            f"If they are one: {merge} ({counted(failures, 'failure')})."
        )

    def _check_ends(self, lives: Columns) -> None:
        if not self.settings.as_of and lives["running"].any():
            last = written(np.floor(max(self._last_day, lives["started"].max())))
            raise Question(
                self.settings.place("as_of"),
                "each position's last part was still running, but on what date?",
                [self.settings.choice("the records were taken on the date of their last row", as_of=last)],
                "Otherwise give the date on which they were taken.",
            )

    def _check_conditions(self, lives: Columns) -> None:
        for column, covariate in zip(self.covariates, self.sections.scans["data"].settings.covariates):
            unknown = np.isnan(lives[column])
            if unknown.any():
                raise InputError(
                    self.settings.origin.place("environment.covariates"),
                    f"a life of {quoted(self.audit.names[lives['id'][unknown.argmax()]])} is not opened by "
                    f"a row of [data], so its {quoted(covariate.name)} is not known",
                    "Make that a column of [assets], or add a row for each part's fitting.",
                )
