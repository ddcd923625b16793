"""The command line's options that several commands share."""

import os
from collections.abc import Callable
from pathlib import Path

import click

from ...worker.storage.objects import located
from ..execution.choice import DEFAULT_WAIT
from ..store.paths import local_path

Decorator = Callable[[Callable[..., None]], Callable[..., None]]
WHOLE = click.IntRange(min=1)
PATH = click.Path(path_type=Path)


class _LocalPath(click.Path):
    def convert(
        self, value: str | os.PathLike[str], param: click.Parameter | None, ctx: click.Context | None
    ) -> Path:
        place = f"option {param.opts[0]}" if isinstance(param, click.Option) else "DIR"
        return Path(os.fsdecode(super().convert(local_path(value, place), param, ctx)))


LOCAL = _LocalPath()


def _all(*options: Decorator) -> Decorator:
    def apply(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def _note(ctx: click.Context, option: click.Parameter, value: object) -> None:
    """Keep an option's value in the context's `meta`, for options that are read wherever something is printed."""
    ctx.meta[str(option.name)] = value


quiet = click.option(
    "--quiet",
    "-q",
    is_flag=True,
    help="Print only warnings, errors and what was asked for.",
    expose_value=False,
    callback=_note,
)
store = _all(
    click.option(
        "--store",
        type=LOCAL,
        default="results",
        envvar="FLEETREL_STORE",
        show_default=True,
        show_envvar=True,
        metavar="DIR",
        help="Where results are kept.",
    ),
    click.option("--name", help="The job's name.  [default: the file's stem, or the store's only job]"),
)
mission_hours = click.option(
    "--mission-hours", type=float, metavar="HOURS", help="The mission time of a fault tree.  [default: 8,760]"
)
one_run = _all(
    store,
    quiet,
    click.option("--run", "run_id", metavar="RUN_ID", help="An earlier run.  [default: the latest]"),
)
broker = _all(
    click.option(
        "--broker",
        metavar="URL",
        envvar="FLEETREL_BROKER",
        show_envvar=True,
        help="Redis, as redis://:password@host:6379/0 or rediss://…",
    ),
    click.option(
        "--wait",
        type=click.FloatRange(0, 1e7),
        default=DEFAULT_WAIT,
        show_default=True,
        metavar="SECONDS",
        help="How long to wait for Redis or for workers.",
    ),
)


def _storage_paths(
    ctx: click.Context, option: click.Parameter, value: str | tuple[str, ...] | None
) -> object:
    where = f"option --{option.name}"
    if isinstance(value, tuple):
        return [located(each, where) for each in value]
    return None if value is None else located(value, where)


exchange = click.option(
    "--exchange",
    metavar="ADDRESS",
    envvar="FLEETREL_EXCHANGE",
    show_envvar=True,
    callback=_storage_paths,
    help="A folder or s3://BUCKET/FOLDER that scheduler and workers share. With it, workers read the input.",
)
allow = click.option(
    "--allow",
    multiple=True,
    metavar="ADDRESS",
    callback=_storage_paths,
    help="A folder or s3://BUCKET/FOLDER under which this worker may read input. Repeats.",
)
log_format = click.option(
    "--log-format",
    type=click.Choice(["text", "json"]),
    default="text",
    envvar="FLEETREL_LOG_FORMAT",
    show_envvar=True,
    is_eager=True,  # Errors in other options follow it.
    help="The form of lines on standard error.",
    expose_value=False,
    callback=_note,
)
logs = _all(quiet, log_format)
running = _all(
    store,
    broker,
    exchange,
    click.option(
        "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Local processes.  [default: one per core]"
    ),
    click.option(
        "--batch-size", type=WHOLE, metavar="N", help="Rows or scenarios per task.  [default: by their work]"
    ),
    click.option("--keep", type=WHOLE, metavar="N", help="Prune the history to the latest N runs."),
    click.option("--report", is_flag=True, help="Also write the report, as STORE/JOB/report.html."),
    click.option("--fail-on-alert", is_flag=True, help="Exit with 3 if the run raises an alert."),
    click.option(
        "--metrics", type=LOCAL, metavar="FILE", help="Write how the run ended, in Prometheus's text format."
    ),
    logs,
)
