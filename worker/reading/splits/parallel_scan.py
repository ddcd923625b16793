"""Scans a section's files in parallel splits, with the same result as if one process had read them in order.

Every split is read on the guess that those before it do not matter. Its answer says what it relied on. Where that
proves wrong, it is read again with what it must know, or its file is read in one split.
"""

import copy
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from dataclasses import replace as altered

from msgspec.structs import replace

from ...errors import listed
from ...messages.codec import decode
from ...messages.questions import Question
from ...messages.read_settings import ReadSettings
from ...progress import Reporter
from ..cells.reader import Conventions, FileHeader
from ..cells.status import MOST_VALUES
from ..formats.base import ByteRange, SplitPoint
from ..grouping.event_store import SharedDictionaries
from ..grouping.shuffle import SharedSpill
from ..grouping.task_runner import TaskRunner
from ..layouts import number_of
from ..recognition.roles import recognise
from ..scanning.scan import Scan, Spills
from ..sources.table import InputTable
from .split_planning import OPENING_BYTES, PlannedFile, split_bytes
from .split_task import SplitAnswer, SplitResult, SplitTask


@dataclass
class _Split:
    task: SplitTask
    answer: SplitAnswer | None = None

    def redo(self, **changes: object) -> None:
        self.task, self.answer = replace(self.task, **changes), None

    @property
    def subject(self) -> str:
        byte_range, names = self.task.byte_range, listed(part.label for _, part, _ in self.task.files)
        return f"{names}, from row {byte_range.start.rows + 1:,}" if byte_range else names

    @property
    def has_failed(self) -> bool:
        return self.answer is not None and self.answer.error is not None and self.task.byte_range is None


def _byte_ranges(points: list[SplitPoint], size: int) -> list[ByteRange]:
    cuts = [SplitPoint(0, 0)]
    for point in points:
        if point.offset - cuts[-1].offset >= size and point.rows > cuts[-1].rows:
            cuts.append(point)
    if (
        len(cuts) > 1 and points[-1].offset - cuts[-1].offset < size / 4
    ):  # The last must hold the file's foot.
        cuts.pop()
    return [ByteRange(start, stop) for start, stop in itertools.zip_longest(cuts, cuts[1:])]


def _are_independent(ranges: list[_Split]) -> bool:
    """Whether the splits of one file can be merged. Only those that are known to start on a row boundary are judged."""
    guesses, words, age_sum, skipped = {""}, set[str](), 0.0, 0
    for number, split in enumerate(ranges):
        assert split.task.byte_range
        if split.answer is None or split.task.byte_range.skipped != skipped:
            return True
        boundary = split.answer.boundary
        if (
            boundary is None
            or (number and 0 < boundary.reach >= age_sum)
            or not (number or split.answer.rows)
        ):
            return False
        guesses.add(boundary.guess)
        words.update(boundary.status_words)
        age_sum, skipped = age_sum + boundary.age_sum, boundary.overrun
    return len(guesses) <= 2 and len(words) < MOST_VALUES


def _follow_overruns(ranges: list[_Split]) -> None:
    for before, split in itertools.pairwise(ranges):
        assert split.task.byte_range
        if (
            before.answer
            and before.answer.boundary
            and before.answer.boundary.overrun != split.task.byte_range.skipped
        ):
            split.redo(byte_range=altered(split.task.byte_range, skipped=before.answer.boundary.overrun))


