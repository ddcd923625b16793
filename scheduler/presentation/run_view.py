"""A published run as the plots, the report and the viewer look at it."""

import contextlib
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

import pandas as pd

from ...worker.errors import printable
from ..store.job_store import JobStore
from ..store.parquet import TableFile
from ..store.stored_run import StoredRun
from .wording import with_unit

_EARLIER_RUNS = 59
Result = TypeVar("Result")


class RunView:
    """A published run for reading. What it gives out is cached for the next caller, and must not be changed."""

    def __init__(self, store: JobStore, run_id: str | None) -> None:
        self._store, self.tables = store, StoredRun(store.paths(run_id))
        self.run = self.tables["runs"].iloc[0]
        self.unit: str | None = None if pd.isna(self.run.unit) else self.run.unit
        self.bounds = f"{100 * self.run.confidence:g}% bounds"
        self.rows = lru_cache(maxsize=200)(self.tables.rows)
        self._kept: dict[object, Any] = {}

    def kept(self, function: Callable[["RunView"], Result]) -> Result:
        """`function(self)`, worked out only the first time."""
        if function not in self._kept:
            self._kept[function] = function(self)
        return cast("Result", self._kept[function])

    def axis(self, what: str = "Age") -> str:
        return with_unit(what, self.unit)

    def size(self, table: str) -> int:
        return len(self.tables.file(table)) if table in self.tables else 0

    def distinct(self, table: str, column: str) -> list[str]:
        """The different values of a column, in the order of the rows. There are none if the run lacks the table."""
        return (
            list(self.tables.file(table).column(column).unique().to_pylist()) if table in self.tables else []
        )

    def file_name(self, table: str) -> str:
        """The name for a download of some rows: after the job, the run and the table."""
        return re.sub(r'[\s<>:"|?*/\\\x00-\x1f]+', "_", f"{self.run.job}-{self.run.run_id}-{table}.csv")

    def warnings(self, *words: str) -> list[str]:
        """The run's warnings that hold any of these `words`, or without words all of them."""
        lines = [] if pd.isna(self.run.warnings) else self.run.warnings.split("\n")
        return [line for line in lines if not words or any(printable(each) in line for each in words)]

    def earlier(self, table: str) -> list[tuple[pd.Timestamp, TableFile]]:
        """A table of the last runs before this one that have the same unit, and when each began."""
        ids = [run_id for run_id in self._store.run_ids() if run_id < self.run.run_id][-_EARLIER_RUNS:]
        found = []
        for runs in self._store.across_runs("runs", ["run_id", "started_at", "unit"], ids):
            if runs.unit.fillna("").iloc[0] == (self.unit or ""):
                with contextlib.suppress(FileNotFoundError):  # It lacks the table, or has just been pruned.
                    path = self._store.in_history(table, runs.run_id.iloc[0])
                    found.append((runs.started_at.iloc[0], TableFile(path)))
        return found
