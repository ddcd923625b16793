"""A finished run as it lies in the store."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from ..store import parquet
from ..store.job_store import JobStore

# Whether a copied run becomes its target's latest.
AsLatest = Literal["always", "unless a later one is", "never"]


@dataclass(frozen=True)
class FinishedRun:
    job: str
    facts: "pd.Series[str]"  # its row of `runs`
    paths: dict[str, Path]  # of its tables, with `runs` last

    @classmethod
    def of(cls, store: JobStore, run_id: str | None) -> "FinishedRun":
        paths = store.paths(run_id)
        paths["runs"] = paths.pop("runs")
        facts = parquet.read(paths["runs"]).iloc[0]
        return cls(facts.job, facts, paths)

    @property
    def run_id(self) -> str:
        """The run's id. Ids sort in the order in which their runs began."""
        return str(self.facts.run_id)
