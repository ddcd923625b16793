"""The commands that show or copy what a store holds."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from . import options
from .console import Console
from .output import output_options, print_lines, tell

if TYPE_CHECKING:
    from ..store.frames import Frames

_FORMAT = click.option(
    "--format", "form", type=click.Choice(["table", "csv", "json"]), default="table", show_default=True
)
_WHERE = click.option(
    "--where",
    multiple=True,
    metavar="COLUMN=VALUE",
    help="Only the rows with this whole value. Repeats; of several for one column, any will do. "
    "For a range: 'COLUMN>=VALUE' or 'COLUMN<=VALUE'.",
)


def _rows(
    store: Path, name: str | None, run_id: str | None, tables: Sequence[str], where: Sequence[str]
) -> "Frames":
    """These tables of a run, or else all, with the rows that `--where` leaves."""
    from ..analyses.catalog import in_order
    from ..store.job_store import JobStore
    from ..views.export import filtered

    found = JobStore.find(store, name).read(run_id, tables)
    found, warnings = filtered(found if tables else in_order(found), where, all_needed=bool(tables))
    for warning in warnings:
        Console(quiet=True, as_json=output_options().as_json).warn(warning)
    return found


@click.command()
@options.store
@options.quiet
@_FORMAT
def runs(store: Path, name: str | None, form: str) -> None:
    """List the finished runs."""
    from ..store.job_store import all_runs
    from ..views.export import WRITERS

    brief = [
        "job",
        "run_id",
        "started_at",
        "rows_read",
        "rows_rejected",
        "populations",
        "scenarios",
        "executor",
    ]
    WRITERS[form](all_runs(store, name, brief if form == "table" else None), sys.stdout)


@click.command()
@click.argument("table")
@options.one_run
@_FORMAT
@_WHERE
def show(
    table: str, store: Path, name: str | None, run_id: str | None, form: str, where: tuple[str, ...]
) -> None:
    """Print a table of a run, such as rates, fits or scenarios."""
    from ..views.export import WRITERS

    WRITERS[form](_rows(store, name, run_id, [table], where)[table], sys.stdout)


@click.command()
@options.one_run
@click.option(
    "--format", "form", type=click.Choice(["csv", "xlsx"]), help="[default: xlsx if PATH ends so, else csv]"
)
@click.option("--out", type=options.LOCAL, required=True, help="A workbook, or a folder for CSV files.")
@click.option("--table", "tables", multiple=True, help="Only this table. Repeats.")
@_WHERE
def export(
    store: Path,
    name: str | None,
    run_id: str | None,
    form: str | None,
    out: Path,
    tables: tuple[str, ...],
    where: tuple[str, ...],
) -> None:
    """Write a run's tables as CSV files or an Excel workbook."""
    from ..views.export import export_csv, export_xlsx

    workbook = form == "xlsx" if form else out.suffix.lower() == ".xlsx"
    write = export_xlsx if workbook else export_csv
    write(_rows(store, name, run_id, tables, where), out)
    tell(f"Wrote {out}")


@click.command()
@click.option(
    "--to", required=True, metavar="ADDRESS", help="postgresql://USER@HOST/DATABASE or s3://BUCKET/FOLDER."
)
@click.option(
    "--schema", metavar="NAME", help="[default: the job's for this address, or else the connection's]"
)
@options.one_run
@options.log_format
def publish(to: str, schema: str | None, store: Path, name: str | None, run_id: str | None) -> None:
    """Copy a run to a database or a bucket, as a job's [[publish]] does."""
    from ..publishing import copies
    from ..store.job_store import JobStore

    job_store = JobStore.find(store, name)
    notices = copies.Notices(tell, Console(quiet=True, as_json=output_options().as_json).warn)
    copies.publish(job_store, run_id, [copies.named_target(to, schema, job_store, run_id)], notices)


@click.command()
@options.one_run
@click.option("--out", type=options.LOCAL, help="[default: STORE/JOB/report.html]")
@click.option(
    "--population",
    multiple=True,
    help="Show this one in detail. Repeats.  [default: those that matter most]",
)
@click.option("--function", multiple=True, help="The same for a safety function.")
def report(
    store: Path, name: str | None, run_id: str | None, out: Path | None, **picked: tuple[str, ...]
) -> None:
    """Write a run as one HTML file with plots."""
    from ..store.job_store import JobStore
    from ..views.report.page import write_report

    out = write_report(JobStore.find(store, name), run_id, out, picked)
    tell(f"The report is {out}")


@click.command()
@options.store
@options.quiet
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8765, show_default=True, help="0 takes any free one."
)
def view(store: Path, name: str | None, port: int) -> None:
    """Browse a store: alerts, units at risk, and any population's plots.

    It only reads, and answers on this machine alone. Ctrl-C ends it.
    """
    from ..views.viewer.app import serve

    def announce(address: str) -> None:
        print_lines([address])
        tell("Open that in a browser. Ctrl-C ends the viewer.")

    serve(store, name, port, announce)


@click.command()
@click.argument("kind", required=False)
@options.one_run
@click.option("--out", type=options.LOCAL, required=True, help="A .png or .svg file.")
@click.option("--population", help="[default: the worst]")
@click.option("--model", help="[default: the first]")
@click.option("--system", help="[default: the first]")
@click.option("--function", help="[default: the worst]")
def plot(
    kind: str | None, store: Path, name: str | None, run_id: str | None, out: Path, **subjects: str | None
) -> None:
    """Write one figure.

    KIND is probability, survival, hazard, cost, trend, mcf or effects for a population; trace, heatmap,
    pareto or gates for a model; system; pfd for a safety function; or funnel or shapes for the whole fleet.
    The default is the first of these that the run has.
    """
    from ..store.job_store import JobStore
    from ..views.plot import write_plot

    write_plot(JobStore.find(store, name), run_id, kind, subjects, out)
    tell(f"Wrote {out}")
