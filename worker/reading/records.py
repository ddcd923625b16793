"""Reading a job's records. The one door: every file, and a DataFrame too, comes in here.

A file is read once if its first rows are a true guide to its conventions. Where later rows show otherwise,
everything is read again with what the whole has shown, so an oddity counts the same wherever it stands.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from ..errors import InputError, quoted
from ..messages.request import Request
from ..progress import Reporter
from .audit import check_status
from .bad_rows import check_rows, tolerable
from .cells.reader import Conventions
from .conventions import settle
from .files import Part, find_parts
from .fleet import Fleet
from .formats.base import HeaderFinder
from .formats.columnar import Frame
from .intake import Intake
from .names import find_header, named_columns
from .table import Table

_SMALL_PART_BYTES = 2**15
_MOST_PASSES = 5  # What one pass settles stays settled, and nearly always the first is enough.


def read_records(
    request: Request, frame: pd.DataFrame | None, scratch: Path | None, reporter: Reporter
) -> Fleet:
    """The records at the request's path, or in `frame`. Large input is spilled to the folder `scratch`."""
    parts, warnings = find_parts(request) if frame is None else ([], [])
    named, main = named_columns(request)
    header_finder = partial(find_header, named=named, main=main)

    if len(parts) > 1:
        parts = [part for part in parts if _has_rows(part, request, header_finder)] or parts

    def tables() -> Iterator[Table]:
        if frame is not None:
            yield Table(Frame(frame), {})
        for part in parts:
            yield Table(part.open(request, header_finder), part.columns)

    digests = [part.digest() for part in parts]
    with reporter.stage("Rows read", None):
        intake, assumed = _read_until_settled(request, tables, scratch, reporter)
    first = intake.readers[0]
    place = first.label if len(intake.readers) == 1 else str(request.origin.locate(request.path))
    warnings += _copies(parts, digests)
    warnings += assumed + intake.warnings
    warnings += check_rows(intake, place) + check_status(intake, place) + intake.shape.review(place)
    if frame is not None:
        hashes = pd.util.hash_pandas_object(frame.iloc[:, intake.layout.used()], index=False)
        digests = [hashlib.sha256(hashes.to_numpy().tobytes()).hexdigest()]
    fleet = Fleet(intake, "".join(digests), list(dict.fromkeys(warnings)))
    fleet.check_sizes()
    roles = ", ".join(f"{role} from {quoted(first.column(role))}" for role in first.layout.roles)
    reporter.note(f"Read as {intake.shape.name}: {roles}")
    return fleet


def _read_until_settled(
    request: Request, tables: Callable[[], Iterator[Table]], scratch: Path | None, reporter: Reporter
) -> tuple[Intake, list[str]]:
    """The pass that read every file by the conventions which the whole shows, and what was assumed."""
    conventions: list[Conventions] = []
    numeric, assumed = None, []
    for _ in range(_MOST_PASSES):
        intake = Intake(request, numeric, scratch, reporter)
        for number, table in enumerate(tables()):
            if number == len(conventions):
                conventions.append(Conventions(request.decimal, request.date_order))
            intake.read(table, conventions[number])
        conventions, sound, notes = settle(intake.readers, conventions)
        assumed += notes
        numeric = intake.voted_numeric()
        if tolerable(intake) and not all(reader.rejections.complete for reader in intake.readers):
            conventions, sound = [replace(each, keep_all_rejected=True) for each in conventions], False
        if sound and intake.numeric in (numeric, None):
            intake.gathered.spill.finish()
            return intake, assumed
        intake.gathered.spill.close()
    raise InputError(str(request.origin.locate(request.path)), "this keeps changing while it is read")


def _has_rows(part: Part, request: Request, header_finder: HeaderFinder) -> bool:
    """A part with a header alone is passed over, since it has no cells to show what its columns are."""
    if not part.path.is_file() or part.path.stat().st_size > _SMALL_PART_BYTES:
        return True
    source = part.open(request, header_finder)
    try:
        return bool(source.header) and next(Table(source, {}).chunks([0]), None) is not None
    except InputError:  # The first column cannot be read, and may not be needed.
        return True


def _copies(parts: list[Part], digests: list[str]) -> list[str]:
    same: dict[str, list[Path]] = {}
    for part, digest in zip(parts, digests):
        same.setdefault(digest, []).append(part.path)
    return [
        f"{paths[0]} is there {len(paths)} times under different names, and each copy counts."
        for paths in same.values()
        if len(paths) > 1
    ]
