"""`Records`, the one type that every layout of life data is turned into."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, Bools, Floats, Ints, Segments, run_starts, runs


@dataclass(frozen=True)
class Records:
    """Units of many populations, each population's rows together.

    A row stands for `count` identical units. They came under observation at age `entry` (0: when new),
    were working at age `lower`, and had failed by age `upper`. So:

    - an exact failure has lower = upper;
    - a suspension, a unit that has not failed, has upper = infinity;
    - a failure found at an inspection has lower < upper, and lower = entry if that inspection was the first.

    `covariates` has one row of values per covariate, and may have none.
    """

    populations: Segments
    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats
    covariates: Floats

    @classmethod
    def of(
        cls,
        sizes: Ints,
        lower: Floats,
        upper: Floats,
        entry: Floats | None = None,
        count: Floats | None = None,
        covariates: Floats | None = None,
    ) -> "Records":
        """Records for populations of `sizes` rows. By default a row is one unit, observed from new."""
        entry = np.zeros(len(lower)) if entry is None else entry
        return cls(
            Segments(sizes),
            np.maximum(lower, entry) if entry.any() else lower,
            upper,
            entry,
            np.ones(len(lower)) if count is None else count,
            np.empty((0, len(lower))) if covariates is None else covariates,
        )

    @cached_property
    def failed(self) -> Bools:
        return self.upper < np.inf

    @cached_property
    def exact(self) -> Bools:
        return np.equal(self.upper, self.lower)

    @cached_property
    def interval(self) -> Bools:
        return self.failed & ~self.exact

    @cached_property
    def age(self) -> Floats:
        """The age at failure or suspension, taking the midpoint of an interval."""
        if not self.interval.any():
            return self.lower
        return np.where(self.interval, self.lower + (self.upper - self.lower) / 2, self.lower)

    @cached_property
    def failed_rows(self) -> "Records":
        return self.where(self.failed)

    @cached_property
    def suspended_rows(self) -> "Records":
        return self.where(~self.failed)

    @cached_property
    def units(self) -> Floats:
        return self.populations.sum(self.count)

    @cached_property
    def failures(self) -> Floats:
        return self.failed_rows.units

    @cached_property
    def exposure(self) -> Floats:
        return self.populations.sum(self.count * (self.age - self.entry))

    @cached_property
    def late(self) -> Bools:
        """The populations with late entry."""
        return self.populations.any(self.entry > 0)

    @cached_property
    def weighted(self) -> bool:
        return bool((self.count != 1).any())

    def _rows(self, populations: Segments, rows: Ints) -> "Records":
        entry = self.entry[rows] if self.late.any() else np.zeros(len(rows))
        count = self.count[rows] if self.weighted else np.ones(len(rows))
        return Records(
            populations, self.lower[rows], self.upper[rows], entry, count, self.covariates[:, rows]
        )

    def where(self, mask: Bools) -> "Records":
        """The same populations with only some rows."""
        rows = np.flatnonzero(mask)
        return self if len(rows) == len(mask) else self._rows(self.populations.keep(rows), rows)

    def reordered(self, order: Ints) -> "Records":
        """The same rows in another `order`, which must keep each within its population."""
        return self._rows(self.populations, order)

    def take(self, which: Ints) -> "Records":
        """The populations `which`."""
        if np.array_equal(which, np.arange(self.populations.count)):
            return self
        return self._rows(*self.populations.take(which))

    def merged(self) -> "Records":
        """The canonical form of the records: sorted by age, failures first, with equal rows joined in a count."""
        order = self.populations.order(self.lower, self.upper, self.entry, *self.covariates)
        rows = self.reordered(order)
        first = run_starts(self.populations.segment_ids, rows.lower, rows.upper, rows.entry, *rows.covariates)
        if len(first) == len(order):
            return rows
        return replace(
            rows._rows(self.populations.keep(first), first), count=np.add.reduceat(rows.count, first)
        )

    def averaged(self, bins: Array) -> "Records":
        """One row for each of a population's `bins` and each kind of record, at the mean of their ages."""
        kind = np.select([self.exact, self.interval], [1, 2], 0)
        order = np.lexsort([bins, kind, self.populations.segment_ids])
        groups, count = runs(self.populations.segment_ids, kind[order], bins[order]), self.count[order]
        units = groups.sum(count)
        lower, upper, entry = (
            groups.sum(count * ages[order]) / units for ages in (self.lower, self.upper, self.entry)
        )
        return Records.of(self.populations.keep(groups.starts).sizes, lower, upper, entry, units)

    def bins_of_age(self, count: int) -> Ints:
        """Each row's bin, among `count` bins that are even in √age up to its population's oldest age."""
        oldest = self.populations.spread(self.populations.max(self.lower))
        # The odd factor keeps round ages off the edges, where a change of unit could tip them over.
        return (np.sqrt(self.lower / np.where(oldest > 0, oldest, 1)) * (count * 0.9999137)).astype(np.int64)

    def at_midpoints(self) -> "Records":
        """These records with each interval taken as an exact failure at its midpoint."""
        return self.rows_at_midpoints().merged()

    def rows_at_midpoints(self) -> "Records":
        """As `at_midpoints`, but each row keeps its place."""
        return replace(self, lower=self.age, upper=np.where(self.failed, self.age, np.inf))

    def without_covariates(self) -> "Records":
        return replace(self, covariates=self.covariates[:0]).merged() if len(self.covariates) else self
