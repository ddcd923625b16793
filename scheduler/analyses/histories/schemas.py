"""The tables `row_counts`, `lives` and `installations`."""

from ...store.schemas import Column, flag, number, table, text, whole
from ..columns import (
    POSITION,
)

# fmt: off
ROW_COUNTS = table(
    "row_counts", "section that was read",
    "runs that build lives from a [history](histories.md), or that have `where` or `unless`",
    text("section", "`data`, `assets`, `failure_log`, `meters`, `usage` or `periods.usage`."),
    whole("read", "Its rows: the sum of the next six columns."),
    whole("used", "Rows that open, end or measure a life."),
    whole("merged", "Rows that add nothing to another: copies, older exports, readings in between."),
    whole("before_observation", "Rows before `observed_from`, and those of units first seen as failed."),
    whole("after_as_of", "Rows after `as_of`."),
    whole("rejected", "Rows in `rejected`."),
    whole("filtered", "Rows that `where` or `unless` dropped, with those of assets dropped from the register."),
)
LIVES = table(
    "lives", "life built from a history, in each population that it counts in",
    "runs that build lives from a [history](histories.md)",
    text("id", "The unit or asset."),
    POSITION,
    Column("started", "time", "UTC", "When it began; for snapshots, its first reading. Null without dates."),
    Column("ended", "time", "UTC", "When it ended, or was last known to run."),
    number("entry", "age", "The age at which it came under observation in this population."),
    number("age", "age", "The age at its end. For a failure within an interval, the upper end."),
    flag("failed", "It ended in a failure; with `mode`, in one of this population's mode."),
    flag("running", "It is still in service, and so counts in forecasts and plans."),
    text("file", "The file of the row that ends it, or for a running life its latest row."),
    whole("row", "That row, numbered as in `rejected`."),
)
INSTALLATIONS = table(
    "installations", "dated spell under observation, in each population that it counts in",
    "runs that build lives from dated [spells](histories.md#spells)",
    text("id", "The unit."),
    POSITION,
    text("carrier", "The asset that carried it."),
    Column("started", "time", "UTC", "When it was installed."),
    Column("ended", "time", "UTC", "When it came off, or was last known to run."),
    number("entry", "age", "Its age at the start, or at `observed_from` if that is later."),
    number("age", "age", "Its age at the end."),
    text("outcome", "`failure`, `unconfirmed`, `renewal`, any other `removal`, or `in service`."),
    text("status", "Its row's status, as written."),
    text("file", "The file of its row."),
    whole("row", "That row, numbered as in `rejected`."),
)
# fmt: on
TABLES = [ROW_COUNTS, LIVES, INSTALLATIONS]
