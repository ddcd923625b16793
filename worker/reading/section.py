"""The files of one section of a job, or the query or DataFrame that takes their place.

A file is read once if its first rows are a true guide to its conventions. Where later rows show otherwise,
everything is read again with what the whole has shown, so an oddity counts the same wherever it stands.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import pandas as pd

from ..errors import InputError
from ..messages.questions import Question
from ..messages.read_settings import ReadSettings
from ..progress import Reporter
from .cells.reader import Conventions
from .checks import questions_about
from .checks.first_rows import FirstRows
from .formats.columnar import Frame
from .formats.database import DatabaseQuery
from .grouping.event_store import SharedDictionaries
from .grouping.spill import Spill
from .grouping.task_runner import ReadContext, TaskRunner
from .recognition.opening import TableOpener
from .scanning.bad_rows import check_rows, tolerable
from .scanning.conventions import settle
from .scanning.description import check_status
from .scanning.filter_review import check_filter
from .scanning.scan import Scan, Spills
from .sources.files import InputFile, find_files, place_of
from .sources.provenance import InputFacts
from .sources.table import InputTable, TableHead
from .splits.parallel_scan import ParallelScan
from .splits.split_planning import plan_files

_MOST_PASSES = 5  # What one pass settles stays settled, and nearly always the first is enough.


class SectionInput:
    scan: Scan  # once it is read
    questions: list[Question]  # about other ways to read it, once it is reviewed

    def __init__(
        self, settings: ReadSettings, context: ReadContext, frame: pd.DataFrame | None = None
    ) -> None:
        self._settings, self._context, self._opener = settings, context, TableOpener(settings)
        self._rows: Frame | DatabaseQuery | None = None  # in place of files
        if frame is not None or settings.database:
            self._rows = DatabaseQuery(settings, context.scratch) if frame is None else Frame(frame)
        self._parts, self._warnings = ([], []) if self._rows else find_files(settings)
        context.watch.add(self._parts)
        self._parallel_scan: ParallelScan | None = None
        if context.runner and _are_worth_sharing(self._parts, context.runner):
            files = plan_files(self._parts, settings, context.runner)
            files = [each for each in files if each.has_rows] or files
            self._parts, self._digests = [each.part for each in files], [each.digest for each in files]
            self._parallel_scan = ParallelScan(settings, files, self.first_table, context.runner)
        else:
            if len(self._parts) > 1:
                self._parts = list(filter(self._opener.has_rows, self._parts)) or self._parts
            self._digests = [part.digest() for part in self._parts]
        self._conventions = [Conventions(settings.decimal, settings.date_order)] * max(len(self._parts), 1)
        if settings.history_kind in (
            "plain",
            "repair gaps",
        ):  # In any other history, copies are merged or rejected.
            self._warnings += _copies(self._parts, self._digests)

    @cached_property
    def first_table(self) -> InputTable:
        return InputTable(self._rows, {}) if self._rows else self._opener.table(self._parts[0])

    def _tables(self) -> Iterator[InputTable]:
        yield self.first_table
        if len(self._parts) > 1:
            del self.first_table  # A workbook is held in memory.
        yield from map(self._opener.table, self._parts[1:])

    def _pass(
        self,
        settings: ReadSettings,
        conventions: list[Conventions],
        numeric: list[bool] | None,
        dictionaries: SharedDictionaries | None,
    ) -> Scan:
        scratch, reporter = self._context.scratch, self._context.reporter
        if self._parallel_scan:
            return self._parallel_scan.read(settings, conventions, numeric, reporter, dictionaries)
        scan = Scan(settings, numeric, Spills(Spill(scratch), Spill(scratch)), reporter, dictionaries)
        for number, table in enumerate(self._tables()):
            scan.read(table, conventions[number], number)
        return scan

    def read(self, settings: ReadSettings, dictionaries: SharedDictionaries | None = None) -> Scan:
        """Scan the files, and scan them again until each has been read by the conventions that all of it shows."""
        conventions, numeric = self._conventions, None
        for _ in range(_MOST_PASSES):
            self.scan = scan = self._pass(settings, conventions, numeric, dictionaries)
            conventions, sound, assumed = settle(scan.readers, conventions)
            self._warnings += assumed
            numeric = scan.voted_numeric()
            if tolerable(scan) and not all(reader.rejections.complete for reader in scan.readers):
                conventions, sound = [replace(each, keep_all_rejected=True) for each in conventions], False
            if sound and scan.numeric in (numeric, None):
                scan.finish()
                self._conventions = conventions
                return scan
            scan.close()
        raise InputError(self.place, "this keeps changing while it is read")

    def heads(self, rows: int, most_files: int) -> tuple[list[tuple[TableHead, Conventions]], bool]:
        """The section's first `rows`, file by file with what is settled about each; and whether they are all."""
        heads, tables = [], itertools.chain([self.first_table], map(self._opener.table, self._parts[1:]))
        for table, conventions in itertools.islice(zip(tables, self._conventions), most_files):
            heads.append((TableHead(table, rows), conventions))
            rows -= sum(len(chunk.rows) for chunk in heads[-1][0].chunks([]))
            if not rows:
                break
        return heads, rows > 0 and len(heads) == len(self._conventions)

    @property
    def place(self) -> str:
        readers = self.scan.readers
        return readers[0].label if len(readers) == 1 else str(place_of(self._settings))

    def review(self) -> list[str]:
        """The warnings about all that was read. Too many bad rows, or a fault of the whole, is an InputError."""
        scan, place = self.scan, self.place
        of_filter = check_filter(scan, self.first_table.sample, place) if scan.settings.filters else []
        self.questions = scan.repeated_ids.questions(scan.readers, place) if scan.repeated_ids else []
        if scan.settings.section == "data" and scan.readers[0].rows_read:
            found = list(questions_about(FirstRows(scan, self.first_table, self._conventions[0])))
            # A check that knows why ids repeat takes the place of the general question about that.
            explains_ids = any("repeats" in choice.keys for question in found for choice in question.choices)
            self.questions = found if explains_ids else self.questions + found
        others = [each for question in self.questions for each in question.choices if not each.is_as_read]
        checked = check_rows(scan, place, others) + check_status(scan, place) + scan.layout.review(place)
        return self._warnings + scan.warnings + of_filter + checked

    @cached_property
    def digest(self) -> str:
        return self._rows.digest(self.scan.column_map.used()) if self._rows else "".join(self._digests)

    def facts(self) -> list[InputFacts]:
        section, readers = self._settings.section, self.scan.readers
        if self._rows:
            return [InputFacts(section, readers[0].label, None, None, self.digest, readers[0].rows_read)]
        return [
            InputFacts.of_file(section, part, digest, reader.rows_read)
            for part, digest, reader in zip(self._parts, self._digests, readers, strict=True)
        ]


