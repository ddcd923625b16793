"""Control of the false discovery rate over many tests, by the Benjamini–Hochberg procedure."""

import numpy as np

from ..arrays import Floats


def q_values(p_values: Floats) -> Floats:
    """The q-value of each test. Of the tests with q at most x, on average a share of x at most are false alarms.

    NaN stands for no test.
    """
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    raised = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    found = np.full(len(p_values), np.nan)
    found[order] = np.minimum.accumulate(raised[::-1])[::-1]
    return found
