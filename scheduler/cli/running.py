"""The commands that run a job, check one, or write one to begin with."""

import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

import click

from ...worker.errors import InputError, RunError
from ...worker.runtime import keep_freed_memory, loading
from ...worker.storage.objects import StoragePath
from ..execution.choice import open_executor
from ..publishing.outcome import Outcome
from ..store.paths import default_name
from . import options
from .console import Console, log_to_stderr
from .ending import Ending
from .key_flags import CommandWithKeys, CommandWithRegisterKeys
from .output import output_options, print_lines, tell

if TYPE_CHECKING:
    from ..jobs.job import Job
    from ..jobs.job_reader import JobReader
    from ..store.job_store import JobStore


class RunOptions(TypedDict):
    """The values of `options.running`."""

    store: Path
    name: str | None
    broker: str | None
    wait: float
    exchange: StoragePath | None
    jobs: int | None
    batch_size: int | None
    keep: int | None
    report: bool
    fail_on_alert: bool
    metrics: Path | None


def _settings(given: RunOptions) -> dict[str, object]:
    """The options that are keys of a job."""
    return {key: value for key, value in given.items() if key not in RunOptions.__annotations__}


def _source(path: str | None, settings: dict[str, object]) -> str:
    """What a job is named after."""
    return str(path or settings["database"] or "")


def _execute(
    path: str,
    make_job: Callable[["JobReader"], "Job"],
    given: RunOptions,
    *,
    is_job_file: bool = False,
    accept: bool = False,
) -> None:
    quiet, as_json = output_options()
    console, store, keep = Console(quiet=quiet, as_json=as_json), given["store"], given["keep"]
    name = default_name(path) if given["name"] is None else given["name"]
    ending = Ending(Outcome(name), store, given["metrics"], as_json, Path(path) if is_job_file else None)
    click.get_current_context().meta["ending"] = ending
    if as_json:
        log_to_stderr(quiet=True, as_json=True, hide=_hiding(given["broker"]))
    # The executor comes first: its processes load their libraries while this one does.
    with open_executor(given["broker"], given["jobs"], given["wait"]) as executor:
        keep_freed_memory()
        with loading():
            from ..analyses.catalog import JOBS
            from ..pipeline import run_job
            from ..store.job_store import JobStore
            from ..views.summary import summary

        job = make_job(JOBS)
        tables = run_job(
            job,
            name,
            executor,
            console,
            store=store,
            batch_size=given["batch_size"],
            keep=keep,
            exchange=given["exchange"],
            accept=accept,
        )
    ending.outcome.note_published(tables)
    ending.status = 3 if given["fail_on_alert"] and len(tables["alerts"]) else 0
    job_store = JobStore(store, name)
    for warning in tables["runs"].warnings.dropna().str.split("\n").explode():
        console.warn(warning)
    if quiet:
        for message in tables["alerts"].message:
            console.warn(message)
    else:
        print_lines(summary(tables, job_store.latest, may_shorten=is_job_file))
    report_of = str(tables["runs"].run_id.iloc[0]) if given["report"] else None
    _copy_and_report(job, job_store, keep, report_of, console)


def _hiding(broker: str | None) -> Callable[[str], str]:
    """A function that takes the broker's password out of a line of the log."""
    if not broker:
        return str
    from ..execution.connection import broker_at

    return broker_at(broker).hide


def _copy_and_report(
    job: "Job", store: "JobStore", keep: int | None, report_of: str | None, console: Console
) -> None:
    """Copy the new run, and then write its report if `report_of` has its id. Neither's failure stops the other."""
    failure = None
    if job.targets:
        from ..publishing.copies import Notices, publish_new_run

        try:
            publish_new_run(store, job.targets, keep, Notices(tell, console.warn))
        except RunError as error:
            failure = error
    if report_of:
        from ..views.report.page import write_report

        try:
            tell(f"The report is {write_report(store, report_of, None, {})}")
        except (InputError, RunError, OSError) as error:
            said = [
                *str(failure or "").splitlines(),
                f"Run {report_of} is published, but has no report. {error}",
            ]
            failure = RunError(said[0].removesuffix("."), *said[1:])
    if failure:
        raise failure


@click.command()
@click.argument("job")
@options.running
@click.option(
    "--guard", is_flag=True, help="Hold a suspect night with exit 4, even if the job has no [guard]."
)
@click.option("--accept", is_flag=True, help="Publish the run, whatever the guard finds.")
def run(job: str, guard: bool, accept: bool, **given: Unpack[RunOptions]) -> None:
    """Run everything that a job file asks for."""
    _execute(
        job, lambda jobs: jobs.from_file(Path(job), guarded=guard), given, is_job_file=True, accept=accept
    )


