"""Estimates that need no model, against algebra and plain loops."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import close, fleet, records, suspended

from fleetrel.scheduler import fit
from fleetrel.shared.life.nonparametric import points
from fleetrel.shared.life.rates import rates_by_age, strategy
from fleetrel.shared.life.turnbull import turnbull


def test_kaplan_meier_by_hand():
    # At 2, one of 4 fails (the last unit enters at 3). At 5, one of 4: the unit suspended at 5 still counts.
    _, found = points(
        records((*suspended([5, 2, 9, 5, 7], [True, True, True, False, False]), [0, 0, 0, 0, 3])),
        0.9,
        "median",
        10,
    )
    assert list(found["age"]) == [2, 5, 9]
    assert list(found["reliability"]) == close([3 / 4, 9 / 16, 0], 1e-14)


def test_plotting_positions_follow_johnson():
    # F S F F of 4: ranks 1, then 1 + 4/3, then 7/3 + (8/3)/2.
    _, found = points(records(suspended([1, 2, 3, 4], [True, False, True, True])), 0.9, "mean", 10)
    assert list(found["position"] * 5) == close([1, 7 / 3, 11 / 3], 1e-14)


def test_large_populations_are_thinned_without_changing_a_value():
    data = records(suspended(np.arange(1.0, 5001), True))
    _, found = points(data, 0.9, "median", 50)
    assert len(found["age"]) == 50 and found["age"][[0, -1]].tolist() == [1, 5000]
    np.testing.assert_allclose(found["reliability"], 1 - found["age"] / 5000, atol=1e-12)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.slow
def test_turnbull_is_at_least_as_likely_as_long_self_consistency(late):
    random, populations = np.random.default_rng(5), []
    for _ in range(12):
        life = np.ceil(20 * random.weibull(1.5, 60))
        lower = np.maximum(life - random.integers(0, 9, 60), 0)
        upper = np.where(random.random(60) < 0.25, np.inf, life + (lower < life) * random.integers(0, 6, 60))
        populations.append(
            (lower, upper, np.floor(lower * random.random(60) * late * (random.random(60) < 0.4)))
        )
    data = records(*populations)
    cells, ages, reliability = turnbull(data)
    grid = np.arange(1.0, 120)
    for place in range(12):
        own = data.take(np.array([place]))
        possible = ((grid > own.lower[:, None]) | (grid == own.upper[:, None])) & (grid <= own.upper[:, None])
        visible = grid > own.entry[:, None]
        mass = np.full(len(grid), 1 / len(grid))
        for _ in range(4000):
            mass = mass * (own.count / (possible @ mass) @ possible + own.count / (visible @ mass) @ ~visible)
            mass /= mass.sum()
        mine, curve = np.zeros(len(grid)), reliability[cells.segment_ids == place]
        mine[ages[cells.segment_ids == place].astype(int) - 1], mine[-1] = (
            -np.diff(curve, prepend=1),
            curve[-1],
        )
        slow, fast = (own.count @ np.log((possible @ each) / (visible @ each)) for each in (mass, mine))
        assert slow - 1e-9 <= fast < slow + 0.01


def test_turnbull_on_single_inspections_is_isotonic_regression():
    from scipy.optimize import isotonic_regression

    random = np.random.default_rng(1)
    looks = np.sort(random.uniform(0, 2, 3000))
    failed = random.weibull(2, 3000) < looks
    _, ages, reliability = turnbull(records((np.where(failed, 0, looks), np.where(failed, looks, np.inf))))
    np.testing.assert_allclose(
        1 - reliability, isotonic_regression(failed.astype(float)).x[np.searchsorted(looks, ages)], atol=1e-8
    )


def test_bands_of_age_share_out_all_exposure_and_failures():
    random = np.random.default_rng(2)
    ages, failed = random.uniform(1, 100, 300), random.random(300) < 0.5
    entry = ages * random.random(300)
    _, bands = rates_by_age(records((*suspended(ages, failed), entry)), 0.9)
    for low, high, exposure, failures in zip(
        bands["age_from"], bands["age_to"], bands["exposure"], bands["failures"]
    ):
        assert exposure == close((np.clip(ages, low, high) - np.clip(entry, low, high)).sum(), 1e-10)
        assert failures == (failed & (ages > low) & (ages <= high * (1 + 1e-12))).sum()
    assert len(bands["rate"]) == 10


def test_demands_have_exact_binomial_bounds():
    rates = fit(
        pd.DataFrame({"valve": ["a", "a", "b", "c"], "demands": [150, 50, 80, 4], "failures": [2, 1, 0, 4]}),
        by="valve",
    )["rates"]
    assert list(rates.loc[0, ["rate", "rate_lower", "rate_upper"]]) == close(
        [0.015, *stats.binomtest(3, 200).proportion_ci(0.9)], 1e-9
    )
    assert list(rates.rate_upper[1:]) == close([1 - 0.1 ** (1 / 80), 1], 1e-12)
    assert set(rates.unit) == {"demands"} and rates.strategy.isna().all()


def test_strategy_bands():
    assert list(strategy(np.array([9e-5, 1e-4, 1e-3, 2e-3, 1e-2, 0.02, np.nan]))) == [
        *(
            "run to failure",
            "time-based",
            "time-based",
            "condition-based",
            "condition-based",
            "redesign or add redundancy",
            None,
        )
    ]


def test_mean_cumulative_function_against_a_loop():
    random, rows = np.random.default_rng(3), []
    for unit in range(15):
        entry, end = random.choice([0, 10]), random.integers(20, 60)
        rows += [(unit, age, 1, entry) for age in random.integers(entry + 1, end + 1, random.poisson(3))] + [
            (unit, end, 0, entry)
        ]
    events = pd.DataFrame(rows, columns=["id", "time", "status", "entry"])
    mcf = fit(events.sample(frac=1, random_state=0), recurrent=True)["mcf"]
    ends, residual, total = events[events.status == 0].set_index("id"), np.zeros(15), 0
    for row in mcf.itertuples():
        watched = ((ends.entry < row.age) & (ends.time >= row.age)).to_numpy()
        own = np.bincount(events.id[(events.status == 1) & (events.time == row.age)], minlength=15)
        total += own.sum() / watched.sum()
        residual += watched * (own - own.sum() / watched.sum()) / watched.sum()
        assert [row.mcf, row.mcf_upper] == close(
            [total, total * np.exp(stats.norm.ppf(0.95) * np.linalg.norm(residual) / total)], 1e-9
        )


def test_power_law_of_one_unit_by_algebra():
    ages = np.array([30.0, 55, 70, 82, 91, 96])
    growth = fit(pd.DataFrame({"id": "x", "time": [*ages, 100], "status": [1] * 6 + [0]}), recurrent=True)[
        "growth"
    ].iloc[0]
    shape = 6 / np.log(100 / ages).sum()
    assert [growth["shape"], growth["scale"]] == close([shape, 100 / 6 ** (1 / shape)], 1e-9)


def test_each_mode_counts_the_others_as_suspensions():
    data = fleet(2, 80)
    data["cause"] = np.where(
        data.status == 1, np.random.default_rng(0).choice(["seal", "bearing"], len(data)), ""
    )
    fits = fit(data, by="part", mode="cause")["fits"]
    assert list(fits.population) == ["p000/bearing", "p000/seal", "p001/bearing", "p001/seal"]
    alone = fit(data.assign(status=data.cause == "seal"), by="part")["fits"]
    assert list(fits[fits["mode"] == "seal"].shape_upper) == list(alone.shape_upper)
