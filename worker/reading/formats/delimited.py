"""CSV and other delimited text. Arrow parses each regular block, and Python's reader any block that is not."""

import bisect
import contextlib
import csv
import itertools
import re
import sys
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ...errors import InputError, listed
from ...messages.read_settings import ReadSettings
from ...text import SPACES
from ..cells.chunk import Cells, Chunk
from .ascii_table import BAR, AsciiTable
from .base import HEAD_ROWS, ByteRange, File, Format, HeaderFinder, SplitPoint
from .text import TextFile, line_marks, lines_in

_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_NUMBER = re.compile(r"\s*[-+]?\.?\d[-\d.,:/ ]*(\s?[a-z]{1,2})?\s*")  # or a date
_SINGLE = "\x1f"  # stands in for the delimiter of a file with one column


class _Header(NamedTuple):
    score: tuple[int, ...]
    delimiter: str
    cells: list[str]
    line: int
    next_line: int


def _header(lines: list[str], delimiter: str, row: int | None, find_header: HeaderFinder) -> _Header | None:
    """The likeliest header if cells are split at `delimiter`, or the one on the user's `row`."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, starts = [], [1]  # the line on which each row starts, and one more for the row after them
    with contextlib.suppress(csv.Error):  # Reading the whole file reports it, if this delimiter wins.
        for cells in reader:
            rows.append(cells)
            starts.append(reader.line_num + 1)
    first = bisect.bisect_left(starts, row or 0)
    index, score = find_header(rows[first : first + 1] if row else rows[:HEAD_ROWS])
    index += first
    if index >= len(rows) or not rows[index]:
        return None
    return _Header((*score, len(rows[index])), delimiter, rows[index], starts[index], starts[index + 1])


def _swallows_rows(row: list[str], delimiter: str, width: int) -> bool:
    """Whether a cell of several lines is the work of a stray quote, which would lose the rows inside it.

    Split at the delimiter, the lines of such a cell have numbers where the row itself has. Those of a note do not.
    """
    if len(row) > width:
        return True
    numeric = {index for index, cell in enumerate(row) if _NUMBER.fullmatch(cell)}

    def is_like_row(line: str, first_place: int, indices: int) -> bool:
        cells = dict(enumerate(line.split(delimiter), first_place))
        shared = numeric & cells.keys()
        if len(cells) < indices or not any(cells.values()):
            return False
        if not shared:  # With no number to go by, the cells must be as many as a row's.
            return len(cells) == indices > 1
        return any(_NUMBER.fullmatch(cells[index]) for index in shared)

    for index, cell in enumerate(row):
        if "\n" in cell:
            first, *between, last = cell.split("\n")
            whole_rows = any(is_like_row(line, 0, width) for line in between)
            # The quote opens in one row and closes in the same column of another.
            halves = is_like_row(last, 0, index + 1) if index else is_like_row(first, 0, width)
            if whole_rows or halves or (len(row) < width and not last):
                return True
    return False


class Delimited:
    hand_made = True
    overrun = 0

    def __init__(self, path: File, settings: ReadSettings, find_header: HeaderFinder) -> None:
        self.label = str(path)
        example = settings.spell("encoding", "cp1250")
        self._ask_encoding = f"If that is wrong, name its encoding, for example: {example}"
        self._text = TextFile(path, settings.encoding, self._ask_encoding)
        start = next(self._text.blocks(), b"").decode()
        lines = start.split("\n")[: max(HEAD_ROWS, settings.header_row or 0) + 50]
        if not any(line.strip(SPACES) for line in lines):
            raise InputError(self.label, "this file is empty")
        self._ascii_table = AsciiTable.found_in(lines) if settings.delimiter in (None, BAR) else None
        delimiters = list(_NAMES)
        if self._ascii_table:
            lines, delimiters = next(self._blocks()).decode().split("\n")[: len(lines)], [BAR]
        if hint := re.fullmatch(r'"?sep=([\t !#-~])"?[,;\t]*', lines[0], re.IGNORECASE):
            lines[0], delimiters = "", [hint[1]]
        if settings.delimiter:
            delimiters = [settings.delimiter]
        found = [_header(lines, delimiter, settings.header_row, find_header) for delimiter in delimiters]
        best = max(filter(None, found), key=lambda header: header.score, default=None)
        if best is None:
            raise InputError(self.label, f"there is no header on row {settings.header_row or 1}")
        self.header, self._first_row = [name.strip(SPACES) for name in best.cells], best.next_line
        one_column = len(self.header) == 1
        self.delimiter: str | None = _SINGLE if one_column else best.delimiter
        kind = "a list drawn with bars" if self._ascii_table else "text"
        self._facts = {
            "format": f"{kind}, gzip" if self._text.compressed else kind,
            "delimiter": "none (one column)" if one_column else _NAMES.get(best.delimiter, best.delimiter),
            "header row": str(best.line),
        }

    @property
    def facts(self) -> dict[str, str]:
        return {"encoding": self._text.encoding, **self._facts}

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if self._text.guessed:
            warnings.append(
                f"{self.label} is not UTF-8, and was read as {self._text.guessed}. {self._ask_encoding}"
            )
        if self._ascii_table and self._ascii_table.left_out:
            warnings.append(
                f"{self.label}: left out {listed(self._ascii_table.left_out, 3)}, which are not rows of the list."
            )
        return warnings

    @property
    def guess(self) -> str:
        return self._text.guessed

    def split_points(self, start: int, data: bytes, before: bytes, step: int) -> tuple[list[SplitPoint], int]:
        if self._ascii_table or not self._text.is_splittable:
            return [], 0
        return line_marks(start, data, before, step)

    def _blocks(self) -> Iterator[bytes]:
        return map(self._ascii_table.plain, self._text.blocks()) if self._ascii_table else self._text.blocks()

    def chunks(self, needed: list[int]) -> Iterator[Chunk]:
        return self._between(self._blocks(), 1, self._first_row, sys.maxsize)

    def chunks_in(self, byte_range: ByteRange, needed: list[int]) -> Iterator[Chunk]:
        blocks = self._text.blocks(byte_range.start.offset, byte_range.stop.offset if byte_range.stop else 0)
        line, end = byte_range.start.rows + 1, byte_range.stop.rows + 1 if byte_range.stop else sys.maxsize
        first = max(self._first_row, line + byte_range.skipped)
        last = yield from self._between(blocks, line, first, end)
        self.overrun = max(last, line + byte_range.skipped, end) - end

    def _between(
        self, blocks: Iterator[bytes], line: int, first: int, end: int
    ) -> Generator[Chunk, None, int]:
        """The rows that start from the line `first` to before `end`, where the `blocks` start on `line`.

        Returns the line after the last of them.
        """
        while line < end and (block := next(blocks, None)):
            if line < first:
                *above, block = block.split(b"\n", first - line)
                line += len(above)
            if block:
                lines = lines_in(block)
                chunk, line = self._regular(block, line, lines) or self._irregular(block, blocks, line, end)
                yield chunk
        return line

    def _regular(self, block: bytes, line: int, lines: int) -> tuple[Chunk, int] | None:
        """The block, if each of its lines is one row of the header's width."""
        if b'"' in block:
            last = block[block.rfind(b"\n", 0, -1) + 1 :]
            if last.count(b'"') % 2 or f'{self.delimiter} "'.encode() in block:
                return None
        names = [str(index) for index in range(len(self.header))]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(block),
                arrow_csv.ReadOptions(column_names=names, block_size=len(block) + 1, use_threads=False),
                arrow_csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != lines:
            return None
        columns = {
            index: Cells(column.chunk(0) if column.num_chunks == 1 else column.combine_chunks())
            for index, column in enumerate(table.columns)
        }
        return Chunk(np.arange(line, line + lines), columns), line + lines

    def _irregular(self, block: bytes, later: Iterator[bytes], line: int, end: int) -> tuple[Chunk, int]:
        """The block row by row. A quoted cell that runs past it draws in the next block, up to the line `end`."""
        delimiter, width, lines = self.delimiter or _SINGLE, len(self.header), lines_in(block)

        def more() -> Iterator[str]:
            nonlocal lines
            for extra in later:
                lines += extra.count(b"\n")
                yield from (text + "\n" for text in extra.decode().split("\n")[:-1])

        block_lines = (text + "\n" for text in block.decode().split("\n")[:-1])
        reader = csv.reader(itertools.chain(block_lines, more()), delimiter=delimiter, skipinitialspace=True)
        numbers, rows = [], []
        while reader.line_num < min(lines, end - line):
            start = reader.line_num
            try:
                row = next(reader)
                swallowed = reader.line_num > start + 1 and _swallows_rows(row, delimiter, width)
            except csv.Error:
                swallowed = True
            if swallowed:
                raise InputError(
                    f"{self.label}, row {line + start}",
                    "a quote opens here and is not closed, so it swallows the rows below",
                    "Close it or remove it.",
                )
            numbers.append(line + start)
            rows.append(row)
        return Chunk.of(numbers, rows, width), line + reader.line_num


PROVIDES = [
    Format(b"", (".csv", ".tsv", ".txt", ".tab"), Delimited, divisible=True),
    Format(b"\x1f\x8b", (".gz",), Delimited),
]
