"""How a table is declared, and the tables that every run has."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "number", "whole", "flag", "time"]


@dataclass(frozen=True)
class Column:
    """A column. `unit` is in terms of "age", the data's own unit. A name that ends in * stands for a set of columns."""

    name: str
    kind: Kind
    unit: str
    meaning: str
    bounded: bool = False

    def with_bounds(self) -> list[str]:
        return [self.name, f"{self.name}_lower", f"{self.name}_upper"] if self.bounded else [self.name]


@dataclass(frozen=True)
class Table:
    """A table's schema. `row` and `when` complete the manual's sentences "One row per …" and "In …"."""

    name: str
    row: str
    when: str
    columns: tuple[Column, ...]
    is_compared: bool = False  # whether a later run reads it, to see what has changed

    def names(self) -> Iterator[tuple[str, Kind]]:
        return ((name, column.kind) for column in self.columns for name in column.with_bounds())


def text(name: str, meaning: str) -> Column:
    return Column(name, "text", "", meaning)


def flag(name: str, meaning: str) -> Column:
    return Column(name, "flag", "", meaning)


def whole(name: str, meaning: str, unit: str = "") -> Column:
    return Column(name, "whole", unit, meaning)


def number(name: str, unit: str, meaning: str) -> Column:
    """A column of numbers. A name that ends in ± has a lower and an upper bound beside it."""
    return Column(name.removesuffix("±"), "number", unit, meaning, name.endswith("±"))


def table(name: str, row: str, when: str, *columns: Column, is_compared: bool = False) -> Table:
    return Table(name, row, when, columns, is_compared)


# fmt: off
RUNS = table(
    "runs", "run", "every run",
    text("job", "The job's name."),
    Column("started_at", "time", "UTC", "When the run began."),
    Column("finished_at", "time", "UTC", "When its results were complete."),
    text("version", "The version of fleetrel."),
    whole("format_version", "The version of the store's format."),
    text("input_hash", "SHA-256 over the data and model files."),
    text("settings", "The job as JSON, with its defaults filled in."),
    text("unit", "The unit of age, where it is known."),
    number("confidence", "", "The two-sided confidence of all bounds."),
    whole("rows_read", "Rows of the records, or else of the registers: those used plus those rejected."),
    whole("rows_used", "Rows that are not rejected. For a history, `row_counts` has the detail."),
    whole("rows_rejected", "Those that are in `rejected`."),
    whole("populations", "Populations analysed."),
    whole("scenarios", "Scenarios computed."),
    text("executor", "`local` or `celery`."),
    whole("batches", "Tasks in the run."),
    whole("batches_resumed", "Those taken from the checkpoints of an unfinished run."),
    whole("batches_resent", "Times that lost work was sent again."),
    number("read_seconds", "seconds", "Reading and checking the input."),
    number("compute_seconds", "seconds", "Splitting, sending and computing."),
    number("collect_seconds", "seconds", "Joining the answers into tables."),
    number("publish_seconds", "seconds", "Writing the other tables."),
    text("warnings", "The run's warnings, one per line."),
    text("build", "The version with a digest of the computing code, as `fleetrel --version` prints it."),
    Column("unchanged_since", "time", "UTC", "When the records last changed, as far as is known."),
    text("column_roles", "As JSON, the column that had each role in each section."),
    whole("repeated_ids", "Ids that fill several rows. Null where they are not looked for, as in a history."),
    is_compared=True,
)
INPUTS = table(
    "inputs", "file that was read", "every run",
    text("section", "The job's section that names it, such as `data`, `meters` or `sweeps`."),
    text("path", "The file or Delta table; or the query's database."),
    whole("bytes", "Its size. Null for a query or a DataFrame."),
    Column("modified", "time", "UTC", "When it was last changed. Null for a query or a DataFrame."),
    text("sha256", "Its SHA-256. Over 64 MiB, that of its blocks' digests; for a Delta table, that of its commits'."),
    whole("rows", "Its rows of data. Null for a model."),
)
REJECTED = table(
    "rejected", "bad row", "every run",
    text("file", "The file, with its sheet if it is a workbook."),
    whole("row", "The row as an editor numbers it. In Parquet and DataFrames the first is 1."),
    text("column", "The column at fault."),
    text("value", "What it holds."),
    text("reason", "What is wrong."),
)
ALERTS = table(
    "alerts", "alert", "every run",
    text("kind", "`rate_limit`, `change`, `trend`, `target_missed`, `intervals_fail`, `sil_missed` or `no_verdict`."),
    text("subject", "The population, model or safety function."),
    text("message", "What happened, in a sentence."),
)
# fmt: on
COMMON_TABLES = [RUNS, REJECTED, ALERTS, INPUTS]
