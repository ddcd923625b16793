"""Runs a read-only query in PostgreSQL or SQLite."""

import contextlib
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from ...errors import InputError, RunError
from ...messages.read_settings import ReadSettings
from ...storage import postgres
from ...storage.addresses import Address

_SQLITE_LOCK_SECONDS = 60
# Python's own types cannot hold all their values, such as a date of infinity or the time 24:00.
_AS_TEXT = (
    "date",
    "time",
    "timetz",
    "timestamp",
    "timestamptz",
    "interval",
    "numeric",
    "uuid",
    "json",
    "jsonb",
)

Cursor: TypeAlias = Any
"""One of either library."""


def _failed(settings: ReadSettings, said: str) -> InputError:
    return InputError(settings.place("query"), f"{settings.path} refuses this query: {said}")


@contextlib.contextmanager
def postgres_cursor(address: Address, query: str, settings: ReadSettings) -> Iterator[Cursor]:
    with postgres.connected(address) as connection:
        import psycopg
        from psycopg.types.string import TextLoader

        for kind in _AS_TEXT:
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
            raise _failed(settings, postgres.said(address, error)) from None


def _versions(*files: Path) -> list[tuple[int, int] | None]:
    return [(each.stat().st_size, each.stat().st_mtime_ns) if each.exists() else None for each in files]


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    """Open an SQLite file for reading. In WAL mode, even a reader makes files beside it to share locks through.

    In a folder that cannot be written, it is read without locks, and must not change meanwhile.
    """

    def connect(options: str) -> contextlib.closing[sqlite3.Connection]:
        uri = f"{path.as_uri()}?mode=ro{options}"
        return contextlib.closing(sqlite3.connect(uri, uri=True, timeout=_SQLITE_LOCK_SECONDS))

    with connect("") as connection:
        try:
            connection.execute("PRAGMA schema_version")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
                raise
            if Path(f"{path}-journal").exists():
                remedy = (
                    "Query one of its tables with a program that may write there, which undoes that write."
                )
                raise RunError(f"A write to {path} was broken off", remedy) from None
        else:
            yield connection
            return
    log = Path(f"{path}-wal")
    before = _versions(path, log)
    with connect("&vfs=unix-none" if log.exists() else "&immutable=1") as connection:
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # The index of the log then stays in memory.
        yield connection
    if _versions(path, log) != before:
        raise RunError(f"{path} changed while it was read", "Run the job again when it is complete.")


def _authorized(action: int, name: str | None, *_: object) -> int:
    """SQLite's authorizer. Writes are left to query_only, since virtual tables prepare some that they never run."""
    sets_something = action == sqlite3.SQLITE_PRAGMA and name not in ("data_version", "table_info")
    return sqlite3.SQLITE_DENY if action == sqlite3.SQLITE_ATTACH or sets_something else sqlite3.SQLITE_OK


@contextlib.contextmanager
def sqlite_cursor(address: Address, query: str, settings: ReadSettings) -> Iterator[Cursor]:
    path = settings.origin.locate(address.where.removeprefix("/"))
    if not address.where.startswith("/") or not path.is_file():
        remedy = (
            "Write sqlite:///FILE for a path from the job's folder, or sqlite:////FILE for one from the root."
        )
        raise InputError(settings.place("database"), f"there is no file at {address}", remedy)
    try:
        with _opened(path.resolve()) as connection:
            connection.execute("PRAGMA query_only = ON")
            connection.set_authorizer(_authorized)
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
        writes = code in (sqlite3.SQLITE_AUTH, sqlite3.SQLITE_READONLY)
        raise _failed(settings, "it may only read" if writes else str(error).rstrip(".")) from None
