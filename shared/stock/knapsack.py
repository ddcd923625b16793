"""The knapsack problem: which items to buy within a budget, so that the least gain is forgone.

Buying in order of gain per price is the best until the first item that does not fit. Buying a fraction of that one
gives a bound (Dantzig's). This search decides such items one at a time, both ways, and keeps only the sets of
decisions that no other beats in both cost and gain, and whose bound leaves hope.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, new_lows

TOLERANCE = 0.005  # the share by which an answer may exceed its bound, once the search has had its quick try
_QUICK_WORK, _MOST_WORK, _WORK_PER_STEP = (
    1e7,
    3e8,
    5000,
)  # in array cells, so that no result depends on a clock
_ROUNDING = 1e-12


class Purchase(NamedTuple):
    bought: Ints
    least_forgone: float  # No purchase within the budget forgoes less.


@np.errstate(all="ignore")
def best_purchase(price: Floats, gain: Floats, budget: float) -> Purchase:
    """The items must be in descending order of gain per price."""
    budget *= 1 + _ROUNDING
    undecided, decided = np.flatnonzero(price <= budget), np.zeros(0, dtype=np.int64)
    # For each set of decisions: the money left, the gain forgone, and which of the decided items it buys.
    left, forgone, buys = (
        np.array([budget]),
        np.array([gain[price > budget].sum()]),
        np.zeros((1, 0), dtype=bool),
    )
    best, bought, work = np.inf, decided, 0
    while True:
        cost = np.append(0, np.cumsum(price[undecided]))
        rest = np.append(np.cumsum(gain[undecided][::-1])[::-1], 0)
        fitting = np.searchsorted(cost, left, side="right") - 1
        reached = forgone + rest[fitting]
        if reached[leader := reached.argmin()] < best:
            best, bought = reached[leader], np.append(decided[buys[leader]], undecided[: fitting[leader]])
        per_price = np.append(gain[undecided] / price[undecided], 0)[fitting]
        bound = reached - (left - cost[fitting]) * per_price
        least = min(bound.min(), best)
        work += _WORK_PER_STEP + len(undecided) + buys.size + 10 * len(left)
        if best <= least * (1 + (TOLERANCE if work > _QUICK_WORK else _ROUNDING)) or work > _MOST_WORK:
            return Purchase(bought, float(least))

        place, hopeful = fitting[bound.argmin()], np.flatnonzero(bound < best)
        item, undecided = undecided[place], np.delete(undecided, place)
        parents = np.append(hopeful, hopeful[left[hopeful] >= price[item]])
        takes = np.arange(len(parents)) >= len(hopeful)
        left, forgone = left[parents] - takes * price[item], forgone[parents] + ~takes * gain[item]
        order = np.lexsort([forgone, -left])
        kept = order[new_lows(forgone[order])]
        left, forgone = left[kept], forgone[kept]
        decided, buys = np.append(decided, item), np.column_stack([buys[parents[kept]], takes[kept]])
