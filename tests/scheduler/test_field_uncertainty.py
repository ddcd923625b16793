"""The uncertainty of tonight's rates and lives in a safety model's verdict."""

import numpy as np
import pandas as pd
import pytest
from models import VALVE
from support import close, fleet, write

from fleetrel.scheduler import run
from fleetrel.shared.pooling.weibulls import TYPICAL_SHAPE

RATE = 'rates.valve = { population = "p001", bound = "distribution" }'
LIFE = RATE.replace("rates", "lives")
# The chance of a failure within 300 hours.
MISSION = """
    step_hours = 300
    life_steps = 1
    target = 0.1
    target_on = "peak"
    fails_when = "valve"
    components.valve = {}
"""


def night(records, model, links, fit="", unit="hours"):
    write("m.toml", model)
    job = f'[data]\nby = "part"\nunit = "{unit}"\n[fit]\n{fit}\n[[sweeps]]\nmodel = "m.toml"\n{links}'
    return run(write("job.toml", job), records)


def totals(*failures, exposure=1e6):
    return pd.DataFrame(
        {
            "part": [f"p{each + 1:03}" for each in range(len(failures))],
            "failures": failures,
            "exposure": exposure,
        }
    )


def aged(units, **more):
    return fleet(units=units, **more).rename(columns={"hours": "age"})


@pytest.mark.parametrize(
    ("failures", "chance", "mean"),
    [(0, 0.9680, 2.1805e-3), (1, 0.7962, 6.5224e-3), (2, 0.5330, 1.0839e-2), (3, 0.2910, 1.5131e-2)],
)
def test_a_valve_with_a_few_failures_in_a_million_hours(failures, chance, mean):
    """The values are integrals over the gamma distribution."""
    tables = night(totals(failures, exposure=1e6 / 24), VALVE.format(rate=1, every=12), RATE, unit="days")
    assert abs(tables["uncertainty"].chance_met[0] - chance) < 5e-4
    assert tables["uncertainty"]["mean"][0] == close(mean, 2e-3)
    assert tables["scenarios"].rate_valve[0] == close((failures + 0.5) / 1e6, 1e-12)
    assert list(tables["uncertainty_importance"].input) == ["p001"]


def test_components_of_one_population_share_a_draw():
    model = MISSION.replace('"valve"', '"valve and twin"') + "components.twin = {}"
    same, other = (
        night(totals(1, 1), model, f"{RATE}\n{RATE.replace('valve', 'twin').replace('p001', name)}")[
            "uncertainty"
        ]["mean"][0]
        for name in ("p001", "p002")
    )
    assert [same, other] == close([1.5 * 2.5 * 9e-8, 1.5**2 * 9e-8], 0.02)


@pytest.mark.parametrize(
    ("records", "fit"),
    [
        (totals(0, 5, 7, 4, 6), 'pool = "all"'),
        (totals(0, 5), "prior.p001.rate = [1e-6, 9e-6]"),
        (aged(6), 'pool = "all"'),
    ],
)
def test_a_pool_or_a_prior_gives_the_posterior_of_the_table_pooled(records, fit):
    tables = night(records, MISSION, RATE, f"confidence = 0.9\n{fit}")
    pooled, row = tables["pooled"].set_index("population").loc["p001"], tables["uncertainty"].iloc[0]
    assert list(-np.log1p([-row.p05, -row.p95]) / 300) == close([pooled.rate_lower, pooled.rate_upper], 0.03)


def test_a_life_against_its_posterior_on_a_grid():
    records = aged(14, populations=2)
    own = records[records.part == "p001"]
    u, v = np.mgrid[-2:3:500j, 5.5:13:1500j]
    shape, ages = np.exp(u)[..., None], np.log(own.age.to_numpy()) - v[..., None]
    log_density = (own.status.to_numpy() * (u[..., None] + shape * ages) - np.exp(shape * ages)).sum(axis=-1)
    weights = np.exp(log_density - (u - TYPICAL_SHAPE) ** 2 / 2)
    risk = -np.expm1(-np.exp(np.exp(u) * (np.log(300) - v)))
    row = night(records, MISSION, LIFE)["uncertainty"].iloc[0]
    assert abs(row.chance_met - np.average(risk <= 0.1, weights=weights)) < 0.005
    assert row["mean"] == close(np.average(risk, weights=weights), 0.02)


def test_a_life_without_failures_needs_a_pool_or_a_prior():
    records = aged(12)
    records.loc[records.part == "p001", "status"] = 0
    assert "no pool or prior gives it one" in night(records, MISSION, LIFE)["scenarios"].reason[0]
    tables = night(records, MISSION, LIFE, 'pool = "all"')
    pooled = tables["pooled"].set_index("population").loc["p001"]
    assert tables["scenarios"].shape_valve[0] == close(pooled["shape"], 0.02)
    assert tables["uncertainty"].p05[0] < tables["scenarios"].peak[0] < tables["uncertainty"].p95[0]
