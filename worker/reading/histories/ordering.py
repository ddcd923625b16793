"""Sorts the rows of each unit together and into order."""

import numpy as np

from ....shared.arrays import Array, Bools, Columns, Floats, Ints, Segments, runs, take_rows

_BEFORE_ANY_DATE = 50_000  # days before 1970


def date_key(days: Floats) -> Floats:
    """Shift dates so that they can be the first key of `by_unit`, which must not be negative."""
    return days + _BEFORE_ANY_DATE


def by_unit(rows: Columns, unit: Ints, *keys: Array) -> tuple[Columns, Segments]:
    """The rows sorted by `unit`, then by the `keys`, and then as they stand; and the units among them."""
    order = np.argsort(unit, kind="stable")
    units = runs(unit[order])
    if keys and len(order):
        order = order[units.order(*(key[order] for key in keys))]
    return take_rows(rows, order), units


def firsts(units: Segments) -> Bools:
    mask = np.zeros(units.rows, dtype=bool)
    mask[units.starts] = True
    return mask


def earlier(column: Array) -> Array:
    """Each row's value in the row before. That of a unit's first row is not its own, and must be masked."""
    return np.roll(column, 1)


def later(column: Array) -> Array:
    return np.roll(column, -1)


def overlapping(units: Segments, begins: Floats, ends: Floats, is_copy: Bools) -> tuple[Bools, Ints]:
    """Which periods, in order within each unit, overlap the last sound one or are a copy; and that one's row."""
    overlaps, before = np.zeros(units.rows, dtype=bool), np.zeros(units.rows, dtype=np.int64)
    suspect = ~firsts(units) & (is_copy | (begins < earlier(ends)))
    for unit in np.flatnonzero(units.any(suspect)).tolist():
        kept = int(units.starts[unit])
        for row in range(kept + 1, units.ends[unit]):
            if begins[row] < ends[kept] or is_copy[row]:
                overlaps[row], before[row] = True, kept
            else:
                kept = row
    return overlaps, before
