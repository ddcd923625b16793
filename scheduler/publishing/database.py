"""Copies a run into PostgreSQL, in one transaction.

Rows are replaced and tables never are, so views and grants on them last, and readers are not kept waiting.
Several jobs may share a schema: `runs` says whose each run is.
"""

import contextlib
import hashlib
import io
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd
import psycopg
import pyarrow as pa
import pyarrow.compute as pc
from psycopg.sql import SQL, Composable, Identifier, Literal
from pyarrow import csv

from ...worker.errors import RunError, quoted
from ...worker.storage import postgres
from ...worker.storage.addresses import Address
from ..store import parquet
from .run import AsLatest, FinishedRun

_MARK = "written_by_fleetrel"  # a constraint. A table without it is somebody else's, and is never touched.
_TYPES = {
    "b": "boolean",
    "i": "bigint",
    "f": "double precision",
    "M": "timestamp with time zone",
    "O": "text",
}
_SYSTEM_COLUMNS = ("tableoid", "xmin", "cmin", "xmax", "cmax", "ctid")
_ROWS_AT_ONCE = 50_000
_COLUMNS = """
SELECT relname, EXISTS (SELECT FROM pg_constraint WHERE conrelid = pg_class.oid AND conname = %s),
       attname, format_type(atttypid, atttypmod)
FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
LEFT JOIN pg_attribute ON attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped
WHERE nspname = %s
"""
# PostgreSQL refuses to delete from a table that it replicates, unless it is told how to identify a row.
_UNIDENTIFIED = """
SELECT relname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
JOIN pg_publication_tables ON schemaname = nspname AND tablename = relname
WHERE nspname = %s AND relreplident = 'd'
AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = pg_class.oid AND indisprimary)
"""


def _column_name(name: str) -> str:
    """A column's name in the database. PostgreSQL would cut a long name short, and so might make two the same."""
    name = f"group_{name}" if name in _SYSTEM_COLUMNS or not name else name.replace("\0", "\ufffd")
    if len(name.encode()) <= postgres.NAME_BYTES:
        return name
    ending = f"_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
    return name.encode()[: postgres.NAME_BYTES - len(ending)].decode(errors="ignore") + ending


def _as_csv(rows: pd.DataFrame) -> bytes:
    """Rows as CSV for COPY. All text is quoted and no null is, so the two stay apart. Numbers keep every bit."""
    columns = pa.Table.from_pandas(rows, preserve_index=False).columns
    storable = [
        pc.replace_substring(column, "\0", "\ufffd") if kind.kind == "O" else column
        for column, kind in zip(columns, rows.dtypes)
    ]
    text = io.BytesIO()
    csv.write_csv(pa.table(storable, list(rows.columns)), text, csv.WriteOptions(include_header=False))
    return text.getvalue()


def _joined(parts: Iterable[Composable]) -> Composable:
    return SQL(", ").join(parts)