class ParallelScan:
    """Scans the `files` of a section in splits. `first` is the first file, which is open in this process."""

    def __init__(
        self, section_settings: ReadSettings, files: list[PlannedFile], first: InputTable, runner: TaskRunner
    ) -> None:
        self._section_settings, self._files, self._first, self._runner = (
            section_settings.for_workers(),
            files,
            first,
            runner,
        )
        self._size = split_bytes([each.part for each in files], runner.batch_size)
        self._whole: set[int] = set()  # the files that have turned out to need that

    def read(
        self,
        settings: ReadSettings,
        conventions: list[Conventions],
        numeric: list[bool] | None,
        reporter: Reporter,
        dictionaries: SharedDictionaries | None,
    ) -> Scan:
        rows, ids = SharedSpill(self._runner), SharedSpill(self._runner)
        scan, first = Scan(settings, numeric, Spills(rows, ids), reporter, dictionaries), self._first
        layout, column_map, _ = recognise(first, settings)
        file_header = FileHeader(first.label, first.header, first.source.delimiter, column_map)
        scan.begin(file_header, layout)
        before = dictionaries.first_file if dictionaries else None
        blank = SplitTask(
            self._section_settings,
            settings.for_workers(),
            file_header,
            number_of(layout),
            before,
            [],
            numeric=numeric,
        )
        for split in self._answered(list(self._planned(blank, conventions)), scan, reporter):
            assert split.answer
            if split.answer.error:
                raise Question(*split.answer.error)
            result = self._result(split.answer)
            code_map = scan.merge(result.state, conventions)
            rows.add_loose(result.rows, code_map)
            ids.extend(result.ids)
        return scan

    def _result(self, answer: SplitAnswer) -> SplitResult:
        assert answer.result
        return decode(self._runner.exchange.get(answer.result), SplitResult)

    def _planned(self, blank: SplitTask, conventions: list[Conventions]) -> Iterator[_Split]:
        held, weight = replace(blank, files=[]), 0
        for number, each in enumerate(self._files):
            file, size = (number, each.reference, conventions[number]), each.part.size() + OPENING_BYTES
            ranges = [] if number in self._whole else _byte_ranges(each.split_points, self._size)
            if held.files and (len(ranges) > 1 or weight + size > self._size):
                yield _Split(held)
                held, weight = replace(blank, files=[]), 0
            if len(ranges) > 1:
                yield from (
                    _Split(replace(blank, files=[file], byte_range=byte_range)) for byte_range in ranges
                )
            else:
                held.files.append(file)
                weight += size
        if held.files:
            yield _Split(held)

    def _answered(self, splits: list[_Split], scan: Scan, reporter: Reporter) -> list[_Split]:
        """Run the splits, and again where their assumptions were wrong. Returns them up to the first with an error."""
        while True:
            failed = next((index for index, split in enumerate(splits) if split.has_failed), len(splits))
            live = splits[: failed + 1]
            if all(split.answer for split in live):
                self._share_numeric(live)
            if all(split.answer for split in live):
                self._share_groups(live, scan)
            if all(split.answer for split in live):
                return live
            self._ask([split for split in live if split.answer is None], reporter)
            splits = list(self._replanned(splits))

    def _ask(self, splits: list[_Split], reporter: Reporter) -> None:
        """Send these splits. None is sent after one has failed, since it may then not be needed."""
        stopped = False

        def heard(number: int, answer: SplitAnswer) -> None:
            nonlocal stopped
            splits[number].answer = answer
            stopped |= answer.result is None
            reporter.advance(answer.rows)

        wanted = itertools.takewhile(lambda _: not stopped, splits)
        self._runner.answers(((split.task, split.subject) for split in wanted), heard)

    def _replanned(self, splits: list[_Split]) -> Iterator[_Split]:
        for number, group in itertools.groupby(splits, lambda split: split.task.files[0][0]):
            ranges = list(group)
            if len(ranges) > 1 and not _are_independent(ranges):
                self._whole.add(number)
                ranges = [_Split(replace(ranges[0].task, byte_range=None))]
            _follow_overruns(ranges)
            yield from ranges

    def _share_numeric(self, splits: list[_Split]) -> None:
        """Read a split again if it disagrees with the first one on which covariates are numbers."""
        votes = [split.answer.numeric if split.answer else None for split in splits]
        first = next((vote for vote in votes if vote is not None), None)
        for split, vote in zip(splits, votes):
            if vote not in (None, first):
                split.redo(numeric=first)

    def _share_groups(self, splits: list[_Split], scan: Scan) -> None:
        """Read a split again if it has a row such as "pump Total" for a group that only an earlier split has."""
        if not any(split.answer and split.answer.asked for split in splits):
            return
        by = copy.deepcopy(scan.by)
        for split in splits:
            answer = split.answer
            assert answer
            if known := [
                (column, text) for column, text in answer.asked if by[column].code(text) is not None
            ]:
                split.redo(known=(*split.task.known, *known))
            if answer.result:
                for labels, state in zip(by, self._result(answer).state.by):
                    labels.merge(state)
