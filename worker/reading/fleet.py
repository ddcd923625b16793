"""The records of a job, checked and grouped into populations, ready to be cut into batches."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec import structs

from ...shared.arrays import Columns, Floats, Ints, Segments, Texts, run_starts, texts
from ..errors import InputError, listed, listed_sets, quoted
from ..messages.codec import encode
from ..messages.questions import Question
from ..messages.records import RecordKind, SentRecords
from ..row_counts import FILTERED, REJECTED, USED, row_count_sentence
from .cells.dictionaries import Dictionary
from .cells.window import Window
from .grouping.batches import MOST_RECORDS, BatchSpec, StoredRecords, assemble_batch
from .grouping.dated import DATE_COLUMNS, Timeline
from .grouping.in_service import UnitsInService, units_from_codes
from .grouping.shuffle import StoredSpill
from .grouping.spill import RUN_ROWS, Spill
from .histories.event_totals import of_populations
from .histories.history import History
from .layouts import number_of
from .layouts.base import LayoutState, PopulationFault
from .layouts.totals import DAY_OF_A_TOTAL
from .plan import UsagePlan
from .scanning import description
from .scanning.scan import Scan
from .sources.provenance import InputFacts

BLANK = "(blank)"


class Key(NamedTuple):
    """A column that tells populations apart, with each population's value. None is an empty cell."""

    name: str
    values: Texts
    is_mode: bool = False


class Span(NamedTuple):
    """The dates on which a fleet's records begin and end, in days since 1970. NaN is not known."""

    first: float
    last: float
    as_of: float
    step: float  # the usual days between the dates of totals


def joined_names(keys: list[Key]) -> Texts:
    """The values of each population, joined with slashes."""
    values = list(zip(*(key.values for key in keys)))
    names = {each: "/".join([text or BLANK for text in each]) for each in values}
    if len(set(names.values())) < len(names):  # a/b + c and a + b/c differ, and need two names
        used: set[str] = set()
        for each in sorted(names, key=lambda each: [text or "" for text in each]):
            while names[each] in used:
                names[each] += "′"
            used.add(names[each])
    return np.array([names[each] for each in values], dtype=object)


