"""A run's tables, held open. A table is read when it is first asked for, and some of its rows are read alone."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from ...worker.errors import InputError
from .parquet import TableFile
from .selecting import rows_with


class RunTables(Mapping[str, pd.DataFrame]):
    """Tables of which some are in memory, and the others in `files`."""

    def __init__(self, tables: Mapping[str, pd.DataFrame | TableFile]) -> None:
        self._tables = dict(tables)
        self.files = {name: table for name, table in tables.items() if isinstance(table, TableFile)}

    def __getitem__(self, name: str) -> pd.DataFrame:
        table = self._tables[name]
        self._tables[name] = table = table.read() if isinstance(table, TableFile) else table
        return table

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._tables))

    def __len__(self) -> int:
        return len(self._tables)


class StoredRun(RunTables):
    """A table that cannot be opened is among the `damaged`, and raises its error only when it is asked for."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        files, self.damaged = {}, dict[str, InputError]()
        for name, path in paths.items():
            try:
                files[name] = TableFile(path)
            except InputError as error:
                self.damaged[name] = error
        super().__init__(files)

    def __contains__(self, name: object) -> bool:
        return name in self.files or name in self.damaged

    def __getitem__(self, name: str) -> pd.DataFrame:
        self.file(name)
        return super().__getitem__(name)

    def file(self, table: str) -> TableFile:
        if error := self.damaged.get(table):
            raise InputError(*error.args)
        return self.files[table]

    def rows(self, table: str, key: str, name: str) -> pd.DataFrame:
        """A table's rows whose column `key` is `name`. Where the run lacks the table, there are none."""
        if table not in self:
            return pd.DataFrame(columns=[key])
        return self.file(table).take(rows_with(self.file(table), key, name))


def table_size(tables: Mapping[str, pd.DataFrame], table: str) -> int:
    """The number of a table's rows. That of a stored table is known without reading it."""
    files = tables.files if isinstance(tables, RunTables) else {}
    return len(files[table] if table in files else tables[table])
