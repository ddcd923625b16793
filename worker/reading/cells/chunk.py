"""Chunks, into which every file is read: columns of cells, with the row numbers that users see."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....shared.arrays import Bools, Floats, Ints
from ...arrow import Arrow, values
from ...messages.codec import Message
from ...text import SPACES

# What people write for "no value".
NOTHING = ("", "na", "n/a", "nan", "nat", "null", "none", "-", "--", "–", "—")


class AmbiguousCell(NamedTuple):
    """A cell that can be read in two ways, such as 1,234 or 01/02/2024."""

    column: str
    row: int
    text: str


class FormatEvidence(Message, frozen=True):
    """What some rows show about their file's decimal mark or date order, and how they were in fact read."""

    votes: dict[str, int]
    ambiguous: dict[str, AmbiguousCell]
    used: list[str]
    bare: bool = False


class Cells:
    """One column of a chunk. `number` holds the cells that the file itself types as numbers, else NaN."""

    def __init__(
        self, text: Arrow = None, number: Floats | None = None, *, spell: Callable[[], Arrow] | None = None
    ) -> None:
        self._text, self.number, self._spell = text, number, spell
        self._distinct: tuple[Arrow, Ints] | None = None
        self.only_numbers = text is None

    @property
    def text(self) -> Arrow:
        """The cells as an Arrow array of text, with no nulls."""
        if self._text is None and self._spell:
            self._text = self._spell()
        return self._text

    def trimmed(self) -> Arrow:
        return pc.utf8_trim(self.text, SPACES)

    def starts_with_text(self) -> bool:
        """Whether every cell begins with a visible ASCII character. That is quick, and true of most columns."""
        _, offsets, data = self.text.buffers()
        starts = np.frombuffer(offsets, np.int32)[self.text.offset :][: len(self.text) + 1]
        if len(starts) < 2 or not (starts[1:] > starts[:-1]).all():
            return False
        return bool((np.frombuffer(data, np.int8)[starts[:-1]] > ord(" ")).all())

    def empty(self) -> Bools:
        if self.only_numbers and self.number is not None:
            return np.isnan(self.number)
        return values(pc.is_in(pc.utf8_lower(self.trimmed()), pa.array(NOTHING)))

    def empty_among(self, mask: Bools) -> Bools:
        """Which of the cells in `mask` are empty. The others are not looked at."""
        rows, empty = np.flatnonzero(mask), np.zeros(len(mask), dtype=bool)
        if rows.size:
            empty[rows] = self.take(rows).empty()
        return empty

    def distinct(self) -> tuple[Arrow, Ints]:
        """The different texts, and which of them each cell has."""
        if self._distinct is None:
            encoded = pc.dictionary_encode(self.text)
            self._distinct = encoded.dictionary, values(encoded.indices)
        return self._distinct

    def take(self, rows: Ints) -> "Cells":
        return Cells(self.text.take(rows), None if self.number is None else self.number[rows])


@dataclass
class Chunk:
    """Some rows of a file.

    `columns` are keyed by their index in the header, and `overflow` has any cells past its end.
    """

    rows: Ints
    columns: dict[int, Cells]
    overflow: dict[int, str] = field(default_factory=dict)  # by row number

    @classmethod
    def of(cls, rows: Sequence[int], cells: list[list[str]], width: int) -> "Chunk":
        """Make a chunk from rows of any length. The cells that a short row lacks are empty."""
        overflow = {}
        for number, row in zip(rows, cells):
            if len(row) != width:
                if extra := " ".join(row[width:]).strip(SPACES):
                    overflow[number] = extra
                row[:] = (row + [""] * width)[:width]
        columns = {
            index: Cells(pa.array([row[index] for row in cells], pa.string())) for index in range(width)
        }
        return cls(np.array(rows, dtype=np.int64), columns, overflow)

    def take(self, rows: Ints) -> "Chunk":
        return Chunk(
            self.rows[rows], {index: cells.take(rows) for index, cells in self.columns.items()}, self.overflow
        )

    def row(self, index: int) -> list[str]:
        return [cells.text[index].as_py().strip(SPACES) for cells in self.columns.values()]

    def without_empty_rows(self) -> "Chunk":
        if any(cells.starts_with_text() for cells in self.columns.values()):
            return self
        maybe = np.arange(len(self.rows))
        for cells in self.columns.values():
            text = cells.text if len(maybe) == len(self.rows) else cells.text.take(maybe)
            maybe = maybe[values(pc.binary_length(pc.utf8_trim(text, SPACES))) == 0]
            if not maybe.size:
                return self
        maybe = maybe[~np.isin(self.rows[maybe], list(self.overflow))]
        return self.take(np.delete(np.arange(len(self.rows)), maybe))


def batch_bytes(arrays: list[Arrow], names: list[str]) -> Arrow:
    """A buffer with the arrays and their own schema."""
    batch, sink = pa.record_batch(arrays, names), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as stream:
        stream.write_batch(batch)
    return sink.getvalue()


def packed(array: Arrow) -> bytes:
    """Serialise an array of texts for a message. That costs one copy, and not a Python object for each text."""
    return bytes(batch_bytes([array], ["text"]))


def unpacked(data: bytes) -> Arrow:
    array = pa.ipc.open_stream(data).read_next_batch().column(0)
    array.validate(full=True)
    return array.cast(pa.string())


Item = TypeVar("Item")


def prefetched(chunks: Iterator[Item]) -> Iterator[Item]:
    """The same chunks, each prepared on another thread while the caller works on the one before."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = thread.submit(next, chunks, None)
            yield chunk
