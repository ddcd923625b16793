"""One pass over all the files: their good rows go to the spill, grouped, and the rest are counted."""

from typing import NamedTuple

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Ints, row_count, taken
from ...errors import InputError, quoted
from ...messages.codec import Message
from ...messages.read_settings import Request
from ...progress import Reporter
from ..cells.chunk import Chunk
from ..cells.column_map import Layout
from ..cells.dictionaries import Labels, SeenLabels
from ..cells.numbers import Numbers
from ..cells.reader import Conventions, FileReader, Head, SeenFile
from ..cells.rejections import Tally
from ..cells.rows import Rows
from ..grouping.event_store import Joint, Log, places
from ..grouping.grouped_records import (
    CovariateColumn,
    Gathered,
    GroupColumn,
    Legend,
    SeenGroups,
    check_populations,
    covariate_column,
    failed_in,
)
from ..grouping.in_service import Roll, SeenRoll
from ..grouping.repeated_ids import RepeatedIds
from ..grouping.shuffle import Recoding
from ..grouping.spill import Spill
from ..layouts.base import Grouped, SeenShape, Shape
from ..recognition import column_checks
from ..recognition.roles import recognise
from ..sources.table import Table
from .non_data_rows import Margins
from .split_context import Share

_COLUMNS_SEARCHED = 10  # for dates


def _has_outcomes(columns: Columns) -> bool:
    return "failed" in columns or "upper" in columns


class Spills(NamedTuple):
    rows: Spill
    ids: Spill  # for the search for repeated ones


class SeenIntake(Message, frozen=True):
    """All that a pass has come to know, less its rows."""

    files: list[tuple[int, SeenFile]]
    by: list[SeenLabels]
    levels: list[SeenLabels]
    modes: SeenLabels
    ids: SeenLabels | None
    groups: SeenGroups
    shape: SeenShape
    kept: Tally
    lost: Tally
    numeric: list[bool] | None
    numbers_lead: Floats
    ids_have_dates: bool | None  # None where repeated ids are not looked for
    roll: SeenRoll | None


