"""The store's Parquet files. This is the only module that knows which library writes and reads them."""

import json
import os
import warnings
from pathlib import Path

import fastparquet
import pandas as pd
import pyarrow as pa

from ...worker.errors import InputError
from .frames import plain

_ROWS_PER_GROUP = 500_000
_TEXT = pd.CategoricalDtype, pd.StringDtype  # the second for ids, which hardly repeat


def write(path: Path, table: pd.DataFrame) -> None:
    """Write `table`, and see it onto the disk."""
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
    """fastparquet gives an empty list of row groups the wrong type, which strict readers refuse."""
    from pyarrow import parquet

    inferred = pa.Schema.from_pandas(table, preserve_index=False)
    schema = pa.schema([each.with_type(pa.string()) if each.name in texts else each for each in inferred])
    empty = pa.Table.from_pandas(_as_objects(table, texts), schema, preserve_index=False)
    with path.open("wb") as file:
        parquet.write_table(empty, file)


def _write_rows(path: Path, table: pd.DataFrame, texts: list[str]) -> None:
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


def read(path: Path, columns: list[str] | None = None, flag: str | None = None) -> pd.DataFrame:
    """A table, or some of its `columns`, or only the rows in which the column `flag` is true."""
    try:
        with path.open("rb") as file:  # Given a name, the library would read * and [ in it as a pattern.
            parts = fastparquet.ParquetFile(file)
            if flag and parts.row_groups:
                return plain(pd.concat(part[part[flag].fillna(False)] for part in parts.iter_row_groups()))
            return plain(parts.to_pandas(columns, index=False))
    except (FileNotFoundError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            str(path),
            f"this table cannot be read ({error})",
            "Restore it from a backup, or use another store.",
        ) from None
