"""fleetrel from Python: `fit`, `sweep`, `sil`, `run` and `load`. Each returns a run's tables, and prints nothing."""

import datetime as dt
import inspect
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from ..worker.errors import HeldError, InputError, RunError, quoted
from ..worker.progress import Reporter
from ..worker.storage.objects import located
from .analyses.catalog import JOBS, in_order
from .execution.choice import DEFAULT_WAIT, open_executor
from .jobs.job import Job
from .jobs.options import Option
from .jobs.toml_files import read_toml
from .pipeline import run_job
from .publishing.copies import Notices, publish_new_run
from .publishing.notifications import notify, webhooks_in
from .publishing.outcome import Outcome
from .store.frames import Frames, plain
from .store.job_store import JobStore
from .store.paths import default_name, local_path

FilePath = str | os.PathLike[str]
Function = TypeVar("Function", bound=Callable[..., Frames])

_HOW_TO_RUN = """\
store: The folder that keeps the results. Without it, nothing is written.
name: The job's name in the store. By default it is the stem of the file's name.
broker: The address of Redis, to compute on Celery workers. Without it, the work is local.
exchange: A folder or s3://BUCKET/FOLDER that the workers share. With it, they read the input.
jobs: The number of local processes. By default there is one for each core, and none for a small job.
wait: How many seconds to wait for Redis or for workers.
batch_size: Rows or scenarios in a task. By default it follows from their work.
keep: Prune the store's history to this many runs."""
_OUTCOME = """\
Returns:
    The run's tables as DataFrames, by name. Read `["runs"].warnings` too, since nothing is printed.

Raises:
    InputError: The input or a setting is at fault. The command would exit with 2.
    RunError: The run could not finish. The command would exit with 1."""
_PYTHON_TYPES: dict[type, Any] = {str: str | int | dt.date, dict: Mapping[str, object]}


class _Running(NamedTuple):
    """The arguments that say where and how a job runs, and not what it computes."""

    store: FilePath | None
    name: str | None
    broker: str | None
    exchange: FilePath | None
    jobs: int | None
    wait: float
    batch_size: int | None
    keep: int | None


def _described(keys: list[Option]) -> str:
    return "\n    ".join(
        f"{key.name}: {key.description}" + (f" Default: {key.shown_default}." if key.shown_default else "")
        for key in keys
    )


def _documented(function: Function) -> Function:
    """Fill in the parts of a docstring that several functions share."""
    function.__doc__ = (inspect.getdoc(function) or "").format(
        keys=_described(JOBS.options),
        register_keys=_described(JOBS.register_options),
        how_to_run=_HOW_TO_RUN.replace("\n", "\n    "),
        outcome=_OUTCOME,
    )
    return function


