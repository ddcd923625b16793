"""A published run, held open. A table is read when it is first asked for, and some of its rows are read alone."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from .parquet import TableFile
from .selecting import rows_with


class StoredRun(Mapping[str, pd.DataFrame]):
    def __init__(self, paths: Mapping[str, Path]) -> None:
        self.files = {name: TableFile(path) for name, path in paths.items()}
        self._whole: dict[str, pd.DataFrame] = {}

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self._whole:
            self._whole[table] = self.files[table].read()
        return self._whole[table]

    def __contains__(self, table: object) -> bool:
        return table in self.files

    def __iter__(self) -> Iterator[str]:
        return iter(self.files)

    def __len__(self) -> int:
        return len(self.files)

    def rows(self, table: str, key: str, name: str) -> pd.DataFrame:
        """A table's rows whose column `key` is `name`. Where the run lacks the table, there are none."""
        if table not in self.files:
            return pd.DataFrame(columns=[key])
        return self.files[table].take(rows_with(self.files[table], key, name))


def table_size(tables: Mapping[str, pd.DataFrame], table: str) -> int:
    """The number of a table's rows. That of a stored table is known without reading it."""
    return len(tables.files[table] if isinstance(tables, StoredRun) else tables[table])
