"""The files of one section of a job, or the query or DataFrame that takes their place.

A file is read once if its first rows are a true guide to its conventions. Where later rows show otherwise,
everything is read again with what the whole has shown, so an oddity counts the same wherever it stands.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import pandas as pd

from ..errors import InputError
from ..messages.read_settings import Request
from .cells.reader import Conventions
from .formats.columnar import Frame
from .formats.database import Query
from .grouping.event_store import Joint
from .grouping.spill import Spill
from .grouping.task_runner import Crew, Means
from .recognition.opening import Opener
from .scanning.bad_rows import check_rows, tolerable
from .scanning.conventions import settle
from .scanning.description import check_status
from .scanning.scan import Intake, Spills
from .sources.files import Part, find_parts, place_of
from .sources.table import Table
from .splits.parallel_scan import Passes
from .splits.split_planning import surveyed

_MOST_PASSES = 5  # What one pass settles stays settled, and nearly always the first is enough.


class Input:
    intake: Intake  # once it is read

    def __init__(self, request: Request, means: Means, frame: pd.DataFrame | None = None) -> None:
        self._request, self._means, self._opener = request, means, Opener(request)
        self._rows: Frame | Query | None = None  # in place of files
        if frame is not None or request.database:
            self._rows = Query(request, means.scratch) if frame is None else Frame(frame)
        self._parts, self._warnings = ([], []) if self._rows else find_parts(request)
        self._passes: Passes | None = None
        if means.crew and _are_worth_sharing(self._parts, means.crew):
            files = surveyed(self._parts, request, means.crew)
            files = [each for each in files if each.has_rows] or files
            self._parts, self._digests = [each.part for each in files], [each.digest for each in files]
            self._passes = Passes(request, files, self.first_table, means.crew)
        else:
            if len(self._parts) > 1:
                self._parts = list(filter(self._opener.has_rows, self._parts)) or self._parts
            self._digests = [part.digest() for part in self._parts]
        if request.form in ("plain", "repair gaps"):  # In any other history, copies are merged or rejected.
            self._warnings += _copies(self._parts, self._digests)

    @cached_property
    def first_table(self) -> Table:
        return Table(self._rows, {}) if self._rows else self._opener.table(self._parts[0])

    def _tables(self) -> Iterator[Table]:
        yield self.first_table
        del self.first_table  # A workbook is held in memory.
        yield from map(self._opener.table, self._parts[1:])

    def _pass(
        self,
        request: Request,
        conventions: list[Conventions],
        numeric: list[bool] | None,
        joint: Joint | None,
    ) -> Intake:
        scratch, reporter = self._means.scratch, self._means.reporter
        if self._passes:
            return self._passes.read(request, conventions, numeric, reporter, joint)
        intake = Intake(request, numeric, Spills(Spill(scratch), Spill(scratch)), reporter, joint)
        for number, table in enumerate(self._tables()):
            intake.read(table, conventions[number], number)
        return intake

    def read(self, request: Request, joint: Joint | None = None) -> Intake:
        """The pass that read every file by the conventions which the whole shows."""
        conventions = [Conventions(request.decimal, request.date_order)] * max(len(self._parts), 1)
        numeric = None
        for _ in range(_MOST_PASSES):
            self.intake = intake = self._pass(request, conventions, numeric, joint)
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


def _are_worth_sharing(parts: list[Part], crew: Crew) -> bool:
    if not parts or not crew.least_bytes:
        return bool(parts)
    return sum(part.size() for part in parts) >= crew.least_bytes and (
        len(parts) > 1 or parts[0].is_divisible()
    )


def _copies(parts: list[Part], digests: list[str]) -> list[str]:
    same: dict[str, list[str]] = {}
    for part, digest in zip(parts, digests):
        same.setdefault(digest, []).append(str(part.path))
    return [
        f"{paths[0]} is there {len(paths)} times under different names, and each copy counts."
        for paths in same.values()
        if len(paths) > 1
    ]
