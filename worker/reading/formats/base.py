"""The interface of a file format."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Literal, NamedTuple, Protocol, runtime_checkable

from ...messages.read_settings import ReadSettings
from ..cells.chunk import Chunk

HEAD_ROWS = 200  # The header is looked for this far down.

HeaderFinder = Callable[[list[list[str]]], tuple[int, tuple[int, ...]]]
"""From the first rows of a file: the index of the likeliest header, and a score that is higher if likelier."""


class File(Protocol):
    """A local file or an object in a bucket. As a string it is the name that messages use."""

    def open(self, mode: Literal["rb"], /) -> IO[bytes]: ...


class Source(Protocol):
    """An opened file."""

    label: str  # the file, as messages name it
    header: list[str]
    delimiter: str | None  # None where cells have types of their own
    hand_made: bool  # whether it may have empty rows, a row of units, or totals and notes

    @property
    def facts(self) -> dict[str, str]:
        """How the file was understood, such as its encoding and delimiter, for `fleetrel check`."""
        ...

    @property
    def warnings(self) -> list[str]: ...

    def chunks(self, needed: list[int]) -> Iterator[Chunk]:
        """The rows below the header, with at least the `needed` columns. May be called again."""
        ...


class SplitPoint(NamedTuple):
    """A point at which a file can be cut: after so many bytes, and so many rows or lines."""

    offset: int
    rows: int


@dataclass(frozen=True)
class ByteRange:
    """The rows between two split points, or from one to the end of the file.

    A quoted cell may run across a split point. Its row belongs to the range before, so this one starts `skipped`
    lines late.
    """

    start: SplitPoint
    stop: SplitPoint | None
    skipped: int = 0


@runtime_checkable
class Splittable(Source, Protocol):
    """A source that several processes can read at once."""

    overrun: int  # the lines that the byte range last read took from the next

    @property
    def guess(self) -> str:
        """What was assumed from the rows read, and must be the same for the whole file."""
        ...

    def split_points(self, start: int, data: bytes, before: bytes, step: int) -> tuple[list[SplitPoint], int]:
        """Find split points about `step` apart in the bytes `data`, which lie at `start`, and count their lines.

        Rows are counted from `start`. `before` is the byte before it, if there is one.
        """
        ...

    def chunks_in(self, byte_range: ByteRange, needed: list[int]) -> Iterator[Chunk]: ...


@dataclass(frozen=True)
class Format:
    """A file format, which is recognised by a file's first bytes.

    Suffixes only say which files of a folder hold records.
    """

    signature: bytes
    suffixes: tuple[str, ...]
    open: Callable[[File, ReadSettings, HeaderFinder], Source]
    divisible: bool = False  # whether its sources are
