"""The store's Parquet files. No other module of the scheduler knows which libraries write and read them."""

import contextlib
import io
import json
import os
import tempfile
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...shared.arrays import Ints, Segments
from ...worker.arrow import Arrow
from ...worker.errors import InputError

_ROWS_PER_GROUP = 500_000
_COPIED_AT_ONCE = 2**23  # bytes
_MAGIC = b"PAR1"  # at both ends of a file
_TEXT = pd.CategoricalDtype, pd.StringDtype  # the second for ids, which hardly repeat
_TYPES = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def _texts(table: pd.DataFrame) -> list[str]:
    return [str(name) for name, kind in table.dtypes.items() if isinstance(kind, _TEXT)]


def write(path: Path, table: "pd.DataFrame | TableFile") -> None:
    """Write `table`, and flush it to the disk."""
    if isinstance(table, TableFile):
        table.copy_to(path)
    elif len(table):
        _write_rows(path, table, _texts(table))
    else:
        path.write_bytes(_empty_file(table))
    with path.open("rb") as file:
        os.fsync(file.fileno())


def _as_objects(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """As `astype`, which would go through all the other columns too."""
    table = table.copy(deep=False)
    for name in names:
        table[name] = table[name].astype(object)
    return table


def _as_arrow(table: pd.DataFrame) -> Arrow:
    texts = _texts(table)
    inferred = pa.Schema.from_pandas(table, preserve_index=False)
    schema = pa.schema([each.with_type(pa.string()) if each.name in texts else each for each in inferred])
    return pa.Table.from_pandas(_as_objects(table, texts), schema, preserve_index=False)


def arrow_stream(table: pd.DataFrame) -> bytes:
    """A table with the types that its file would have, to be sent to a worker."""
    rows, sink = _as_arrow(table), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema) as stream:
        stream.write_table(rows)
    return bytes(sink.getvalue())


def _empty_file(table: pd.DataFrame) -> bytes:
    """Of a table without rows. fastparquet would give its list of row groups a type that strict readers refuse."""
    from pyarrow import parquet

    file = io.BytesIO()
    parquet.write_table(_as_arrow(table), file)
    return file.getvalue()


def _footer(data: bytes) -> tuple[Any, int]:
    """A Parquet file's metadata, and the offset at which they start."""
    from fastparquet.cencoding import from_buffer

    start = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
    return from_buffer(data[start:-8], "FileMetaData"), start


def joined(empty: pd.DataFrame, parts: Iterable[bytes], folder: Path | None) -> "TableFile":
    """Put Parquet files that have the columns of the `empty` table end to end, without decoding their rows.

    The result lies in the `folder` without a name, so nothing is left of it however the process ends.
    """
    whole, groups = _footer(_empty_file(empty))[0], []
    with tempfile.TemporaryFile(dir=folder) as file:
        file.write(_MAGIC)
        for data in parts:
            about, end = _footer(data)
            shift = file.tell() - len(_MAGIC)
            file.write(memoryview(data)[len(_MAGIC) : end])
            for group in about.row_groups:
                group.file_offset = group.ordinal = None
                for chunk in (column.meta_data for column in group.columns):
                    chunk.data_page_offset += shift
                    chunk.dictionary_page_offset = (
                        chunk.dictionary_page_offset and chunk.dictionary_page_offset + shift
                    )
                    chunk.encoding_stats = None
                groups.append(group)
        whole.row_groups, whole.num_rows = groups, sum(group.num_rows for group in groups)
        footer = bytes(whole.to_bytes())
        file.write(footer + len(footer).to_bytes(4, "little") + _MAGIC)
        file.flush()
        return TableFile(Path(f"/dev/fd/{file.fileno()}"))


def _write_rows(path: Path, table: pd.DataFrame, texts: list[str]) -> None:
    import fastparquet  # Slow to import, and only a run needs it.

    # The library's use of pandas' deprecated calls is nothing that our callers can act on.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        fastparquet.write(
            str(path),
            _as_objects(table, [name for name in texts if not table[name].count()]),
            row_group_offsets=_ROWS_PER_GROUP,
            compression="SNAPPY",
            write_index=False,
            object_encoding="utf8",
            stats=False,
        )
    # Dictionaries make the file small and quick to write, but to pandas the columns must be plain text.
    with path.open("rb") as file:
        hints = json.loads(fastparquet.ParquetFile(file).key_value_metadata["pandas"])
    for column in hints["columns"]:
        if column["name"] in texts:
            column.update(pandas_type="unicode", numpy_type="object", metadata=None)
    fastparquet.update_file_custom_metadata(str(path), {"pandas": json.dumps(hints)}, is_metadata_file=False)


