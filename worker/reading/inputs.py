"""The files of one section of a job, or the query or DataFrame that takes their place.

A file is read once if its first rows are a true guide to its conventions. Where later rows show otherwise,
everything is read again with what the whole has shown, so an oddity counts the same wherever it stands.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..messages.request import Request
from ..progress import Reporter
from .audit import check_status
from .bad_rows import check_rows, tolerable
from .cells.reader import Conventions
from .conventions import settle
from .files import Part, find_parts, place_of
from .formats.columnar import Frame
from .formats.database import Query
from .intake import Intake
from .log import Joint
from .names import find_header, named_columns
from .table import Table

_SMALL_PART_BYTES = 2**15
_MOST_PASSES = 5  # What one pass settles stays settled, and nearly always the first is enough.


class Input:
    intake: Intake  # once it is read

    def __init__(self, request: Request, scratch: Path | None, frame: pd.DataFrame | None = None) -> None:
        self._request = request
        self._rows: Frame | Query | None = None  # in place of files
        if frame is not None or request.database:
            self._rows = Query(request, scratch) if frame is None else Frame(frame)
        self._parts, self._warnings = ([], []) if self._rows else find_parts(request)
        self._usual_header = ""  # that of the file before
        if len(self._parts) > 1:
            self._parts = list(filter(self._has_rows, self._parts)) or self._parts
        self._digests = [part.digest() for part in self._parts]
        if request.form in ("plain", "repair gaps"):  # In any other history, copies are merged or rejected.
            self._warnings += _copies(self._parts, self._digests)

    def _opened(self, part: Part) -> Table:
        source = part.open(self._request, self._find_header)
        self._usual_header = _letters(source.header)
        return Table(source, part.columns)

    def _find_header(self, rows: list[list[str]]) -> tuple[int, tuple[int, ...]]:
        """The search is slow beside the reading of a small file, and one that starts like the last needs none."""
        if rows and self._usual_header and _letters(rows[0]) == self._usual_header:
            rows = rows[:2]
        return find_header(rows, *named_columns(self._request), self._request.form)

    def _has_rows(self, part: Part) -> bool:
        """A part with a header alone is passed over, since it has no cells to show what its columns are."""
        if not part.path.is_file() or part.path.stat().st_size > _SMALL_PART_BYTES:
            return True
        source = part.open(self._request, self._find_header)
        try:
            return bool(source.header) and next(Table(source, {}).chunks([0]), None) is not None
        except InputError:  # The first column cannot be read, and may not be needed.
            return True

    @cached_property
    def first_table(self) -> Table:
        return Table(self._rows, {}) if self._rows else self._opened(self._parts[0])

    def _tables(self) -> Iterator[Table]:
        yield self.first_table
        del self.first_table  # A workbook is held in memory.
        yield from map(self._opened, self._parts[1:])

    def read(
        self, request: Request, scratch: Path | None, reporter: Reporter, joint: Joint | None = None
    ) -> Intake:
        """The pass that read every file by the conventions which the whole shows."""
        conventions: list[Conventions] = []
        numeric = None
        for _ in range(_MOST_PASSES):
            self.intake = intake = Intake(request, numeric, scratch, reporter, joint)
            for number, table in enumerate(self._tables()):
                if number == len(conventions):
                    conventions.append(Conventions(request.decimal, request.date_order))
                intake.read(table, conventions[number])
            conventions, sound, assumed = settle(intake.readers, conventions)
            self._warnings += assumed
            numeric = intake.voted_numeric()
            if tolerable(intake) and not all(reader.rejections.complete for reader in intake.readers):
                conventions, sound = [replace(each, keep_all_rejected=True) for each in conventions], False
            if sound and intake.numeric in (numeric, None):
                intake.finish()
                return intake
            intake.close()
        raise InputError(self.place, "this keeps changing while it is read")

    @property
    def place(self) -> str:
        readers = self.intake.readers
        return readers[0].label if len(readers) == 1 else str(place_of(self._request))

    def review(self) -> list[str]:
        """The warnings about all that was read. Too many bad rows, or a fault of the whole, is an InputError."""
        intake, place = self.intake, self.place
        repeats = intake.repeated_ids.warnings(intake.readers, place) if intake.repeated_ids else []
        try:
            checked = check_rows(intake, place) + check_status(intake, place) + intake.shape.review(place)
        except InputError as error:  # Rows may be bad only because a history was taken for lives.
            raise InputError(error.place, error.cause, " Also: ".join([error.remedy, *repeats])) from None
        return self._warnings + intake.warnings + repeats + checked

    def digest(self) -> str:
        return self._rows.digest(self.intake.layout.used()) if self._rows else "".join(self._digests)


def _letters(row: list[str]) -> str:
    """A row's text, whichever delimiter it was split at."""
    return "".join(filter(str.isalnum, "".join(row)))


def _copies(parts: list[Part], digests: list[str]) -> list[str]:
    same: dict[str, list[str]] = {}
    for part, digest in zip(parts, digests):
        same.setdefault(digest, []).append(str(part.path))
    return [
        f"{paths[0]} is there {len(paths)} times under different names, and each copy counts."
        for paths in same.values()
        if len(paths) > 1
    ]
