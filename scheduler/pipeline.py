"""One run of a job: read → split → compute → collect → publish. The stages do the work; none is named here."""

import contextlib
import hashlib
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from ..worker.errors import InputError, RunError, printable
from ..worker.progress import Reporter
from ..worker.runtime import version
from ..worker.storage.exchange import Lost
from ..worker.storage.objects import StoragePath
from .execution.base import Executor
from .execution.checkpoints import Checkpoints
from .execution.dispatch import Dispatcher
from .execution.exchanges import ExchangeExecutor, RunExchange
from .execution.task_runner import DispatchingRunner
from .jobs.job import Job
from .stages.base import Context, Stage
from .stages.catalog import ALL_STAGES, ALL_TABLES
from .store.frames import Frames, frame, frame_of_rows
from .store.job_store import FORMAT_VERSION, JobStore

# What `runs` says where no stage knows better.
_NO_FACTS = dict.fromkeys(("rows_read", "rows_used", "rows_rejected", "populations", "scenarios"), 0)
_MOST_STARTS = 10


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
        for kind in ALL_STAGES:
            stage = kind.plan(context)
            if stage is not None:
                context.stages.append(stage)
        if not context.stages:
            *others, last = (kind.section for kind in ALL_STAGES)
            remedy = f"Add {', '.join(others)} or {last}."
            raise InputError(context.job.origin.place(""), "there is nothing to run", remedy)
        yield context.stages
    finally:
        for stage in context.stages:
            stage.close()


def _computed(context: Context, dispatcher: Dispatcher, watch: _Stopwatch) -> Frames:
    tables = {"rejected": frame(ALL_TABLES["rejected"], context.run_id, {})}
    with planned(context) as stages:
        watch.lap("read")
        for stage in stages:
            for each_round in stage.rounds(tables):
                dispatcher.run(each_round)
            watch.lap("compute")
            tables |= stage.tables(tables)
            watch.lap("collect")
    return tables


def _despite_losses(
    context: Context, dispatcher: Dispatcher, exchange: RunExchange, watch: _Stopwatch
) -> Frames:
    """After a loss in the exchange the run starts again, and its checkpoints spare all that is still there."""
    for _ in range(_MOST_STARTS):
        try:
            return _computed(context, dispatcher, watch)
        except Lost as lost:
            exchange.take_stock(lost)
            context.reporter.note("A piece was lost from the exchange, and is being made again.")
            context.stages.clear()
            dispatcher.batches, dispatcher.resent = 0, dispatcher.resent + 1
    raise RunError(
        f"Pieces were lost from the exchange {exchange.open().root} {_MOST_STARTS} times",
        "Check its disk, and that nothing clears it while a job runs.",
    )


def _run(context: Context, name: str, executor: Executor, exchange: RunExchange, started: datetime) -> Frames:
    checkpoints = Checkpoints(context.store.work / "checkpoints") if context.store else None
    dispatcher = Dispatcher(
        ExchangeExecutor(executor, exchange), checkpoints, context.reporter, lambda: exchange.kept
    )
    if exchange.given:
        exchange.open()
    if exchange.given or executor.name == "local":
        context.runner = DispatchingRunner(dispatcher, exchange, context.batch_size)
    watch, stages = _Stopwatch(), context.stages
    try:
        tables = _despite_losses(context, dispatcher, exchange, watch)
    except InputError:  # Other input will follow, so what was read of this is of no use.
        if exchange.opened and exchange.is_new and checkpoints:
            executor.close()
            checkpoints.clear()
            _clear(exchange, context.reporter)
        raise
    executor.close()
    # A later stage builds on the earlier ones, so its alerts weigh more and come first.
    alerts = [alert._asdict() for stage in reversed(stages) for alert in stage.alerts(tables)]
    tables["alerts"] = frame_of_rows(ALL_TABLES["alerts"], context.run_id, alerts)
    facts = _facts(context, tables)
    watch.lap("collect")
    facts |= watch.seconds
    facts |= {
        "job": name,
        "started_at": started,
        "finished_at": datetime.now(UTC),
        "executor": executor.name,
        "batches": dispatcher.batches,
        "batches_resumed": dispatcher.resumed,
        "batches_resent": dispatcher.resent,
    }
    tables["runs"] = frame_of_rows(ALL_TABLES["runs"], context.run_id, [facts])
    return {name: tables[name] for name in ALL_TABLES if name in tables}


def _clear(exchange: RunExchange, reporter: Reporter) -> bool:
    try:
        exchange.clear()
    except (RunError, OSError) as error:
        reporter.warn(f"The exchange could not be emptied, which the job's next run will do. {error}")
        return False
    return True


def _facts(context: Context, tables: Frames) -> dict[str, object]:
    job, stages = context.job, context.stages
    warnings = [text for stage in stages for text in stage.warnings()]
    warnings += [text for stage in stages for text in stage.result_warnings(tables)]
    if context.store is None:
        warnings += [f"This run has no store, so it is not copied to {target}." for target in job.targets]
    fingerprints = "".join(stage.fingerprint() for stage in stages)
    facts: dict[str, object] = {
        "version": version(),
        "format_version": FORMAT_VERSION,
        "input_hash": hashlib.sha256(fingerprints.encode()).hexdigest(),
        "settings": job.as_json(),
        "confidence": job.confidence,
        "warnings": "\n".join(map(printable, warnings)) or None,
        **_NO_FACTS,
    }
    for stage in stages:
        facts |= stage.facts()
    return facts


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
) -> Frames:
    """The run's tables, which are also published if there is a `store`."""
    job_store = JobStore(store, name) if store else None
    own = RunExchange(exchange, job_store.work if job_store else None)
    try:
        with job_store.held() if job_store else contextlib.nullcontext():
            started = datetime.now(UTC)
            run_id = started.strftime("%Y%m%dT%H%M%S%fZ")
            context = Context(job, reporter, run_id, records, job_store, batch_size)
            tables = _run(context, name, executor, own, started)
            if job_store:
                job_store.publish(tables, keep)
                job_store.forget_work(but=None if _clear(own, reporter) else own.note)
            return tables
    except OSError as error:
        where = error.filename or (job_store.folder if job_store else "the temporary folder")
        raise RunError(
            f"Cannot go on with {where}: {error.strerror or error}",
            "Earlier results are whole. Make room or mend the rights; the same command then resumes.",
        ) from None
    finally:
        if not job_store:  # Nothing can be resumed.
            executor.close()
            _clear(own, reporter)
