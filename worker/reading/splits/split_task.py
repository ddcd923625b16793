"""The task that reads one split on a worker: several small files, or one byte range of a large one."""

from typing import cast

from ...errors import InputError
from ...messages.codec import Message, encode
from ...messages.questions import Choice, Question
from ...messages.read_settings import ReadSettings
from ...messages.task import Task
from ...progress import Reporter
from ...storage.allowed_roots import AllowedRoots
from ...storage.exchange import Exchange
from ..cells.dictionaries import Dictionary, RawDictionary
from ..cells.reader import Conventions, FileHeader
from ..formats.base import ByteRange, Splittable
from ..grouping.event_store import SharedDictionaries
from ..grouping.shuffle import Block, SortedRun, StoredSpill, UnsortedBlocks
from ..layouts import ALL_LAYOUTS
from ..recognition.opening import TableOpener
from ..scanning.scan import Scan, ScanState, Spills
from ..scanning.split_context import NotSplittable, SplitContext
from .file_references import FileReference, referenced_file


class SplitResult(Message, frozen=True):
    """A split's state and its rows. It can be large, so it waits in the exchange until it is merged."""

    state: ScanState
    rows: list[Block]
    ids: list[SortedRun]


class SplitBoundary(Message, frozen=True):
    """What a byte range assumed of its neighbours, or passes on to them.

    The first two fields are as in `Splittable`.
    """

    overrun: int
    guess: str
    reach: float  # as in `SplitContext`
    age_sum: float
    status_words: list[str]


class SplitAnswer(Message, frozen=True):
    """The outcome of a split. Without a `result`, it met an `error`, or its file cannot be split."""

    result: str | None = None
    error: tuple[str, str, list[Choice], str] | None = None  # the arguments of a `Question`
    rows: int = 0
    numeric: list[bool] | None = None
    asked: tuple[tuple[int, str], ...] = ()
    boundary: SplitBoundary | None = None


class SplitTask(Task[SplitAnswer], frozen=True):
    section_settings: ReadSettings  # the section's own, by which a header is known
    settings: ReadSettings
    first: FileHeader  # of the section's first file
    layout: int  # that file's, among all layouts
    files_before: int | None  # in the other sections of a history; None for plain records
    files: list[tuple[int, FileReference, Conventions]]  # each with its number in the section
    byte_range: ByteRange | None = None
    numeric: list[bool] | None = None
    known: tuple[tuple[int, str], ...] = ()

    def answer_type(self) -> type[SplitAnswer]:
        return SplitAnswer


def _dictionaries(task: SplitTask) -> SharedDictionaries | None:
    if task.files_before is None:
        return None
    by = [Dictionary(merge=task.settings.merge_groups) for _ in task.settings.by]
    return SharedDictionaries(RawDictionary(), by, task.files_before)


def read_split(task: SplitTask, allowed_roots: AllowedRoots, exchange: Exchange) -> SplitAnswer:
    rows, ids, split = (
        UnsortedBlocks(exchange),
        StoredSpill(exchange),
        SplitContext(task.byte_range, frozenset(task.known)),
    )
    scan = Scan(task.settings, task.numeric, Spills(rows, ids), Reporter(), _dictionaries(task))
    scan.begin(task.first, ALL_LAYOUTS[task.layout])
    opener, boundary = TableOpener(task.section_settings, task.first.header), None
    try:
        for number, name, conventions in task.files:
            with referenced_file(name, allowed_roots) as part:
                table = opener.table(part)
                scan.read(table, conventions, number, split)
    except NotSplittable:
        return SplitAnswer()
    except InputError as error:
        choices, remedy = (
            (error.choices, error.otherwise) if isinstance(error, Question) else ([], error.remedy)
        )
        said = error.place, error.cause, choices, remedy
        return SplitAnswer(error=said, numeric=scan.numeric, asked=tuple(sorted(split.asked)))
    scan.finish()
    if task.byte_range:
        source, reader = cast(Splittable, table.source), scan.readers[0]
        words = list(reader.statuses.first) if reader.statuses else []
        boundary = SplitBoundary(source.overrun, source.guess, split.reach, reader.age_sum, words)
    result = exchange.put(encode(SplitResult(scan.state(), rows.blocks, ids.runs)))
    return SplitAnswer(result, None, scan.rows_read, scan.numeric, tuple(sorted(split.asked)), boundary)
