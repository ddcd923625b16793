"""The good rows of a history, kept by id until all of each unit's rows are known."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ....shared.arrays import Columns, Ints, Segments
from ...arrow import Arrow
from ..cells.chunk import Cells
from ..cells.dictionaries import Dictionary
from . import spill

_ROW_BITS = 40


def pack_source_rows(file: int, rows: Ints) -> Ints:
    """One number for each row of a job's files. It ascends in the order of the files and of their rows."""
    return rows + (file << _ROW_BITS)


def file_of(source_row: Ints) -> Ints:
    return source_row >> _ROW_BITS


def row_of(source_row: Ints) -> Ints:
    return source_row & ((1 << _ROW_BITS) - 1)


@dataclass(frozen=True)
class SharedDictionaries:
    """What one section of a history shares with the others, so that equal texts get equal codes in all."""

    ids: Dictionary
    by: list[Dictionary]
    first_file: int  # the number of its first file among those of all sections


class EventStore:
    def __init__(self, ids: Dictionary, rows: spill.Spill) -> None:
        self.ids, self.spill = ids, rows
        # Numbering ids takes a look at all the known ones, so it is done for many chunks at once.
        self._waiting: list[tuple[Arrow, Columns]] = []
        self._waiting_rows = 0

    def add(self, ids: Arrow, columns: Columns) -> None:
        self._waiting.append((ids, columns))
        self._waiting_rows += len(ids)
        if self._waiting_rows >= spill.RUN_ROWS:
            self._number()

    def _number(self) -> None:
        if not self._waiting:
            return
        codes = self.ids.read(Cells(pa.concat_arrays([ids for ids, _ in self._waiting])))
        for ids, columns in self._waiting:
            self.spill.add(codes[: len(ids)], columns)
            codes = codes[len(ids) :]
        self._waiting, self._waiting_rows = [], 0

    def finish(self) -> None:
        self._number()
        self.spill.finish()

    def sizes(self) -> Ints:
        """The rows of each id."""
        return self.spill.sizes(len(self.ids))

    def rows(self, first: int, last: int) -> Columns:
        """The rows of the ids from `first` to before `last`, by id and then as they were read."""
        if not len(self.spill):
            return {}
        sizes, columns = self.spill.groups(first, last)
        return columns | {"id": Segments(sizes).segment_ids + first}

    def runs(self) -> Iterator[Columns]:
        """All the rows, a sorted run at a time."""
        for run in range(len(self.spill)):
            sizes, columns = self.spill.part(run, 0, len(self.ids))
            yield columns | {"id": Segments(sizes).segment_ids}

    def files_with(self, codes: Ints) -> Ints:
        """The pairs (id, file) that occur, for the ids `codes`."""
        pairs = [np.zeros((0, 2), dtype=np.int64)]
        for rows in self.runs():
            of_run = np.column_stack([rows["id"], file_of(rows["source_row"])])[np.isin(rows["id"], codes)]
            pairs.append(np.unique(of_run, axis=0))
        return np.unique(np.concatenate(pairs), axis=0)
