"""Lives from dated work orders. A replacement ends one life and opens the next; a repair leaves the age as it is."""

from functools import partial

import numpy as np

from ....shared.arrays import Columns, Floats, Ints, Segments, run_starts, runs, take_rows
from ...errors import InputError, quoted
from ...messages.questions import Question
from ..cells.window import written
from .age_scales import AgeScale
from .base import Builder, IdBatch, as_notes
from .log_events import LogEvents
from .log_review import (
    check_positions,
    double_entry_notes,
    position_notes,
    silence_notes,
    warn_of_double_entries,
    warn_of_long_silences,
)
from .ordering import firsts
from .positions import Positions
from .register import Register
from .row_audit import RowAudit
from .sections import Sections


class RenewalsBuilder(Builder):
    def __init__(self, sections: Sections, audit: RowAudit, register: Register, positions: Positions) -> None:
        super().__init__(sections, audit, register, positions)
        self._repairs = self.settings.recurrent
        self._log = LogEvents(self)

    def lives(self, batch: IdBatch) -> Columns:
        events = self._events(self._log.in_order(batch.rows))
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
        return self._log.events(rows)

    def _between(self, events: Columns, units: Ints, segment_ids: Ints) -> Columns:
        """Each unit's lives: one that ends at each of its events, and a last one.

        Where overhauls make repairable units new, `renewed` is the date from which each age counts.
        """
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
        if self._repairs and "renews" in events:
            is_new = firsts(units_lives)
            is_new[closed + 1] = events["renews"]
            lives["renewed"] = started[np.maximum.accumulate(np.where(is_new, np.arange(len(is_new)), 0))]
        for name in self.covariates:
            lives[name] = self._conditions(lives["id"], events, name, closed + 1)
        return lives

    def _conditions(self, ids: Ints, events: Columns, name: str, opened: Ints) -> Floats:
        """Each life's covariate: that of the row that opens it, or else the one value that its asset always has.

        It is NaN if neither is known, and infinite if the asset has no row at all.
        """
        assets, values = runs(events["id"]), events[name]
        least, most = assets.extremes(values)
        owners = events["id"][assets.starts]
        self.audit.warn(
            owners[least < most],
            "A covariate changes between rows, and each is taken to describe the part fitted",
        )
        always = np.full(len(self.audit.names), np.inf)
        always[owners] = np.where(least == most, least, np.nan)
        conditions = always[ids]
        conditions[opened] = np.where(np.isnan(values), conditions[opened], values)
        return conditions

    def _with_ages(self, lives: Columns, age_scale: AgeScale) -> Columns:
        started, ended = lives["started"], np.fmax(lives["ended"], lives["started"])
        reading = partial(self._reading, age_scale, lives)
        new_on = lives.get("renewed", self.register.installed[lives["id"]]) if self._repairs else started
        age_scale.check(lives["id"], new_on, ended, lives)
        new = reading(new_on)
        lives["age"], lives["entry"] = age_scale.age(reading(ended) - new), np.zeros(len(started))
        if self._repairs or self.settings.observed_from:
            lives["entry"] = age_scale.age(reading(np.clip(self.window.start, started, ended)) - new)
        return lives

    def _reading(self, age_scale: AgeScale, lives: Columns, days: Floats) -> Floats:
        return age_scale.reading(lives["id"], days)

    def state(self) -> Columns:
        return self._log.state()

    def merge(self, later: Columns) -> None:
        self._log.merge(later)

    def notes(self, lives: Columns) -> Columns:
        self._check_conditions(lives)
        notes = as_notes(
            runs=lives["running"].any(),
            last=lives["started"].max(),
            failures=lives["failed"].sum(),
            ids=lives["id"][run_starts(lives["id"])],
        )
        if self.register.has_starts and self.register.is_given:
            notes |= position_notes(lives, self.register, self.positions)
        if self.register.assumes_starts:
            notes |= silence_notes(lives, self.window)
        return notes if self._repairs else notes | double_entry_notes(lives)

    def finish(self, notes: Columns, lives: Columns) -> list[str]:
        self._check_ends(notes)
        if self.register.has_starts and self.register.is_given and not self.sections.kind:
            check_positions(notes, self.positions, self.settings)
        warnings = self._log.warnings(int(notes["failures"].sum()))
        if self.register.assumes_starts:
            warnings.append(
                "No dates of commissioning are given, so each unit counts as observed throughout, and its age counts "
                f"from {written(self.window.start)} and not from new."
                + " A unit with no row in the log is not counted."
                * (not self.register.is_given)
            )
            warn_of_long_silences(notes, self.audit)
        if self.register.is_given and not self.register.has_starts:
            unseen = self.register.listed.copy()
            unseen[notes["ids"]] = False
            self.audit.warn(
                np.flatnonzero(unseen),
                "An asset without a work order has no lives, which leaves out the parts that last longest",
                "To count them, give the dates of commissioning as installed under [assets].",
            )
        if not self._repairs:
            warn_of_double_entries(notes, self.audit)
        return warnings

    def _check_ends(self, notes: Columns) -> None:
        if not self.settings.as_of and notes["runs"].any():
            last = written(np.floor(max(self._log.last_day, notes["last"].max())))
            raise Question(
                self.settings.place("as_of"),
                "each position's last part was still running, but on what date?",
                [self.settings.choice("the records were taken on the date of their last row", as_of=last)],
                "Otherwise give the date on which they were taken.",
            )

    def _check_conditions(self, lives: Columns) -> None:
        for column, covariate in zip(self.covariates, self.sections.scans["data"].settings.covariates):
            # The assets without a row are those that never failed, so they must not count as missing by chance.
            unknown = np.isinf(lives[column]) if covariate.may_be_missing else ~np.isfinite(lives[column])
            if unknown.any():
                raise InputError(
                    self.settings.origin.place("environment.covariates"),
                    f"a life of {quoted(self.audit.names[lives['id'][unknown.argmax()]])} is not opened by "
                    f"a row of [data], so its {quoted(covariate.name)} is not known",
                    "Make that a column of [assets]"
                    + ("." if self._repairs else ", or add a row for each part's fitting."),
                )
