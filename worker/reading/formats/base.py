"""What a file format must provide."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Literal, Protocol

from ...messages.request import Request
from ..cells.chunk import Chunk

HEAD_ROWS = 200  # The header is looked for this far down.

HeaderFinder = Callable[[list[list[str]]], tuple[int, tuple[int, ...]]]
"""From the first rows of a file: the index of the likeliest header, and a score that is higher if likelier."""


class File(Protocol):
    """A file here or in a bucket. As text it is what messages call it."""

    def open(self, mode: Literal["rb"], /) -> IO[bytes]: ...


class Source(Protocol):
    """An opened file."""

    label: str  # the file, as messages name it
    header: list[str]
    delimiter: str | None  # None where cells have types of their own
    hand_made: bool  # whether it may have empty rows, a row of units, or totals and notes

    @property
    def facts(self) -> dict[str, str]:
        """How it was understood."""
        ...

    @property
    def warnings(self) -> list[str]: ...

    def chunks(self, needed: list[int]) -> Iterator[Chunk]:
        """The rows below the header, with at least the `needed` columns. May be called again."""
        ...


@dataclass(frozen=True)
class Format:
    """A file is known by its first bytes. Its suffix only says whether, in a folder, it holds records."""

    signature: bytes
    suffixes: tuple[str, ...]
    open: Callable[[File, Request, HeaderFinder], Source]
