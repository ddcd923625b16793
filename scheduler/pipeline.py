"""One run of a job: read → analyse → check → publish. The analyses do the work, and none is named here."""

import contextlib
import math
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..worker.errors import HeldError, InputError, RunError, printable, quoted
from ..worker.progress import Reporter
from ..worker.runtime import build, version
from ..worker.storage.exchange import Lost
from ..worker.storage.objects import StoragePath
from .analyses import catalog
from .analyses.base import Alert, Context, Stage
from .execution.base import Executor
from .execution.checkpoints import Checkpoints
from .execution.dispatch import Dispatcher
from .execution.exchanges import ExchangeExecutor, RunExchange
from .execution.task_runner import DispatchingRunner
from .jobs.job import Job
from .store.frames import Frames, Tables, frame, frame_of_rows
from .store.held import HeldNight, forget_held, note_held
from .store.job_store import FORMAT_VERSION, JobStore, run_id_at
from .store.parquet import TableFile
from .store.schemas import ALERTS, INPUTS, REJECTED, RUNS
from .store.stored_run import RunTables

# What `runs` says where no stage knows better.
_NO_FACTS = dict.fromkeys(("rows_read", "rows_used", "rows_rejected", "populations", "scenarios"), 0)

_MOST_STARTS = 10
_STAGES = catalog.modules("stage")


class _Stopwatch:
    """The seconds spent in each step, as columns of `runs`."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._last = time.monotonic()

    def lap(self, step: str) -> None:
        """Count the time since the last lap towards `step`."""
        column, now = f"{step}_seconds", time.monotonic()
        self.seconds[column] = self.seconds.get(column, 0.0) + now - self._last
        self._last = now


@contextlib.contextmanager
def planned(context: Context) -> Iterator[list[Stage]]:
    """The job's stages, with their input read and checked. Nothing has been computed."""
    try:
        for module in _STAGES:
            stage = module.plan(context)
            if stage is not None:
                context.stages.append(stage)
        if not context.stages:
            *others, last = filter(None, ["[data]", *(part.main_section for part in context.job.analyses)])
            remedy = f"Add {', '.join(others)} or {last}."
            raise InputError(context.job.origin.place(""), "there is nothing to run", remedy)
        yield context.stages
    finally:
        for stage in context.stages:
            stage.close()


class Findings(NamedTuple):
    """What checking a run's results has found."""

    alerts: list[Alert]
    warnings: list[str]
    reasons_to_hold: list[str]


