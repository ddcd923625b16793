"""The rows of a query to SQLite or PostgreSQL.

The query runs once, and its rows wait in a temporary file. So every look at them sees the same ones.
"""

import contextlib
import hashlib
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ...arrow import Arrow
from ...errors import InputError
from ...messages.read_settings import ReadSettings
from ...storage import postgres
from ..cells.chunk import batch_bytes
from .columnar import MIXED, Columnar
from .cursors import postgres_cursor, sqlite_cursor

FETCHED_ROWS = 50_000
_NUMERIC = 1700  # PostgreSQL's code for this type


class DatabaseQuery(Columnar):
    def __init__(self, settings: ReadSettings, scratch: Path | None) -> None:
        address = settings.database
        assert address and settings.query
        if not postgres.is_postgres(address) and address.scheme != "sqlite":
            remedy = "Give postgresql://USER@HOST/DATABASE or sqlite:///FILE, or export the rows to Parquet."
            raise InputError(settings.place("database"), f"{address.scheme} databases cannot be read", remedy)
        engine, ask = (
            ("SQLite", sqlite_cursor) if address.scheme == "sqlite" else ("PostgreSQL", postgres_cursor)
        )
        self._file = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._spans: list[tuple[int, int]] = []  # of each batch in the file
        digest = hashlib.sha256()
        with ask(address, settings.query, settings) as cursor:
            names = [column[0] for column in cursor.description or ()]
            if not names:
                raise InputError(settings.place("query"), "this gives no columns", "Write one SELECT.")
            digest.update(repr(names).encode())
            converters = [_converter(column[1], column[5]) for column in cursor.description]
            while rows := cursor.fetchmany(FETCHED_ROWS):
                # Each batch has its own schema, since SQLite's types are those of cells and not of columns.
                data = batch_bytes([each(column) for each, column in zip(converters, zip(*rows))], names)
                self._spans.append((self._file.tell(), len(data)))
                self._file.write(data)
                digest.update(data)
        self._digest = digest.hexdigest()
        super().__init__(settings.path, names, {"format": f"{engine} query"})

    def _batches(self, needed: list[int]) -> Iterator[list[Arrow]]:
        for start, size in self._spans:
            self._file.seek(start)
            batch = pa.ipc.open_stream(self._file.read(size)).read_next_batch()
            yield [batch.column(index) for index in needed]

    def digest(self, used: list[int]) -> str:
        return self._digest


def _converter(type_code: int | None, scale: int | None) -> Callable[[Sequence[object]], Arrow]:
    """How a column's cells become an array. SQLite's columns have no type."""
    if type_code == _NUMERIC:
        return partial(_numerics, has_scale=scale is not None)
    return _array


def _numerics(cells: Sequence[object], *, has_scale: bool) -> Arrow:
    """Decimal numbers, from their text.

    Unless the column fixes the decimals, 10.0 is written as 10 to make one label.
    """
    text = pa.array(cells, pa.string())
    text = pc.if_else(pc.equal(text, "NaN"), None, text)
    if not has_scale:
        text = pc.replace_substring_regex(text, r"\.0*$|(\.\d*[1-9])0+$", r"\1")
    return pa.StructArray.from_arrays([text.fill_null(""), text.cast(pa.float64())], fields=list(MIXED))


def _array(cells: Sequence[object]) -> Arrow:
    """Cells as an array. Where numbers and text mix, each cell keeps its type, as in a workbook."""
    with contextlib.suppress(pa.ArrowException, OverflowError, TypeError):
        array = pa.array(cells)
        if (
            not pa.types.is_nested(array.type)
            and array.type.id != pa.uuid().id
            and not pa.types.is_binary(array.type)
        ):
            return array
    return pa.StructArray.from_arrays(
        [
            pa.array([_text(cell) for cell in cells], pa.string()),
            pa.array(
                [float(cell) if isinstance(cell, int | float) else None for cell in cells], pa.float64()
            ),
        ],
        fields=list(MIXED),
    )


def _text(cell: object) -> str:
    """A cell as text. A whole number is written as it would be in a batch that has only numbers."""
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return "" if cell is None else str(cell).removesuffix(".0" if isinstance(cell, float) else "")
