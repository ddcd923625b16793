"""Parquet files."""

import contextlib
from collections.abc import Iterator

import pyarrow as pa

from ...errors import InputError
from ..cells.chunk import Arrow
from .base import File, Format
from .columnar import CHUNK_ROWS, Columnar


class Parquet(Columnar):
    def __init__(self, path: File) -> None:
        self._path = path
        with self._file() as file:
            self._names = file.schema_arrow.names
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

    def _batches(self, needed: list[int]) -> Iterator[list[Arrow]]:
        names = [self._names[place] for place in needed]
        with self._file() as file:
            try:
                for batch in file.iter_batches(CHUNK_ROWS, columns=names, use_threads=False):
                    yield [batch.column(name) for name in names]
            except (pa.ArrowInvalid, OSError) as error:
                raise self._damaged(error) from None


PROVIDES = [Format(b"PAR1", (".parquet", ".pq"), lambda path, request, find_header: Parquet(path))]
