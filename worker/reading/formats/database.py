"""The rows of a query to SQLite or PostgreSQL.

The query runs once, and its rows wait in a temporary file. So every look at them sees the same ones.
"""

import contextlib
import hashlib
import tempfile
import time
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pyarrow as pa

from ...errors import InputError, RunError
from ...messages.request import Request
from ...places import postgres
from ...places.addresses import Address
from ..cells.chunk import Arrow, batch_bytes
from .columnar import MIXED, Columnar

FETCHED_ROWS = 50_000
_SQLITE_LOCK_SECONDS = 60

Cursor: TypeAlias = Any
"""One of either library, with the query under way."""


class Query(Columnar):
    def __init__(self, request: Request, scratch: Path | None) -> None:
        address = request.database
        assert address and request.query
        if not postgres.is_postgres(address) and address.scheme != "sqlite":
            remedy = "Give postgresql://USER@HOST/DATABASE or sqlite:///FILE, or export the rows to Parquet."
            raise InputError(request.place("database"), f"{address.scheme} databases cannot be read", remedy)
        engine, ask = ("SQLite", _sqlite) if address.scheme == "sqlite" else ("PostgreSQL", _postgres)
        self._file = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._spans: list[tuple[int, int]] = []  # of each batch in the file
        digest = hashlib.sha256()
        with ask(address, request.query, request) as cursor:
            names = [column[0] for column in cursor.description or ()]
            if not names:
                raise InputError(request.place("query"), "this gives no columns", "Write one SELECT.")
            digest.update(repr(names).encode())
            while rows := cursor.fetchmany(FETCHED_ROWS):
                # Each batch has its own schema, since SQLite's types are those of cells and not of columns.
                data = batch_bytes([_array(column) for column in zip(*rows)], names)
                self._spans.append((self._file.tell(), len(data)))
                self._file.write(data)
                digest.update(data)
        self._digest = digest.hexdigest()
        super().__init__(request.path, names, {"format": f"{engine} query"})

    def _batches(self, needed: list[int]) -> Iterator[list[Arrow]]:
        for start, size in self._spans:
            self._file.seek(start)
            batch = pa.ipc.open_stream(self._file.read(size)).read_next_batch()
            yield [batch.column(place) for place in needed]

    def digest(self, used: list[int]) -> str:
        return self._digest


def _array(cells: Sequence[object]) -> Arrow:
    """Where numbers and text mix, each cell stays what it is, as in a workbook."""
    with contextlib.suppress(pa.ArrowException, OverflowError, TypeError):
        array = pa.array(cells)
        if (
            not pa.types.is_nested(array.type)
            and array.type.id != pa.uuid().id
            and not pa.types.is_binary(array.type)
        ):
            return array
    texts = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells]
    return pa.StructArray.from_arrays(
        [
            pa.array(["" if text is None else str(text) for text in texts], pa.string()),
            pa.array(
                [float(cell) if isinstance(cell, int | float) else None for cell in cells], pa.float64()
            ),
        ],
        fields=list(MIXED),
    )


def _failed(request: Request, said: str) -> InputError:
    return InputError(request.place("query"), f"{request.path} refuses this query: {said}")


@contextlib.contextmanager
def _postgres(address: Address, query: str, request: Request) -> Iterator[Cursor]:
    with postgres.connected(address) as connection:
        import psycopg
        from psycopg.types.string import TextLoader

        # Python's own types cannot hold a date of infinity, and these are read as text anyway.
        for kind in ("date", "timestamp", "timestamptz", "uuid", "json", "jsonb"):
            connection.adapters.register_loader(kind, TextLoader)
        try:
            connection.execute("SET TRANSACTION READ ONLY; SET LOCAL DateStyle = ISO")
            # With a name, the cursor lives on the server, and only the rows that are asked for come here.
            cursor = connection.cursor("fleetrel")
            try:
                yield cursor.execute(query.strip().rstrip(";").encode())
            finally:
                with contextlib.suppress(psycopg.Error):
                    cursor.close()
        except psycopg.OperationalError:
            raise
        except psycopg.Error as error:
            raise _failed(request, postgres.said(address, error)) from None


@contextlib.contextmanager
def _sqlite(address: Address, query: str, request: Request) -> Iterator[Cursor]:
    import sqlite3

    path = request.origin.locate(address.where.removeprefix("/"))
    if not address.where.startswith("/") or not path.is_file():
        remedy = (
            "Write sqlite:///FILE for a path from the job's folder, or sqlite:////FILE for one from the root."
        )
        raise InputError(request.place("database"), f"there is no file at {address}", remedy)

    def only_reading(action: int, *_: object) -> int:
        reads = sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE
        return sqlite3.SQLITE_OK if action in reads else sqlite3.SQLITE_DENY

    try:
        uri = f"{path.resolve().as_uri()}?mode=ro"
        with contextlib.closing(sqlite3.connect(uri, uri=True, timeout=_SQLITE_LOCK_SECONDS)) as connection:
            connection.set_authorizer(only_reading)
            # Python hears of Ctrl-C only while its own code runs.
            connection.set_progress_handler(lambda: time.sleep(0), 1_000_000)
            yield connection.execute(query)
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", None)
        if code == sqlite3.SQLITE_INTERRUPT:
            raise KeyboardInterrupt from None
        if code == sqlite3.SQLITE_BUSY:
            raise RunError(
                f"Another program keeps {path} locked", "Run the job when it has finished."
            ) from None
        raise _failed(
            request, "it may only read" if code == sqlite3.SQLITE_AUTH else str(error).rstrip(".")
        ) from None
