"""The stage for a job's records: its settings checked against them, its batches, and the tables that come back."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from ...shared.arrays import Floats
from ...shared.life.models import FitOptions
from ...shared.pooling.estimates import draws_for
from ...worker.errors import InputError, listed, quoted
from ...worker.messages.fleet import Costs, FleetAnswer, FleetTask, ForecastSettings, TableRows
from ...worker.messages.pools import ReduceTask
from ...worker.messages.records import SentRecords
from ...worker.messages.task import Answer, Task
from ...worker.reading.fleet import Fleet
from ...worker.reading.grouping.batches import MOST_RECORDS, StoredBatch
from ...worker.reading.read import read_records
from ...worker.reading.scanning.description import rejected_rows
from ...worker.runtime import return_freed_memory
from ...worker.time_units import HOURS
from ..execution.dispatch import Assignment, Round, assign
from ..jobs.fleet import FleetSettings, Replacement
from ..store.frames import Frames, frame, repeated
from ..store.schemas import TABLES, tables_for
from . import fleet_findings as findings
from .base import Alert, Context, Stage, StageKind
from .comparisons import Comparisons
from .covariates import checked_terms
from .lives import history_tables
from .pools import Pools
from .populations import Populations
from .risks import Risks

# Work is counted in records of a plain Weibull fit. A batch takes a fraction of a second at the least,
# so that sending it costs little, and a few seconds at the most, so that losing it does.
_LEAST_WORK, _MOST_WORK, _WORK_PER_POPULATION, _BATCHES_WANTED = 100_000, 500_000, 40, 8
_WORK_TO_CALIBRATE = 1500
# A few bathtubs in any batch take thousands of steps, and those cost the same however many come along.
# So such batches are large, and even in number, as cores are.
_WORK_OF_BATHTUBS = 3_000_000
# A batch asks every run in the exchange for its share, so very large input has larger batches and not more.
_MOST_STORED_BATCHES, _MOST_STORED_WORK = 32, 4_000_000
_EFFORT = {
    "weibull": 1,
    "exponential": 0.3,
    "lognormal": 2,
    "normal": 2,
    "gamma": 8,
    "weibull3": 10,
    "bathtub": 80,
    "defective": 200,
    "mixture": 4000,
}
_POINTS_IN_ALL, _FEWEST_POINTS, _MOST_POINTS = 500_000, 10, 500
_PERIODS = 10

_SCHEMAS = [table for table in TABLES.values() if table.kinds]
_FURTHER = [table for needs in ("history", "pool", "risks", "compare") for table in tables_for(needs)]


class FleetStage(Stage):
    def __init__(self, context: Context, settings: FleetSettings, fleet: Fleet) -> None:
        self._context, self._settings, self.fleet = context, settings, fleet
        self.populations = Populations(fleet)
        self._options = FitOptions(**settings.fit.model_dump(exclude={"pool", "prior", "compare"}))
        self._check_needs_ages()
        self._check_method()
        self._schemas = [table for table in _SCHEMAS if table.wanted(settings.features())]
        environment = settings.environment
        self._terms = checked_terms(environment, fleet) if environment.covariates else None
        self._factors = self.populations.each(environment.factors, "environment.factors", width=2)
        self._rate_limit = self.populations.each(settings.alerts.rate_limit, "alerts.rate_limit")[0]
        self._costs = self._checked_costs(settings.replacement) if settings.replacement else None
        self._previous = self._baselines()
        learns = settings.fit.pool or settings.fit.prior
        self._pools = Pools(settings.fit, fleet, self.populations) if learns else None
        compare = settings.fit.compare
        self._comparisons = Comparisons(compare, fleet, self.populations, self._options) if compare else None
        running = fleet.running()
        self._risks = Risks(running, fleet, self.populations) if running else None
        self._answers: dict[int, dict[str, TableRows]] = {}  # by each batch's first population

    def _check_needs_ages(self) -> None:
        settings, kind = self._settings, self.fleet.kind
        given = {
            "environment.covariates": settings.environment.covariates,
            "fit.compare": settings.fit.compare,
            "fit.dist": settings.fit.dist != ["weibull"],
            "fit.method": settings.fit.method != "mle",
            "fit.shape": settings.fit.shape and kind != "recurrent",
            "fit.bounds": settings.fit.bounds == "calibrated" and kind == "recurrent",
        }
        for key, is_given in given.items():
            if is_given:
                self.require_ages(key)

    def require_ages(self, key: str) -> None:
        """Refuse the job's `key` unless the records are lives."""
        if self.fleet.kind != "lives":
            what = "histories of repairable units" if self.fleet.kind == "recurrent" else "totals"
            raise InputError(
                self._context.job.origin.place(key),
                f"this needs the age of each unit at its failure or suspension, but the records are {what}",
            )

    @property
    def confidence(self) -> float:
        return self._settings.fit.confidence

    def require_weibull(self, key: str) -> None:
        """Refuse the job's `key` unless every population gets a Weibull fit."""
        self.require_ages(key)
        if "weibull" not in self._settings.fit.dist:
            cause = "this needs a Weibull fit, and the job makes none"
            raise InputError(self._context.job.origin.place(key), cause, 'Add "weibull" to dist under [fit].')

    def _check_method(self) -> None:
        origin, fit, fleet = self._context.job.origin, self._settings.fit, self.fleet
        if fit.method != "mle" and fleet.grouped.inspected and fit.intervals != "midpoint":
            midpoint = origin.under("fit").spell("intervals", "midpoint")
            raise InputError(
                origin.place("fit.method"),
                "rank regression needs the order of the failures, and failures found at inspections have none",
                f"Use method mle, or take each at its midpoint: {midpoint}",
            )
        if fit.method != "mle" and fleet.grouped.late:
            raise InputError(
                origin.place("fit.method"),
                "rank regression needs every unit from new, and these records have late entry",
                "Use method mle.",
            )
        if self._each_failure_counts() and fleet.grouped.failures.max() > MOST_RECORDS:
            name = fleet.names[np.searchsorted(fleet.group, fleet.grouped.failures.argmax())]
            raise InputError(
                f"population {quoted(name)}",
                f"rank regression and Cox take failures one by one, and this is past the limit of {MOST_RECORDS:,}",
            )

    def _each_failure_counts(self) -> bool:
        return self._settings.fit.method != "mle" or bool(self._settings.environment.covariates)

    def _checked_costs(self, section: Replacement) -> Costs:
        planned_cost, failure_cost, repair_time, planned_time = (
            self.populations.each(getattr(section, key), f"replacement.{key}")[0]
            for key in ("planned_cost", "failure_cost", "repair_time", "planned_time")
        )
        # A lognormal repair time is given by its median. Only its mean bears on long-run availability.
        repair_time *= math.exp(section.repair_sigma**2 / 2)
        planned_time = np.where(np.isnan(planned_time), repair_time, planned_time)
        return Costs(planned_cost, failure_cost, planned_time, repair_time, _period_ends(section))

    def _baselines(self) -> TableRows | None:
        """The previous run's rows for the populations that still exist, in tonight's order."""
        last_run = self._context.previous("runs")
        if last_run is None or last_run.unit.fillna("").iloc[0] != (self.fleet.unit or ""):
            return None
        previous = self._context.previous("baselines")
        if previous is None:
            return None
        codes, names = pd.factorize(previous.population)
        indices = [self.populations.place(name) for name in names]
        population_index = np.array([-1 if index is None else index for index in indices], dtype=np.int64)[
            codes
        ]
        order = np.argsort(population_index, kind="stable")
        order = order[population_index[order] >= 0]
        # An earlier release's table lacks the parameters of later families.
        columns, previous = {}, previous.reindex(columns=[name for name, _ in TABLES["baselines"].names()])
        for name, kind in TABLES["baselines"].names():
            column = previous[name].fillna("") if kind == "text" else previous[name].astype(float)
            columns[name] = column.to_numpy()[order]
        return TableRows(population_index[order], columns)

    def unadjusted(self, name: str, place: str) -> list[str]:
        """A warning where something uses a population as fitted although the job gives it a factor."""
        if np.isnan(self._factors[0, self.populations.find(name)]):
            return []
        return [
            f"{place} uses {quoted(name)} as fitted. Its environment factor applies to adjusted_rate only."
        ]

    def source(self, name: str) -> FleetTask:
        """All that a worker needs to fit one population for another stage."""
        index = self.populations.find(name)
        return FleetTask(self.fleet.records(index, index + 1), self._options)

    def writes(self) -> list[str]:
        has = {
            "history": self.fleet.history,
            "pool": self._settings.fit.pool,
            "risks": self._risks,
            "compare": self._comparisons,
        }
        return [table.name for table in self._schemas + [each for each in _FURTHER if has[each.needs]]]

    def rounds(self, earlier: Frames) -> Iterator[Round]:
        batches = self.batches()
        if self._pools:
            yield from self._pools.rounds(itertools.starmap(self._reduction, batches))
        assignments = itertools.starmap(self._assignment, batches)
        yield Round("Populations analysed", len(self.fleet), assignments)
        if self._comparisons:
            yield from self._comparisons.rounds(self._context.store.work if self._context.store else None)

    def batches(self) -> list[tuple[int, int]]:
        """Ranges of populations. They follow from the data alone, so a run resumes whatever the number of workers."""
        fleet, fit, batch_size = self.fleet, self._settings.fit, self._context.batch_size
        work = fleet.sizes.astype(float)
        if self._each_failure_counts():
            work = np.maximum(work, fleet.grouped.failures[fleet.group])
        if batch_size is None:
            effort = sum(_EFFORT.get(name, 20) for name in fit.dist)
            effort *= 6 if fleet.grouped.inspected else 1
            effort *= 1 + len(fit.at or ()) / 9
            effort += 3 * len(self._terms.names) if self._terms else 0
            work = (work + _WORK_PER_POPULATION) * math.sqrt(effort)
            if fit.bounds == "calibrated" and fleet.kind == "lives":
                work += _WORK_TO_CALIBRATE
            if self._pools and fleet.kind != "totals":
                work += draws_for(fit.confidence)
        budget = batch_size or min(max(work.sum() / _BATCHES_WANTED, _LEAST_WORK), _MOST_WORK)
        if batch_size is None and "bathtub" in fit.dist:
            budget = work.sum() / (2 * math.ceil(work.sum() / (2 * _WORK_OF_BATHTUBS)))
        if batch_size is None and fleet.is_stored:
            budget = max(budget, min(fleet.sizes.sum() / _MOST_STORED_BATCHES, _MOST_STORED_WORK))
        # The largest go first, so that the last to finish are short.
        return sorted(fleet.batches(work, budget), key=lambda span: -(work[span[0]] // budget))

    def _records(self, first: int, last: int) -> SentRecords:
        """Those that a worker fetches for itself are left out."""
        if self.fleet.is_stored:
            return SentRecords(self.fleet.kind, np.zeros(last - first, dtype=np.int64), np.zeros(0))
        return self.fleet.records(first, last)

    def task(self, first: int, last: int) -> FleetTask:
        fleet, forecast = self.fleet, self._settings.forecast
        analyses = [table.name for table in self._schemas if fleet.kind in table.kinds.split()]
        return FleetTask(
            self._records(first, last),
            self._options,
            tables=(*analyses, "risks") if self._risks else tuple(analyses),
            units_known=fleet.kind in ("lives", "recurrent") or "count" in fleet.scan.column_map.roles,
            unit_hours=HOURS.get(fleet.unit or ""),
            most_points=min(max(_POINTS_IN_ALL // len(fleet), _FEWEST_POINTS), _MOST_POINTS),
            factors=self._factors[:, first:last],
            terms=self._terms,
            forecast_settings=ForecastSettings(forecast.horizon, forecast.service_level)
            if forecast
            else None,
            costs=self._costs.between(first, last) if self._costs else None,
            previous=self._previous.between(first, last) if self._previous else None,
            prior_information=self._pools.between(first, last) if self._pools else None,
            running=self._risks.between(first, last) if self._risks else None,
        )

    def _assign(
        self, task: Task[Answer], accept: Callable[[Answer], None], first: int, last: int
    ) -> Assignment:
        if self.fleet.is_stored:
            assert isinstance(task, FleetTask | ReduceTask)
            task = cast("Task[Answer]", StoredBatch(task, self.fleet.stored(first, last)))
        return assign(
            task, accept, f"the populations {listed(self.fleet.names[first:last], 100)}", last - first
        )

    def _reduction(self, first: int, last: int) -> Assignment:
        assert self._pools
        task = ReduceTask(FleetTask(self._records(first, last), self._options))
        return self._assign(task, partial(self._pools.take_reduced, first), first, last)

    def _assignment(self, first: int, last: int) -> Assignment:
        return self._assign(self.task(first, last), partial(self._accept, first), first, last)

    def _accept(self, first: int, answer: FleetAnswer) -> None:
        """The columns are copied out of the message, so that each can be freed when its table is made."""
        self._answers[first] = {
            name: TableRows(
                rows.population_index.astype(np.int32) + first,
                {key: each.copy() for key, each in rows.columns.items()},
            )
            for name, rows in answer.tables.items()
        }

    def tables(self, earlier: Frames) -> Frames:
        run_id, answers = self._context.run_id, [self._answers[first] for first in sorted(self._answers)]
        tables = {"rejected": frame(TABLES["rejected"], run_id, rejected_rows(*self.fleet.scans))}
        for table in self._schemas:
            return_freed_memory()
            parts = [answer.pop(table.name) for answer in answers if table.name in answer]
            tables[table.name] = self.populations.frame(table, run_id, parts)
        tables["rates"]["unit"] = repeated(self.fleet.unit, len(self.fleet))
        if self._pools:
            tables |= self._pools.tables(run_id, tables["pooled"])
        if self._risks:
            parts = [answer.pop("risks") for answer in answers if "risks" in answer]
            tables["risks"] = self._risks.table(run_id, parts, tables)
        if self._comparisons:
            tables["comparisons"] = self._comparisons.table(run_id)
        if self.fleet.history:
            tables |= history_tables(self.fleet.history, self.fleet, self.populations, run_id)
        return tables

    def description(self) -> Iterator[str]:
        yield from self.fleet.described()
        if self._pools:
            yield from self._pools.description()
        if self._comparisons:
            yield self._comparisons.description()

    def warnings(self) -> list[str]:
        further = (text for part in (self._pools, self._comparisons) if part for text in part.warnings())
        return [*self.fleet.warnings, *further]

    def result_warnings(self, tables: Frames) -> list[str]:
        return findings.result_warnings(tables, self._options, self._context.job.origin)

    def alerts(self, tables: Frames) -> list[Alert]:
        limits = self._rate_limit[self.fleet.in_name_order]
        return [*findings.rate_alerts(tables["rates"], limits), *findings.change_alerts(tables["changes"])]

    def facts(self) -> dict[str, str | int | None]:
        read = sum(scan.rows_read for scan in self.fleet.scans)
        rejected = sum(scan.rows_rejected for scan in self.fleet.scans)
        return {
            "unit": self.fleet.unit,
            "rows_read": read,
            "rows_used": read - rejected,
            "rows_rejected": rejected,
            "populations": len(self.fleet),
        }

    def fingerprint(self) -> str:
        return self.fleet.digest

    def close(self) -> None:
        self.fleet.grouped.spill.close()


def _period_ends(section: Replacement) -> Floats | None:
    if section.life is None:
        return None
    period = section.period or section.life / _PERIODS
    periods = math.ceil(section.life / period * (1 - 1e-12))
    return np.append(period * np.arange(1, periods), section.life)


def required(stage: FleetStage | None, population: str, place: str) -> FleetStage:
    """The fleet, for a later stage whose setting at `place` names a population."""
    if stage is None:
        raise InputError(place, f"there is no population {quoted(population)}, because the job has no [data]")
    return stage


def _plan(context: Context) -> FleetStage | None:
    settings = context.job.part(FleetSettings)
    read_settings = settings.read_settings(context.job.origin)
    if read_settings is None:
        return None
    scratch = context.store.work if context.store else None
    return FleetStage(
        context,
        settings,
        read_records(read_settings, context.records, scratch, context.reporter, context.runner),
    )


PROVIDES = [StageKind(10, "[data]", FleetSettings, _SCHEMAS + _FURTHER, _plan)]
