"""Patterns in a sample's numbers that show what a column is, whatever its name.

Each column has one number for each row, and NaN where the cell is empty or no number. A pattern counts only if
unrelated columns would seldom show it by chance.
"""

import numpy as np

from ....shared.arrays import Bools, Floats, Ints

_BY_CHANCE = 0.01


def rises_within(column: Floats, group: Ints) -> bool:
    """Whether the column is a running total: from row to row of a group it never falls, and it mostly rises."""
    kept = np.flatnonzero(column > 0)
    kept = kept[np.argsort(group[kept], kind="stable")]
    steps = np.diff(column[kept])[np.diff(group[kept]) == 0]
    return len(steps) >= 4 and steps.min() >= 0 and bool((steps > 0).mean() > 0.6)


def is_serial(column: Floats) -> bool:
    """Whether the numbers only name their rows: they go up by 1, or lie close together far from 0."""
    numbers = column[np.isfinite(column)]
    if len(numbers) < 4:
        return False
    return bool((np.diff(numbers) == 1).mean() > 0.9 or numbers.min() > max(1000, 10 * np.ptp(numbers)))


def is_earlier_age(column: Floats, age: Floats) -> bool:
    """Whether the column is never above the age, although in another order of the rows it often would be.

    The same service in another unit, such as cycles beside hours, does not count: it keeps a steady ratio.
    """
    known = (column >= 0) & (age > 0)
    column, age = column[known], age[known]
    by_chance = np.searchsorted(np.sort(age), column).sum() / max(len(age), 1)
    if by_chance < 5 + 10 * (column > age).sum() or (column < age).mean() < 0.05 or is_serial(column):
        return False
    low, high = np.quantile(column / age, [0.1, 0.9])
    varies = low <= (0.75 if high > 0.8 else 0.3) * high
    lags = np.std(age - column) <= 1.25 * np.std(column - age * column.sum() / age.sum())
    return bool(varies or lags)


def is_tabulated(ages: list[Floats], group: Ints) -> bool:
    """Whether no two rows of a group have the same `ages`, although these are so coarse that some should.

    That is the mark of rows that each stand for several units.
    """
    values = np.concatenate(ages)
    values = values[np.isfinite(values)]
    distinct = np.unique(values)
    if len(distinct) < 3 or len(np.unique(np.array([group, *ages]), axis=1).T) < len(group):
        return False
    possible = np.ptp(distinct) / np.diff(distinct).min() + 1
    if len(distinct) < 0.75 * len(values):  # The rows share their ages, as at inspections.
        possible = len(distinct)
    earlier_rows = np.concatenate([np.arange(size) for size in np.bincount(group)])
    return bool(np.prod(np.maximum(1 - earlier_rows / possible, 0)) < _BY_CHANCE)


def is_at_risk(column: Floats, failures: Floats, age: Floats, group: Ints) -> bool:
    """Whether the column could be a number at risk: from age to age it falls by the failures or more."""
    before, after = consecutive_ages(age, group)
    falls = column[before] - column[after]
    # The survivors after each age fall too, but by exactly the next age's failures.
    if not len(before) or (falls == failures[after]).all():
        return False
    return bool((falls >= failures[before]).all() and falls.any() and not (column < failures).any())


def consecutive_ages(age: Floats, group: Ints) -> tuple[Ints, Ints]:
    """Each row that has a next age in its group, and the row of that age."""
    order = np.lexsort([age, group])
    order = order[np.isfinite(age[order])]
    follows = np.diff(group[order]) == 0
    return order[:-1][follows], order[1:][follows]


def ends_each_group(marked: Bools, age: Floats, group: Ints) -> bool:
    """Whether the groups with a `marked` row have only one, at their greatest age. Then each is one unit's record."""
    oldest = np.zeros(group.max(initial=0) + 1)
    np.maximum.at(oldest, group, age)
    rows, marks = np.bincount(group), np.bincount(group, marked)
    ends = np.bincount(group, marked & (age == oldest[group]))
    telling = (marks > 0) & (rows > 1)
    agrees = (marks == 1) & (ends == 1) & telling
    return bool(agrees.sum() > 0.9 * telling.sum() and np.log(rows[agrees]).sum() > -2 * np.log(_BY_CHANCE))
