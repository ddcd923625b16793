"""The store's Parquet files. This is the only module that knows which libraries write and read them."""

import contextlib
import json
import os
import threading
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ...shared.arrays import Ints, Segments
from ...worker.arrow import Arrow
from ...worker.errors import InputError

_ROWS_PER_GROUP = 500_000
_TEXT = pd.CategoricalDtype, pd.StringDtype  # the second for ids, which hardly repeat
_TYPES = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def write(path: Path, table: pd.DataFrame) -> None:
    """Write `table`, and flush it to the disk."""
    texts = [str(name) for name, kind in table.dtypes.items() if isinstance(kind, _TEXT)]
    (_write_rows if len(table) else _write_header)(path, table, texts)
    with path.open("rb") as file:
        os.fsync(file.fileno())


def _as_objects(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """As `astype`, which would go through all the other columns too."""
    table = table.copy(deep=False)
    for name in names:
        table[name] = table[name].astype(object)
    return table


def _write_header(path: Path, table: pd.DataFrame, texts: list[str]) -> None:
    """Write an empty table. fastparquet would give its list of row groups a type that strict readers refuse."""
    from pyarrow import parquet

    inferred = pa.Schema.from_pandas(table, preserve_index=False)
    schema = pa.schema([each.with_type(pa.string()) if each.name in texts else each for each in inferred])
    empty = pa.Table.from_pandas(_as_objects(table, texts), schema, preserve_index=False)
    with path.open("wb") as file:
        parquet.write_table(empty, file)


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
            source = pa.OSFile(os.fsencode(path))
            self._file = parquet.ParquetFile(source)
            about = self._file.metadata
            groups = [about.row_group(number) for number in range(about.num_row_groups)]
            self._groups = Segments(np.array([group.num_rows for group in groups], dtype=np.int64))
            self.names: list[str] = self._file.schema_arrow.names
            self.texts = [
                each.name for each in self._file.schema_arrow if each.type in (pa.string(), pa.large_string())
            ]
            # Ids are written as they are, and all other text as numbers into a dictionary.
            coded = [name for name in self.texts if groups and name != "id"]
            self._coded = parquet.ParquetFile(source, metadata=about, read_dictionary=coded)

    def __len__(self) -> int:
        return self._groups.rows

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

    def parts(self) -> Iterator[pd.DataFrame]:
        """All rows, some at a time. There is a first part even where there are none."""
        for groups in [[number] for number in range(self._groups.count)] or [[]]:
            with self._reading():
                part = self._file.read_row_groups(groups)
            yield _frame(part)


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
