"""A relaxation: a simpler problem, in which each limited measure is a sum of tables over a few checks' options."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Bools, Floats, Ints

Scope = tuple[int, ...]  # checks, in ascending order


def least_along(table: Floats, axis: int) -> Floats:
    """The least entry of a table for each index on one axis."""
    return np.asarray(table.min(axis=tuple(each for each in range(table.ndim) if each != axis)))


def widened(table: Floats, scope: Scope, wider: Scope) -> Floats:
    """The table with an axis of length 1 for each check of `wider` that it lacks. Any axes past its scope stay."""
    sizes = dict(zip(scope, table.shape))
    return table.reshape([*(sizes.get(check, 1) for check in wider), *table.shape[len(scope) :]])


@dataclass
class Relaxation:
    """A problem with one row for each limit. The tables of a row may add up to no more than its `room`.

    The cost is `base`, plus one of the `costs` of each check. A table's axes, and a check's costs, run over the
    options in `domains`. A `pick` is an index into each of those.
    """

    domains: list[Ints]
    costs: list[Floats]
    base: float
    limits: list[int] = field(default_factory=list)  # the limit that each row stands for
    room: Floats = field(default_factory=lambda: np.zeros(0))
    tables: dict[Scope, dict[int, Floats]] = field(default_factory=dict)  # by scope and row

    def new_row(self, limit: int) -> int:
        self.limits.append(limit)
        self.room = np.append(self.room, 1.0)
        return len(self.limits) - 1

    def add(self, row: int, scope: Scope, table: Floats) -> None:
        by_row = self.tables.setdefault(scope, {})
        by_row[row] = by_row[row] + table if row in by_row else table

    def each_table(self) -> Iterator[tuple[Scope, int, Floats]]:
        return ((scope, row, table) for scope, by_row in self.tables.items() for row, table in by_row.items())

    def picks(self, schedules: Ints) -> Ints:
        return np.array(
            [np.searchsorted(domain, options) for domain, options in zip(self.domains, schedules)]
        )

    def schedules(self, picks: Ints) -> Ints:
        return np.array([domain[pick] for domain, pick in zip(self.domains, picks)])

    def sums(self, picks: Ints) -> Floats:
        """The sum of each row's tables under each pick: (rows, picks)."""
        sums = np.zeros((len(self.room), picks.shape[1]))
        for scope, row, table in self.each_table():
            sums[row] += table[tuple(picks[check] for check in scope)]
        return sums

    def possible(self) -> list[Bools]:
        """For each check, the options with which every row could still fit its room."""
        least, rises = np.zeros(len(self.room)), dict[tuple[int, int], Floats]()
        for scope, row, table in self.each_table():
            least[row] += (lowest := table.min())
            for axis, check in enumerate(scope):
                rises[check, row] = rises.get((check, row), 0) + least_along(table, axis) - lowest
        fits = [np.full(len(each), (least <= self.room).all()) for each in self.domains]
        for (check, row), rise in rises.items():
            fits[check] &= least[row] + rise <= self.room[row]
        return fits

    def narrowed(self, kept: list[Bools]) -> "Relaxation":
        tables = {
            scope: {row: table[np.ix_(*(kept[check] for check in scope))] for row, table in item.items()}
            for scope, item in self.tables.items()
        }
        domains = [each[item] for each, item in zip(self.domains, kept)]
        costs = [each[item] for each, item in zip(self.costs, kept)]
        return Relaxation(domains, costs, self.base, self.limits, self.room, tables)
