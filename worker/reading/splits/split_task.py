"""Reading one piece, on a worker: several small files, or one span of a large one."""

from typing import cast

from ...errors import InputError
from ...messages.codec import Message, encode
from ...messages.read_settings import Request
from ...messages.task import Task
from ...progress import Reporter
from ...storage.allowed_roots import Site
from ...storage.exchange import Exchange
from ..cells.dictionaries import Labels, Writings
from ..cells.reader import Conventions, Head
from ..formats.base import Divisible, Span
from ..grouping.event_store import Joint
from ..grouping.shuffle import Block, LooseRows, Run, StoredSpill
from ..layouts import ALL_SHAPES
from ..recognition.opening import Opener
from ..scanning.scan import Intake, SeenIntake, Spills
from ..scanning.split_context import Entangled, Share
from .file_references import SentPart, found


class Report(Message, frozen=True):
    """All that came of a piece. It can be large, so it waits in the exchange until its turn."""

    seen: SeenIntake
    rows: list[Block]
    ids: list[Run]


class Edges(Message, frozen=True):
    """What a span has in common with the others of its file. The first two are as in `Divisible`."""

    overrun: int
    guess: str
    reach: float  # as in `Share`
    age_sum: float
    status_words: list[str]


class PieceAnswer(Message, frozen=True):
    """Without a `report`, it has met an `error`, or its span cannot be read apart from the rest of its file."""

    report: str | None = None
    error: tuple[str, str, str] | None = None
    rows: int = 0
    numeric: list[bool] | None = None
    asked: tuple[tuple[int, str], ...] = ()
    edges: Edges | None = None


class PieceTask(Task[PieceAnswer], frozen=True):
    opening: Request  # the section's own, by which a header is known
    request: Request
    first: Head  # of the section's first file
    shape: int  # that file's, among all shapes
    files_before: int | None  # in the other sections of a history; None for plain records
    files: list[tuple[int, SentPart, Conventions]]  # each with its number in the section
    span: Span | None = None
    numeric: list[bool] | None = None
    known: tuple[tuple[int, str], ...] = ()

    def answer_type(self) -> type[PieceAnswer]:
        return PieceAnswer


def _joint(task: PieceTask) -> Joint | None:
    if task.files_before is None:
        return None
    by = [Labels(merge=task.request.merge_groups) for _ in task.request.by]
    return Joint(Writings(), by, task.files_before)


def read_piece(task: PieceTask, site: Site, exchange: Exchange) -> PieceAnswer:
    rows, ids, share = LooseRows(exchange), StoredSpill(exchange), Share(task.span, frozenset(task.known))
    intake = Intake(task.request, task.numeric, Spills(rows, ids), Reporter(), _joint(task))
    intake.begin(task.first, ALL_SHAPES[task.shape])
    opener, edges = Opener(task.opening, task.first.header), None
    try:
        for number, name, conventions in task.files:
            with found(name, site) as part:
                table = opener.table(part)
                intake.read(table, conventions, number, share)
    except Entangled:
        return PieceAnswer()
    except InputError as error:
        said = error.place, error.cause, error.remedy
        return PieceAnswer(error=said, numeric=intake.numeric, asked=tuple(sorted(share.asked)))
    intake.finish()
    if task.span:
        source, reader = cast(Divisible, table.source), intake.readers[0]
        words = list(reader.statuses.first) if reader.statuses else []
        edges = Edges(source.overrun, source.guess, share.reach, reader.age_sum, words)
    report = exchange.put(encode(Report(intake.seen(), rows.blocks, ids.runs)))
    return PieceAnswer(report, None, intake.rows_read, intake.numeric, tuple(sorted(share.asked)), edges)
