"""The knapsack problem: which items to buy within a budget, so that the least gain is left unbought.

Buying in order of gain per price is the best until the break item, the first that does not fit. Buying a fraction of
that one gives Dantzig's bound. This is branch and bound on the break items, breadth first. A node is dropped if its
bound cannot beat the incumbent, or if another node dominates it, by having spent no more and lost no more.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, new_lows

TOLERANCE = 0.005  # the optimality gap at which the search stops, once it has done `_QUICK_WORK`
# Work is counted in array cells, so that no result depends on a clock.
_QUICK_WORK, _MOST_WORK, _WORK_PER_STEP = 1e7, 3e8, 5000
_ROUNDING = 1e-12


class Purchase(NamedTuple):
    bought: Ints
    lower_bound: float  # No purchase within the budget leaves less gain unbought.


def gain_after(gain: Floats) -> Floats:
    """The gain that is left once the first 0, 1, 2, … items are bought."""
    return np.append(np.cumsum(gain[::-1])[::-1], 0)


@np.errstate(all="ignore")
def best_purchase(price: Floats, gain: Floats, budget: float) -> Purchase:
    """The items must be in descending order of gain per price."""
    budget *= 1 + _ROUNDING
    free, fixed = np.flatnonzero(price <= budget), np.zeros(0, dtype=np.int64)
    # For each node: the money left, the gain lost, and which of the fixed items it buys.
    left, lost = np.array([budget]), np.array([gain[price > budget].sum()])
    buys = np.zeros((1, 0), dtype=bool)
    incumbent, bought, work = np.inf, fixed, 0
    while True:
        cost = np.append(0, np.cumsum(price[free]))
        break_item = np.searchsorted(cost, left, side="right") - 1
        greedy = lost + gain_after(gain[free])[break_item]
        if greedy[best := greedy.argmin()] < incumbent:
            incumbent, bought = greedy[best], np.append(fixed[buys[best]], free[: break_item[best]])
        per_price = np.append(gain[free] / price[free], 0)[break_item]
        bound = greedy - (left - cost[break_item]) * per_price
        least = min(bound.min(), incumbent)
        work += _WORK_PER_STEP + len(free) + buys.size + 10 * len(left)
        if incumbent <= least * (1 + (TOLERANCE if work > _QUICK_WORK else _ROUNDING)) or work > _MOST_WORK:
            return Purchase(bought, float(least))

        place, live = break_item[bound.argmin()], np.flatnonzero(bound < incumbent)
        item, free = free[place], np.delete(free, place)
        parents = np.append(live, live[left[live] >= price[item]])
        takes = np.arange(len(parents)) >= len(live)
        left, lost = left[parents] - takes * price[item], lost[parents] + ~takes * gain[item]
        order = np.lexsort([lost, -left])
        undominated = order[new_lows(lost[order])]
        left, lost = left[undominated], lost[undominated]
        fixed, buys = (
            np.append(fixed, item),
            np.column_stack([buys[parents[undominated]], takes[undominated]]),
        )