@click.command(cls=CommandWithKeys)
@click.argument("data", required=False)
@options.running
def fit(data: str | None, **given: Unpack[RunOptions]) -> None:
    """Give every population's failure rate and life model.

    DATA is a CSV, Excel or Parquet file, a folder of them, or a pattern in quotes, here or at s3://.
    For a database, give --database and --query in its place.
    """
    settings = _settings(given)
    _execute(_source(data, settings), lambda jobs: jobs.from_options(data, settings), given)


@click.command()
@click.argument("model", nargs=-1, required=True)
@options.mission_hours
@click.option(
    "--max-cut-sets", type=int, metavar="N", help="Cut sets to list for each condition.  [default: 1,000]"
)
@click.option("--search", is_flag=True, default=None, help="Find the best schedule without listing them all.")
@click.option(
    "--search-seconds", type=float, metavar="S", help="Search for about so long at most.  [default: 60]"
)
@click.option("--uncertainty", is_flag=True, default=None, help="Draw the random deviates of Open-PSA files.")
@click.option("--samples", type=int, metavar="N", help="Draws of the uncertain inputs.  [default: 4,096]")
@options.running
def sweep(model: tuple[str, ...], **given: Unpack[RunOptions]) -> None:
    """Compute every scenario of a Markov model or a fault tree, or search for the best.

    MODEL is a TOML file, or the Open-PSA files (.xml) that make up one model.
    """
    _execute(model[0], lambda jobs: jobs.from_model(model, **_settings(given)), given)


@click.command(cls=CommandWithRegisterKeys)
@click.argument("file", required=False)
@options.running
def sil(file: str | None, **given: Unpack[RunOptions]) -> None:
    """Give each safety function's SIL and its longest proof-test interval.

    FILE is the register: a CSV, Excel or Parquet file with a row for each voting group.
    """
    settings = _settings(given)
    _execute(_source(file, settings), lambda jobs: jobs.from_register(file, settings), given)


@click.command("import")
@click.argument("tree", nargs=-1, required=True, type=options.PATH)
@click.option("--out", required=True, type=options.LOCAL, metavar="MODEL.toml", help="The model to write.")
@options.mission_hours
@options.logs
def import_tree(tree: tuple[Path, ...], out: Path, mission_hours: float | None) -> None:
    """Write an Open-PSA fault tree as a model, to which checks can be added.

    TREE is the file, or the files, that make up one model.
    """
    from ..jobs.openpsa.writing import imported
    from ..store.atomic import writing

    text, warnings = imported(tree, out, mission_hours)
    with writing(out) as path:
        path.write_bytes(text)
    for warning in warnings:
        Console(quiet=True, as_json=output_options().as_json).warn(warning)
    tell(f"Wrote {out}")


@click.command(cls=CommandWithKeys)
@click.argument("file", required=False)
@options.store
@options.logs
def check(file: str | None, store: Path, name: str | None, **settings: object) -> None:
    """Say how a job, model or data file is understood. Computes nothing."""
    from ..check import check
    from ..store.job_store import JobStore

    JobStore(store, default_name(_source(file, settings)) if name is None else name).latest_run()
    print_lines(check(file, settings, Console(quiet=True, as_json=output_options().as_json)))


@click.command(cls=CommandWithKeys)
@click.argument("data", required=False)
@click.option("--out", required=True, type=options.LOCAL, metavar="JOB.toml", help="The job to write.")
@options.logs
def init(data: str | None, out: Path, **settings: object) -> None:
    """Write a job that says what a data file means.

    At a terminal it asks whatever is unclear. Elsewhere it lists its questions, and exits with 2.
    """
    from ..first_job import first_job
    from ..store.atomic import writing
    from .asking import ask

    text, warnings = first_job(data, settings, out, ask if sys.stdin and sys.stdin.isatty() else None)
    with writing(out) as path:
        path.write_text(text, encoding="utf-8")
    for warning in warnings:
        Console(quiet=True, as_json=output_options().as_json).warn(warning)
    tell(f"Wrote {out}. To run it: fleetrel run {shlex.quote(str(out))}")


@click.command()
@click.argument("folder", metavar="DIR", type=options.LOCAL)
@options.quiet
def example(folder: Path) -> None:
    """Write made-up example data, jobs and models."""
    from .example import write_example

    tell(*write_example(folder))
