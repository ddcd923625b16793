"""The interface of a stage, which is one analysis in a run, and the context in which the pipeline plans it."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

import pandas as pd

from ...worker.progress import Reporter
from ...worker.reading import InputFacts, TaskRunner
from ..execution.dispatch import Round
from ..jobs.job import Job
from ..store import parquet
from ..store.frames import Frames
from ..store.job_store import JobStore
from ..store.schemas import Table


class Alert(NamedTuple):
    kind: str
    subject: str
    message: str


class Stage:
    """One analysis in a run, with its settings checked against the input.

    Its `rounds` are run one after another, and then its `tables` are taken. Both see the tables of the stages
    before it. Last come its `files`.
    """

    schemas: Sequence[Table] = ()  # of the tables that it writes in this run
    has_urgent_alerts = False  # Those come before all others.

    def rounds(self, earlier: Frames) -> Iterator[Round]:
        """Yield the stage's rounds of tasks.

        The next round is asked for only when all answers of the last one are in.
        """
        yield from ()

    def tables(self, earlier: Frames) -> Frames:
        """The stage's tables by name. One with the name of an earlier table replaces that."""
        raise NotImplementedError

    def files(self) -> dict[str, parquet.TableFile]:
        """Its further tables, which are too long to hold in memory. Other stages do not see them."""
        return {}

    def description(self) -> Iterable[str]:
        """The lines of `fleetrel check` that say how the stage's input was understood."""
        return ()

    def warnings(self) -> Iterable[str]:
        """Warnings about the stage's input, and about what it assumed."""
        return ()

    def result_warnings(self, tables: Frames) -> Iterable[str]:
        """Warnings about the stage's numbers, given all of the run's tables."""
        return ()

    def alerts(self, tables: Frames) -> Iterable[Alert]:
        return ()

    def reasons_to_hold(self, tables: Frames) -> Iterable[str]:
        """Sentences on why the run must not be published. With any, it ends with exit 4.

        If a later stage has refused the input, it is asked with no `tables`.
        """
        return ()

    def inputs(self) -> Iterable[InputFacts]:
        """The files that the stage has read."""
        return ()

    def facts(self) -> dict[str, object]:
        """The stage's values for columns of the table `runs`."""
        return {}

    def fingerprint(self) -> str:
        """Text that changes if the stage's input files do."""
        return ""

    def close(self) -> None:
        """Release the stage's input, such as its temporary files."""
        return


Earlier = TypeVar("Earlier", bound=Stage)


@dataclass
class Context:
    """The run in which a stage is planned. `records` is a DataFrame that takes the place of the job's path."""

    job: Job
    reporter: Reporter
    run_id: str = ""
    records: pd.DataFrame | None = None
    store: JobStore | None = None
    batch_size: int | None = None
    accept: bool = False  # whether the user has said to publish whatever the guard finds
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    runner: TaskRunner | None = None  # None where workers cannot read
    stages: list[Stage] = field(default_factory=list)

    def earlier(self, kind: type[Earlier]) -> Earlier | None:
        """The stage of this class, if the job has one and it comes before the caller."""
        return next((stage for stage in self.stages if isinstance(stage, kind)), None)

    @property
    def scratch(self) -> Path | None:
        """The folder for what does not fit in memory. Without a store it is the system's own."""
        return self.store.work if self.store else None

    @cached_property
    def input_hash(self) -> str:
        """A digest of all data and models. It must not be asked for until every stage is planned."""
        return hashlib.sha256("".join(stage.fingerprint() for stage in self.stages).encode()).hexdigest()

    @cached_property
    def _compared_run(self) -> dict[str, Path]:
        if self.store is None:
            return {}
        return self.store.last_with_other_input(self.input_hash) or self.store.latest_paths()

    def previous(self, table: str, flag: str | None = None) -> pd.DataFrame | None:
        """An `is_compared` table of the last run whose input differed, or its rows that have `flag`.

        So a retry sees what the first try saw. If no run's input differed, it is the latest run's table.
        """
        path = self._compared_run.get(table)
        return parquet.read(path, flag=flag) if path else None
