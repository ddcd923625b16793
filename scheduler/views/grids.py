"""Small tables of text, for the terminal and the page."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from ...worker.errors import printable


class TextTable(NamedTuple):
    caption: str
    headings: list[str]
    rows: list[tuple[str, ...]]
    names: tuple[str, ...] = ()  # of the columns behind the headings, where they are a table's


def text_table(caption: str, columns: dict[str, list[str]]) -> TextTable:
    """Without the columns that are empty throughout."""
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    return TextTable(caption, list(shown), list(zip(*shown.values())))


def aligned(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """Lines of columns. Nothing is cut or wrapped, so a wide table suits `less -S`."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines)]
    for row in lines:
        yield "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths)).rstrip()
