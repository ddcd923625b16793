"""The demand for spares, with the failures of replacements, against algebra and a plain simulation."""

import numpy as np
import pandas as pd
import pytest
from fleets import LongTailed, job
from scipy import stats
from support import cli, close, write

from fleetrel.scheduler import load, run
from fleetrel.shared.life.families import FAMILIES
from fleetrel.shared.life.records import Records
from fleetrel.shared.maintenance.demand import counts


@np.errstate(all="ignore")
def simulated(family, p, ages, horizon, runs=4000):
    """The failures at each position, (runs, positions). `p` has one value or one for each position."""
    random, p = np.random.default_rng(0), np.array(p, dtype=float).reshape(len(p), 1, -1)
    failures = np.zeros((runs, len(ages)))
    when = family.age_at(p, family.cumulative_hazard(p, ages[None]) + random.exponential(size=failures.shape))
    when -= ages
    while (when < horizon).any():
        failures += when < horizon
        when += np.maximum(family.age_at(p, random.exponential(size=failures.shape)), 0)
    return failures


def counted(name, p, ages, horizon, *, repaired=False):
    units = Records.of(np.array([len(ages)]), ages, np.full(len(ages), np.inf))
    return counts(FAMILIES[name], np.array(p, dtype=float)[None, :, None], units, horizon, repaired=repaired)


@pytest.mark.parametrize("horizon", [1, 700, 3000, 1e6])
def test_a_constant_hazard_gives_a_poisson_count(horizon):
    found = counted("weibull", (1, 1000), np.linspace(0, 5000, 10), horizon)
    assert found.total[0, 0] == close(horizon / 100, 2e-3) and found.dispersion[0] == close(1, 0.01)
    assert found.first[0, 0] == close(-10 * np.expm1(-horizon / 1000)) and found.mean_square[0] < 1.0001


@pytest.mark.parametrize(
    ("name", "p"),
    [
        ("weibull", (0.4, 1000)),
        ("weibull", (2.2, 1000)),
        ("weibull", (8, 1000)),
        ("lognormal", (6.5, 1.2)),
        ("normal", (1000, 200)),
        ("defective", (1.5, 300, 0.5)),
        ("weibull3", (1.5, 800, 400)),
    ],
)
@pytest.mark.parametrize("horizon", [700, 3000])
def test_the_mean_and_the_variance_are_a_simulations(name, p, horizon):
    ages = np.linspace(1, 1000, 10)
    found, actual = counted(name, p, ages, horizon), simulated(FAMILIES[name], p, ages, horizon).sum(axis=1)
    assert found.total[0, 0] == close(actual.mean(), 0.025)
    assert found.dispersion[0] == pytest.approx(actual.var() / actual.mean(), rel=0.08, abs=0.015)


def test_a_rate_that_rises_in_a_straight_line():
    found = counted("weibull", (2, 1000), np.zeros(5), 4000, repaired=True)
    assert found.total[0, 0] == close(5 * 16)
    assert [found.mean_square[0], found.mean_cube[0]] == close([4 / 3, 2], 1e-3)


def test_ten_positions_over_three_mean_lives_need_far_more_than_ten_spares():
    lives = stats.expon.ppf(np.linspace(0.0001, 0.9999, 5000), scale=1000)
    pd.DataFrame({"hours": [*lives, *[1] * 10], "status": [1] * 5000 + [0] * 10}).to_csv("a.csv", index=False)
    said = cli("run", write("job.toml", '[data]\npath = "a.csv"\n[forecast]\nhorizon = 3000')).stdout
    row = load()["forecasts"].iloc[0]
    assert (row.spares, row.spares_cautious, row.demand) == (10, 10, close(30, 0.005))
    assert [row.demand_lower, row.demand_upper, row.stock] == list(stats.poisson.ppf([0.05, 0.95, 0.95], 30))
    assert (
        "stock 39 spares for a 95% service level, and expect 30 failures, those of replacements too" in said
    )


@pytest.mark.parametrize("fit", ["", 'pool = "all"'])
@pytest.mark.parametrize("kind", ["steady", "worn"])
def test_the_stock_suffices_as_often_as_promised(kind, fit):
    fleet = LongTailed.of(kind, 600)
    rows = run(write("job.toml", job(fit, 30_000)), fleet.records)["forecasts"]
    running = fleet.rows[fleet.rows.status == 0]
    part = running.part.str[1:].astype(int).to_numpy()
    truth = fleet.shape[part], fleet.scale[part]
    failures = simulated(FAMILIES["weibull"], truth, running.hours.to_numpy(), 30_000, 20)
    actual = np.array([np.bincount(part, each, 600) for each in failures])
    assert 0.92 < (actual <= rows.stock.to_numpy(float)).mean() < 0.98
    assert (actual <= rows.spares_cautious.to_numpy(float)).mean() < 0.4
    assert rows.demand.sum() == close(actual.sum() / 20, 0.05)
    assert (rows.demand >= rows.expected_failures).all() and (rows.stock >= rows.spares_cautious).all()


def test_totals_have_counted_every_failure_already():
    totals = pd.DataFrame({"part": ["a", "b"], "exposure": 5000, "failures": [7, 0], "count": 3})
    rows = run(write("job.toml", job(horizon=9000)), totals)["forecasts"]
    assert list(rows.demand) == close([37.8, 0]) and rows.stock.equals(rows.spares_cautious)


def test_a_replacement_serves_in_the_conditions_of_its_position():
    random, is_harsh = np.random.default_rng(1), np.arange(6000) % 2 == 0
    scale = np.where(is_harsh, 500, 3000)
    life, seen = scale * random.weibull(1.5, 6000), random.uniform(0, 1500, 6000)
    data = pd.DataFrame({"hours": np.minimum(life, seen), "status": life < seen})
    text = '[data]\n[environment]\ncovariates = ["site"]\n[forecast]\nhorizon = 6000\nadjust = ["covariates"]'
    rows = run(write("job.toml", text), data.assign(site=np.where(is_harsh, "harsh", "mild")))["forecasts"]
    runs = life >= seen
    actual = simulated(FAMILIES["weibull"], (np.full(runs.sum(), 1.5), scale[runs]), seen[runs], 6000, 5)
    assert rows.demand[0] == close(actual.sum() / 5, 0.04)