class _Run:
    """The steps of one run. Nothing that users read changes before `publish`."""

    def __init__(self, context: Context, executor: Executor, exchange: RunExchange) -> None:
        self._context, self._executor, self._exchange = context, executor, exchange
        self._checkpoints = Checkpoints(context.store.work / "checkpoints") if context.store else None
        self._dispatcher = Dispatcher(
            ExchangeExecutor(executor, exchange), self._checkpoints, context.reporter, lambda: exchange.kept
        )
        if exchange.given:
            exchange.open()
        if exchange.given or executor.name == "local":
            context.runner = DispatchingRunner(self._dispatcher, exchange, context.batch_size)
        self._watch = _Stopwatch()
        self.files: dict[str, TableFile] = {}  # the tables that are not held in memory

    def analyse(self) -> Frames:
        """Read the input, and compute every analysis's tables."""
        try:
            tables = self._analyse_despite_losses()
        except InputError:  # Other input will follow, so what was read of this is of no use.
            if self._exchange.opened and self._exchange.is_new and self._checkpoints:
                self._executor.close()
                self._checkpoints.clear()
                _clear(self._exchange, self._context.reporter)
            raise
        self._executor.close()
        return tables

    def _analyse_despite_losses(self) -> Frames:
        """After a loss in the exchange the run starts again, and its checkpoints spare all that is still there."""
        for _ in range(_MOST_STARTS):
            try:
                return self._analyse_once()
            except Lost as lost:
                self._exchange.take_stock(lost)
                self._context.reporter.note("Data was lost from the exchange, and is being made again.")
                self._context.stages.clear()
                self._dispatcher.batches = 0
                self._dispatcher.resent += 1
        raise RunError(
            f"Data was lost from the exchange {self._exchange.open().root} {_MOST_STARTS} times",
            "Check its disk, and that nothing clears it while a job runs.",
        )

    def _analyse_once(self) -> Frames:
        tables = {"rejected": frame(REJECTED, self._context.run_id, {})}
        with planned(self._context) as stages:
            self._watch.lap("read")
            for stage in stages:
                for each_round in stage.rounds(tables):
                    self._dispatcher.run(each_round)
                self._watch.lap("compute")
                tables |= stage.tables(tables)
                self.files |= stage.files()
                self._watch.lap("collect")
        return tables

    def check(self, tables: Frames) -> Findings:
        """Have every stage look over the finished tables. An error from here leaves the store as it was."""
        stages, job = self._context.stages, self._context.job
        warnings = [text for stage in stages for text in stage.warnings()]
        warnings += [text for stage in stages for text in stage.result_warnings(tables)]
        if self._context.store is None:
            warnings += [f"This run has no store, so it is not copied to {target}." for target in job.targets]
        if self._context.run_id != run_id_at(self._context.started):
            warnings.append(
                "An earlier run of this job is dated in the future, so one of the two clocks was wrong. "
                "This run's id follows that run's, and started_at has this clock's time."
            )
        urgent_first = sorted(stages, key=lambda stage: not stage.has_urgent_alerts)
        alerts = [alert for stage in urgent_first for alert in stage.alerts(tables)]
        findings = Findings(
            alerts, warnings, [text for stage in stages for text in stage.reasons_to_hold(tables)]
        )
        self._watch.lap("collect")
        return findings

    def hold(self, name: str, reasons: list[str]) -> HeldError:
        """Note in the store why the run is not published, and give the error that ends it."""
        if store := self._context.store:
            self._forget_work(store)
            note_held(store, HeldNight(self._context.started, reasons))
        return HeldError(f"Job {quoted(name)} was held, and nothing was published", *reasons)

    def record(self, name: str, findings: Findings) -> Frames:
        """The tables `runs`, `alerts` and `inputs`."""
        job, stages, run_id = self._context.job, self._context.stages, self._context.run_id
        facts: dict[str, object] = {
            "job": name,
            "started_at": self._context.started,
            "finished_at": datetime.now(UTC),
            "version": version(),
            "format_version": FORMAT_VERSION,
            "input_hash": self._context.input_hash,
            "build": build(),
            "settings": job.as_json(),
            "confidence": job.confidence,
            "executor": self._executor.name,
            "batches": self._dispatcher.batches,
            "batches_resumed": self._dispatcher.resumed,
            "batches_resent": self._dispatcher.resent,
            "warnings": "\n".join(map(printable, findings.warnings)) or None,
            **self._watch.seconds,
            **_NO_FACTS,
        }
        for stage in stages:
            facts |= stage.facts()
        alerts = [alert._asdict() for alert in findings.alerts]
        inputs = [
            each._asdict()
            | {
                "path": printable(each.path),
                "bytes": math.nan if each.bytes is None else each.bytes,
                "modified": None if each.modified is None else datetime.fromtimestamp(each.modified, UTC),
                "rows": math.nan if each.rows is None else each.rows,
            }
            for stage in stages
            for each in stage.inputs()
        ]
        rows = {RUNS: [facts], ALERTS: alerts, INPUTS: inputs}
        return {table.name: frame_of_rows(table, run_id, rows[table]) for table in rows}

    def publish(self, store: JobStore, tables: dict[str, pd.DataFrame | TableFile], keep: int | None) -> None:
        """Make this the store's latest run, and let go of what would have resumed it."""
        store.publish(tables, will_be_copied=bool(self._context.job.targets))
        forget_held(store)
        store.prune(keep, catalog.compared_tables())
        self._forget_work(store)

    def _forget_work(self, store: JobStore) -> None:
        store.forget_work(but=None if _clear(self._exchange, self._context.reporter) else self._exchange.note)


def _clear(exchange: RunExchange, reporter: Reporter) -> bool:
    try:
        exchange.clear()
    except (RunError, OSError) as error:
        reporter.warn(f"The exchange could not be emptied, which the job's next run will do. {error}")
        return False
    return True


def run_job(
    job: Job,
    name: str,
    executor: Executor,
    reporter: Reporter,
    *,
    records: pd.DataFrame | None = None,
    store: Path | None = None,
    batch_size: int | None = None,
    keep: int | None = None,
    exchange: StoragePath | None = None,
    accept: bool = False,
) -> Tables:
    """The run's tables, which are also published if there is a `store`. A run that is held raises HeldError."""
    job_store = JobStore(store, name) if store else None
    run_exchange = RunExchange(exchange, job_store.work if job_store else None)
    try:
        with job_store.locked() if job_store else contextlib.nullcontext():
            started = datetime.now(UTC)
            run_id = job_store.next_run_id(started) if job_store else run_id_at(started)
            if job_store:  # This makes room for the run, on a disk that is full.
                job_store.prune(keep, catalog.compared_tables())
            context = Context(job, reporter, run_id, records, job_store, batch_size, accept, started)
            run = _Run(context, executor, run_exchange)
            try:
                tables = run.analyse()
            except (
                InputError
            ) as error:  # A job that names a population is not at fault if a bad night has lost it.
                if reasons := [text for stage in context.stages for text in stage.reasons_to_hold({})]:
                    also = f"The job cannot run on this input as it stands. {error.place}: {error.cause}."
                    raise run.hold(name, [*reasons, also]) from None
                raise
            findings = run.check(tables)
            if findings.reasons_to_hold:
                raise run.hold(name, findings.reasons_to_hold)
            whole = catalog.in_order(tables | run.files | run.record(name, findings))
            if job_store:
                run.publish(job_store, whole, keep)
            return RunTables(whole)
    except OSError as error:
        where = error.filename or (job_store.folder if job_store else "the temporary folder")
        raise RunError(
            f"Cannot go on with {where}: {error.strerror or error}",
            "Earlier results are whole. Make room or mend the rights; the same command then resumes.",
        ) from None
    finally:
        if not job_store:  # Nothing can be resumed.
            executor.close()
            _clear(run_exchange, reporter)
