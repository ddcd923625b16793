"""Leaves out the rows of a hand-made table that are not records: totals anywhere in it, and notes at its foot."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from ....shared.arrays import Ints
from ...errors import counted, quoted
from ..cells.chunk import Chunk, prefetched
from ..cells.dictionaries import Dictionary
from ..cells.reader import FileReader
from ..sources.table import InputTable
from .split_context import SplitContext
from .subtotals import Subtotals

_FOOT_ROWS = 8


class NonDataRows:
    """Separates one file's records from its totals and notes. `by` has the groups of the records read so far.

    Within a split no thread reads ahead, since other processes keep the cores busy.
    """

    def __init__(
        self, table: InputTable, reader: FileReader, by: list[Dictionary], split: SplitContext | None
    ) -> None:
        self._table, self._reader, self._share = table, reader, split or SplitContext()
        self._ahead: Callable[[Iterator[Chunk]], Iterator[Chunk]] = iter if split else prefetched
        self._subtotals = Subtotals(reader, table.width, by, self._share)
        self._totals, self._first_total = 0, ""

    def body(self) -> Iterator[Chunk]:
        """The chunks of rows that are data. The caller must read each before it asks for the next."""
        chunks = self._table.chunks(self._reader.column_map.used(), self._share.byte_range)
        if not self._table.source.hand_made:
            yield from self._ahead(map(self._prepared, chunks))
            return
        # Enough of the latest chunks to hold the foot, with their suspect rows.
        held: list[tuple[Chunk, Ints]] = []
        foot_rows = _FOOT_ROWS if self._share.is_last else 0
        for chunk in self._ahead(chunks):
            held.append((chunk, self._subtotals.suspects(chunk)))
            while held and sum(len(later.rows) for later, _ in held[1:]) >= foot_rows:
                yield from self._records(*held.pop(0), foot=None)
        tail = [(chunk, index) for chunk, _ in held for index in range(len(chunk.rows))[-_FOOT_ROWS:]]
        if len(tail) < foot_rows:
            self._share.needs_whole_file()
        tail = tail[-_FOOT_ROWS:]
        numbers = [int(chunk.rows[index]) for chunk, index in tail]
        while tail and self._is_note(*tail[-1]):
            chunk, index = tail.pop()
            self._reader.warnings.append(f"{self._left_out(chunk, index)}, which is a note and not a record.")
        for chunk, suspects in held:
            end = numbers[len(tail) - 1] + 1 if tail else numbers[0]
            yield from self._records(chunk, suspects, range(numbers[0], end))
        if self._totals:
            others = f" So are {counted(self._totals - 1, 'more row')}." if self._totals > 1 else ""
            self._reader.warnings.append(
                f"{self._first_total}, which is a totals row and not a record.{others}"
            )

    def _prepared(self, chunk: Chunk) -> Chunk:
        """Number the statuses on the thread that reads ahead, which has time to spare unless it parses text."""
        if self._reader.statuses:
            chunk.columns[self._reader.column_map.roles["status"]].distinct()
        return chunk

    def _records(self, chunk: Chunk, suspects: Ints, foot: range | None) -> Iterator[Chunk]:
        """The chunk less its totals, and less the notes that follow the `foot`, which is the table's last few rows."""
        if foot is not None and chunk.rows[-1] >= foot.stop:
            chunk = chunk.take(np.flatnonzero(chunk.rows < foot.stop))
            suspects = suspects[suspects < len(chunk.rows)]
        totals = self._subtotals.among(chunk, suspects, foot) if len(chunk.rows) else []
        if totals:
            self._first_total = self._first_total or self._left_out(chunk, totals[0])
            self._totals += len(totals)
            chunk = chunk.take(np.delete(np.arange(len(chunk.rows)), totals))
        if len(chunk.rows):
            yield chunk

    def _left_out(self, chunk: Chunk, index: int) -> str:
        text = " ".join(filter(None, chunk.row(index)[: self._table.width]))
        return f"{self._reader.label}, row {chunk.rows[index]}: left out {quoted(text)}"

    def _is_note(self, chunk: Chunk, index: int) -> bool:
        """A sentence, a comment or a closing Markdown fence in the first column, and nothing else."""
        if self._reader.column_map.lead == "id":  # A register's row may hold nothing but a name.
            return chunk.row(index)[0].startswith("# ")
        first, *rest = chunk.row(index)[: self._table.width]
        sentence = len(first.split()) > 1 and bool(re.search(r"[^\W\d]{3}", first)) and not first[0].isdigit()
        return (
            (sentence or first.startswith(("#", "```", "~~~")))
            and not any(rest)
            and not self._subtotals.is_group(0, first)
        )