class Intake:
    """`numeric` says which covariates are numbers. Without it, the first rows are taken as a guide.

    The rows of a history are not yet records. With its `joint`, they go to the `log` and are not `gathered`.
    """

    shape: Shape  # that of the first file, once it is read

    def __init__(
        self,
        request: Request,
        numeric: list[bool] | None,
        spills: Spills,
        reporter: Reporter,
        joint: Joint | None = None,
    ) -> None:
        self.request, self.numeric, self._reporter = request, numeric, reporter
        self.gathered = Gathered(len(request.by), spills.rows)
        self.readers: list[FileReader] = []
        self._numbers: list[int] = []  # of the readers' files in the section
        self._first: Head | None = None
        self.by = joint.by if joint else [Labels(merge=request.merge_groups) for _ in request.by]
        self.log = Log(joint.ids, spills.rows) if joint else None
        self._spills = spills
        self.repeated_ids: RepeatedIds | None = None
        self.roll: Roll | None = None
        self._first_file = joint.first_file if joint else 0
        self.levels = [Labels(merge=request.merge_groups) for _ in request.covariates]
        self.modes = Labels(merge=request.merge_groups)
        self.kept, self.lost = Tally(), Tally()  # the good rows, and the bad ones whose outcome is known
        self._numbers_lead = np.zeros(
            len(request.covariates)
        )  # cells that are numbers, less those that are words

    @property
    def layout(self) -> Layout:
        return self.readers[0].layout

    @property
    def rows_read(self) -> int:
        return sum(reader.rows_read for reader in self.readers)

    @property
    def rows_rejected(self) -> int:
        return sum(len(reader.rejections) for reader in self.readers)

    @property
    def warnings(self) -> list[str]:
        return [
            text for each in self.readers for text in (*each.notes, *each.format_warnings, *each.warnings)
        ]

    def legend(self) -> Legend:
        first = self.readers[0]
        covariates = [
            CovariateColumn(
                {reader.header[reader.layout.covariates[number]] for reader in self.readers},
                None if numeric else self.levels[number],
            )
            for number, numeric in enumerate(self.numeric or ())
        ]
        return Legend(
            [GroupColumn(first.header[place], labels) for place, labels in zip(first.layout.by, self.by)],
            self.modes if "mode" in first.layout.roles else None,
            covariates,
            next((reader.layout.unit for reader in self.readers if reader.layout.unit), None),
        )

    def voted_numeric(self) -> list[bool]:
        """A covariate is a number if most of its cells are, and it has no baseline."""
        return [
            covariate.transform is not None or (not covariate.has_baseline and lead >= 0)
            for covariate, lead in zip(self.request.covariates, self._numbers_lead.tolist())
        ]

    def begin(self, first: Head, shape: Shape) -> None:
        """Take the section's first file as the measure of all, whoever reads it."""
        self._first, self.shape = first, shape.started(self.request)
        if self.request.lists_units and "id" in first.layout.roles and shape.kind == "lives" and not self.log:
            self.roll = Roll()

    def _enter(self, head: Head, conventions: Conventions, number: int) -> FileReader:
        self._check_like_first(head)
        self.readers.append(FileReader(head, self.request, conventions))
        self._numbers.append(number)
        return self.readers[-1]

    def read(self, table: Table, conventions: Conventions, number: int, share: Share | None = None) -> None:
        """Read the section's file of that `number`, or a `share` of it."""
        source = table.source
        shape, layout, notes = recognise(table, self.request)
        head = Head(table.label, table.header, source.delimiter, layout)
        if self._first is None:
            self.begin(head, shape)
        reader = self._enter(head, conventions, number)
        reader.notes += notes
        if self.repeated_ids is None and self._takes_ids_as_separate(layout):
            has_dates = any(table.sample.holds_dates(place) for place in reader.unused()[:_COLUMNS_SEARCHED])
            self.repeated_ids = RepeatedIds(self._spills.ids, has_dates=has_dates)
        for chunk in Margins(table, reader, self.by, share).body():
            if not number and not reader.rows_read and (share is None or share.is_first):
                if self.request.section == "data":
                    reader.notes += column_checks.in_unused_columns(table.sample, reader, self.shape)
                reader.notes += column_checks.in_temperatures(table.sample, reader)
            self._add(Rows(reader, chunk))
            reader.rows_read += len(chunk.rows)
            self._reporter.advance(len(chunk.rows))
        reader.facts |= source.facts
        reader.format_warnings += source.warnings

    def seen(self, *, lean: bool = False) -> SeenIntake:
        """If `lean`, without the ids and the bad rows."""
        return SeenIntake(
            [(number, reader.seen(lean=lean)) for number, reader in zip(self._numbers, self.readers)],
            [labels.seen() for labels in self.by],
            [labels.seen() for labels in self.levels],
            self.modes.seen(),
            self.log.ids.seen() if self.log and not lean else None,
            self.gathered.seen(),
            self.shape.seen(),
            self.kept,
            self.lost,
            self.numeric,
            self._numbers_lead,
            self.repeated_ids.has_dates if self.repeated_ids else None,
            self.roll.seen() if self.roll else None,
        )

    def absorb(self, later: SeenIntake, conventions: list[Conventions]) -> Recoding:
        """Go on as if this had read the next piece too, and say how that one's rows must be numbered."""
        for number, file in later.files:
            if number not in self._numbers[-1:]:
                self._enter(file.head, conventions[number], number)
            self.readers[-1].absorb(file)
        by = [labels.absorb(seen) for labels, seen in zip(self.by, later.by)]
        modes = self.modes.absorb(later.modes)
        group = self.gathered.absorb(later.groups, by, modes, self.readers[-1].label)
        columns = self.shape.absorb(later.shape, group) | {"mode": modes}
        self.numeric = later.numeric if self.numeric is None else self.numeric
        for number, numeric in enumerate(later.numeric or ()):
            if not numeric:
                columns[covariate_column(number)] = self.levels[number].absorb(later.levels[number])
        self.kept.absorb(later.kept)
        self.lost.absorb(later.lost)
        self._numbers_lead += later.numbers_lead
        if self.repeated_ids is None and later.ids_have_dates is not None:
            self.repeated_ids = RepeatedIds(self._spills.ids, has_dates=later.ids_have_dates)
        if self.roll and later.roll:
            self.roll.absorb(later.roll, group)
        if self.log and later.ids:
            return Recoding(self.log.ids.absorb(later.ids), columns | {"group": group})
        return Recoding(group, columns)

    def _takes_ids_as_separate(self, layout: Layout) -> bool:
        return (
            "id" in layout.roles
            and self.request.repeats is None
            and not self.log
            and self.shape.kind == "lives"
        )

    def finish(self) -> None:
        (self.log or self._spills.rows).finish()
        self._spills.ids.finish()

    def close(self) -> None:
        for spill in self._spills:
            spill.close()

    def _check_like_first(self, head: Head) -> None:
        assert self._first
        first, own = self._first, head.layout
        differing = (first.layout.roles.keys() ^ own.roles.keys()) - {"id"}
        if differing:
            role = min(differing)
            has, lacks = (head, first) if role in own.roles else (first, head)
            raise InputError(
                lacks.label,
                f"this has no {role} column, but {has.label} has {quoted(has.column(role))}",
                "All files of a job need the same columns, in any order.",
            )
        other_units = {each.layout.unit for each in self.readers if each.layout.unit} - {own.unit}
        if own.unit and other_units:
            raise InputError(
                head.label,
                f"its ages are in {own.unit}, but an earlier file's are in {min(other_units)}",
                "All files of a job need the same unit.",
            )

    def _vote(self, chunk: Chunk, layout: Layout) -> list[bool]:
        """Count the covariates' numbers and words, and say which of them this pass takes as numbers."""
        for number, place in enumerate(layout.covariates):
            cells = chunk.columns[place]
            unread = np.isnan(Numbers(None, None, None).read(cells, "", chunk.rows))
            words = unread & ~cells.empty_among(unread)
            self._numbers_lead[number] += (~unread).sum() - words.sum()
        if self.numeric is None:
            self.numeric = self.voted_numeric()
        return self.numeric

    @np.errstate(all="ignore")
    def _good_records(self, rows: Rows) -> tuple[Ints | None, Columns]:
        """The row of each good record, or None if there is one for every row, and the records."""
        layout = rows.reader.layout
        numeric = self._vote(rows.chunk, layout)
        columns = self.shape.records(rows)
        if self.log:
            rows.reject(rows.unnamed(), "id", "the unit is not named")
        source = columns.pop("row", None)
        if rows.has("count") and "count" not in columns:
            columns["count"] = rows.whole("count")
        for number, covariate in enumerate(self.request.covariates):
            if numeric[number]:
                values = rows.covariate(layout.covariates[number], covariate.transform)
                columns[covariate_column(number)] = values if source is None else values[source]
        left_out = rows.bad if source is None else rows.bad[source]
        if _has_outcomes(columns) and source is None and left_out.any():
            known = rows.bad & ~rows.unsure
            self.lost.add(failed_in(columns)[known], columns["count"][known] if "count" in columns else None)
        if "count" in columns and self.shape.kind == "lives":
            empty = columns["count"] == 0  # A good row may stand for no units.
            left_out = left_out | (empty & failed_in(columns) if self.shape.keeps_empty_records else empty)
        if not left_out.any():
            return source, columns
        good = np.flatnonzero(~left_out)
        return good if source is None else source[good], taken(columns, good)

    def _add(self, rows: Rows) -> None:
        source, columns = self._good_records(rows)
        layout, size = rows.reader.layout, row_count(columns)
        if not size:
            return
        codes = [labels.read(rows.cells(place), source) for labels, place in zip(self.by, layout.by)]
        group = self.gathered.groups.read(codes or [np.zeros(size, dtype=np.int64)])
        records = Grouped(rows, source, group, columns)
        if _has_outcomes(columns):
            failed = failed_in(columns)
            self.kept.add(failed, columns.get("count"))
            if rows.has("mode"):
                self._add_modes(records, failed)
        for number, (labels, place) in enumerate(zip(self.levels, layout.covariates)):
            if covariate_column(number) not in columns:
                columns[covariate_column(number)] = labels.read(rows.cells(place), source).astype(float)
        self.shape.grouped(records)
        if self.log:
            self._add_to_log(self.log, records)
            return
        if self.repeated_ids and rows.has("id"):
            population = [labels.hashes()[own] for labels, own in zip(self.by, codes)]
            self.repeated_ids.add(records, population, self._numbers[-1])
        if self.roll:
            self.roll.add(records)
        ages = {name: column for name, column in columns.items() if name not in ("started", "ended", "open")}
        self.gathered.add(group, ages, rows.reader.label)

    def _add_to_log(self, log: Log, records: Grouped) -> None:
        rows, source = records.rows, records.source
        check_populations(self.gathered.groups.count, rows.reader.label)
        ids, numbers = rows.cells("id").text, rows.chunk.rows
        if source is not None:
            ids, numbers = ids.take(source), numbers[source]
        place = places(self._first_file + self._numbers[-1], numbers)
        log.add(ids, records.columns | {"group": records.group.astype(np.int32), "place": place})

    def _add_modes(self, records: Grouped, failed: Bools) -> None:
        failures = np.flatnonzero(failed)
        rows = failures if records.source is None else records.source[failures]
        mode = self.modes.read(records.rows.cells("mode"), rows)
        records.columns["mode"] = np.full(len(failed), -1, dtype=np.int32)
        records.columns["mode"][failures] = mode
