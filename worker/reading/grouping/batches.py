"""Assembles the records of a batch of populations from their groups' rows, in memory, on disk or in the exchange."""

import numpy as np
from msgspec.structs import replace

from ....shared.arrays import Bools, Columns, Floats, Ints, Segments, concat_rows, run_starts, take_rows
from ...messages.codec import Message
from ...messages.read_settings import ReadSettings
from ...messages.records import RecordKind, SentRecords
from ...storage.exchange import Exchange
from ..layouts import ALL_LAYOUTS
from ..layouts.base import InputLayout, LayoutState
from .dated import DATE_COLUMNS, Timeline, dated_lives, joined_spells
from .grouped_records import covariate_column, failed_in, with_one_end
from .shuffle import PartitionSlice, StoredSpill
from .spill import RUN_ROWS, Spill

MOST_RECORDS = 20_000_000


class BatchSpec(Message, frozen=True):
    """How to assemble a batch. Its arrays have a value for each population."""

    kind: RecordKind
    group: Ints
    mode: Ints | None
    units: Floats | None
    covariates: int
    timeline: Timeline | None  # None unless the dates are kept
    keeps_unit_ids: bool


class StoredRecords(Message, frozen=True):
    """All that a worker needs to fetch a batch's records from the exchange."""

    spec: BatchSpec
    cut: PartitionSlice
    settings: ReadSettings
    layout: int | None  # among all layouts; None for a history's lives
    seen: LayoutState

    def fetched(self, exchange: Exchange) -> SentRecords:
        layout = None if self.layout is None else ALL_LAYOUTS[self.layout].started(self.settings)
        if layout:
            layout.tally.update(dict(self.seen.tally))
        return assemble_batch(self.spec, StoredSpill(exchange, self.cut), layout)


def _merged(columns: Columns) -> Columns:
    """One group's rows with the equal ones joined in a count."""
    keys = {
        name: column for name, column in columns.items() if name not in ("count", "unit_id", *DATE_COLUMNS)
    }
    order = np.lexsort(list(keys.values()))
    first = run_starts(*(column[order] for column in keys.values()))
    count = (
        np.add.reduceat(columns["count"][order], first)
        if "count" in columns
        else np.diff(first, append=len(order))
    )
    return {name: column[order[first]] for name, column in keys.items()} | {"count": count.astype(float)}


def _suspend(columns: Columns, other_mode: Bools) -> None:
    """Make suspensions of the units that failed in another way."""
    if "failed" in columns:
        columns["failed"] &= ~other_mode
        return
    # One that did so within an interval left the risk at about its middle.
    left = other_mode & np.isfinite(columns["upper"])
    middle = (np.maximum(columns["lower"], columns.get("entry", 0)) + columns["upper"]) / 2
    columns["lower"] = np.where(left, middle, columns["lower"])
    columns["upper"] = np.where(left, np.inf, columns["upper"])


def _rows(spill: Spill, first: int, last: int, spec: BatchSpec) -> tuple[Ints, Columns]:
    can_merge = spec.kind == "lives" and not spec.timeline and not spec.keeps_unit_ids
    if last - first > 1 or not can_merge or spill.sizes(last, first)[0] <= RUN_ROWS:
        return spill.groups(first, last)
    parts: list[Columns] = []  # A huge population is thinned of its repeats on the way.
    for run in range(len(spill)):
        if sum(len(part["lower"]) for part in parts) > MOST_RECORDS + RUN_ROWS:
            parts = [_merged(concat_rows(parts))]
        parts.append(_merged(spill.part(run, first, last)[1]))
    columns = concat_rows(parts)
    return np.array([len(columns["lower"])]), columns


def assemble_batch(spec: BatchSpec, spill: Spill, layout: InputLayout | None) -> SentRecords:
    """Fetch a batch's rows from the spill, and make records of them.

    A history's lives need no `layout` to complete them.
    """
    group = spec.group
    sizes, columns = _rows(spill, int(group[0]), int(group[-1]) + 1, spec)
    groups, columns = Segments(sizes), with_one_end(columns)
    if layout:
        groups, columns = layout.completed(groups, columns)
    sizes = groups.sizes
    if spec.mode is not None:
        segments, rows = groups.take(group - group[0])
        sizes, columns = segments.sizes, take_rows(columns, rows)
        # A unit that failed in another way is a suspension, but it does not run.
        if spec.kind == "lives":
            columns["retired"] = failed_in(columns) | columns.get("retired", False)
        _suspend(columns, columns["mode"] != segments.spread(spec.mode))
    records = _records(spec, sizes, columns)
    if spec.timeline is None:
        return records
    dated = dated_lives(records, columns, spec.timeline)
    if "resumes" in columns:
        first, columns = joined_spells(columns)
        records = _records(spec, Segments(sizes).keep(first).sizes, columns)
    return replace(records, dated=dated)


def _records(spec: BatchSpec, sizes: Ints, columns: Columns) -> SentRecords:
    names = ["failures", "unit", *map(covariate_column, range(spec.covariates))]
    covariates = [columns[name] for name in names if name in columns]
    return SentRecords(
        spec.kind,
        sizes,
        columns["lower"],
        upper=columns.get("upper"),
        failed=columns.get("failed"),
        entry=columns.get("entry"),
        count=columns.get("count"),
        covariates=np.array(covariates) if covariates else None,
        retired=columns.get("retired"),
        units=spec.units,
        unit_id=columns.get("unit_id"),
    )
