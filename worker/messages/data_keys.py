"""The keys of a job's [data] section. Each is declared here and nowhere else."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from .keys import (
    Chance,
    Day,
    JoinedColumns,
    Location,
    Name,
    Positive,
    Section,
    Several,
    Unit,
    ValuesByColumn,
    Word,
    column,
    option,
    refuse,
)

DEFAULT_MAX_REJECTED = 0.01
Delimiter = Annotated[
    str, BeforeValidator(lambda mark: "\t" if mark in ("tab", "\\t") else mark), Field(pattern=r"^[\t !#-~]$")
]


class RowKeys(Section):
    """The keys that say what the rows and the columns of a table mean."""

    by: Several[Name] = option("One population per value.", "COLUMN", default=[])
    time: Name | None = column("Age at failure or suspension. Columns with usual names need not be named.")
    status: JoinedColumns | None = column(
        "Whether the unit failed; `none` if all did. Several are joined with /."
    )
    count: Name | None = column("Number of identical units.")
    entry: Name | None = column("Age at which observation began.")
    mode: Name | None = column("Failure mode: one fit per mode.")
    id: JoinedColumns | None = column("The unit or asset that a row is about. Several are joined with /.")
    lower: Name | None = column("Age at the last inspection passed.")
    upper: Name | None = column("Age at which the failure was found.")
    installed: Name | None = column("Date of installation.")
    removed: Name | None = column("Date of removal.")
    failed_on: Name | None = column("Date of failure, beside `removed` for the units that left unfailed.")
    exposure: Name | None = column("Total service, beside a column of failures.")
    failures: Name | None = column("The number of failures: in total, or at each age of a life table.")
    demands: Name | None = column("Total demands, beside a column of failures.")
    suspensions: Name | None = column(
        "The number that left unfailed at each age of a life table; `none` if none did."
    )
    at_risk: Name | None = column("The number at risk at each age of a life table, in place of suspensions.")
    date: Name | None = column("The date of a replacement, a reading or a total.")
    carrier: Name | None = column(
        "Beside dated spells: the asset that carried the part, and whose meter ages it."
    )
    reading: Name | None = column(
        "The reading of the asset's meter on each work order, which gives the ages."
    )
    cost: Name | None = column("The cost of each event of a history.")
    downtime: Name | None = column("The downtime of each event, in hours unless its header says otherwise.")
    as_of: Day | None = option("The date on which units without a removal were running, or `today`.", "DATE")
    recurrent: StrictBool = option("Rows are events in the histories of repairable units.", default=False)
    readouts: StrictBool | None = option(
        "A life table's failures were found at inspections, and happened since the previous one."
    )
    nevada: StrictBool = option(
        "Rows are shipments, with a column of returns for each later period.", default=False
    )
    resolution: Positive | None = option(
        "Ages are rounded down to this step, so a failure may be at 0.", "STEP"
    )
    unit: Unit | None = option("The unit of the ages, such as hours.")
    failed: Several[Word] = option("A status that means failure.", "VALUE", default=[])
    suspended: Several[Word] = option("A status that means suspension.", "VALUE", default=[])
    running: Several[Word] | None = option(
        "A status of units still in service. Other suspensions have left.", "VALUE"
    )
    renews: Several[Word] | None = option(
        "A status that ends a life without a failure, such as an overhaul; `none` if none does.", "VALUE"
    )
    unconfirmed: Several[Word] | None = option(
        "A status of a removal in which no fault was found. It is no failure, and the age goes on.", "VALUE"
    )
    fill_down: Several[Name] | None = option(
        "A column whose label stands only on the first row of its block; `none` if blanks are meant.",
        "COLUMN",
    )
    merge_groups: StrictBool = option("Merge values that differ only in case or Unicode form.", default=True)
    repeats: Literal["separate", "latest", "readings", "spells", "renewals", "stoppages"] | None = option(
        "What several rows with one id are: separate (unrelated), latest (overlapping exports), "
        "readings (snapshots of its age), spells (periods of service), renewals (dated replacements) "
        "or stoppages (outages of a repairable unit).",
        "MEANING",
    )
    position: Several[Name] = option("Tells like parts on one asset apart.", "COLUMN", default=[])
    same_day: Literal["merge", "separate"] | None = option(
        "Whether the rows of a log that share an id and a date are one event. By default they are merged."
    )
    observed_from: Day | None = option("Failures were not logged before this date.", "DATE")


class FileKeys(Section):
    """The keys that say where a table is, how it was saved, and which of its rows count."""

    path: Name | None = None
    database: Location | None = option("postgresql://USER@HOST/DATABASE or sqlite:///FILE.", "ADDRESS")
    query: Name | None = option("The SELECT that gives the database's rows.", "SQL")
    max_rejected: Chance = option(
        "Refuse the run past this share of bad rows.", "SHARE", default=DEFAULT_MAX_REJECTED
    )
    sheet: Word | None = option("The workbook's sheet.")
    header_row: Annotated[int, Field(strict=True, ge=1, le=10_000)] | None = option(
        "The header's row, from 1."
    )
    encoding: Name | None = option("The text's encoding, such as cp1250.")
    delimiter: Delimiter | None = option("What separates the cells; `tab` for a tab.", "CHARACTER")
    decimal: Literal[".", ","] | None = option("The decimal mark.")
    date_order: Literal["day-first", "month-first"] | None = option("How to read 01/02/2024.")
    where: ValuesByColumn | None = option(
        "Keep only the rows that have one of the values given for each such column.", "COLUMN=VALUE"
    )
    unless: ValuesByColumn | None = option("Drop the rows that have this value.", "COLUMN=VALUE")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.database is None and self.query is not None:
            raise refuse("database", "this is required beside a query")
        if self.database is None and self.path is None:
            raise refuse("path", "this key is required", "Or give database and query.")
        if self.database is not None and self.path is not None:
            raise refuse("database", "the rows come from a path or from a database, and not from both")
        if self.database is not None and self.query is None:
            raise refuse("query", "this is required beside a database", "An example is SELECT * FROM lives.")
        return self


class DataSection(FileKeys, RowKeys):
    """A job's [data] section."""
