"""One pass over a section's files in pieces, which must come out as if one process had read them in order.

Every piece is read on the guess that those before it do not matter. Its answer says what it relied on. Where that
proves wrong, it is read again with what it must know, or its file is read in one piece.
"""

import copy
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from dataclasses import replace as altered

from msgspec.structs import replace

from ...errors import InputError, listed
from ...messages.codec import decode
from ...messages.read_settings import Request
from ...progress import Reporter
from ..cells.reader import Conventions, Head
from ..cells.status import MOST_VALUES
from ..formats.base import Mark, Span
from ..grouping.event_store import Joint
from ..grouping.shuffle import SharedSpill
from ..grouping.task_runner import Crew
from ..layouts import number_of
from ..recognition.roles import recognise
from ..scanning.scan import Intake, Spills
from ..sources.table import Table
from .split_planning import OPENING_BYTES, Surveyed, piece_bytes
from .split_task import PieceAnswer, PieceTask, Report


@dataclass
class _Piece:
    task: PieceTask
    answer: PieceAnswer | None = None

    def redo(self, **changes: object) -> None:
        self.task, self.answer = replace(self.task, **changes), None

    @property
    def subject(self) -> str:
        span, names = self.task.span, listed(part.label for _, part, _ in self.task.files)
        return f"{names}, from row {span.start.rows + 1:,}" if span else names

    @property
    def has_failed(self) -> bool:
        return self.answer is not None and self.answer.error is not None and self.task.span is None


def _spans(marks: list[Mark], size: int) -> list[Span]:
    cuts = [Mark(0, 0)]
    for mark in marks:
        if mark.offset - cuts[-1].offset >= size and mark.rows > cuts[-1].rows:
            cuts.append(mark)
    if len(cuts) > 1 and marks[-1].offset - cuts[-1].offset < size / 4:  # The last must hold the file's foot.
        cuts.pop()
    return [Span(start, stop) for start, stop in itertools.zip_longest(cuts, cuts[1:])]


def _stand_apart(spans: list[_Piece]) -> bool:
    """Whether a file's spans can be put together. Each that was read from its true first row has its say."""
    guesses, words, age_sum, skipped = {""}, set[str](), 0.0, 0
    for number, piece in enumerate(spans):
        assert piece.task.span
        if piece.answer is None or piece.task.span.skipped != skipped:
            return True
        edges = piece.answer.edges
        if edges is None or (number and 0 < edges.reach >= age_sum) or not (number or piece.answer.rows):
            return False
        guesses.add(edges.guess)
        words.update(edges.status_words)
        age_sum, skipped = age_sum + edges.age_sum, edges.overrun
    return len(guesses) <= 2 and len(words) < MOST_VALUES


def _follow_overruns(spans: list[_Piece]) -> None:
    for before, piece in itertools.pairwise(spans):
        assert piece.task.span
        if before.answer and before.answer.edges and before.answer.edges.overrun != piece.task.span.skipped:
            piece.redo(span=altered(piece.task.span, skipped=before.answer.edges.overrun))


