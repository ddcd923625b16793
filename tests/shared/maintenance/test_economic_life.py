"""The economic life of repairable units, against a numerical minimum and a plain grid over the likelihood."""

import numpy as np
import pandas as pd
from histories import job, warnings_of
from scipy import optimize
from support import cli, close

from fleetrel.scheduler import load

COSTS = {"planned_cost": 5000, "failure_cost": 400}
END = 3000.0


def repairs(shape, units=12, seed=0):
    random, rows = np.random.default_rng(seed), []
    for unit in range(units):
        ages = END * random.random(random.poisson((END / 900) ** shape)) ** (1 / shape)
        rows += [(f"U{unit}", "xy"[unit % 2], age, 1) for age in ages] + [
            (f"U{unit}", "xy"[unit % 2], END, 0)
        ]
    return pd.DataFrame(rows, columns=["id", "kind", "hours", "failed"])


def decided(log, replacement=COSTS, **sections):
    data = {"rows": log.to_csv(index=False), "recurrent": True} | sections.pop("data", {})
    said = cli("run", job(data=data, replacement=replacement, **sections)).stdout
    return load(), said


def test_the_economic_life_costs_least_and_its_bounds_span_the_likelihood_region():
    log = repairs(1.8)
    tables, said = decided(log)
    row, law = tables["replacements"].iloc[0], tables["growth"].iloc[0]
    least = optimize.minimize_scalar(
        lambda age: (5000 + 400 * (age / law["scale"]) ** law["shape"]) / age,
        bounds=(1, 1e5),
        method="bounded",
    )
    assert (row.optimal_age, row.cost_rate) == close((least.x, least.fun))
    assert row.policy == "replace at age" and "that is its economic life" in said and "pays in 1 of 1" in said
    shape, scale = np.meshgrid(np.linspace(1.3, 2.4, 600), np.linspace(600, 1300, 600))
    ages = log.hours[log.failed == 1]
    loglik = (
        len(ages) * (np.log(shape) - shape * np.log(scale))
        + (shape - 1) * np.log(ages).sum()
        - 12 * (END / scale) ** shape
    )
    lives = (scale * (5000 / (400 * (shape - 1))) ** (1 / shape))[loglik >= loglik.max() - 2.705543 / 2]
    assert (row.optimal_age_lower, row.optimal_age_upper) == close((lives.min(), lives.max()), 0.01)
    cli("plot", "cost", "--out", "cost.png")


def test_steady_units_are_kept():
    tables, said = decided(repairs(1.0))
    assert tables["replacements"].policy[0] == "run to failure" and "pays in 0 of 1" in said
    assert "worsening is not established" in tables["replacements"].reason[0]


def test_totals_are_not_counted_as_a_decision():
    said = cli("run", job(data={"rows": "exposure,failures\n1000,3\n"}, replacement=COSTS)).stdout
    assert "pays in" not in said and "could be worked out for 1 population: a replacement age needs" in said


def test_a_pool_gives_each_of_its_populations_an_economic_life():
    tables, _ = decided(repairs(1.8), data={"by": "kind"}, fit={"pool": "all"})
    rows, pooled = tables["replacements"], tables["pooled"]
    assert list(rows.basis) == ["pooled"] * 2 and (rows.optimal_age_lower < rows.optimal_age).all()
    assert list(rows.optimal_age) == close(
        list(pooled["scale"] * (12.5 / (pooled["shape"] - 1)) ** (1 / pooled["shape"]))
    )


def test_the_plan_adds_up_the_intensity_at_each_age():
    tables, _ = decided(repairs(1.8), COSTS | {"life": 10_000, "period": 5000})
    law, limit = tables["growth"].iloc[0], tables["replacements"].optimal_age[0]
    for policy, rows in tables["plans"].groupby("policy"):
        ages = END + (np.arange(100_000) + 0.5) / 10
        ages = ages % limit if policy == "replace at age" else ages
        failures = 12 * (law["shape"] * ages ** (law["shape"] - 1) / law["scale"] ** law["shape"]) / 10
        assert list(rows.failures) == close(list(failures.reshape(2, -1).sum(axis=1)), 1e-4)
        assert rows.replacements.sum() == 12 * (np.diff(ages) < 0).sum()


def test_an_economic_life_far_past_the_records_is_warned_of():
    tables, _ = decided(repairs(1.8), COSTS | {"planned_cost": 50_000})
    assert "well past the oldest age" in warnings_of(tables)
