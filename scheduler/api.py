"""fleetrel from Python. Each function returns a run's tables by name, prints nothing, and needs no store."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, cast

from ..worker.errors import InputError, quoted
from ..worker.progress import Reporter
from ..worker.storage.objects import located
from .execution.choice import DEFAULT_WAIT, open_executor
from .store.paths import local_path

if TYPE_CHECKING:
    import datetime as dt
    from collections.abc import Mapping, Sequence
    from typing import TypedDict, Unpack

    import pandas as pd

    from .jobs.job import Job

    Tables = dict[str, pd.DataFrame]
    Place = str | os.PathLike[str]

    class RunOptions(TypedDict, total=False):
        store: Place | None
        name: str | None
        broker: str | None
        exchange: Place | None
        jobs: int | None
        wait: float
        batch_size: int | None
        keep: int | None

    class FitOptions(RunOptions, total=False):
        database: str
        query: str
        by: str | Sequence[str]
        time: str
        status: str
        lower: str
        upper: str
        installed: str
        removed: str
        as_of: str | dt.date
        exposure: str
        failures: str
        demands: str
        suspensions: str
        readouts: bool
        nevada: bool
        resolution: float
        id: str
        repeats: str
        date: str
        position: str | Sequence[str]
        observed_from: str | dt.date
        recurrent: bool
        count: str
        entry: str
        mode: str
        unit: str
        failed: str | int | Sequence[str | int]
        suspended: str | int | Sequence[str | int]
        max_rejected: float
        sheet: str
        header_row: int
        encoding: str
        delimiter: str
        decimal: str
        date_order: str
        merge_groups: bool
        dist: str | Sequence[str]
        method: str
        ranks: str
        intervals: str
        bounds: str
        confidence: float
        at: float | Sequence[float]
        shape: float
        pool: str | Sequence[str]
        prior: Mapping[str, Mapping[str, Sequence[float]]]
        compare: str


_RUN_OPTIONS = ("store", "name", "broker", "exchange", "jobs", "wait", "batch_size", "keep")


def fit(data: "pd.DataFrame | Place | None" = None, **options: "Unpack[FitOptions]") -> "Tables":
    """Rates and life models for a DataFrame, a path or a query, with the options of `fleetrel fit`."""
    from .stages.catalog import JOBS

    given = {key: _plain(value) for key, value in options.items()}
    running = cast("RunOptions", {key: given.pop(key) for key in _RUN_OPTIONS if key in given})
    if data is None:
        return _execute(JOBS.from_options(None, given), str(given["database"]), None, **running)
    if isinstance(data, str | os.PathLike):
        return _execute(JOBS.from_options(os.fspath(data), given), os.fspath(data), None, **running)
    return _execute(JOBS.from_options("DataFrame", given), "dataframe", data, **running)


def _plain(value: object) -> object:
    """Arrays and ranges as lists, and NumPy's numbers as Python's."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, range):
        return list(value)
    return value.tolist() if hasattr(value, "tolist") else value


def sweep(
    model: "Place | Sequence[Place]",
    *,
    mission_hours: float | None = None,
    max_cut_sets: int | None = None,
    search: bool | None = None,
    search_seconds: float | None = None,
    **options: "Unpack[RunOptions]",
) -> "Tables":
    """Every scenario of a model's file, or of a fault tree in Open-PSA files; or with `search`, the best."""
    from .stages.catalog import JOBS

    paths = [os.fspath(each) for each in ([model] if isinstance(model, str | os.PathLike) else model)]
    job = JOBS.from_model(
        paths,
        mission_hours=_plain(mission_hours),
        max_cut_sets=_plain(max_cut_sets),
        search=_plain(search),
        search_seconds=_plain(search_seconds),
    )
    return _execute(job, paths[0], None, **options)


def run(job: "Place", data: "pd.DataFrame | None" = None, **options: "Unpack[RunOptions]") -> "Tables":
    """Everything that a job file asks for. `data` takes the place of the records at its path."""
    from .jobs.toml_files import read_toml
    from .stages.catalog import JOBS

    given = read_toml(Path(job))
    section = given.get("data", {})
    if data is not None and isinstance(section, dict):
        given["data"] = section | {"path": "DataFrame", "database": None, "query": None}
    return _execute(JOBS.of(given, os.fspath(job)), os.fspath(job), data, **options)


def load(store: "Place | None" = None, *, name: str | None = None, run: str | None = None) -> "Tables":
    """The tables of a published run, by default the latest of the store's only job."""
    from .store.job_store import JobStore

    folder = local_path(store or os.environ.get("FLEETREL_STORE") or "results", "option store")
    return JobStore.find(folder, name).read(run)


def _execute(
    job: "Job",
    path: str,
    records: object,
    *,
    store: "Place | None" = None,
    name: str | None = None,
    broker: str | None = None,
    exchange: "Place | None" = None,
    jobs: int | None = None,
    wait: float = DEFAULT_WAIT,
    batch_size: int | None = None,
    keep: int | None = None,
) -> "Tables":
    import pandas as pd

    from .pipeline import run_job
    from .publishing.copies import publish
    from .store.frames import plain
    from .store.job_store import JobStore, default_name

    if not isinstance(records, pd.DataFrame | None):
        raise InputError("data", f"this should be a DataFrame or a path, not a {type(records).__name__}")
    for key, value in {"jobs": jobs, "batch_size": batch_size, "keep": keep}.items():
        if value is not None and not (isinstance(value, int) and value > 0):
            raise InputError(
                f"option {key}", f"this should be a whole number of 1 or more, not {quoted(value)}"
            )
    folder, name = None if store is None else local_path(store, "option store"), name or default_name(path)
    with open_executor(broker, jobs, wait, sparing=True) as executor:
        tables = run_job(
            job,
            name,
            executor,
            Reporter(),
            records=records,
            store=folder,
            batch_size=batch_size,
            keep=keep,
            exchange=None if exchange is None else located(os.fspath(exchange), "option exchange"),
        )
    if folder and job.targets:
        publish(JobStore(folder, name), str(tables["runs"].run_id.iloc[0]), job.targets, Reporter().note)
    return {key: plain(table).copy() for key, table in tables.items()}
