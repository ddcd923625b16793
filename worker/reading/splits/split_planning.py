"""Plans the splits: tasks find each file's digest, and the points at which it can be cut."""

import contextlib
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

from ...errors import InputError, listed
from ...messages.codec import Message
from ...messages.read_settings import ReadSettings
from ...messages.task import Task
from ...storage.allowed_roots import AllowedRoots
from ..formats.base import SplitPoint, Splittable
from ..grouping.task_runner import TaskRunner
from ..recognition.opening import TableOpener
from ..sources import files
from ..sources.files import InputFile
from .file_references import FileReference, reference_to, referenced_file

_LEAST_BYTES, _MOST_BYTES, _SPLITS_WANTED = 2**23, 2**27, 16
_BYTES_IN_A_ROW, _MOST_SMALL_SPLITS = 32, 256  # for a user's batch size
_POINTS_IN_A_SPLIT = 8
OPENING_BYTES = 2**17  # Opening a file takes as long as reading so many.


class BlockScan(Message, frozen=True):
    """What one block of a file shows. The rows of its `split_points` count from the block's start."""

    digest: str
    split_points: list[SplitPoint]
    lines: int
    has_rows: bool


class BlockScans(Message, frozen=True):
    each: list[BlockScan]


class BlockScanTask(Task[BlockScans], frozen=True):
    settings: ReadSettings
    blocks: list[tuple[FileReference, int]]  # each with its first byte
    split_bytes: int

    def answer_type(self) -> type[BlockScans]:
        return BlockScans


@dataclass
class PlannedFile:
    part: InputFile
    reference: FileReference
    digest: str
    split_points: list[SplitPoint]
    has_rows: bool


def split_bytes(parts: list[InputFile], batch_size: int | None) -> int:
    """The size of a split. It follows from the data alone, so a run resumes whatever the number of workers."""
    total = sum(part.size() for part in parts)
    size = min(max(total // _SPLITS_WANTED, _LEAST_BYTES), _MOST_BYTES)
    return min(size, max(batch_size * _BYTES_IN_A_ROW, total // _MOST_SMALL_SPLITS)) if batch_size else size


def plan_files(parts: list[InputFile], settings: ReadSettings, runner: TaskRunner) -> list[PlannedFile]:
    named, size = [reference_to(part) for part in parts], split_bytes(parts, runner.batch_size)

    def groups() -> Iterator[list[tuple[FileReference, int]]]:
        held, weight = [], 0
        for part, name in zip(parts, named):
            for start in part.block_starts():
                held.append((name, start))
                weight += min(part.size() - start, files.DIGEST_BLOCK_BYTES) + OPENING_BYTES
                if weight >= size:
                    yield held
                    held, weight = [], 0
        if held:
            yield held

    answers = runner.answers(
        (BlockScanTask(settings.for_workers(), each, size), listed(part.label for part, _ in each))
        for each in groups()
    )
    scans, results = (each for answer in answers for each in answer.each), []
    for part, name in zip(parts, named):
        blocks, points, lines = [next(scans) for _ in part.block_starts()], list[SplitPoint](), 0
        for each in blocks:
            points += [SplitPoint(point.offset, lines + point.rows) for point in each.split_points]
            lines += each.lines
        digest = part.digest([each.digest for each in blocks])
        results.append(PlannedFile(part, name, digest, points, blocks[0].has_rows))
    return results


def _scan_block(part: InputFile, start: int, opener: TableOpener, piece: int) -> BlockScan:
    before = data = b""
    if not part.path.is_dir():
        with part.reading() as file:
            file.seek(max(start - 1, 0))
            before, data = file.read(min(start, 1)), file.read(files.DIGEST_BLOCK_BYTES)
    points, lines, has_rows = list[SplitPoint](), 0, True
    with contextlib.suppress(InputError):  # Reading the file will name the fault.
        has_rows = opener.has_rows(part)
        if part.size() > piece and part.is_splittable():
            source = opener.source(part)
            assert isinstance(source, Splittable)
            points, lines = source.split_points(start, data, before, max(piece // _POINTS_IN_A_SPLIT, 1))
    points = [point for point in points if point.offset != part.size()]
    return BlockScan(hashlib.sha256(data).hexdigest(), points, lines, has_rows)


def scan_blocks(task: BlockScanTask, allowed_roots: AllowedRoots) -> BlockScans:
    opener, scans = TableOpener(task.settings), []
    for name, start in task.blocks:
        with referenced_file(name, allowed_roots) as part:
            scans.append(_scan_block(part, start, opener, task.split_bytes))
    return BlockScans(scans)
