"""The rows of a hand-made table that are not records: totals anywhere in it, and notes at its foot."""

import re
from collections.abc import Iterator

import numpy as np

from ...shared.arrays import Ints
from ..errors import counted, quoted
from .cells.chunk import Chunk, ahead
from .cells.labels import Labels
from .cells.reader import FileReader
from .subtotals import Subtotals
from .table import Table

_FOOT_ROWS = 8


class Margins:
    """Tells one file's records from what surrounds them. `by` has the groups of the records read so far."""

    def __init__(self, table: Table, reader: FileReader, by: list[Labels]) -> None:
        self._table, self._reader = table, reader
        self._subtotals = Subtotals(reader, table.width, by)
        self._totals, self._first_total = 0, ""

    def body(self) -> Iterator[Chunk]:
        """The chunks of rows that are data. The caller must read each before it asks for the next."""
        chunks = self._table.chunks(self._reader.layout.used())
        if not self._table.source.hand_made:
            yield from ahead(map(self._prepared, chunks))
            return
        held: list[
            tuple[Chunk, Ints]
        ] = []  # enough of the latest chunks to hold the foot, with their suspect rows
        for chunk in ahead(chunks):
            held.append((chunk, self._subtotals.suspects(chunk)))
            while sum(len(later.rows) for later, _ in held[1:]) >= _FOOT_ROWS:
                yield from self._records(*held.pop(0), foot=None)
        tail = [(chunk, index) for chunk, _ in held for index in range(len(chunk.rows))[-_FOOT_ROWS:]][
            -_FOOT_ROWS:
        ]
        while tail and self._is_note(*tail[-1]):
            chunk, index = tail.pop()
            self._reader.warnings.append(f"{self._left_out(chunk, index)}, which is a note and not a record.")
        if tail:
            foot = range(int(tail[0][0].rows[tail[0][1]]), int(tail[-1][0].rows[tail[-1][1]]) + 1)
            for chunk, suspects in held:
                yield from self._records(chunk, suspects, foot)
        if self._totals:
            others = f" So are {counted(self._totals - 1, 'more row')}." if self._totals > 1 else ""
            self._reader.warnings.append(
                f"{self._first_total}, which is a totals row and not a record.{others}"
            )

    def _prepared(self, chunk: Chunk) -> Chunk:
        """Number the statuses on the thread that reads ahead, which has time to spare unless it parses text."""
        if self._reader.statuses:
            chunk.columns[self._reader.layout.roles["status"]].distinct()
        return chunk

    def _records(self, chunk: Chunk, suspects: Ints, foot: range | None) -> Iterator[Chunk]:
        """The chunk less its totals, and less the notes that follow the `foot`, which is the table's last few rows."""
        if foot and chunk.rows[-1] >= foot.stop:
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
        """A sentence in the first column, and nothing else."""
        if self._reader.layout.lead == "id":  # A register's row may hold nothing but a name.
            return chunk.row(index)[0].startswith("# ")
        first, *rest = chunk.row(index)[: self._table.width]
        sentence = len(first.split()) > 1 and bool(re.search(r"[^\W\d]{3}", first)) and not first[0].isdigit()
        return (
            (sentence or first.startswith("#")) and not any(rest) and not self._subtotals.is_group(0, first)
        )
