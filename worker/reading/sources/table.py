"""An opened file as a plain table: no empty rows or repeated headers, and with the columns of its folders."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrow import values
from ...errors import InputError
from ...text import normalised
from ...time_units import UNITS
from ..cells.chunk import Cells, Chunk
from ..cells.sample import SAMPLE_ROWS, Sample
from ..formats.base import ByteRange, Source, Splittable
from ..formats.columnar import Columnar


class InputTable:
    """A file as a table. Its `header` has the file's own `width` columns, and then those that its folders give."""

    def __init__(self, source: Source, folder_columns: dict[str, str]) -> None:
        self.source, self.label, self.width = source, source.label, len(source.header)
        self.header, self._units_row = _with_units(source)
        in_file = {normalised(name) for name in source.header}
        self._constants = {
            name: value for name, value in folder_columns.items() if normalised(name) not in in_file
        }
        self.header += self._constants
        self.sample = Sample(self._first_texts)

    def chunks(self, needed: list[int], byte_range: ByteRange | None = None) -> Iterator[Chunk]:
        in_file, source = [index for index in needed if index < self.width] or [0], self.source
        for chunk in (
            cast(Splittable, source).chunks_in(byte_range, in_file) if byte_range else source.chunks(in_file)
        ):
            if self.source.hand_made:
                chunk = self._without_headers(chunk.without_empty_rows())
            for index, value in enumerate(self._constants.values(), self.width):
                chunk.columns[index] = Cells(pa.repeat(value, len(chunk.rows)))
            if len(chunk.rows):
                yield chunk

    def _without_headers(self, chunk: Chunk) -> Chunk:
        """Drop repeats of the header, which come from files that were joined end to end, and from printed pages."""
        header = self.source.header
        last = max(column_index for column_index, name in enumerate(header) if name)
        same = np.flatnonzero(values(pc.equal(chunk.columns[last].text, header[last])))
        drop = [index for index in same.tolist() if chunk.row(index) == header]
        if len(chunk.rows) and chunk.rows[0] == self._units_row:
            drop.append(0)
        return chunk.take(np.delete(np.arange(len(chunk.rows)), drop)) if drop else chunk

    def _first_texts(self, index: int) -> list[str]:
        try:
            chunks = list(self._sampled.chunks([index]))
        except InputError:  # Its type rules it out, or reading the whole file will name the fault.
            return []
        return [text for chunk in chunks for text in chunk.columns[index].text.to_pylist()]

    @cached_property
    def _sampled(self) -> "TableHead":
        return TableHead(self, SAMPLE_ROWS)


class TableHead(InputTable):
    """The first rows of a table, as a table of their own. They are kept, so reading them again is quick."""

    def __init__(self, table: InputTable, rows: int) -> None:
        vars(self).update(vars(table))
        if isinstance(table.source, Columnar):
            self.source = table.source.in_batches_of(rows)
        self._most_rows, self._kept = rows, list[Chunk]()

    def chunks(self, needed: list[int], byte_range: ByteRange | None = None) -> Iterator[Chunk]:
        if not self._kept or not self._kept[0].columns.keys() >= set(needed):
            kept, room = [], self._most_rows
            for chunk in super().chunks(needed):
                kept.append(chunk if len(chunk.rows) <= room else chunk.take(np.arange(room)))
                if (room := room - len(chunk.rows)) <= 0:
                    break
            self._kept = kept
        return iter(self._kept)


def _is_unit(cell: str) -> bool:
    of_rate_or_share = re.fullmatch(r"%|FIT|(1?/|per )(h|hr|hour|yr?|year)", cell)
    return bool(of_rate_or_share) or (cell.casefold() in UNITS and (len(cell) > 1 or cell == "h"))


def _with_units(source: Source) -> tuple[list[str], int]:
    """The header, joined with any row of units under it, and that row's number or 0."""
    chunk = next(source.chunks([]), None) if source.hand_made else None
    if chunk is None:
        return list(source.header), 0
    written = chunk.row(0)
    if all(re.fullmatch(r"-{2,}|={2,}", cell) for cell in written):  # a rule, as SQL Server draws one
        return list(source.header), int(chunk.rows[0])
    cells = [cell.strip("()[]") for cell in written]
    units = [_is_unit(cell) or cell == "-" for cell in cells]
    rest = [cell for cell, unit in zip(written, units) if cell and not unit]
    if (
        not any(units)
        or not all(re.fullmatch(r"[(\[]\D*[)\]]|°.", cell) for cell in rest)
        or written == source.header
    ):
        return list(source.header), 0
    named = [
        f"{name} ({cell})" if cell not in ("", "-") else name for name, cell in zip(source.header, cells)
    ]
    return named, int(chunk.rows[0])
