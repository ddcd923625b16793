"""Turns the rows of a log into events. Rows that share a position and a date may be one event."""

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Segments, runs, take_rows
from ...errors import counted
from ...messages.questions import Question
from ...row_counts import BEFORE, MERGED
from ..cells.window import written
from ..grouping.event_store import file_of
from ..layouts.details import AMOUNTS
from ..layouts.events import EventLayout
from .base import Builder
from .ordering import by_unit, date_key, earlier, firsts
from .sections import LOGS


class LogEvents:
    """The events of the log that a `builder` makes lives from."""

    def __init__(self, builder: Builder) -> None:
        self._builder, self._settings, self._register = builder, builder.settings, builder.register
        settings, scans = builder.settings, builder.sections.scans
        layouts = [scans[section].layout for section in LOGS if section in scans]
        timed = {layout.timed for layout in layouts if isinstance(layout, EventLayout)}
        # A work order at midnight and a logged failure at noon would otherwise leave a life of half a day.
        self._whole_days = len(timed) > 1
        # Without a status, a replacement on the day of commissioning may only record that the part was fitted.
        is_sure = settings.recurrent or settings.failure_log or scans["data"].readers[0].knows_failures
        self._dates_first_days = is_sure and not all(timed) and not settings.resolution
        self.last_day, self._merged_failures = -np.inf, 0
        if self._register.assumes_starts and not (settings.observed_from and settings.as_of):
            raise self._window_question()

    def _window_question(self) -> Question:
        settings, stores, ends = self._settings, self._builder.sections.event_stores, list[float]()
        for rows in (rows for section in LOGS if section in stores for rows in stores[section].runs()):
            days = np.floor(rows["date"][~rows["filtered"]] if "filtered" in rows else rows["date"])
            ends += [days.min(), days.max()] if days.size else []
        span = {"observed_from": written(min(ends)), "as_of": written(max(ends))}
        missing = {key: day for key, day in span.items() if not getattr(settings, key)}
        return Question(
            settings.place(min(missing)),
            "a rate of repairs needs the time for which each unit was observed",
            [settings.choice("every unit was observed for as long as the log has rows", **missing)],
            "Otherwise give the true dates; or in a job file, add [assets] with the path of the register, "
            "and its columns as id and installed.",
        )

    def in_order(self, rows: Columns) -> Columns:
        """The good rows up to `as_of`, by unit and date. Of those on one date, the failures come first."""
        builder, register = self._builder, self._register
        if self._whole_days:
            rows["date"] = np.floor(rows["date"])
        rows = builder.until_as_of(register.in_service(rows, "date", "date"), "date")
        self.last_day = max(self.last_day, rows["date"].max(initial=-np.inf))
        if register.has_starts and not register.assumes_starts:
            rows["date"] = np.maximum(rows["date"], register.installed[rows["id"]])
        return by_unit(rows, builder.unit(rows), date_key(rows["date"]), ~rows["failed"])[0]

    def events(self, rows: Columns) -> Columns:
        """Merge rows that are `in_order` into events, add these to the totals, and return those that end a life."""
        builder, settings = self._builder, self._settings
        same, early = (
            runs(rows["id"], rows["position"], rows["date"]),
            builder.window.is_earlier(rows["date"]),
        )
        if self._dates_first_days:
            self._date_first_day(rows, same.spread(rows["failed"][same.starts]) & ~early)
        for name in builder.covariates:  # The failure log has none.
            rows[name] = same.spread(same.reduce(np.fmax, rows[name], np.nan))
        if settings.same_day == "separate":
            same = Segments(np.ones(same.rows, dtype=np.int64))
        events, is_observed, is_used = _merged(rows, same), ~early[same.starts], firsts(same)
        if settings.recurrent:
            self._count_merged_failures(rows, ~is_used & ~early)
            ends_life = events["failed"] | events.get("renews", False)
            if not events.keys() & set(AMOUNTS):
                is_used[same.starts] = ends_life | events.get("unconfirmed", False)
        else:
            ends_life = ~events.get("unconfirmed", np.zeros(same.count, dtype=bool))
        if "unconfirmed" in events and not self._register.has_starts:  # They count only within a life.
            events["unconfirmed"] &= _lives_ended(events, ends_life) > 0
        builder.totals.add(events | self._planned(events, ends_life), is_observed)
        builder.audit.count(rows["source_row"][early], BEFORE)
        builder.audit.count(rows["source_row"][~is_used & ~early], MERGED)
        return events if ends_life.all() else take_rows(events, ends_life)

    def _planned(self, events: Columns, ends_life: Bools) -> Columns:
        """Which events are planned removals, if the job asks. The fitting of a position's first part is none."""
        if not self._settings.counts_planned:
            return {}
        if self._register.has_starts:
            is_later = np.floor(events["date"]) > self._register.installed[events["id"]]
        else:
            is_later = _lives_ended(events, ends_life) > 1
        return {"planned": ends_life & ~events["failed"] & is_later}

    def _date_first_day(self, rows: Columns, failed: Bools) -> None:
        """Put a failure on the day of commissioning half way through what was left of that day, and not at age 0."""
        moved = np.flatnonzero(failed & (rows["date"] == self._register.installed[rows["id"]]))
        rows["date"][moved] = (rows["date"][moved] + np.floor(rows["date"][moved]) + 1) / 2
        if not self._register.assumes_starts:
            text = "A failure on the day of commissioning is taken to be half way through that day"
            self._builder.audit.warn(rows["id"][moved], text)

    def _count_merged_failures(self, rows: Columns, is_merged: Bools) -> None:
        if self._settings.failure_log:  # The same failure may well stand in both tables.
            is_merged = is_merged & (file_of(rows["source_row"]) == file_of(earlier(rows["source_row"])))
        self._merged_failures += int((is_merged & rows["failed"]).sum())

    def state(self) -> Columns:
        return {"last day": np.array([self.last_day]), "merged failures": np.array([self._merged_failures])}

    def merge(self, later: Columns) -> None:
        self.last_day = max(self.last_day, later["last day"][0])
        self._merged_failures += int(later["merged failures"][0])

    def warnings(self, failures: int) -> list[str]:
        """The warnings about all the batches, whose lives have so many `failures`."""
        settings, merged, warnings = self._settings, self._merged_failures, []
        if self._whole_days:
            warnings.append("Only one of the two logs has times of day, so both are read in whole days.")
        if merged and not settings.same_day:
            apart = (
                "give each its time of day"
                if settings.failure_log
                else settings.spell("same_day", "separate")
            )
            warnings.append(
                f"Repairs that share a unit and a date are taken as one, which merges {counted(merged, 'row')}. "
                f"If each is a failure of its own: {apart} ({counted(failures + merged, 'failure')}). "
                f"If they are one: {settings.spell('same_day', 'merge')} ({counted(failures, 'failure')})."
            )
        return warnings


def _lives_ended(events: Columns, ends_life: Bools) -> Floats:
    """How many of its position's events have ended a life, up to each one."""
    return runs(events["id"], events["position"]).cumcount(ends_life.astype(float))


def _merged(rows: Columns, same: Segments) -> Columns:
    """One event for each group of the `same` rows, with the sum of their amounts. It is unconfirmed only if all are."""
    events = take_rows(rows, same.starts)
    if "renews" in rows:
        events["renews"] = same.any(rows["renews"])
    if "unconfirmed" in rows:
        events["unconfirmed"] = ~same.any(~rows["unconfirmed"])
    for name in filter(rows.__contains__, AMOUNTS):
        events[name] = np.where(same.any(~np.isnan(rows[name])), same.sum(np.nan_to_num(rows[name])), np.nan)
    return events
