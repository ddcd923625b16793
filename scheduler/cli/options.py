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


def _column(flag: str, meaning: str) -> Decorator:
    return click.option(flag, metavar="COLUMN", help=meaning)


records = _all(
    click.option("--database", metavar="ADDRESS", help="postgresql://USER@HOST/DATABASE or sqlite:///FILE."),
    click.option("--query", metavar="SQL", help="The SELECT that gives the database's rows."),
    click.option("--by", multiple=True, metavar="COLUMN", help="One population per value. Repeats."),
    _column("--time", "Age at failure or suspension. Columns with usual names need no flag."),
    _column("--status", "Whether the unit failed; `none` if all did."),
    _column("--lower", "Age at the last inspection passed."),
    _column("--upper", "Age at which the failure was found."),
    _column("--installed", "Date of installation."),
    _column("--removed", "Date of removal."),
    click.option(
        "--as-of", metavar="DATE", help="The date on which units without a removal were running, or `today`."
    ),
    _column("--exposure", "Total service, beside --failures."),
    _column("--demands", "Total demands, beside --failures."),
    _column("--failures", "The number of failures: in total, or at each age of a life table."),
    _column(
        "--suspensions", "The number that left unfailed at each age of a life table; `none` if none did."
    ),
    click.option(
        "--readouts/--no-readouts",
        default=None,
        help="A life table's failures were found at inspections, and happened since the previous one.",
    ),
    click.option(
        "--nevada",
        is_flag=True,
        default=None,
        help="Rows are shipments, with a column of returns for each later period.",
    ),
    click.option(
        "--resolution",
        type=float,
        metavar="STEP",
        help="Ages are rounded down to this step, so a failure may be at 0.",
    ),
    _column("--id", "The unit or asset that a row is about."),
    click.option(
        "--repeats",
        metavar="MEANING",
        help="What several rows with one id are: separate (unrelated), latest (overlapping exports), "
        "readings (snapshots of its age), spells (periods of service) or renewals (dated replacements).",
    ),
    _column("--date", "The date of a replacement or a reading."),
    click.option(
        "--position", multiple=True, metavar="COLUMN", help="Tells like parts on one asset apart. Repeats."
    ),
    click.option("--observed-from", metavar="DATE", help="Failures were not logged before this date."),
    click.option(
        "--recurrent",
        is_flag=True,
        default=None,
        help="Rows are events in the histories of repairable units.",
    ),
    _column("--count", "Number of identical units."),
    _column("--entry", "Age at which observation began."),
    _column("--mode", "Failure mode: one fit per mode."),
    click.option("--unit", help="The unit of the ages, such as hours."),
    click.option("--failed", multiple=True, metavar="VALUE", help="A status that means failure. Repeats."),
    click.option("--suspended", multiple=True, metavar="VALUE", help="A status that does not. Repeats."),
    click.option(
        "--max-rejected",
        type=float,
        metavar="SHARE",
        help="Refuse the run past this share of bad rows.  [default: 0.01]",
    ),
    click.option("--sheet", help="The workbook's sheet."),
    click.option("--header-row", type=int, help="The header's row, from 1."),
    click.option("--encoding", help="The text's encoding, such as cp1250."),
    click.option("--delimiter", metavar="CHARACTER", help="What separates the cells; `tab` for a tab."),
    click.option("--decimal", metavar="[.|,]", help="The decimal mark."),
    click.option("--date-order", metavar="[day-first|month-first]", help="How to read 01/02/2024."),
    click.option(
        "--merge-groups/--no-merge-groups",
        default=None,
        help="Merge values that differ only in case or Unicode form.  [default: merge]",
    ),
    click.option(
        "--dist",
        multiple=True,
        metavar="NAME",
        help="weibull (default), exponential, lognormal, normal, gamma, weibull3, bathtub, or all of these; "
        "defective (a bad batch) or mixture (two kinds). Repeats.",
    ),
    click.option(
        "--method", metavar="[mle|rrx|rry]", help="Maximum likelihood (default) or rank regression."
    ),
    click.option("--ranks", metavar="[median|mean]", help="Plotting positions.  [default: median]"),
    click.option(
        "--intervals",
        metavar="[exact|midpoint]",
        help="How to take failures found at inspections.  [default: exact]",
    ),
    click.option(
        "--bounds",
        metavar="[likelihood|calibrated|fisher|fixed-shape]",
        help="The kind of bounds. Calibrated ones hold with few failures too.  [default: likelihood]",
    ),
    click.option("--confidence", type=float, help="Two-sided.  [default: 0.9]"),
    click.option("--at", multiple=True, type=float, metavar="AGE", help="An age for the curves. Repeats."),
    click.option("--shape", type=float, help="Hold the Weibull shape at this value."),
    click.option(
        "--pool",
        multiple=True,
        metavar="COLUMN",
        help="Populations with the same value here learn from each other; `all` for one pool. Repeats.",
    ),
    click.option(
        "--prior",
        multiple=True,
        metavar="TEXT",
        help="90% ranges from engineering knowledge, as in 'pump = { shape = [1.8, 3.0] }'. Repeats.",
    ),
    _column("--compare", "Test whether populations that differ only in this column of --by fail alike."),
)


def _note(ctx: click.Context, option: click.Parameter, value: object) -> None:
    """For options that are read wherever something is printed, and so live in the context's `meta`."""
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


def _place(ctx: click.Context, option: click.Parameter, value: str | tuple[str, ...] | None) -> object:
    where = f"option --{option.name}"
    if isinstance(value, tuple):
        return [located(each, where) for each in value]
    return None if value is None else located(value, where)


exchange = click.option(
    "--exchange",
    metavar="ADDRESS",
    envvar="FLEETREL_EXCHANGE",
    show_envvar=True,
    callback=_place,
    help="A folder or s3://BUCKET/FOLDER that scheduler and workers share. With it, workers read the input.",
)
allow = click.option(
    "--allow",
    multiple=True,
    metavar="ADDRESS",
    callback=_place,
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
    logs,
)
