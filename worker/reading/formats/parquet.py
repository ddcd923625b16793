"""Parquet files."""

import contextlib
import itertools
import math
from collections.abc import Iterator

import pyarrow as pa

from ...arrow import Arrow
from ...errors import InputError
from ..cells.chunk import Chunk
from .base import ByteRange, File, Format, SplitPoint
from .columnar import Columnar


def ends_of(sizes: list[tuple[int, int]]) -> list[SplitPoint]:
    """Where blocks of so many bytes and rows end."""
    return list(map(SplitPoint, *(itertools.accumulate(each) for each in zip(*sizes or [(0, 0)]))))


def within(byte_range: ByteRange, ends: list[SplitPoint]) -> list[int]:
    """The numbers of the byte range's blocks."""
    last = byte_range.stop.rows if byte_range.stop else math.inf
    return [number for number, end in enumerate(ends) if byte_range.start.rows < end.rows <= last]


class Parquet(Columnar):
    overrun, guess = 0, ""

    def __init__(self, path: File) -> None:
        self._path = path
        with self._file() as file:
            self._names = file.schema_arrow.names
            groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
            self._ends = ends_of([(group.total_byte_size, group.num_rows) for group in groups])
        super().__init__(str(path), self._names, {"format": "Parquet"})

    @contextlib.contextmanager
    def _file(self) -> Iterator[Arrow]:
        from pyarrow import parquet  # Slow to import, and a CSV never needs it.

        with self._path.open("rb") as saved:
            try:
                # In nanoseconds, the default, the year 9999 of Spark's and Hive's timestamps would wrap round to 1816.
                file = parquet.ParquetFile(
                    saved, buffer_size=2**20, pre_buffer=False, coerce_int96_timestamp_unit="us"
                )
            except (pa.ArrowException, OSError, UnicodeError) as error:
                raise self._damaged(error) from None
            yield file

    def _damaged(self, error: Exception) -> InputError:
        cause = f"this Parquet file is damaged or cut short ({str(error).strip().rstrip('.')})"
        return InputError(str(self._path), cause)

    def split_points(self, start: int, data: bytes, before: bytes, step: int) -> tuple[list[SplitPoint], int]:
        """The ends of the row groups. The footer has them all, so they are all given with the file's first bytes."""
        return [] if start else self._ends[:-1], 0

    def chunks_in(self, byte_range: ByteRange, needed: list[int]) -> Iterator[Chunk]:
        return self._numbered(
            self._batches(needed, within(byte_range, self._ends)), needed, byte_range.start.rows + 1
        )

    def named(self, names: list[str]) -> Iterator[tuple[int, dict[str, Arrow]]]:
        """Some rows at a time: their number, and those of these columns that the file has, in whatever case."""
        indices = {name.casefold(): index for index, name in enumerate(self._names)}
        present = [name for name in names if name.casefold() in indices]
        for arrays in self._batches([indices[name.casefold()] for name in present] or [0]):
            yield len(arrays[0]), dict(zip(present, arrays))

    def _batches(self, needed: list[int], groups: list[int] | None = None) -> Iterator[list[Arrow]]:
        names = [self._names[index] for index in needed]
        with self._file() as file:
            try:
                for batch in file.iter_batches(self.batch_rows, groups, columns=names, use_threads=False):
                    yield [batch.column(name) for name in names]
            except (pa.ArrowInvalid, OSError) as error:
                raise self._damaged(error) from None


PROVIDES = [
    Format(b"PAR1", (".parquet", ".pq"), lambda path, request, find_header: Parquet(path), divisible=True)
]
