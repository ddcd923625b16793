"""The spares to own and to buy, in sentences."""

import json
import math
from collections.abc import Iterator

from ....worker.errors import counted, listed, quoted
from ...presentation.summary_parts import Count, Paragraph
from ...presentation.wording import Row, figure, percent
from ...store.frames import Tables

_MENTIONED = 3
_ROUNDING = 1e-6
_SOURCES = {
    "outlook": "tonight's outlook",
    "forecast": "tonight's forecast, which assumes no drift or seasons",
    "file": "the list of parts",
}


def share(fill_rate: float) -> str:
    """A fill rate, rounded down so that it never reads as 100% unless it is."""
    return "" if math.isnan(fill_rate) else f"{math.floor(1000 * fill_rate + 1e-9) / 10:g}%"


def _gain(totals: Row, budget: float | None) -> Iterator[str]:
    """How the stock compares with the other way to choose it."""
    cost, uniform, optimal = (totals[name] for name in ("cost", "uniform_cost", "optimal_cost"))
    if budget is None:
        if optimal < cost:
            enough = f"{math.ceil(100 * optimal - _ROUNDING) / 100:.2f}".removesuffix(".00")
            yield (
                f"Spent where it does most good, {figure(optimal)} would leave no more backorders, "
                f"which is {percent(1 - optimal / cost)} less. "
                f"For that list, write budget = {enough} in place of fill_rate."
            )
        return
    bound = "fewer"
    if (gap := totals["backorders"] - totals["least_backorders"]) > _ROUNDING:
        bound = f"more than {math.ceil(1e4 * gap / totals['backorders']) / 100:g}% fewer"
    yield f"Nothing else within the budget of {figure(budget)} has {bound} backorders."
    if cost:
        more = f", which is {percent(uniform / cost - 1)} more" if uniform > cost else ""
        yield (
            f"With one fill rate for all parts, of {share(totals['uniform_fill_rate'])}, "
            f"so few backorders would cost {figure(uniform)}{more}."
        )


def stock_lines(tables: Tables) -> Iterator[str]:
    rows, totals = tables["stock"].dropna(subset="stock"), tables["stock_totals"].iloc[0]
    keys = json.loads(tables["runs"].settings.iloc[0])["stock"]
    if not rows.demand_per_year.any():
        yield "No listed part has any demand, so there is nothing to buy."
        return
    bought = rows[rows.to_buy > 0].sort_values("cost", ascending=False, kind="stable")
    buy = f"buy {bought.to_buy.sum():,} for {figure(totals.cost)}" if len(bought) else "buy none"
    sources = ", and from ".join(words for basis, words in _SOURCES.items() if (rows.basis == basis).any())
    yield (
        f"Own {counted(rows.stock.sum(), 'spare')} of {counted(len(rows), 'part')}, and so {buy}. "
        f"Then {share(totals.fill_rate)} of demands are met at once, with {figure(totals.backorders)} backorders "
        f"on average. The demand is from {sources}."
    )
    if "forecasts" in tables:
        yield "These are repaired or reordered after each use. The forecast's stock is for when none comes back."
    yield from _gain(totals, keys.get("budget"))
    if len(bought):
        leading = bought.head(_MENTIONED).to_dict("records")
        words = (
            f"{row['to_buy']:,} of {quoted(row['population'])} for {figure(row['cost'])}" for row in leading
        )
        yield f"The largest purchases: {', '.join(words)}."
    if len(bare := rows[(rows.stock == 0) & (rows.demand_per_year > 0)]):
        names = listed(bare.sort_values("backorders", ascending=False, kind="stable").population, _MENTIONED)
        yield f"For {counted(len(bare), 'part')} there is no spare, so each demand waits a whole turnaround: {names}."


PROVIDES = [
    Count("stock", lambda tables: f"stock for {counted(tables['stock'].stock.count(), 'part')}"),
    Paragraph(31, "stock", stock_lines),
]
