"""The stage that reads a job's records and runs the batches, and the base of the stages that are computed in those."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from msgspec import structs

from ....shared.life.models import FitOptions
from ....worker.errors import InputError, quoted
from ....worker.messages.codec import Message, encode
from ....worker.messages.fleet import FleetTask
from ....worker.reading import MOST_RECORDS, Fleet, InputFacts, read_records
from ....worker.runtime import return_freed_memory
from ...execution.dispatch import Round
from ...store.frames import Frames, frame
from ...store.schemas import REJECTED, Table
from ..base import Context, Stage
from .batches import Batches, Effort
from .populations import Populations

_POINTS_IN_ALL, _FEWEST_POINTS, _MOST_POINTS = 500_000, 10, 500


class FleetStage(Stage):
    def __init__(self, context: Context, fleet: Fleet) -> None:
        self.context, self.fleet, self.populations = context, fleet, Populations(fleet)
        self.options = FitOptions(**context.job.fleet.fit.model_dump())
        self.batches = Batches(fleet, self.options, context.batch_size)

    def require_ages(self, key: str) -> None:
        """Refuse the job's `key` unless the records are lives."""
        if self.fleet.kind != "lives":
            what = "histories of repairable units" if self.fleet.kind == "recurrent" else "totals"
            raise InputError(
                self.context.job.origin.place(key),
                f"this needs the age of each unit at its failure or suspension, but the records are {what}",
            )

    def require_weibull(self, key: str) -> None:
        """Refuse the job's `key` unless every population gets a Weibull fit."""
        self.require_ages(key)
        if "weibull" not in self.options.dist:
            cause = "this needs a Weibull fit, and the job makes none"
            raise InputError(self.context.job.origin.place(key), cause, 'Add "weibull" to dist under [fit].')

    def require_countable_failures(self) -> None:
        """Refuse a population with too many failures for a method that takes them one by one."""
        failures = self.fleet.grouped.failures
        if failures.max() > MOST_RECORDS:
            name = self.fleet.names[np.searchsorted(self.fleet.group, failures.argmax())]
            raise InputError(
                f"population {quoted(name)}",
                f"rank regression and Cox take failures one by one, and this is past the limit of {MOST_RECORDS:,}",
            )

    def component_population(self, name: str, key: str) -> str:
        """The population that the job's `key` names as the life of a component, as the tables spell it."""
        if self.fleet.kind not in ("lives", "totals"):
            cause = f"a component needs a life to first failure, which {self.fleet.kind} data does not give"
            raise InputError(self.context.job.origin.place(key), cause)
        return self.populations.spelled(name, key)

    @property
    def most_points(self) -> int:
        """The limit on the rows of each population's curve without a model."""
        return min(max(_POINTS_IN_ALL // len(self.fleet), _FEWEST_POINTS), _MOST_POINTS)

    def sources(self, names: Iterable[str]) -> dict[str, FleetTask]:
        """All that a worker needs to fit each of these populations for another stage."""
        indices = {name: self.populations.find(name) for name in names}
        return {
            name: FleetTask(self.fleet.records(index, index + 1), self.options)
            for name, index in indices.items()
        }

    def informed(self, tables: Frames) -> set[str]:
        """The populations whose decisions rest on more than their own records."""
        stages = (stage for stage in self.context.stages if isinstance(stage, PopulationStage))
        return {name for stage in stages for name in stage.informed(tables)}

    def rounds(self, earlier: Frames) -> Iterator[Round]:
        return self.batches.rounds()

    def tables(self, earlier: Frames) -> Frames:
        return {"rejected": frame(REJECTED, self.context.run_id, self.fleet.rejected_rows())}

    def description(self) -> Iterator[str]:
        return self.fleet.described()

    def warnings(self) -> list[str]:
        return self.fleet.warnings

    def facts(self) -> dict[str, object]:
        read = sum(scan.rows_read for scan in self.fleet.scans)
        rejected = sum(scan.rows_rejected for scan in self.fleet.scans)
        return {
            "unit": self.fleet.unit,
            "rows_read": read,
            "rows_used": read - rejected,
            "rows_rejected": rejected,
            "populations": len(self.fleet),
        }

    def inputs(self) -> list[InputFacts]:
        return self.fleet.inputs

    def fingerprint(self) -> str:
        return self.fleet.digest

    def close(self) -> None:
        self.fleet.close()


class PopulationStage(Stage):
    """An analysis that is computed in the fleet's batches. A subclass needs only `schemas` and `request`."""

    def __init__(self, base: FleetStage) -> None:
        self.base, self.context, self.fleet, self.populations = (
            base,
            base.context,
            base.fleet,
            base.populations,
        )
        base.batches.participants.append(self)

    def request(self, first: int, last: int) -> Message:
        """What its `BatchHandler` on the worker needs to know of the populations from `first` to before `last`."""
        raise NotImplementedError

    def added_to(self, task: FleetTask, first: int, last: int) -> FleetTask:
        return structs.replace(task, requests=(*task.requests, encode(self.request(first, last))))

    def effort(self) -> Effort:
        return Effort()

    def preparation(self) -> Iterator[Round]:
        """Any rounds of tasks that must be done before the batches."""
        yield from ()

    def informed(self, tables: Frames) -> Iterable[str]:
        """The populations to whose own records it has added other knowledge."""
        return ()

    def table(self, schema: Table) -> pd.DataFrame:
        return_freed_memory()
        return self.populations.frame(schema, self.context.run_id, self.base.batches.take_rows(schema.name))

    def tables(self, earlier: Frames) -> Frames:
        return {schema.name: self.table(schema) for schema in self.schemas}


def required(stage: FleetStage | None, population: str, place: str) -> FleetStage:
    """The fleet's stage, for a setting at `place` that names a population.

    It is an InputError if there is no [data].
    """
    if stage is None:
        raise InputError(place, f"there is no population {quoted(population)}, because the job has no [data]")
    return stage


def plan(context: Context) -> FleetStage | None:
    settings = context.job.read_settings()
    if settings is None:
        return None
    return FleetStage(
        context, read_records(settings, context.records, context.scratch, context.reporter, context.runner)
    )
