"""A published run as the plots and the page look at it."""

from functools import cached_property

import numpy as np
import pandas as pd

from ....shared.arrays import Floats
from ....shared.life.families import FAMILIES, Family
from ....worker.errors import InputError, nearest, quoted
from ...store.job_store import JobStore
from ..wording import POOLED_WEIBULL, Row, rows_about, worst_first

_TREND_RUNS = 60


class RunView:
    def __init__(self, store: JobStore, run_id: str | None) -> None:
        self._store, self.tables = store, store.read(run_id)
        self.run = self.tables["runs"].iloc[0]
        self.unit: str | None = None if pd.isna(self.run.unit) else self.run.unit
        self.bounds = f"{100 * self.run.confidence:g}% bounds"

    def axis(self, what: str = "Age") -> str:
        return f"{what} ({self.unit})" if self.unit else what

    def rows(self, table: str, key: str, name: str) -> pd.DataFrame:
        return rows_about(self.tables, table, key, name)

    @cached_property
    def worst(self) -> pd.DataFrame:
        return worst_first(self.tables) if "rates" in self.tables else pd.DataFrame({"population": []})

    def names(self, key: str) -> list[str]:
        """The populations, worst first, or the models or systems in the job's order."""
        table = (
            self.worst
            if key == "population"
            else self.tables.get({"model": "scenarios", "system": "systems"}[key])
        )
        return [] if table is None else list(table[key].unique())

    def check(self, key: str, name: str) -> str:
        if name not in self.names(key):
            raise InputError(
                f"option --{key}", f"this run has no {key} {quoted(name)}", nearest(name, self.names(key))
            )
        return name

    def best(self, population: str) -> tuple[Family, Floats, Row] | None:
        """A population's best family, its parameters as a column, and its row of `fits`."""
        fits = self.rows("fits", "population", population)
        if fits.empty or not fits.best.any():
            return None
        row = fits[fits.best].to_dict("records")[0]
        family = FAMILIES[row["distribution"]]
        return family, np.array([[row[name]] for name in family.parameters]), row

    def pooled(self, population: str) -> Floats | None:
        """A population's pooled Weibull as a column, if its decisions rest on one."""
        rows = self.worst[(self.worst.population == population) & (self.worst.distribution == POOLED_WEIBULL)]
        return np.array([rows["shape"], rows["scale"]]) if len(rows) else None

    @cached_property
    def history(self) -> pd.DataFrame:
        """The rates of this run and those before it that have the same unit."""
        ids = self._store.run_ids()
        ids = ids[: ids.index(self.run.run_id) + 1][-_TREND_RUNS:]
        runs = pd.concat(self._store.across_runs("runs", ["run_id", "started_at", "unit"], ids))
        same = runs[runs.unit.fillna("") == (self.unit or "")]
        rates = self._store.across_runs(
            "rates", ["run_id", "population", "rate", "rate_lower", "rate_upper"], list(same.run_id)
        )
        return pd.concat(rates).merge(same, on="run_id")
