"""Records by group, and the code book that says what their codes stand for."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Ints
from ...errors import InputError
from ...messages.codec import Message
from ..cells.dictionaries import Combinations, Dictionary
from .spill import Spill

MOST_POPULATIONS = 1_000_000


def covariate_column(number: int) -> str:
    return f"covariate {number}"


def failed_in(columns: Columns) -> Bools:
    return columns["failed"] if "failed" in columns else np.isfinite(columns["upper"])


def with_one_end(columns: Columns) -> Columns:
    """Give all rows an `upper` end if any has one. Chunks with only exact ages have `failed` in its place."""
    if "upper" in columns and "failed" in columns:
        exact = np.where(columns.pop("failed"), columns["lower"], np.inf)
        columns["upper"] = np.where(columns["upper"] > 0, columns["upper"], exact)
    return columns


def check_populations(count: int, place: str) -> None:
    if count > MOST_POPULATIONS:
        cause = f"this is past the limit of {MOST_POPULATIONS:,} populations"
        raise InputError(place, cause, "Group by fewer or coarser columns.")


class GroupColumn(NamedTuple):
    name: str
    labels: Dictionary


class CovariateColumn(NamedTuple):
    headers: set[str]  # as each file has it
    levels: Dictionary | None  # None if it is a number


@dataclass(frozen=True)
class CodeBook:
    by: list[GroupColumn]
    modes: Dictionary | None
    covariates: list[CovariateColumn]
    unit: str | None


class GroupsState(Message, frozen=True):
    groups: list[Ints]
    group_modes: list[Ints]
    failures: Floats
    inspected: bool
    late: bool
    dates: tuple[float, float]


class GroupedRecords:
    """Records in a spill, with totals by group. A group is a combination of the codes of so many `columns`."""

    def __init__(self, columns: int, spill: Spill) -> None:
        self.spill = spill
        self.groups = Combinations(max(columns, 1))
        self.group_modes = Combinations(2)
        self.failures: Floats = np.zeros(0)  # of each group
        self.inspected = False  # whether any failure is known only to an interval
        self.late = False  # whether any unit came under observation after it was new
        self.dates = np.inf, -np.inf  # the first start and the last end, where dates are kept
        self.units: Floats | None = None  # of each group, where a unit may have several records

    def add(self, group: Ints, columns: Columns, place: str) -> None:
        self.note(group, columns, place)
        self.spill.add(group, columns)

    def note(self, group: Ints, columns: Columns, place: str) -> None:
        """Add records to the totals, but not to the spill."""
        if "failures" not in columns:
            self._note_failures(group, columns)
        if "ended" in columns:
            self._note_dates(float(columns["started"].min()), float(columns["ended"].max()))
        check_populations(max(self.groups.count, self.group_modes.count), place)

    def state(self) -> GroupsState:
        return GroupsState(
            self.groups.parts(),
            self.group_modes.parts(),
            self.failures,
            self.inspected,
            self.late,
            self.dates,
        )

    def merge(self, later: GroupsState, by: list[Ints], modes: Ints, place: str) -> Ints:
        """Merge a split's totals. `by` and `modes` map its codes to ours, and the result maps its groups to ours."""
        group = self.groups.merge(later.groups, by or [np.zeros(1, dtype=np.int64)])
        self.group_modes.merge(later.group_modes, [group, modes])
        check_populations(max(self.groups.count, self.group_modes.count), place)
        if len(later.failures):
            self.failures = np.pad(self.failures, (0, self.groups.count - len(self.failures)))
            self.failures[group] += later.failures
        self.inspected |= later.inspected
        self.late |= later.late
        self._note_dates(*later.dates)
        return group

    def _note_dates(self, first: float, last: float) -> None:
        self.dates = min(self.dates[0], first), max(self.dates[1], last)

    def _note_failures(self, group: Ints, columns: Columns) -> None:
        failed, groups = failed_in(columns), self.groups.count
        earlier = np.pad(self.failures, (0, groups - len(self.failures)))
        self.failures = earlier + np.bincount(group, failed * columns.get("count", 1), groups)
        if "upper" in columns and (failed & (columns["upper"] > columns["lower"])).any():
            self.inspected = True
        if "entry" in columns and (columns["entry"] * np.logical_not(columns.get("resumes", False))).any():
            self.late = True
        if "mode" in columns:
            self.group_modes.read([group[failed], columns["mode"][failed].astype(np.int64)])