class _Schema:
    """A schema of the database.

    Names and values reach the server only as quoted identifiers, literals or rows of COPY.
    """

    def __init__(self, connection: "psycopg.Connection[Any]", name: str) -> None:
        self._connection, self._name = connection, name
        # Two copies at once take turns.
        connection.execute("SELECT pg_advisory_xact_lock(%s)", [zlib.crc32(f"fleetrel {name}".encode())])
        if not connection.execute("SELECT FROM pg_namespace WHERE nspname = %s", [name]).rowcount:
            connection.execute(SQL("CREATE SCHEMA {}").format(Identifier(name)))
        self._ours: dict[str, dict[str, str]] = {}  # the type of each column of each table
        self._others: set[str] = set()
        for table, is_ours, column, kind in connection.execute(_COLUMNS, [_MARK, name]):
            if is_ours:
                self._ours.setdefault(table, {})[column] = kind
            else:
                self._others.add(table)
        for table in {each for (each,) in connection.execute(_UNIDENTIFIED, [name])} & self._ours.keys():
            self._identify_rows(table)

    def _identify_rows(self, table: str) -> None:
        self._connection.execute(SQL("ALTER TABLE {} REPLICA IDENTITY FULL").format(self._table(table)))

    def _table(self, table: str) -> Identifier:
        return Identifier(self._name, table)

    def run_ids(self, table: str, job: str) -> list[str]:
        if table not in self._ours:
            return []
        query = SQL("SELECT run_id FROM {} WHERE job = {}").format(self._table(table), Literal(job))
        return [run_id for (run_id,) in self._connection.execute(query)]

    def delete(self, table: str, run_ids: list[str]) -> None:
        if table in self._ours:
            statement = SQL("DELETE FROM {} WHERE run_id IN ({})")
            self._connection.execute(statement.format(self._table(table), _joined(map(Literal, run_ids))))

    def prepare(self, table: str, types: dict[str, str], *, indexed: bool) -> None:
        """Make the table, or add the columns that it lacks."""
        name, known = self._table(table), self._ours.get(table, {})
        unlike = [column for column, kind in types.items() if known.get(column, kind) != kind]
        if table in self._others or unlike:
            fault = (
                f"its column {quoted(unlike[0])} has another type" if unlike else "fleetrel did not make it"
            )
            cause = f"The schema {quoted(self._name)} has a table {quoted(table)}, but {fault}"
            raise RunError(cause, "Choose another schema.")
        new = [SQL("{} {}").format(Identifier(each), SQL(types[each])) for each in types if each not in known]
        if not known:
            statement = SQL("CREATE TABLE {} ({}, CONSTRAINT {} CHECK (run_id IS NOT NULL))")
            self._connection.execute(statement.format(name, _joined(new), Identifier(_MARK)))
            self._identify_rows(table)
            if indexed:
                self._connection.execute(SQL("CREATE INDEX ON {} (run_id)").format(name))
        elif new:
            additions = _joined(SQL("ADD COLUMN {}").format(each) for each in new)
            self._connection.execute(SQL("ALTER TABLE {} {}").format(name, additions))

    def load(self, table: str, rows: pd.DataFrame) -> None:
        columns = _joined(map(Identifier, rows.columns))
        statement = SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(self._table(table), columns)
        with self._connection.cursor().copy(statement) as copy:
            for start in range(0, len(rows), _ROWS_AT_ONCE):
                copy.write(_as_csv(rows.iloc[start : start + _ROWS_AT_ONCE]))

    def take_over(self, table: str, source: str, columns: Iterable[str], run_id: str) -> None:
        names = _joined(map(Identifier, columns))
        statement = SQL("INSERT INTO {} ({}) SELECT {} FROM {} WHERE run_id = {}")
        self._connection.execute(
            statement.format(self._table(table), names, names, self._table(source), Literal(run_id))
        )


def _copy(run: FinishedRun, schema: _Schema, all_tables: Iterable[str], as_latest: AsLatest) -> bool:
    earlier, columns = schema.run_ids("runs", run.job), {}
    for table, path in run.paths.items():
        rows, history = parquet.read(path).rename(columns=_column_name), f"{table}_history"
        columns[table] = {str(name): _TYPES[kind.kind] for name, kind in rows.dtypes.items()}
        schema.prepare(history, columns[table], indexed=True)
        schema.delete(history, [run.run_id])
        schema.load(history, rows)
    if as_latest == "never" or (as_latest != "always" and any(other > run.run_id for other in earlier)):
        return False
    for table in all_tables:  # The earlier run may have had tables that this one lacks.
        schema.delete(table, [*earlier, run.run_id])
    for table, types in columns.items():
        schema.prepare(table, types, indexed=False)
        schema.take_over(table, f"{table}_history", types, run.run_id)
    return True


@contextlib.contextmanager
def _transaction(address: Address, schema: str | None) -> Iterator[_Schema]:
    """The default `schema` is the connection's own."""
    try:
        with postgres.connected(address) as connection:
            [(default_schema,)] = connection.execute("SELECT current_schema()")
            yield _Schema(connection, schema or default_schema or "public")
    except psycopg.Error as error:
        remedy = "The user needs the right to create the schema, or tables in it, and must own those that are there."
        is_about_rights = isinstance(error, psycopg.errors.InsufficientPrivilege)
        cause = f"The database refuses: {postgres.said(address, error)}"
        raise RunError(cause, remedy if is_about_rights else "") from None


def copied_runs(job: str, address: Address, schema: str | None) -> set[str]:
    with _transaction(address, schema) as opened:
        return set(opened.run_ids("runs_history", job))


def copy(
    run: FinishedRun, address: Address, schema: str | None, all_tables: Iterable[str], as_latest: AsLatest
) -> bool:
    """Copy the run, and say whether it is now its job's latest there."""
    with _transaction(address, schema) as opened:
        return _copy(run, opened, {*all_tables, *run.paths}, as_latest)
