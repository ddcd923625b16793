"""The base of the sources with typed columns, such as Parquet files and queries, and the source for a DataFrame."""

import copy
import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...arrow import Arrow, values
from ...errors import InputError, quoted
from ...text import SPACES
from ..cells.chunk import Cells, Chunk

CHUNK_ROWS = 500_000
MIXED = pa.struct({"text": pa.string(), "number": pa.float64()})  # for a column with cells of both kinds
_IN_A_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def _cells(array: Arrow) -> Cells:
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if array.type == MIXED:
        return Cells(array.field("text"), values(array.field("number")))
    if pa.types.is_duration(array.type):
        # It is written out, and so becomes a number only in the job's unit.
        ticks = array.cast(pa.int64()).cast(pa.float64(), safe=False)
        seconds = pc.divide(ticks, _IN_A_SECOND[array.type.unit]).cast(pa.string())
        return Cells(pc.binary_join_element_wise(seconds, "s", " ").fill_null(""))
    if pa.types.is_timestamp(array.type):
        array = array.cast(pa.timestamp("us"), safe=False)  # in UTC, if it had a zone
    if pa.types.is_floating(array.type):
        array = pc.if_else(pc.is_nan(array), None, array)

    def spell() -> Arrow:
        return array.cast(pa.string()).fill_null("")

    if pa.types.is_integer(array.type) or array.type == pa.float64():
        return Cells(number=values(array.cast(pa.float64(), safe=False)), spell=spell)
    if pa.types.is_floating(array.type) or pa.types.is_decimal(array.type):
        # By way of its digits, a 32-bit 0.1 is 0.1 and not 0.10000000149.
        return Cells(number=values(array.cast(pa.string()).cast(pa.float64())), spell=spell)
    return Cells(spell())


class Columnar(ABC):
    hand_made = False
    delimiter: str | None = None
    batch_rows = CHUNK_ROWS

    def __init__(self, label: str, names: Sequence[object], facts: dict[str, str]) -> None:
        self.label, self.facts = label, facts
        self.header = [str(name).strip(SPACES) for name in names]
        self.warnings: list[str] = []

    @abstractmethod
    def _batches(self, needed: list[int]) -> Iterator[list[Arrow]]:
        """The `needed` columns, some rows at a time. No batch is empty."""

    def chunks(self, needed: list[int]) -> Iterator[Chunk]:
        return self._numbered(self._batches(needed), needed, 1)

    def in_batches_of(self, rows: int) -> Self:
        """This source with smaller batches, for a look at its first rows. Not every format can oblige."""
        source = copy.copy(self)
        source.batch_rows = rows
        return source

    def _numbered(self, batches: Iterator[list[Arrow]], needed: list[int], first: int) -> Iterator[Chunk]:
        for arrays in batches:
            columns = {}
            for index, array in zip(needed, arrays):
                try:
                    columns[index] = _cells(array)
                except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
                    raise InputError(
                        f"{self.label}, column {quoted(self.header[index])}",
                        f"its type {array.type} cannot be used ({error})",
                    ) from None
            yield Chunk(np.arange(first, first + len(arrays[0])), columns)
            first += len(arrays[0])


class Frame(Columnar):
    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__("DataFrame", list(frame.columns), {"format": "DataFrame"})
        self._frame = frame

    def _batches(self, needed: list[int]) -> Iterator[list[Arrow]]:
        for start in range(0, len(self._frame), self.batch_rows):
            yield [_array(self._frame.iloc[start : start + self.batch_rows, index]) for index in needed]

    def digest(self, used: list[int]) -> str:
        hashes = pd.util.hash_pandas_object(self._frame.iloc[:, used], index=False)
        return hashlib.sha256(hashes.to_numpy().tobytes()).hexdigest()


def _array(column: "pd.Series[Any]") -> Arrow:
    # A column of objects may mix numbers and text, as one that came from a spreadsheet does.
    array = pa.array(column.astype("str") if column.dtype.kind in "Oc" else column, from_pandas=True)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
