"""A run's tables, held open. A table is read when it is first asked for, and some of its rows are read alone."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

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
    def __init__(self, paths: Mapping[str, Path]) -> None:
        super().__init__({name: TableFile(path) for name, path in paths.items()})

    def rows(self, table: str, key: str, name: str) -> pd.DataFrame:
        """A table's rows whose column `key` is `name`. Where the run lacks the table, there are none."""
        if table not in self.files:
            return pd.DataFrame(columns=[key])
        return self.files[table].take(rows_with(self.files[table], key, name))


def table_size(tables: Mapping[str, pd.DataFrame], table: str) -> int:
    """The number of a table's rows. That of a stored table is known without reading it."""
    files = tables.files if isinstance(tables, RunTables) else {}
    return len(files[table] if table in files else tables[table])
