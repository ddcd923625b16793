"""The bad rows of one file, each with its column, its value and the reason."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Ints, Texts, texts
from ...messages.codec import Message

# With a wrong column every row is bad. Past this many, they are only counted until the run is known to go on.
KEPT_REJECTED = 200_000


class Fault(NamedTuple):
    column: str | None
    reason: str
    # Whether it lies in what tells failures from suspensions. Such rows are likely to be all of one kind.
    in_outcome: bool = False


@dataclass
class Tally:
    """A count of rows and of the units that they stand for, each as (suspensions, failures)."""

    rows: Floats = field(default_factory=lambda: np.zeros(2))
    units: Floats = field(default_factory=lambda: np.zeros(2))

    def merge(self, other: "Tally") -> None:
        self.rows += other.rows
        self.units += other.units

    def add(self, failed: Bools, count: Floats | None) -> None:
        failures = np.count_nonzero(failed)
        rows = np.array([len(failed) - failures, failures])
        self.rows += rows
        self.units += rows if count is None else np.bincount(failed, count, 2)


class RejectionsState(Message, frozen=True):
    kept: list[tuple[Fault, Columns]]
    faults: list[tuple[Fault, int, str]]  # each with its rows and its remedy


class Rejections:
    def __init__(self, *, keep_all: bool) -> None:
        self.keep_all = keep_all
        self.kept: list[tuple[Fault, Columns]] = []
        self.faults: Counter[Fault] = Counter()
        self.remedies: dict[Fault, str] = {}  # where the reader knows what the fault may mean

    def __len__(self) -> int:
        return self.faults.total()

    @property
    def complete(self) -> bool:
        """Whether every bad row is among the `kept`."""
        return sum(len(rows["row"]) for _, rows in self.kept) == len(self)

    def _has_room(self, fault: Fault) -> bool:
        return self.keep_all or len(self) < KEPT_REJECTED or fault not in self.faults

    def state(self) -> RejectionsState:
        faults = [(fault, rows, self.remedies[fault]) for fault, rows in self.faults.items()]
        return RejectionsState(self.kept, faults)

    def merge(self, later: RejectionsState) -> None:
        self.kept += [(fault, rows) for fault, rows in later.kept if self._has_room(fault)]
        for fault, rows, remedy in later.faults:
            self.faults[fault] += rows
            self.remedies.setdefault(fault, remedy)

    def add(
        self,
        fault: Fault,
        rows: Ints,
        written: Callable[[], Texts],
        details: Callable[[], Texts] | None = None,
    ) -> None:
        """Record bad rows. `rows` are numbered as in the file, and `written` gives their cells in the column at fault.

        `details` gives each row its own end of the reason.
        """
        if self._has_room(fault):
            column, reason = texts(len(rows), fault.column), texts(len(rows), fault.reason)
            if details:
                reason += details()
            self.kept.append((fault, {"row": rows, "column": column, "value": written(), "reason": reason}))
        self.faults[fault] += len(rows)
