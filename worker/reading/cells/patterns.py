"""Patterns in a sample's numbers that show what a column is, whatever its name.

Each column has one number for each row, and NaN where the cell is empty or no number. A pattern counts only if
unrelated columns would seldom show it by chance.
"""

import numpy as np

from ....shared.arrays import Floats, Ints


def rises_within(column: Floats, group: Ints) -> bool:
    """Whether the column is a running total: from row to row of a group it never falls, and it mostly rises."""
    kept = np.flatnonzero(column > 0)
    kept = kept[np.argsort(group[kept], kind="stable")]
    steps = np.diff(column[kept])[np.diff(group[kept]) == 0]
    return len(steps) >= 4 and steps.min() >= 0 and bool((steps > 0).mean() > 0.6)