class Fleet:
    """A job's records by population. Populations are numbered as they lie in the spill, and `rank` sorts them by name.

    With a mode column, each group of the `by` columns becomes one population per mode that it has failed by.
    """

    def __init__(
        self,
        scan: Scan,
        digest: str,
        inputs: list[InputFacts],
        warnings: list[str],
        history: History | None = None,
    ) -> None:
        """`scan` is the scan of [data].

        If its rows are a `history`, the records are the lives that were built from that.
        """
        self.scan, self.digest, self.warnings, self.history = scan, digest, warnings, history
        self.inputs = inputs
        self.plan: UsagePlan | None = None
        self.questions: list[Question] = []  # about other ways to read the records; each is a warning too
        self.scans = history.scans if history else [scan]
        self.settings = history.settings if history else scan.settings
        self.grouped = history.grouped if history else scan.grouped
        self.code_book = history.code_book if history else scan.code_book()
        self.group: Ints = np.arange(self.grouped.groups.count)
        self.mode: Ints = np.full(len(self.group), -1)
        if self.has_modes:
            group, mode = self.grouped.group_modes.parts()
            unfailed = np.setdiff1d(self.group, group)
            group, mode = np.append(group, unfailed), np.append(mode, self.mode[unfailed])
            order = np.lexsort((mode, group))
            self.group, self.mode = group[order], mode[order]
        self.keys = [
            self._key(column.name, column.labels, codes[self.group])
            for column, codes in zip(self.code_book.by, self.grouped.groups.parts())
        ]
        naming = len(self.keys) - self.settings.describing
        self.naming_keys, describing = self.keys[:naming], self.keys[naming:]
        if self.code_book.modes is not None:
            mode_key = self._key("mode", self.code_book.modes, self.mode)._replace(is_mode=True)
            self.keys.append(mode_key)
            self.naming_keys.append(mode_key)
        self._check_described(describing)
        self.names = joined_names(self.naming_keys) if self.naming_keys else texts(1, "all")

    def add_plan(self, plan: UsagePlan) -> None:
        """Take the planned service as one more section of the input."""
        self.plan, self.scans, self.digest = plan, [*self.scans, plan.scan], self.digest + plan.input.digest
        self.inputs += plan.input.facts()
        self.warnings += plan.warnings

    def _key(self, name: str, labels: Dictionary, codes: Ints) -> Key:
        spellings, merged = labels.spellings()
        if merged:
            self.warnings.append(
                f"Merged values of {quoted(name)} that differ only in case or Unicode form: {listed_sets(merged)}. "
                f"To keep them apart, add {self.settings.spell('merge_groups', False)}"
            )
        values = np.array(
            [*(text or None for text in spellings), None], dtype=object
        )  # The code −1 is no mode.
        return Key(name, values[codes])

    def _check_described(self, describing: list[Key]) -> None:
        """Refuse a pool's column that has two values within one population."""
        for key in describing:
            seen: dict[tuple[str | None, ...], str | None] = {}
            for value, *parts in sorted(
                zip(key.values, *(each.values for each in self.naming_keys)), key=str
            ):
                if seen.setdefault(tuple(parts), value) != value:
                    name = "/".join(text or BLANK for text in parts) or "all"
                    both = " and ".join(quoted(text or BLANK) for text in (seen[tuple(parts)], value))
                    origin, by = self.settings.origin, [each.name for each in self.keys if not each.is_mode]
                    raise InputError(
                        origin.place("fit.pool"),
                        f"population {quoted(name)} would be in two pools: column {quoted(key.name)} has {both}",
                        f"Correct the rows. If they are different populations: {origin.spell('by', by)}",
                    )

    def __len__(self) -> int:
        return len(self.names)

    @property
    def kind(self) -> RecordKind:
        return self.scan.layout.kind

    @property
    def unit(self) -> str | None:
        return self.code_book.unit

    @property
    def has_ages(self) -> bool:
        """Whether the records are lives or repairs, and not totals."""
        return self.kind in ("lives", "recurrent")

    @property
    def counts_units(self) -> bool:
        """Whether the number of units is known. Totals give it only in a count column."""
        return self.has_ages or "count" in self.scan.column_map.roles

    @property
    def has_ids(self) -> bool:
        return "id" in self.scan.column_map.roles

    @property
    def has_modes(self) -> bool:
        return self.code_book.modes is not None

    @cached_property
    def in_name_order(self) -> Ints:
        """The populations' indices in the order of their names, which is the order of the tables."""
        return np.array(sorted(range(len(self)), key=self.names.__getitem__), dtype=np.int64)

    @cached_property
    def rank(self) -> Ints:
        return self.in_name_order.argsort()

    @cached_property
    def _group_sizes(self) -> Ints:
        return self.grouped.spill.sizes(self.grouped.groups.count)

    @property
    def sizes(self) -> Ints:
        return self._group_sizes[self.group]

    @property
    def account(self) -> dict[str, dict[str, int]]:
        """For each section, how many of its rows had each disposition."""
        if self.history:
            return self.history.account | (self.plan.account if self.plan else {})
        bad = self.scan.rows_rejected
        return {"data": {USED: self.scan.rows_kept - bad, REJECTED: bad, FILTERED: self.scan.rows_filtered}}

    def described(self) -> Iterator[str]:
        """How the records were understood, for `fleetrel check`."""
        scan = self.scan
        for each in self.scans:
            yield from description.described_files(each)
        yield f"Layout: {scan.layout.name}"
        yield f"Unit: {self.unit or 'not given'}"
        yield from description.described_statuses(scan)
        for section, dispositions in self.account.items():
            yield row_count_sentence(section, dispositions)
        yield from description.described_rejections(*self.scans)
        if self.history:
            yield from self.history.described()
        if len(self.grouped.failures):
            yield f"Failures: {self.grouped.failures.sum():,.0f}"
        yield f"Populations: {len(self):,} ({listed(self.names[self.in_name_order])})"

    def column_roles(self) -> dict[str, dict[str, str]]:
        """For each section, the header of the column that has each role in its first file."""
        return {
            scan.settings.section: {role: scan.readers[0].column(role) for role in scan.column_map.roles}
            for scan in self.scans
        }

    def unused_columns(self) -> list[str]:
        """The headers of the columns that are not read from the first file of [data]."""
        first = self.scan.readers[0]
        return [first.header[index] for index in first.unused() if first.header[index]]

    def nameable_roles(self) -> dict[str, str]:
        """The roles of [data] whose column has the same header in every file, and shares it with no other."""
        readers = self.scan.readers
        return {
            role: name
            for role, name in self.column_roles()["data"].items()
            if name
            and all(
                each.header.count(name) == 1 and role in each.column_map.roles and each.column(role) == name
                for each in readers
            )
        }

    @property
    def repeated_ids(self) -> int | None:
        """How many ids fill several rows, where each row is taken as a unit of its own and has an id."""
        return self.scan.repeated_ids.count if self.scan.repeated_ids else None

    def event_totals(self, *, by_mode: bool = True) -> Iterator[Columns]:
        """A history's `EventTotals`, some at a time, each with its `population`. Those that have none are left out.

        Without `by_mode`, all of a group's go to its first population.
        """
        events = self.history.events if self.history else Spill(None)
        for run in range(len(events)):
            sizes, totals = events.part(run, 0, self.grouped.groups.count)
            if not by_mode:
                totals = {name: column for name, column in totals.items() if name != "mode"}
            yield of_populations(sizes, totals, self.group, self.mode if by_mode else np.full(len(self), -1))

    @property
    def is_dated(self) -> bool:
        """Whether the records have dates. If the job keeps them, its batches come with `DatedLives`."""
        return (
            self.history.is_dated
            if self.history
            else bool(self.scan.column_map.roles.keys() & {"date", "removed"})
        )

    @cached_property
    def keeps_dates(self) -> bool:
        """Whether its batches come with `DatedLives`. A huge plain population has them only if the job asks."""
        is_small = self.history or self._group_sizes.max() <= MOST_RECORDS
        return bool(
            (self.settings.keeps_dates or is_small) and self.is_dated and np.isfinite(self.grouped.dates[1])
        )

    @property
    def age_per_day(self) -> float:
        """NaN where the calendar does not give the ages."""
        return Timeline.of(self.settings, self.unit).age_per_day

    def span(self) -> Span:
        """The time that the records cover, if the job keeps their dates."""
        window, (first, last) = Window.of(self.settings), self.grouped.dates
        days = sorted(float(key[1]) for key in self.scan.layout.tally if key[0] == DAY_OF_A_TOTAL)
        step = float(np.median(np.diff(days))) if len(days) > 1 else np.nan
        return Span(max(first, window.start), last, window.end, step)

    def check_sizes(self) -> None:
        ignored = () if self.settings.keeps_dates else DATE_COLUMNS
        for group in np.flatnonzero(self._group_sizes > MOST_RECORDS).tolist():
            if self.grouped.spill.has_more_distinct(group, MOST_RECORDS, ignored):
                name = self.names[np.searchsorted(self.group, group)]
                cause = f"this is past the limit of {MOST_RECORDS:,} distinct records in one population"
                raise InputError(
                    f"population {quoted(name)}", cause, "Round the ages, or group by more columns."
                )

    def check_populations(self) -> None:
        """Refuse a population whose rows contradict each other, before any worker meets it."""
        for first, last in (
            self.batches(self.sizes.astype(float), RUN_ROWS) if self.scan.layout.may_find_faults else ()
        ):
            try:
                self.records(first, last)
            except PopulationFault as fault:
                place = f"{self.scan.readers[0].label}, population {quoted(self.names[first + fault.index])}"
                raise InputError(place, fault.cause, fault.remedy) from None

    def running(self) -> UnitsInService | None:
        """The units in service, if the job lists them and they have ids. It can be asked only once."""
        in_service, layout = self.scan.in_service, self.scan.layout
        if not self.settings.lists_units:
            return None
        if self.history:
            return self.history.running()
        if units := layout.units():
            return units_from_codes(units[0], id=units[1])
        if in_service is None:
            return None
        self.warnings += in_service.warnings()
        return in_service.running(layout)

    def _spec(self, group: Ints, mode: Ints) -> BatchSpec:
        units = None if self.grouped.units is None else self.grouped.units[group]
        timeline = Timeline.of(self.settings, self.unit) if self.keeps_dates else None
        covariates, modes = len(self.code_book.covariates), mode if self.has_modes else None
        return BatchSpec(
            self.kind,
            group,
            modes,
            units,
            covariates,
            timeline,
            self.settings.keeps_unit_ids and self.has_ids,
        )

    def records(self, first: int, last: int) -> SentRecords:
        """The records of the populations from `first` to before `last`."""
        return self._records_of(self.group[first:last], self.mode[first:last])

    def _records_of(self, group: Ints, mode: Ints) -> SentRecords:
        """The records of ascending groups, with none left out, each as it fails by a mode."""
        layout = None if self.history else self.scan.layout
        records = assemble_batch(self._spec(group, mode), self.grouped.spill, layout)
        if records.dated and self.history and self.history.meter_readings:
            used, meter = np.unique(records.dated.meter, return_inverse=True)
            dated = replace(records.dated, meter=meter, readings=self.history.readings_of(used))
            return structs.replace(records, dated=dated, meters=used)
        return records

    @contextlib.contextmanager
    def rearranged(
        self, group: Ints, mode: Ints, scratch: Path | None
    ) -> Iterator[Callable[[int, int], SentRecords]]:
        """Sort the lives into other populations, each a `group` as it fails by a `mode`, in the folder `scratch`.

        This gives a function like `records`, for ranges of the new populations.
        """

        def records(first: int, last: int) -> SentRecords:
            sizes, columns = spill.groups(first, last)
            lower, upper, failed, entry, count = map(
                columns.get, ("lower", "upper", "failed", "entry", "count")
            )
            assert lower is not None
            return SentRecords("lives", sizes, lower, upper, failed, entry, count)

        by_group = np.argsort(group, kind="stable")
        starts = Segments(self._group_sizes[group[by_group]]).starts
        with contextlib.closing(Spill(scratch)) as spill:
            for members in np.split(by_group, run_starts(starts // RUN_ROWS)[1:]):
                rows = self._records_of(group[members], mode[members]).unpacked()
                columns: Columns = {"lower": rows.lower, "count": rows.count}
                columns |= {"upper": rows.upper} if self.grouped.inspected else {"failed": rows.failed}
                columns |= {"entry": rows.entry} if self.grouped.late else {}
                spill.add(rows.populations.spread(members), columns)
            spill.finish()
            yield records

    @property
    def is_stored(self) -> bool:
        """Whether its rows are in the exchange, from which workers can fetch them."""
        return isinstance(self.grouped.spill, StoredSpill)

    def records_to_send(self, first: int, last: int) -> SentRecords:
        """As `records`, but rows that lie in the exchange are only referred to, for the worker to fetch.

        Not so dated lives that age by meters, since only this process has the readings.
        """
        spill, layout = self.grouped.spill, self.scan.layout
        if not isinstance(spill, StoredSpill) or (self.history and self.history.meter_readings):
            return self.records(first, last)
        rows = spill.cut(int(self.group[first]), int(self.group[last - 1]) + 1)
        spec, tally = self._spec(self.group[first:last], self.mode[first:last]), list(layout.tally.items())
        stored = StoredRecords(
            spec,
            rows,
            self.settings.for_workers(),
            None if self.history else number_of(layout),
            LayoutState(tally),
        )
        return SentRecords(
            self.kind, np.zeros(last - first, dtype=np.int64), np.zeros(0), stored=encode(stored)
        )

    def rejected_rows(self) -> Columns:
        """The columns of the table `rejected`."""
        return description.rejected_rows(*self.scans)

    def close(self) -> None:
        self.grouped.spill.close()
        if self.history:
            self.history.close()

    def batches(self, work: Floats, budget: float) -> Iterator[tuple[int, int]]:
        """Ranges of populations with about `budget` of `work` each. A population with more stands alone."""
        before, large = np.cumsum(work) - work, work > budget
        large_so_far = np.cumsum(large)
        starts = run_starts(before // budget, large_so_far, large_so_far - large).tolist()
        return itertools.pairwise([*starts, len(self)])
