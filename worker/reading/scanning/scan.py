"""One pass over all the files: their good rows go to the spill, grouped, and the rest are counted."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Ints, row_count, take_rows
from ...errors import InputError, quoted
from ...messages.codec import Message
from ...messages.read_settings import ReadSettings
from ...messages.records import NO_UNIT
from ...progress import Reporter
from ..cells.chunk import Chunk
from ..cells.column_map import ColumnMap
from ..cells.dictionaries import Dictionary, DictionaryState
from ..cells.hashes import unit_ids
from ..cells.numbers import Numbers
from ..cells.reader import Conventions, FileHeader, FileReader, FileState
from ..cells.rejections import Tally
from ..cells.rows import Rows
from ..grouping.dated import id_hashes
from ..grouping.event_store import EventStore, SharedDictionaries, pack_source_rows
from ..grouping.grouped_records import (
    CodeBook,
    CovariateColumn,
    GroupColumn,
    GroupedRecords,
    GroupsState,
    check_populations,
    covariate_column,
    failed_in,
)
from ..grouping.in_service import InServiceCollector, InServiceState
from ..grouping.repeated_ids import RepeatedIds
from ..grouping.shuffle import CodeMap
from ..grouping.spill import Spill
from ..layouts.base import GroupedChunk, InputLayout, LayoutState
from ..recognition import column_checks
from ..recognition.roles import recognise
from ..sources.table import InputTable
from .fill_down import filled_down
from .filtering import kept_rows, showing_assets
from .non_data_rows import NonDataRows
from .split_context import SplitContext

_COLUMNS_SEARCHED = 10  # for dates


def _has_outcomes(columns: Columns) -> bool:
    return "failed" in columns or "upper" in columns


class Spills(NamedTuple):
    rows: Spill
    ids: Spill  # for the search for repeated ones


class ScanState(Message, frozen=True):
    """Everything that a scan has learnt, except its rows, in a form that can be sent and merged."""

    files: list[tuple[int, FileState]]
    by: list[DictionaryState]
    levels: list[DictionaryState]
    modes: DictionaryState
    texts: dict[str, DictionaryState]
    ids: DictionaryState | None
    groups: GroupsState
    layout: LayoutState
    kept: Tally
    lost: Tally
    numeric: list[bool] | None
    numbers_lead: Floats
    ids_have_dates: bool | None  # None where repeated ids are not looked for
    in_service: InServiceState | None


def _unit_ids(rows: Rows) -> Ints:
    if not rows.has("id"):
        return np.full(len(rows), NO_UNIT)
    return np.where(rows.unnamed(), NO_UNIT, unit_ids(id_hashes(rows.cells("id").text)))


class Scan:
    """One pass over a section's files. `numeric` says which covariates are numbers; by default the first rows decide.

    The rows of a history are not yet records: given its `dictionaries`, they go to the `event_store` instead.
    """

    layout: InputLayout  # that of the first file, once it is read
    texts: dict[str, Dictionary]  # for each role that the layout keeps as text

    def __init__(
        self,
        settings: ReadSettings,
        numeric: list[bool] | None,
        spills: Spills,
        reporter: Reporter,
        dictionaries: SharedDictionaries | None = None,
    ) -> None:
        self.settings, self.numeric, self._reporter = settings, numeric, reporter
        self.grouped = GroupedRecords(len(settings.by), spills.rows)
        self.readers: list[FileReader] = []
        self._numbers: list[int] = []  # of the readers' files in the section
        self._first: FileHeader | None = None
        self.by = (
            dictionaries.by
            if dictionaries
            else [Dictionary(merge=settings.merge_groups) for _ in settings.by]
        )
        self.event_store = EventStore(dictionaries.ids, spills.rows) if dictionaries else None
        self._spills = spills
        self.repeated_ids: RepeatedIds | None = None
        self.in_service: InServiceCollector | None = None
        self._first_file = dictionaries.first_file if dictionaries else 0
        self.levels = [Dictionary(merge=settings.merge_groups) for _ in settings.covariates]
        self.modes = Dictionary(merge=settings.merge_groups)
        self.kept, self.lost = Tally(), Tally()  # the good rows, and the bad ones whose outcome is known
        self._numbers_lead = np.zeros(
            len(settings.covariates)
        )  # cells that are numbers, less those that are words

    @property
    def column_map(self) -> ColumnMap:
        return self.readers[0].column_map

    @property
    def rows_read(self) -> int:
        return sum(reader.rows_read for reader in self.readers)

    @property
    def rows_filtered(self) -> int:
        return sum(reader.rows_filtered for reader in self.readers)

    @property
    def rows_kept(self) -> int:
        """The rows that pass the filter, good or bad."""
        return self.rows_read - self.rows_filtered

    @property
    def rows_rejected(self) -> int:
        return sum(len(reader.rejections) for reader in self.readers)

    @property
    def warnings(self) -> list[str]:
        return [
            text for each in self.readers for text in (*each.notes, *each.format_warnings, *each.warnings)
        ]

    def code_book(self) -> CodeBook:
        first = self.readers[0]
        covariates = [
            CovariateColumn(
                {reader.header[reader.column_map.covariates[number]] for reader in self.readers},
                None if numeric else self.levels[number],
            )
            for number, numeric in enumerate(self.numeric or ())
        ]
        return CodeBook(
            [GroupColumn(first.header[index], labels) for index, labels in zip(first.column_map.by, self.by)],
            self.modes if "mode" in first.column_map.roles else None,
            covariates,
            next((reader.column_map.unit for reader in self.readers if reader.column_map.unit), None),
        )

    def voted_numeric(self) -> list[bool]:
        """A covariate is a number if most of its cells are, and it has no baseline."""
        return [
            covariate.transform is not None or (not covariate.has_baseline and lead >= 0)
            for covariate, lead in zip(self.settings.covariates, self._numbers_lead.tolist())
        ]

    def begin(self, first: FileHeader, layout: InputLayout) -> None:
        """Start with the header and the layout of the section's first file, which all other files must match."""
        self._first, self.layout = first, layout.started(self.settings)
        roles = [role for role in layout.kept_as_text if role in first.column_map.roles]
        self.texts = {role: Dictionary(merge=self.settings.merge_groups) for role in roles}
        if (
            self.settings.lists_units
            and "id" in first.column_map.roles
            and layout.kind == "lives"
            and not self.event_store
        ):
            self.in_service = InServiceCollector()

    def _enter(self, file_header: FileHeader, conventions: Conventions, number: int) -> FileReader:
        self._check_like_first(file_header)
        self.readers.append(FileReader(file_header, self.settings, conventions))
        self._numbers.append(number)
        return self.readers[-1]

    def read(
        self, table: InputTable, conventions: Conventions, number: int, split: SplitContext | None = None
    ) -> None:
        """Read the section's file of that `number`, or a `split` of it."""
        source = table.source
        layout, column_map, notes = recognise(table, self.settings)
        file_header = FileHeader(table.label, table.header, source.delimiter, column_map)
        if self._first is None:
            self.begin(file_header, layout)
        reader = self._enter(file_header, conventions, number)
        reader.notes += notes
        if self.repeated_ids is None and self._takes_ids_as_separate(column_map):
            has_dates = any(table.sample.holds_dates(index) for index in reader.unused()[:_COLUMNS_SEARCHED])
            self.repeated_ids = RepeatedIds(self._spills.ids, has_dates=has_dates)
        if split and column_map.fill_down:
            split.needs_whole_file()
        for chunk in filled_down(NonDataRows(table, reader, self.by, split).body(), column_map.fill_down):
            if not number and not reader.rows_read and (split is None or split.is_first):
                if self.settings.section == "data":
                    reader.notes += column_checks.in_unused_columns(table.sample, reader, self.layout)
                    reader.notes += column_checks.in_modes(table.sample, reader)
                reader.notes += column_checks.in_temperatures(table.sample, reader)
            kept = self._filtered(chunk, reader) if column_map.conditions else chunk
            if len(kept.rows):
                self._add(Rows(reader, kept))
            reader.rows_read += len(chunk.rows)
            self._reporter.advance(len(chunk.rows))
        reader.facts |= source.facts
        reader.format_warnings += source.warnings

    def _filtered(self, chunk: Chunk, reader: FileReader) -> Chunk:
        """The rows that pass the filter. Where the ids are the fleet, those of the others are kept as `filtered`."""
        kept = kept_rows(chunk, reader, self.layout)
        if kept.all():
            return chunk
        if self.event_store and self.settings.lists_assets:
            rows = Rows(reader, replace(chunk, overflow={}))  # which rejects none
            source = showing_assets(rows, ~kept)
            by = zip(self.by, reader.column_map.by)
            codes = [labels.read_uncounted(rows.cells(index).take(source)) for labels, index in by]
            group = self.grouped.groups.read(codes or [np.zeros(len(source), dtype=np.int64)])
            flags: Columns = {"filtered": np.ones(len(source), dtype=bool)}
            self._add_to_event_store(self.event_store, GroupedChunk(rows, source, group, flags))
        return chunk.take(np.flatnonzero(kept))

    def state(self, *, lean: bool = False) -> ScanState:
        """The scan's state. If `lean`, it is without the ids and the bad rows."""
        return ScanState(
            [(number, reader.state(lean=lean)) for number, reader in zip(self._numbers, self.readers)],
            [labels.state() for labels in self.by],
            [labels.state() for labels in self.levels],
            self.modes.state(),
            {role: labels.state() for role, labels in self.texts.items()},
            self.event_store.ids.state() if self.event_store and not lean else None,
            self.grouped.state(),
            self.layout.state(),
            self.kept,
            self.lost,
            self.numeric,
            self._numbers_lead,
            self.repeated_ids.has_dates if self.repeated_ids else None,
            self.in_service.state() if self.in_service else None,
        )

    def merge(self, later: ScanState, conventions: list[Conventions]) -> CodeMap:
        """Merge the state of the next split, as if this scan had read it. Returns the map from its codes to ours."""
        for number, file in later.files:
            if number not in self._numbers[-1:]:
                self._enter(file.file_header, conventions[number], number)
            self.readers[-1].merge(file)
        by = [labels.merge(state) for labels, state in zip(self.by, later.by)]
        modes = self.modes.merge(later.modes)
        group = self.grouped.merge(later.groups, by, modes, self.readers[-1].label)
        columns = self.layout.merge(later.layout, group) | {"mode": modes}
        columns |= {role: self.texts[role].merge(state) for role, state in later.texts.items()}
        self.numeric = later.numeric if self.numeric is None else self.numeric
        for number, numeric in enumerate(later.numeric or ()):
            if not numeric:
                columns[covariate_column(number)] = self.levels[number].merge(later.levels[number])
        self.kept.merge(later.kept)
        self.lost.merge(later.lost)
        self._numbers_lead += later.numbers_lead
        if self.repeated_ids is None and later.ids_have_dates is not None:
            self.repeated_ids = RepeatedIds(self._spills.ids, has_dates=later.ids_have_dates)
        if self.in_service and later.in_service:
            self.in_service.merge(later.in_service, group)
        if self.event_store and later.ids:
            return CodeMap(self.event_store.ids.merge(later.ids), columns | {"group": group})
        return CodeMap(group, columns)

    def _takes_ids_as_separate(self, column_map: ColumnMap) -> bool:
        return (
            "id" in column_map.roles
            and self.settings.repeats is None
            and not self.event_store
            and self.layout.kind == "lives"
        )

    def finish(self) -> None:
        (self.event_store or self._spills.rows).finish()
        self._spills.ids.finish()

    def close(self) -> None:
        for spill in self._spills:
            spill.close()

    def _check_like_first(self, file_header: FileHeader) -> None:
        assert self._first
        first, column_map = self._first, file_header.column_map
        differing = (first.column_map.roles.keys() ^ column_map.roles.keys()) - {"id"}
        if differing:
            role = min(differing)
            has, lacks = (file_header, first) if role in column_map.roles else (first, file_header)
            raise InputError(
                lacks.label,
                f"this has no {role} column, but {has.label} has {quoted(has.column(role))}",
                "All files of a job need the same columns, in any order.",
            )
        other_units = {each.column_map.unit for each in self.readers if each.column_map.unit} - {
            column_map.unit
        }
        if column_map.unit and other_units:
            raise InputError(
                file_header.label,
                f"its ages are in {column_map.unit}, but an earlier file's are in {min(other_units)}",
                "All files of a job need the same unit.",
            )

    def _vote(self, chunk: Chunk, column_map: ColumnMap) -> list[bool]:
        """Count the covariates' numbers and words, and say which of them this pass takes as numbers."""
        for number, index in enumerate(column_map.covariates):
            cells = chunk.columns[index]
            unread = np.isnan(Numbers(None, None, None).read(cells, "", chunk.rows))
            words = unread & ~cells.empty_among(unread)
            self._numbers_lead[number] += (~unread).sum() - words.sum()
        if self.numeric is None:
            self.numeric = self.voted_numeric()
        return self.numeric

    @np.errstate(all="ignore")
    def _good_records(self, rows: Rows) -> tuple[Ints | None, Columns]:
        """The row of each good record, or None if there is one for every row, and the records."""
        column_map = rows.reader.column_map
        numeric = self._vote(rows.chunk, column_map)
        columns = self.layout.records(rows)
        if self.event_store:
            rows.reject(rows.unnamed(), "id", "the unit is not named")
        source = columns.pop("row", None)
        if rows.has("count") and "count" not in columns:
            columns["count"] = rows.whole("count")
        for number, covariate in enumerate(self.settings.covariates):
            if numeric[number]:
                values = rows.covariate(column_map.covariates[number], covariate)
                columns[covariate_column(number)] = values if source is None else values[source]
        left_out = rows.bad if source is None else rows.bad[source]
        if _has_outcomes(columns) and source is None and left_out.any():
            known = rows.bad & ~rows.unsure
            self.lost.add(failed_in(columns)[known], columns["count"][known] if "count" in columns else None)
        if "count" in columns and _has_outcomes(columns):
            empty = columns["count"] == 0  # A good row may stand for no units.
            left_out = left_out | (empty & failed_in(columns) if self.layout.keeps_empty_records else empty)
        if not left_out.any():
            return source, columns
        good = np.flatnonzero(~left_out)
        return good if source is None else source[good], take_rows(columns, good)

    def _add(self, rows: Rows) -> None:
        source, columns = self._good_records(rows)
        column_map, size = rows.reader.column_map, row_count(columns)
        if not size:
            return
        codes = [labels.read(rows.cells(index), source) for labels, index in zip(self.by, column_map.by)]
        group = self.grouped.groups.read(codes or [np.zeros(size, dtype=np.int64)])
        records = GroupedChunk(rows, source, group, columns)
        if _has_outcomes(columns):
            failed = failed_in(columns)
            self.kept.add(failed, columns.get("count"))
            if rows.has("mode"):
                self._add_modes(records, failed)
        for number, (labels, index) in enumerate(zip(self.levels, column_map.covariates)):
            if covariate_column(number) not in columns:
                columns[covariate_column(number)] = labels.read(rows.cells(index), source).astype(float)
        for role, labels in self.texts.items():
            columns[role] = labels.read(rows.cells(role), source).astype(np.int32)
        self.layout.grouped(records)
        if self.event_store:
            self._add_to_event_store(self.event_store, records)
            return
        if self.repeated_ids and rows.has("id"):
            population = [labels.hashes()[of_column] for labels, of_column in zip(self.by, codes)]
            self.repeated_ids.add(records, population, self._numbers[-1])
        if self.settings.keeps_unit_ids and "unit_id" not in columns:
            ids = _unit_ids(rows)
            columns["unit_id"] = ids if source is None else ids[source]
        if self.in_service:
            self.in_service.add(records)
        self.grouped.add(group, self._kept_columns(records), rows.reader.label)

    def _kept_columns(self, records: GroupedChunk) -> Columns:
        """Dates and ids take much room, so they are kept only for a job that asks for them."""
        columns, rows = records.columns, records.rows
        kept = {name: column for name, column in columns.items() if name not in ("started", "ended", "open")}
        if (self.settings.keeps_dates or self.in_service) and "ended" in columns:
            kept |= {"started": columns["started"], "ended": columns["ended"]}
            if rows.has("id"):
                hashes = id_hashes(rows.cells("id").text)
                kept["id"] = hashes if records.source is None else hashes[records.source]
        return kept

    def _add_to_event_store(self, event_store: EventStore, records: GroupedChunk) -> None:
        rows, source = records.rows, records.source
        check_populations(self.grouped.groups.count, rows.reader.label)
        ids, numbers = rows.cells("id").text, rows.chunk.rows
        if source is not None:
            ids, numbers = ids.take(source), numbers[source]
        index = pack_source_rows(self._first_file + self._numbers[-1], numbers)
        event_store.add(ids, records.columns | {"group": records.group.astype(np.int32), "source_row": index})

    def _add_modes(self, records: GroupedChunk, failed: Bools) -> None:
        failures = np.flatnonzero(failed)
        rows = failures if records.source is None else records.source[failures]
        mode = self.modes.read(records.rows.cells("mode"), rows)
        records.columns["mode"] = np.full(len(failed), -1, dtype=np.int32)
        records.columns["mode"][failures] = mode