class TableFile:
    """A table that is read as far as it is asked for. It stays whole when its file is replaced or removed."""

    def __init__(self, path: Path) -> None:
        from pyarrow import parquet

        self._path, self._lock, self._columns = path, threading.Lock(), dict[str, Arrow]()
        with self._reading():
            self._source = source = pa.OSFile(os.fsencode(path))
            self._file = parquet.ParquetFile(source)
            about = self._file.metadata
            groups = [about.row_group(number) for number in range(about.num_row_groups)]
            self._groups = Segments(np.array([group.num_rows for group in groups], dtype=np.int64))
            self._schema = self._file.schema_arrow
            self.names: list[str] = self._schema.names
            self.texts = [each.name for each in self._schema if each.type in (pa.string(), pa.large_string())]
            # Ids are written as they are, and all other text as numbers into a dictionary.
            coded = [name for name in self.texts if groups and name != "id"]
            self._coded = parquet.ParquetFile(source, metadata=about, read_dictionary=coded)

    def __len__(self) -> int:
        return self._groups.rows

    def copy_to(self, path: Path) -> None:
        with path.open("wb") as file:
            for start in range(0, self._source.size(), _COPIED_AT_ONCE):
                file.write(self._source.read_at(min(_COPIED_AT_ONCE, self._source.size() - start), start))

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except (FileNotFoundError, MemoryError):
            raise
        except (OSError, pa.ArrowException) as error:
            cause = f"this table cannot be read ({str(error).strip()})"
            raise InputError(
                str(self._path), cause, "Restore it from a backup, or use another store."
            ) from None

    def column(self, name: str) -> Arrow:
        """All of one column, in chunks. It is kept, for the next search."""
        with self._reading():
            if name not in self._columns:
                self._columns[name] = self._coded.read([name]).column(0)
            return self._columns[name]

    def kind(self, name: str) -> Arrow:
        """A column's type, which is known without reading it."""
        return self._schema.field(name).type

    def read(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        with self._reading():
            return _frame(self._file.read(columns))

    def take(self, rows: Ints, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Those rows, in the order given. Texts come from their `column`, and the rest from where the rows lie."""
        names, group = list(columns or self.names), np.searchsorted(self._groups.ends, rows, side="right")
        unread = [name for name in names if name not in self.texts and name not in self._columns]
        found = {name: _taken(self.column(name), rows) for name in names if name not in unread}
        with self._reading():
            parts = [self._file.read_row_groups([], unread)]
            for number in np.unique(group).tolist() if unread else ():
                within = rows[group == number] - self._groups.starts[number]
                parts.append(self._file.read_row_group(number, unread).take(within))
        rest, order = pa.concat_tables(parts), np.argsort(group, kind="stable").argsort()
        found |= {name: rest.column(name).take(order) for name in unread}
        return _frame(pa.table([found[name] for name in names], names))


def _taken(column: Arrow, rows: Ints) -> Arrow:
    """As Arrow's `take`, which would first join all the chunks and their dictionaries."""
    chunks = Segments(np.array([len(chunk) for chunk in column.chunks], dtype=np.int64))
    chunk = np.searchsorted(chunks.ends, rows, side="right")
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    parts = [
        column.chunk(number).take(rows[chunk == number] - chunks.starts[number]).cast(kind)
        for number in np.unique(chunk).tolist()
    ]
    return pa.chunked_array(parts, kind).take(np.argsort(chunk, kind="stable").argsort())


def _frame(table: Arrow) -> pd.DataFrame:
    frame: pd.DataFrame = table.to_pandas(types_mapper=_TYPES.get, ignore_metadata=True)
    return frame


def read(path: Path, columns: list[str] | None = None, flag: str | None = None) -> pd.DataFrame:
    """A table, or some of its `columns`, or only the rows in which the column `flag` is true."""
    file = TableFile(path)
    return (
        file.take(np.flatnonzero(file.column(flag).fill_null(False)), columns) if flag else file.read(columns)
    )
