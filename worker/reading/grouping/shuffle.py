"""The shuffle, which sorts by group the rows that workers have read into the exchange.

A split numbers its groups as it meets them, so its rows are stored unsorted. Once the scheduler has numbered the
groups of all splits, tasks sort those rows into runs. Rows are stored one after another and not by column, so a
range of groups is one request to each run.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ....shared.arrays import Array, Columns, Ints, row_count, stable_order
from ...messages.codec import Message
from ...messages.task import Task
from ...storage.exchange import REQUESTS_AT_ONCE, Exchange
from . import spill
from .spill import Spill
from .task_runner import TaskRunner

_OWNER = "(owner)"  # the column of a loose row's group
_SUBJECT = "records that were read"


class Block(Message, frozen=True):
    blob: str
    kinds: dict[str, str]
    rows: int


class SortedRun(Message, frozen=True):
    """Rows in the order of their groups, and the row at which each group starts."""

    block: Block
    starts: Ints


class SortedRuns(Message, frozen=True):
    runs: list[SortedRun]


class PartitionSlice(Message, frozen=True):
    """Where a range of a spill's groups lies. The `starts` of each run begin with the group `first`."""

    first: int
    kinds: dict[str, str]
    runs: list[SortedRun]


class CodeMap(Message, frozen=True):
    """Maps a split's own codes to the job's: those of its groups, and those in some of its columns."""

    owners: Ints
    columns: dict[str, Ints]


class ShuffleTask(Task[SortedRuns], frozen=True):
    loose: list[tuple[Block, CodeMap]]

    def answer_type(self) -> type[SortedRuns]:
        return SortedRuns


class DistinctAnswer(Message, frozen=True):
    holds: bool


class DistinctTask(Task[DistinctAnswer], frozen=True):
    """Whether the one group of the `cut` has more than `most` rows that differ but for the `ignored` columns."""

    cut: PartitionSlice
    most: int
    ignored: tuple[str, ...]

    def answer_type(self) -> type[DistinctAnswer]:
        return DistinctAnswer


def _row_type(kinds: dict[str, str]) -> np.dtype:
    if any(np.dtype(kind).kind not in "biuf" for kind in kinds.values()):
        raise ValueError("a block holds only numbers")
    return np.dtype(list(kinds.items()))


def put_block(exchange: Exchange, columns: Columns) -> Block:
    kinds = {name: column.dtype.str for name, column in columns.items()}
    rows = np.empty(row_count(columns), _row_type(kinds))
    for name, column in columns.items():
        rows[name] = column
    return Block(exchange.put(rows.view(np.uint8).data) if len(rows) else exchange.put(b""), kinds, len(rows))


def get_block(exchange: Exchange, block: Block, start: int = 0, stop: int | None = None) -> Columns:
    kind, stop = _row_type(block.kinds), block.rows if stop is None else stop
    rows = np.frombuffer(exchange.get(block.blob, start * kind.itemsize, stop * kind.itemsize), kind)
    return {name: rows[name].copy() for name in block.kinds}


class UnsortedBlocks(Spill):
    """A spill that sends its rows to the exchange in the order in which they came."""

    def __init__(self, exchange: Exchange) -> None:
        super().__init__(None)
        self._exchange = exchange
        self.blocks: list[Block] = []

    def _overflow(self) -> None:
        self.finish()

    def _keep(self, group: Ints, columns: Iterator[tuple[str, Array]]) -> None:
        self.blocks.append(put_block(self._exchange, dict(columns) | {_OWNER: group}))