class Passes:
    """Reads the `files` of the section `opening`, whose `first` is open here."""

    def __init__(self, opening: Request, files: list[Surveyed], first: Table, crew: Crew) -> None:
        self._opening, self._files, self._first, self._crew = opening.for_workers(), files, first, crew
        self._size = piece_bytes([each.part for each in files], crew.batch_size)
        self._whole: set[int] = set()  # the files that have turned out to need that

    def read(
        self,
        request: Request,
        conventions: list[Conventions],
        numeric: list[bool] | None,
        reporter: Reporter,
        joint: Joint | None,
    ) -> Intake:
        rows, ids = SharedSpill(self._crew), SharedSpill(self._crew)
        intake, first = Intake(request, numeric, Spills(rows, ids), reporter, joint), self._first
        shape, layout, _ = recognise(first, request)
        head = Head(first.label, first.header, first.source.delimiter, layout)
        intake.begin(head, shape)
        before = joint.first_file if joint else None
        blank = PieceTask(
            self._opening, request.for_workers(), head, number_of(shape), before, [], numeric=numeric
        )
        for piece in self._answered(list(self._planned(blank, conventions)), intake, reporter):
            assert piece.answer
            if piece.answer.error:
                raise InputError(*piece.answer.error)
            report = self._report(piece.answer)
            recoding = intake.absorb(report.seen, conventions)
            rows.add_loose(report.rows, recoding)
            ids.extend(report.ids)
        return intake

    def _report(self, answer: PieceAnswer) -> Report:
        assert answer.report
        return decode(self._crew.exchange.get(answer.report), Report)

    def _planned(self, blank: PieceTask, conventions: list[Conventions]) -> Iterator[_Piece]:
        held, weight = replace(blank, files=[]), 0
        for number, each in enumerate(self._files):
            own, size = (number, each.sent, conventions[number]), each.part.size() + OPENING_BYTES
            spans = [] if number in self._whole else _spans(each.marks, self._size)
            if held.files and (len(spans) > 1 or weight + size > self._size):
                yield _Piece(held)
                held, weight = replace(blank, files=[]), 0
            if len(spans) > 1:
                yield from (_Piece(replace(blank, files=[own], span=span)) for span in spans)
            else:
                held.files.append(own)
                weight += size
        if held.files:
            yield _Piece(held)

    def _answered(self, pieces: list[_Piece], intake: Intake, reporter: Reporter) -> list[_Piece]:
        """The pieces as they end up, to the first that has met an error."""
        while True:
            failed = next((place for place, piece in enumerate(pieces) if piece.has_failed), len(pieces))
            live = pieces[: failed + 1]
            if all(piece.answer for piece in live):
                self._share_numeric(live)
            if all(piece.answer for piece in live):
                self._share_groups(live, intake)
            if all(piece.answer for piece in live):
                return live
            self._ask([piece for piece in live if piece.answer is None], reporter)
            pieces = list(self._mended(pieces))

    def _ask(self, pieces: list[_Piece], reporter: Reporter) -> None:
        """No more are sent once one has stopped short, since they may not be needed."""
        stopped = False

        def heard(number: int, answer: PieceAnswer) -> None:
            nonlocal stopped
            pieces[number].answer = answer
            stopped |= answer.report is None
            reporter.advance(answer.rows)

        wanted = itertools.takewhile(lambda _: not stopped, pieces)
        self._crew.answers(((piece.task, piece.subject) for piece in wanted), heard)

    def _mended(self, pieces: list[_Piece]) -> Iterator[_Piece]:
        for number, group in itertools.groupby(pieces, lambda piece: piece.task.files[0][0]):
            spans = list(group)
            if len(spans) > 1 and not _stand_apart(spans):
                self._whole.add(number)
                spans = [_Piece(replace(spans[0].task, span=None))]
            _follow_overruns(spans)
            yield from spans

    def _share_numeric(self, pieces: list[_Piece]) -> None:
        """The first rows say which covariates this pass takes as numbers."""
        votes = [piece.answer.numeric if piece.answer else None for piece in pieces]
        first = next((vote for vote in votes if vote is not None), None)
        for piece, vote in zip(pieces, votes):
            if vote not in (None, first):
                piece.redo(numeric=first)

    def _share_groups(self, pieces: list[_Piece], intake: Intake) -> None:
        """A row such as "pump Total" is known by the groups above it, which an earlier piece may have."""
        if not any(piece.answer and piece.answer.asked for piece in pieces):
            return
        by = copy.deepcopy(intake.by)
        for piece in pieces:
            answer = piece.answer
            assert answer
            if known := [
                (column, text) for column, text in answer.asked if by[column].code(text) is not None
            ]:
                piece.redo(known=(*piece.task.known, *known))
            if answer.report:
                for labels, seen in zip(by, self._report(answer).seen.by):
                    labels.absorb(seen)
