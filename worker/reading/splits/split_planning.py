"""The first look at a section's files, as tasks: each one's digest, and the marks at which it can be cut."""

import contextlib
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

from ...errors import InputError, listed
from ...messages.codec import Message
from ...messages.read_settings import Request
from ...messages.task import Task
from ...storage.allowed_roots import Site
from ..formats.base import Divisible, Mark
from ..grouping.task_runner import Crew
from ..recognition.opening import Opener
from ..sources import files
from ..sources.files import Part
from .file_references import SentPart, found, sent

_LEAST_BYTES, _MOST_BYTES, _PIECES_WANTED = 2**23, 2**27, 16
_BYTES_IN_A_ROW, _MOST_SMALL_PIECES = 32, 256  # for a user's batch size
_MARKS_IN_A_PIECE = 8
OPENING_BYTES = 2**17  # Opening a file takes as long as reading so many.


class Sighting(Message, frozen=True):
    """Of one stretch of a file. The rows of the `marks` count from its start."""

    digest: str
    marks: list[Mark]
    lines: int
    has_rows: bool


class Sightings(Message, frozen=True):
    each: list[Sighting]


class SurveyTask(Task[Sightings], frozen=True):
    request: Request
    stretches: list[tuple[SentPart, int]]  # each with its first byte
    piece_bytes: int

    def answer_type(self) -> type[Sightings]:
        return Sightings


@dataclass
class Surveyed:
    part: Part
    sent: SentPart
    digest: str
    marks: list[Mark]
    has_rows: bool


def piece_bytes(parts: list[Part], batch_size: int | None) -> int:
    """It follows from the data alone, so a run resumes whatever the number of workers."""
    total = sum(part.size() for part in parts)
    size = min(max(total // _PIECES_WANTED, _LEAST_BYTES), _MOST_BYTES)
    return min(size, max(batch_size * _BYTES_IN_A_ROW, total // _MOST_SMALL_PIECES)) if batch_size else size


def surveyed(parts: list[Part], request: Request, crew: Crew) -> list[Surveyed]:
    named, size = [sent(part) for part in parts], piece_bytes(parts, crew.batch_size)

    def groups() -> Iterator[list[tuple[SentPart, int]]]:
        held, weight = [], 0
        for part, name in zip(parts, named):
            for start in part.stretch_starts():
                held.append((name, start))
                weight += min(part.size() - start, files.STRETCH_BYTES) + OPENING_BYTES
                if weight >= size:
                    yield held
                    held, weight = [], 0
        if held:
            yield held

    answers = crew.answers(
        (SurveyTask(request.for_workers(), each, size), listed(part.label for part, _ in each))
        for each in groups()
    )
    sightings, results = (each for answer in answers for each in answer.each), []
    for part, name in zip(parts, named):
        own, marks, lines = [next(sightings) for _ in part.stretch_starts()], list[Mark](), 0
        for each in own:
            marks += [Mark(mark.offset, lines + mark.rows) for mark in each.marks]
            lines += each.lines
        digest = part.digest([each.digest for each in own])
        results.append(Surveyed(part, name, digest, marks, own[0].has_rows))
    return results


def _sighted(part: Part, start: int, opener: Opener, piece: int) -> Sighting:
    before = data = b""
    if not part.path.is_dir():
        with part.reading() as file:
            file.seek(max(start - 1, 0))
            before, data = file.read(min(start, 1)), file.read(files.STRETCH_BYTES)
    marks, lines, has_rows = list[Mark](), 0, True
    with contextlib.suppress(InputError):  # Reading the file will name the fault.
        has_rows = opener.has_rows(part)
        if part.size() > piece and part.is_divisible():
            source = opener.source(part)
            assert isinstance(source, Divisible)
            marks, lines = source.marks(start, data, before, max(piece // _MARKS_IN_A_PIECE, 1))
    marks = [mark for mark in marks if mark.offset != part.size()]
    return Sighting(hashlib.sha256(data).hexdigest(), marks, lines, has_rows)


def survey(task: SurveyTask, site: Site) -> Sightings:
    opener, sightings = Opener(task.request), []
    for name, start in task.stretches:
        with found(name, site) as part:
            sightings.append(_sighted(part, start, opener, task.piece_bytes))
    return Sightings(sightings)
