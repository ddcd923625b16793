"""The tables `stock`, `stock_curve` and `stock_totals`."""

from ...store.schemas import number, table, text, whole
from ..columns import REASON

_WHEN = "runs with `[stock]`"
_COST = number("cost", "cost", "The price of all that is bought.")
_BACKORDERS = number("backorders", "", "The mean number of positions that wait for a spare, over all parts.")
_FILL_RATE = number("fill_rate", "", "The share of all demands that are met at once.")

# fmt: off
STOCK = table(
    "stock", "population or listed part", _WHEN,
    number("demand_per_year", "", "The removals that need a spare: failures, unconfirmed and planned ones."),
    number("pipeline", "", "The mean number of units away for repair or on order: demand × turnaround."),
    whole("stock", "The spares to own, with those that are away. It is `on_hand` + `to_buy`."),
    number("fill_rate", "", "The share of its demands that are met at once."),
    number("backorders", "", "The mean number of positions that wait for a spare."),
    number("cost", "cost", "`to_buy` × `price`."),
    whole("on_hand", "The spares that are owned already, as listed."),
    whole("to_buy", "The spares to add."),
    text("basis", "Where the demand comes from: `outlook`, `forecast` or `file`."),
    REASON,
    number("price", "cost", "As listed."),
    number("turnaround_days", "days", "As listed."),
    number("unconfirmed_per_year", "", "The part of the demand in which no fault is found."),
    number("planned_per_year", "", "The part of the demand that is planned."),
    number("pipeline_variance", "", "It is above the mean where the demand is uncertain or changes with time."),
)
STOCK_CURVE = table(
    "stock_curve", "point of the best trade-off: up to 1,000", _WHEN, _COST, _BACKORDERS, _FILL_RATE,
)
STOCK_TOTALS = table(
    "stock_totals", "run", _WHEN,
    _COST, _BACKORDERS, _FILL_RATE,
    number("least_backorders", "", "With `budget`: a bound. Nothing within the budget has fewer backorders."),
    number("optimal_cost", "cost", "What these backorders cost where the money goes to where it does most good."),
    number("uniform_cost", "cost", "What they cost with one fill rate for all parts."),
    number("uniform_fill_rate", "", "That fill rate."),
    number("uniform_backorders", "", "Its backorders, which whole units may bring below `backorders`."),
)
# fmt: on
TABLES = [STOCK, STOCK_CURVE, STOCK_TOTALS]