class HeadInput(SectionInput):
    """The first rows of a section in place of all of them, on which other settings can be tried."""

    digest = ""

    def __init__(self, settings: ReadSettings, heads: list[tuple[TableHead, Conventions]]) -> None:
        self._settings, self._context = settings, ReadContext(None, Reporter())
        self._heads, self._warnings, self._parallel_scan = [table for table, _ in heads], [], None
        self.first_table = self._heads[0]
        self._conventions = [
            Conventions(settings.decimal or each.decimal, settings.date_order or each.date_order)
            for _, each in heads
        ]

    def _tables(self) -> Iterator[InputTable]:
        return iter(self._heads)

    def facts(self) -> list[InputFacts]:
        return []


def _are_worth_sharing(parts: list[InputFile], runner: TaskRunner) -> bool:
    if not parts or not runner.least_bytes:
        return bool(parts)
    return sum(part.size() for part in parts) >= runner.least_bytes and (
        len(parts) > 1 or parts[0].is_splittable()
    )


def _copies(parts: list[InputFile], digests: list[str]) -> list[str]:
    same: dict[str, list[str]] = {}
    for part, digest in zip(parts, digests):
        same.setdefault(digest, []).append(str(part.path))
    return [
        f"{paths[0]} is there {len(paths)} times under different names, and each copy counts."
        for paths in same.values()
        if len(paths) > 1
    ]