def _with_keys(options: list[Option], function: Function) -> Function:
    """Give a function's signature a parameter for each of the `options`, in place of its `**keys`."""
    signature = inspect.signature(function)
    first, *others, _ = signature.parameters.values()
    keys = []
    for key in options:
        one = _PYTHON_TYPES.get(key.kind, key.kind)
        annotation = (one | Sequence[one] if key.repeats else one) | None  # type: ignore[valid-type]
        keys.append(
            inspect.Parameter(key.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    parameters = [first, *keys, *others]
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {each.name: each.annotation for each in parameters} | {"return": Frames}
    return function


@_documented
@partial(_with_keys, JOBS.options)
def fit(
    data: pd.DataFrame | FilePath | None = None,
    *,
    store: FilePath | None = None,
    name: str | None = None,
    broker: str | None = None,
    exchange: FilePath | None = None,
    jobs: int | None = None,
    wait: float = DEFAULT_WAIT,
    batch_size: int | None = None,
    keep: int | None = None,
    **keys: Any,
) -> Frames:
    """Estimate every population's failure rate and life model, as `fleetrel fit` does.

    Args:
        data: The records: a DataFrame, or the path of a file or a folder. Leave it out beside `database`.
        {keys}
        {how_to_run}

    {outcome}

    Example:
        >>> records = pd.DataFrame(dict(part="pump", hours=[400, 900, 1200, 1500], failed=[1, 1, 1, 0]))
        >>> fit(records, by="part")["rates"].mtbf.round().tolist()
        [1333.0]
    """
    running = _Running(store, name, broker, exchange, jobs, wait, batch_size, keep)
    given = {key: _plain(value) for key, value in keys.items()}
    if data is None:
        return _execute(JOBS.from_options(None, given), str(given["database"]), None, running)
    if isinstance(data, str | os.PathLike):
        return _execute(JOBS.from_options(os.fspath(data), given), os.fspath(data), None, running)
    return _execute(JOBS.from_options("DataFrame", given), "dataframe", data, running)


def _plain(value: object) -> object:
    """Arrays and ranges as lists, and NumPy's numbers as Python's."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, range):
        return list(value)
    return value.tolist() if hasattr(value, "tolist") else value


@_documented
def sweep(
    model: FilePath | Sequence[FilePath],
    *,
    mission_hours: float | None = None,
    max_cut_sets: int | None = None,
    search: bool | None = None,
    search_seconds: float | None = None,
    uncertainty: bool | None = None,
    samples: int | None = None,
    store: FilePath | None = None,
    name: str | None = None,
    broker: str | None = None,
    exchange: FilePath | None = None,
    jobs: int | None = None,
    wait: float = DEFAULT_WAIT,
    batch_size: int | None = None,
    keep: int | None = None,
) -> Frames:
    """Compute every scenario of a safety model, or search for the best one, as `fleetrel sweep` does.

    Args:
        model: The model's TOML file, or the Open-PSA files that make up one fault tree.
        mission_hours: The mission time of a fault tree. Default: 8,760.
        max_cut_sets: How many cut sets to list for each condition. Default: 1,000.
        search: Find the best schedule without listing them all.
        search_seconds: Search for about this long at most. Default: 60.
        uncertainty: Draw the random deviates of Open-PSA files. A TOML model's distributions are always drawn.
        samples: How many draws to take of the uncertain inputs. Default: 4,096.
        {how_to_run}

    {outcome}

    Example, after `fleetrel example demo`:
        >>> scenarios = sweep("demo/latent.toml")["scenarios"]
        >>> bool(scenarios[scenarios.best].meets_target.all())
        True
    """
    running = _Running(store, name, broker, exchange, jobs, wait, batch_size, keep)
    paths = [os.fspath(each) for each in ([model] if isinstance(model, str | os.PathLike) else model)]
    job = JOBS.from_model(
        paths,
        mission_hours=_plain(mission_hours),
        max_cut_sets=_plain(max_cut_sets),
        search=_plain(search),
        search_seconds=_plain(search_seconds),
        uncertainty=_plain(uncertainty),
        samples=_plain(samples),
    )
    return _execute(job, paths[0], None, running)


@_documented
@partial(_with_keys, JOBS.register_options)
def sil(
    register: FilePath | None = None,
    *,
    store: FilePath | None = None,
    name: str | None = None,
    broker: str | None = None,
    exchange: FilePath | None = None,
    jobs: int | None = None,
    wait: float = DEFAULT_WAIT,
    batch_size: int | None = None,
    keep: int | None = None,
    **keys: Any,
) -> Frames:
    """Give each safety function's SIL and its longest proof-test interval, as `fleetrel sil` does.

    Args:
        register: The path of the sheet, with a row for each voting group. Leave it out beside `database`.
        {register_keys}
        {how_to_run}

    {outcome}

    Example, after `fleetrel example demo`:
        >>> functions = sil("demo/register.csv")["functions"]
        >>> functions.function[~functions.meets_target].tolist()
        ['Compressor overspeed', 'Reactor high pressure']
    """
    running = _Running(store, name, broker, exchange, jobs, wait, batch_size, keep)
    path = None if register is None else os.fspath(register)
    job = JOBS.from_register(path, {key: _plain(value) for key, value in keys.items()})
    return _execute(job, path or str(keys["database"]), None, running)


@_documented
def run(
    job: FilePath,
    data: pd.DataFrame | None = None,
    *,
    accept: bool = False,
    store: FilePath | None = None,
    name: str | None = None,
    broker: str | None = None,
    exchange: FilePath | None = None,
    jobs: int | None = None,
    wait: float = DEFAULT_WAIT,
    batch_size: int | None = None,
    keep: int | None = None,
) -> Frames:
    """Compute everything that a job file asks for, as `fleetrel run` does.

    Args:
        job: The job's TOML file.
        data: Records that take the place of those at the `path` of [data].
        accept: Publish the run, whatever the job's [guard] finds.
        {how_to_run}

    {outcome}
        HeldError: A kind of RunError: the guard has held the run. The command would exit with 4.

    Example, after `fleetrel example demo`:
        >>> tables = run("demo/nightly.toml", store="results")
        >>> tables["alerts"].subject.tolist()
        ['pump/north', 'pump/south']
    """
    running = _Running(store, name, broker, exchange, jobs, wait, batch_size, keep)
    given, outcome = read_toml(Path(job)), Outcome(name or default_name(os.fspath(job)))
    section = given.get("data", {})
    if data is not None and isinstance(section, dict):
        given["data"] = section | {"path": "DataFrame", "database": None, "query": None}
    try:
        return _execute(JOBS.of(given, os.fspath(job)), os.fspath(job), data, running, accept, outcome)
    except BaseException as error:
        outcome.error = str(error) if isinstance(error, InputError | RunError) else type(error).__name__
        outcome.is_held = isinstance(error, HeldError)
        raise
    finally:
        for warning in notify(webhooks_in(Path(job)), outcome):
            _warn(warning)


def _warn(text: str) -> None:
    """Warn of what comes after a run is published, and so cannot be in its table `runs`."""
    warnings.warn(text, RuntimeWarning, stacklevel=3)


def load(store: FilePath | None = None, *, name: str | None = None, run: str | None = None) -> Frames:
    """Read the tables of a finished run from a store.

    Args:
        store: The store's folder. By default it is $FLEETREL_STORE, or else `results`.
        name: The job's name. It may be left out where the store has only one job.
        run: The id of a run, as `fleetrel runs` lists it. By default it is the latest.

    Returns:
        The run's tables as DataFrames, by name.

    Raises:
        InputError: There is no such store, job or run.

    Example, after that of `run`:
        >>> len(load("results", name="nightly")["rates"])
        12
    """
    folder = local_path(store or os.environ.get("FLEETREL_STORE") or "results", "option store")
    return in_order(JobStore.find(folder, name).read(run))


def _execute(
    job: Job,
    path: str,
    records: object,
    running: _Running,
    accept: bool = False,
    outcome: Outcome | None = None,
) -> Frames:
    if not isinstance(records, pd.DataFrame | None):
        raise InputError("data", f"this should be a DataFrame or a path, not a {type(records).__name__}")
    for key in ("jobs", "batch_size", "keep"):
        value = getattr(running, key)
        if value is not None and not (isinstance(value, int) and value > 0):
            raise InputError(
                f"option {key}", f"this should be a whole number of 1 or more, not {quoted(value)}"
            )
    folder = None if running.store is None else local_path(running.store, "option store")
    name = running.name or default_name(path)
    with open_executor(running.broker, running.jobs, running.wait, sparing=True) as executor:
        tables = run_job(
            job,
            name,
            executor,
            Reporter(),
            records=records,
            store=folder,
            batch_size=running.batch_size,
            keep=running.keep,
            exchange=None
            if running.exchange is None
            else located(os.fspath(running.exchange), "option exchange"),
            accept=accept,
        )
    if outcome:
        outcome.note_published(tables)
    if folder and job.targets:
        publish_new_run(JobStore(folder, name), job.targets, running.keep, Notices(Reporter().note, _warn))
    return {key: plain(table).copy() for key, table in tables.items()}
