"""Stock levels and budgets, against SciPy's distributions, dynamic programming and ../shared/reference.md."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import close

from fleetrel.shared.stock.knapsack import TOLERANCE
from fleetrel.shared.stock.pipelines import StockLevels
from fleetrel.shared.stock.policies import StockPoint


def gamma(excess):
    return np.array([1 + excess, (1 + excess) * (1 + 2 * excess)])


def point(pipeline, price, excess=0, on_hand=0):
    pipeline, price, excess, on_hand = np.array(np.broadcast_arrays(pipeline, price, excess, on_hand), float)
    return StockPoint(StockLevels.of(pipeline, gamma(excess)), pipeline, price, on_hand)


def random_point(seed, parts):
    random = np.random.default_rng(seed)
    price = np.ceil(random.lognormal(2, random.choice([0.1, 1, 2]), parts))
    excess, on_hand = random.choice([0, 0.5], parts), random.poisson(0.5, parts)
    return point(random.lognormal(0, 1, parts), price, excess, on_hand)


def least_backorders(stocked, budget):
    """By dynamic programming over whole amounts of money."""
    least, levels = np.zeros(budget + 1), stocked.levels
    for start, end, price in zip(levels.rows(stocked.on_hand), levels.parts.ends, stocked.price.astype(int)):
        before, least = least, np.full(budget + 1, np.inf)
        for cost, backorders in zip(range(0, budget + 1, price), levels.backorders[start:end]):
            least[cost:] = np.minimum(least[cost:], before[: budget + 1 - cost] + backorders)
    return least[-1]


@pytest.mark.parametrize("mean", [1e-6, 0.3, 7, 900, 50_000])
@pytest.mark.parametrize("excess", [0, 0.01, 2])
def test_the_levels_follow_the_poisson_and_the_negative_binomial(mean, excess):
    levels = StockLevels.of(np.array([2.0, mean]), gamma(np.array([0.1, excess])))
    rows = levels.parts.segment_ids == 1
    stock, away, found = np.arange(rows.sum()), stats.poisson(mean), stats.poisson(mean)
    if excess:  # Weighting a gamma distributed rate by itself adds 1 to its shape.
        away, found = (stats.nbinom(1 / excess + more, 1 / (1 + mean * excess)) for more in (0, 1))
    assert away.sf(stock[-1]) < 1e-9
    np.testing.assert_allclose(levels.gain[rows], away.sf(stock), rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(1 - levels.unfilled[rows], found.cdf(stock - 1), atol=1e-7)
    assert levels.backorders[rows][0] == close(mean, 1e-6)


def test_a_rate_with_a_season_is_close_to_the_exact_mixture():
    rates = np.array([0.2, 0.2, 0.4, 3.2])
    levels, stock = (
        StockLevels.of(np.array([5.0]), np.array([[(rates**2).mean()], [(rates**3).mean()]])),
        np.arange(18, 30),
    )
    exact = (rates * stats.poisson.cdf(stock[:, None] - 1, 5 * rates)).mean(axis=1)
    np.testing.assert_allclose(1 - levels.unfilled[stock], exact, atol=0.05)
    assert levels.backorders[0] == close(5) and levels.gain[0] < 1


@pytest.mark.parametrize(
    ("budget", "stock", "backorders"), [(1000, [1, 3, 0, 2], 3.381346), (2000, [2, 5, 2, 2], 1.207736)]
)
def test_barlow_and_proschans_example(budget, stock, backorders):
    stocked = point([1, 3, 1.8, 2], [200, 100, 300, 250])
    found, bound = stocked.for_budget(budget)
    assert list(found) == stock and [bound, stocked.totals(found)["backorders"]] == close([backorders] * 2)


@pytest.mark.parametrize(("budget", "backorders"), [(1500, 62.126904), (3000, 30.157967), (6000, 5.367273)])
def test_the_reference_list(shared, budget, backorders):
    parts = pd.read_csv(shared / "registers/parts.csv")
    stocked = point(parts.demand_per_year * parts.turnaround_days / 365.25, parts.price)
    assert stocked.totals(stocked.for_budget(budget)[0])["backorders"] == close(backorders)


@given(st.integers(0, 10**6), st.integers(1, 25), st.integers(0, 600))
def test_a_small_budget_is_spent_as_well_as_can_be(seed, parts, budget):
    stocked = random_point(seed, parts)
    stock, bound = stocked.for_budget(budget)
    totals, least = stocked.totals(stock), least_backorders(stocked, budget)
    assert totals["cost"] <= budget and (stock >= stocked.on_hand).all()
    assert [bound, totals["backorders"]] == pytest.approx([least] * 2, abs=1e-6)


@pytest.mark.parametrize(
    ("pipeline", "price", "budget"),
    [
        ([2.0] * 300, [10] * 300, 9995),  # all alike
        ([30, *[0.01] * 2000], [1000, *range(20, 2020)], 2900),  # one dear part decides
        ([5.0] * 40 + [0.5] * 500, [501] * 40 + [250] * 500, 1000),
    ],
)
def test_awkward_lists_come_within_the_tolerance_of_their_bound(pipeline, price, budget):
    stocked = point(pipeline, price)
    stock, bound = stocked.for_budget(budget)
    backorders = stocked.totals(stock)["backorders"]
    assert bound - 1e-6 <= least_backorders(stocked, budget) <= backorders + 1e-6
    assert backorders <= bound * (1 + TOLERANCE)


def test_prices_in_cents_may_use_the_whole_budget():
    assert list(point([9.0], [0.1]).for_budget(0.3)[0]) == [3]


@given(st.integers(0, 10**6), st.integers(0, 600))
def test_one_fill_rate_costs_what_trying_each_finds(seed, budget):
    stocked = random_point(seed, 8)
    totals = stocked.totals(stocked.for_budget(budget)[0])
    tried = (
        stocked.totals(stocked.for_fill_rate(1 - each)) for each in [1, *stocked.levels.unfilled * 1.000001]
    )
    if totals["backorders"] > 1e-4:
        cheapest = min(each["cost"] for each in tried if each["backorders"] <= totals["backorders"] + 1e-12)
        assert (
            stocked.totals(stocked.uniform_stock(totals["backorders"]))["cost"] == cheapest >= totals["cost"]
        )


def test_each_point_of_the_curve_is_the_best_for_its_cost():
    stocked = random_point(3, 6)
    curve = stocked.curve(50)
    assert curve["cost"][0] == 0 and curve["backorders"][-1] <= 1e-3 * curve["backorders"][0]
    for cost, backorders, fill_rate in zip(*curve.values()):
        assert backorders == close(least_backorders(stocked, int(cost)))
        assert fill_rate == close(stocked.totals(stocked.for_budget(cost)[0])["fill_rate"])
        assert stocked.least_cost(backorders) == cost


def test_parts_without_demand_turnaround_or_price():
    levels = StockLevels.of(np.array([0, 0, 1.0]), np.ones((2, 3)))
    stocked = StockPoint(levels, np.array([0, 5, 5.0]), np.array([1, 1, 0.0]), np.zeros(3))
    found = stocked.achieved(stocked.for_fill_rate(0.9))
    assert list(found["stock"]) == [0, 1, 3] and list(found["fill_rate"]) == close([1, 1, 2.5 / np.e])
    assert list(stocked.for_budget(0)[0]) == [0, 0, stats.poisson.isf(1e-9, 1)]
