"""A published run as the plots, the report and the viewer look at it."""

import contextlib
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ....shared.arrays import Floats
from ....shared.life.families import FAMILIES, Family
from ....worker.errors import InputError, nearest, quoted
from ...store.job_store import JobStore
from ...store.parquet import TableFile
from ...store.selecting import rows_with
from ...store.stored_run import StoredRun
from ..wording import Row, learnt_rows, worst_first

_TREND_RUNS = 60
_DECIDED = {
    "replacements": ("optimal_age", "optimal_age_lower", "optimal_age_upper"),
    "forecasts": ("spares_cautious",),
}
_RATES = ["rate", "rate_lower", "rate_upper"]


class RunView:
    """What it gives out is kept for the next caller, and must not be changed."""

    def __init__(self, store: JobStore, run_id: str | None) -> None:
        self._store, self.tables = store, StoredRun(store.paths(run_id))
        self.run = self.tables["runs"].iloc[0]
        self.unit: str | None = None if pd.isna(self.run.unit) else self.run.unit
        self.bounds = f"{100 * self.run.confidence:g}% bounds"
        self.rows = lru_cache(maxsize=200)(self.tables.rows)

    def axis(self, what: str = "Age") -> str:
        return f"{what} ({self.unit})" if self.unit else what

    def size(self, table: str) -> int:
        return len(self.tables.files.get(table, ()))

    @cached_property
    def worst(self) -> pd.DataFrame:
        """Every population, worst first, with its model and what is decided for it."""
        if "rates" not in self.tables:
            return pd.DataFrame({"population": []}, dtype="str")
        rows = worst_first(self.tables)
        for table, names in _DECIDED.items():
            if table in self.tables:  # These have the rows of `rates`, in its order.
                rows = rows.assign(
                    **{name: self.tables[table][name] for name in names if name in self.tables[table]}
                )
        return rows

    def _about(self, population: str, *tables: str) -> dict[str, pd.DataFrame]:
        return {table: self.rows(table, "population", population) for table in tables if table in self.tables}

    def summary(self, population: str) -> "pd.Series[Any]":
        """Its rate beside its model, as in `worst`."""
        return worst_first(self._about(population, "rates", "fits", "pooled")).iloc[0]

    def names(self, key: str) -> list[str]:
        """The populations, worst first, or the models or systems in the job's order. The fleet has the job's name."""
        if key == "fleet":
            return [self.run.job] if self.size("rates") else []
        if key == "population":
            return list(self.worst.population)
        file = self.tables.files.get({"model": "scenarios", "system": "systems"}[key])
        return [] if file is None else list(file.column(key).unique().to_pylist())

    def has(self, key: str, name: str) -> bool:
        return bool(len(self.rows("rates", key, name))) if key == "population" else name in self.names(key)

    def check(self, key: str, name: str) -> str:
        if not self.has(key, name):
            raise InputError(
                f"option --{key}", f"this run has no {key} {quoted(name)}", nearest(name, self.names(key))
            )
        return name

    def best(self, population: str) -> tuple[Family, Floats, Row] | None:
        """A population's best family, its parameters as a column, and its row of `fits`."""
        fits = self.rows("fits", "population", population)
        if fits.empty or not fits.best.any():
            return None
        row = fits.iloc[int(fits.best.argmax())]
        family = FAMILIES[row["distribution"]]
        return family, np.array([[row[name]] for name in family.parameters]), row

    def pooled(self, population: str) -> Floats | None:
        """A population's pooled Weibull as a column, if its decisions rest on one."""
        rows = learnt_rows(self._about(population, "pooled"))
        return np.array([rows["shape"], rows["scale"]]) if len(rows) and rows["shape"].notna().all() else None

    @cached_property
    def _earlier(self) -> list[tuple[pd.Timestamp, TableFile]]:
        """The rates of the runs before this one that have the same unit, and when each began."""
        ids = [run_id for run_id in self._store.run_ids() if run_id < self.run.run_id][1 - _TREND_RUNS :]
        found = []
        for runs in self._store.across_runs("runs", ["run_id", "started_at", "unit"], ids):
            if runs.unit.fillna("").iloc[0] == (self.unit or ""):
                with contextlib.suppress(FileNotFoundError):  # It had no records, or has just been pruned.
                    path = self._store.in_history("rates", runs.run_id.iloc[0])
                    found.append((runs.started_at.iloc[0], TableFile(path)))
        return found

    def history(self, population: str) -> pd.DataFrame:
        """A population's rate in those runs and this one, where it had any."""
        rows = [
            (started, *(file.column(name)[row].as_py() for name in _RATES))
            for started, file in [*self._earlier, (self.run.started_at, self.tables.files["rates"])]
            for row in rows_with(file, "population", population).tolist()
        ]
        return pd.DataFrame(rows, columns=["started_at", *_RATES]).dropna(subset="rate")