class StoredSpill(Spill):
    """A spill whose sorted runs are in the exchange. Any rows that it is given go there too."""

    def __init__(self, exchange: Exchange, cut: PartitionSlice | None = None) -> None:
        super().__init__(None)
        self._exchange = exchange
        self.runs: list[SortedRun] = []
        if cut:
            self._first, self._kinds = cut.first, {name: np.dtype(kind) for name, kind in cut.kinds.items()}
            self.extend(cut.runs)

    def extend(self, runs: list[SortedRun]) -> None:
        for run in runs:
            self._kinds |= {name: np.dtype(kind) for name, kind in run.block.kinds.items()}
            self._starts.append(run.starts.astype(np.int32))
            self.runs.append(SortedRun(run.block, self._starts[-1]))

    def _overflow(self) -> None:
        self.finish()

    def _keep(self, group: Ints, columns: Iterator[tuple[str, Array]]) -> None:
        order = stable_order(group)
        block = put_block(self._exchange, {name: column[order] for name, column in columns})
        self.extend([SortedRun(block, spill.starts_of(group))])

    def _rows(self, run: int, start: int, stop: int) -> Columns:
        return get_block(self._exchange, self.runs[run].block, start, stop)

    def _parts(self, first: int, last: int) -> list[tuple[Ints, Columns]]:
        if not self._exchange.is_remote:
            return super()._parts(first, last)
        with ThreadPoolExecutor(REQUESTS_AT_ONCE) as threads:
            return list(threads.map(lambda run: self.part(run, first, last), range(len(self))))

    def cut(self, first: int, last: int) -> PartitionSlice:
        """All that another process needs to read the groups from `first` to before `last`."""
        runs = [
            SortedRun(run.block, self._edges(number, first, last)) for number, run in enumerate(self.runs)
        ]
        filled = [run for run in runs if run.starts[-1] > run.starts[0]]
        return PartitionSlice(
            first, {name: kind.str for name, kind in self._kinds.items()}, filled or runs[:1]
        )

    def close(self) -> None:
        super().close()
        self.runs = []


class SharedSpill(StoredSpill):
    """The scheduler's view of rows that its `runner` reads, and sorts when they are finished."""

    def __init__(self, runner: TaskRunner) -> None:
        super().__init__(runner.exchange)
        self.runner = runner
        self._loose: list[tuple[Block, CodeMap]] = []

    def add_loose(self, blocks: list[Block], code_map: CodeMap) -> None:
        self._loose += [(block, code_map) for block in blocks]

    def finish(self) -> None:
        super().finish()
        if self._loose and not self.runs:
            for answer in self.runner.answers((task, _SUBJECT) for task in self._regrouping()):
                self.extend(answer.runs)

    def _regrouping(self) -> Iterator[ShuffleTask]:
        held: list[tuple[Block, CodeMap]] = []
        for each in self._loose:
            if held and sum(block.rows for block, _ in [*held, each]) > spill.RUN_ROWS:
                yield ShuffleTask(held)
                held = []
            held.append(each)
        yield ShuffleTask(held)

    def renumber(self, code: Ints) -> None:
        self._loose = [(block, CodeMap(code[each.owners], each.columns)) for block, each in self._loose]
        self.close()
        self.finish()

    def has_more_distinct(self, group: int, most: int, ignored: tuple[str, ...] = ()) -> bool:
        task = DistinctTask(self.cut(group, group + 1), most, ignored)
        return self.runner.answers([(task, _SUBJECT)])[0].holds


def slice_of(rows: Spill, first: int, last: int, exchange: Exchange) -> PartitionSlice:
    """As `StoredSpill.cut`, for any spill. Rows that are only in this process are first put into the exchange."""
    if not isinstance(rows, StoredSpill):
        local, rows = rows, StoredSpill(exchange)
        if len(local):
            sizes, columns = local.groups(first, last)
            rows.add(np.repeat(np.arange(first, last), sizes), columns)
            rows.finish()
    return rows.cut(first, last)


def shuffle(task: ShuffleTask, exchange: Exchange) -> SortedRuns:
    runs = StoredSpill(exchange)
    for block, code_map in task.loose:
        columns = get_block(exchange, block)
        for name in code_map.columns.keys() & columns.keys():
            codes = np.append(code_map.columns[name], -1)  # The code −1, for none, stays.
            columns[name] = codes.astype(columns[name].dtype)[columns[name].astype(np.int32)]
        runs.add(code_map.owners.astype(np.int32)[columns.pop(_OWNER)], columns)
    runs.finish()
    return SortedRuns(runs.runs)


def count_distinct(task: DistinctTask, exchange: Exchange) -> DistinctAnswer:
    return DistinctAnswer(
        StoredSpill(exchange, task.cut).has_more_distinct(task.cut.first, task.most, task.ignored)
    )
