"""Finds and orders the rows of a long table by a few of its columns, before the rest of them are read."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...shared.arrays import Bools, Floats, Ints
from ...worker.arrow import Arrow, values


class TableSource(Protocol):
    """A table in a file or in memory. `texts` are those of its `names` that hold text."""

    names: list[str]
    texts: list[str]

    def __len__(self) -> int: ...

    def column(self, name: str) -> Arrow: ...

    def kind(self, name: str) -> Arrow: ...

    def take(self, rows: Ints, columns: Sequence[str] | None = None) -> pd.DataFrame: ...


class InMemory:
    def __init__(self, table: pd.DataFrame) -> None:
        self._table, self.names = table, list(table.columns)
        self.texts = [name for name in self.names if isinstance(table[name].dtype, pd.StringDtype)]
        self._columns: dict[str, Arrow] = {}

    def __len__(self) -> int:
        return len(self._table)

    def column(self, name: str) -> Arrow:
        if name not in self._columns:
            self._columns[name] = pa.table({name: self._table[name]}).column(0)
        return self._columns[name]

    def kind(self, name: str) -> Arrow:
        return self.column(name).type

    def take(self, rows: Ints, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return self._table[list(columns or self.names)].iloc[rows]


def where(column: Arrow, test: Callable[[Arrow], Arrow]) -> Bools:
    """The rows in which a column passes a test. With a dictionary, each of its texts is tested only once."""
    masks = [np.zeros(0, dtype=bool)]
    for chunk in column.chunks:
        found = (
            test(chunk.dictionary).take(chunk.indices) if pa.types.is_dictionary(chunk.type) else test(chunk)
        )
        masks.append(values(found.fill_null(False)))
    return np.concatenate(masks)


def rows_with(source: TableSource, column: str, text: str) -> Ints:
    return np.flatnonzero(where(source.column(column), lambda texts: pc.equal(texts, text)))


def _keys(source: TableSource, name: str, rows: Ints) -> Floats:
    """Numbers that sort as the column does in these rows, with NaN for null."""
    column = source.column(name)
    column = column if len(rows) == len(source) else column.take(rows)
    if name in source.texts:
        coded = pc.dictionary_encode(column).unify_dictionaries().combine_chunks()
        column = pc.rank(coded.dictionary).take(coded.indices)
    elif pa.types.is_timestamp(column.type):
        column = column.cast(pa.int64())
    return values(column.cast(pa.float64(), safe=False))


def first_by(source: TableSource, rows: Ints, column: str, count: int, *, descending: bool = False) -> Ints:
    """The first `count` of the ascending `rows` in the order of a column. Nulls come last, and ties stay."""
    if not len(rows):
        return rows
    keys = _keys(source, column, rows) * (-1 if descending else 1)
    keys[np.isnan(keys)] = np.inf
    last = min(count, len(rows)) - 1
    near = np.flatnonzero(keys <= np.partition(keys, last)[last])
    return rows[near[np.argsort(keys[near], kind="stable")[:count]]]
