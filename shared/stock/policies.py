"""Two ways to choose the stock of many parts.

The item approach gives each the same fill rate. The system approach buys the least expected backorders for the money.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Columns, Floats, Ints
from .knapsack import best_purchase, gain_after
from .pipelines import StockLevels

NEGLIGIBLE = 1e-9  # A spare that saves fewer backorders is never bought under a budget.
_CURVE_POINTS = 500  # in all, and again up to twice the cost in question
_CURVE_END = 1e-3  # of the backorders with nothing bought


@dataclass(frozen=True)
class StockPoint:
    """Some parts, each with its rate of `demand`, its `price` and the units `on_hand`, which cost nothing more."""

    levels: StockLevels
    demand: Floats
    price: Floats
    on_hand: Floats

    def achieved(self, stock: Floats) -> Columns:
        """For each part, what so many in `stock` achieve and cost. A part without demand leaves none unfilled."""
        rows, to_buy = self.levels.rows(stock), stock - self.on_hand
        return {
            "stock": stock,
            "fill_rate": 1 - self.levels.unfilled[rows] * (self.demand > 0),
            "backorders": self.levels.backorders[rows],
            "to_buy": to_buy,
            "cost": to_buy * self.price,
        }

    @np.errstate(all="ignore")
    def totals(self, stock: Floats) -> dict[str, float]:
        """The same for all parts together. The fill rate is the share of all demands."""
        each = self.achieved(stock)
        fill_rate = (each["fill_rate"] * self.demand).sum() / self.demand.sum()
        return {"cost": each["cost"].sum(), "backorders": each["backorders"].sum(), "fill_rate": fill_rate}

    def for_fill_rate(self, fill_rate: float) -> Floats:
        """The stock that gives each part at least this fill rate."""
        return self._leaving_unfilled(1 - fill_rate)

    def _leaving_unfilled(self, most: float) -> Floats:
        return np.maximum(self.levels.least_stock(most) * (self.demand > 0), self.on_hand)

    @cached_property
    def _to_buy(self) -> Ints:
        """The rows from which one more spare is worth buying, the best for its price first (marginal analysis)."""
        parts, gain = self.levels.parts, self.levels.gain
        rows = np.flatnonzero((parts.position >= parts.spread(self.on_hand)) & (gain > NEGLIGIBLE))
        return rows[np.argsort(self._prices(rows) / gain[rows], kind="stable")]

    def _prices(self, rows: Ints) -> Floats:
        return self.price[self.levels.parts.segment_ids[rows]]

    def _stock_with(self, rows: Ints) -> Floats:
        """The stock once a spare is bought for each of these rows."""
        return self.on_hand + np.bincount(self.levels.parts.segment_ids[rows], minlength=len(self.price))

    def for_budget(self, budget: float) -> tuple[Floats, float]:
        """The stock with the least backorders that the budget can buy, and a lower bound on those backorders."""
        rows = self._to_buy
        bought, least = best_purchase(self._prices(rows), self.levels.gain[rows], budget)
        stock = self._stock_with(rows[bought])
        return stock, min(least, self.totals(stock)["backorders"])

    def _backorders_after(self, rows: Ints) -> Floats:
        """The total backorders once the first 0, 1, 2, … of the spares `_to_buy` are bought, in the order `rows`."""
        with_all = self.totals(self._stock_with(rows))["backorders"]
        return gain_after(self.levels.gain[rows]) + with_all

    def uniform_stock(self, backorders: float) -> Floats:
        """The cheapest stock by one fill rate for all parts that has no more than these total `backorders`."""
        unfilled = self.levels.unfilled
        rows = self._to_buy[np.argsort(-unfilled[self._to_buy])]
        needed = _first_within(self._backorders_after(rows), backorders)
        return self._leaving_unfilled(np.nextafter(unfilled[rows[needed - 1]], 0)) if needed else self.on_hand

    @cached_property
    def _curve(self) -> Columns:
        rows, levels = self._to_buy, self.levels
        filled = (levels.unfilled[rows] - levels.unfilled[rows + 1]) * self.demand[
            levels.parts.segment_ids[rows]
        ]
        return {
            "cost": np.append(0, np.cumsum(self._prices(rows))),
            "backorders": self._backorders_after(rows),
            "fill_rate": np.minimum(
                self.totals(self.on_hand)["fill_rate"] + np.append(0, np.cumsum(filled / self.demand.sum())),
                1,
            ),
        }

    def least_cost(self, backorders: float) -> float:
        """The cost of the first point of the best trade-off that has no more than these `backorders`."""
        return float(self._curve["cost"][_first_within(self._curve["backorders"], backorders)])

    def curve(self, cost: float) -> Columns:
        """Points of the best trade-off, until few backorders are left. If some must go, most stay around `cost`."""
        costs, backorders = self._curve["cost"], self._curve["backorders"]
        end = max(costs[_first_within(backorders, _CURVE_END * backorders[0])], 2 * cost)
        wanted = np.unique(costs[costs <= end])
        if len(wanted) > 2 * _CURVE_POINTS:
            wanted = np.linspace(0, [end, 2 * cost], _CURVE_POINTS).ravel()
        points = np.unique(np.searchsorted(costs, wanted, side="right") - 1)
        return {name: column[points] for name, column in self._curve.items()}


def _first_within(descending: Floats, most: float) -> int:
    """The index of the first value that is at `most` this, but for rounding; or else of the last."""
    return min(int((descending > most * (1 + 1e-9)).sum()), len(descending) - 1)
