"""The search with an assurance, against a sweep of every schedule. All models are made up."""

import numpy as np
import pytest
from models import model_text
from programmes import programme
from support import cli, close, swept, write

from fleetrel.scheduler import load, sweep
from fleetrel.scheduler.analyses.safety import assured_search


def uncertain(seed, **more):
    model = programme(3, 3, seed) | {"life_steps": 6000, "target": 1.5e-9, "assurance": 0.9, "samples": 512}
    for part, factor in zip(model["components"].values(), (2, 8, 4)):
        part["rate"] = {"lognormal": {"median": part["rate"], "error_factor": factor}}
    return write("model.toml", model_text(model | more))


def best_of(scenarios):
    return scenarios[scenarios.best].iloc[0]


def test_few_schedules_are_all_computed_and_so_proven():
    listed = best_of(sweep(uncertain(1))["scenarios"])
    assert "proven the best of 1,000 schedules" in cli("sweep", "model.toml", "--search").stdout
    tables = load()
    best, search = best_of(tables["scenarios"]), tables["searches"].iloc[0]
    assert (best.cost_per_hour, best.chance_met) == (listed.cost_per_hour, listed.chance_met)
    assert (search.proven, search.gap, search.scenario) == (True, 0, best.scenario)
    assert not tables["schedules"].longer_meets_target.any()


@pytest.mark.parametrize("seed", range(4))
def test_the_design_point_leads_to_a_cheap_schedule_that_has_the_assurance(seed, monkeypatch):
    monkeypatch.setattr(assured_search, "LISTING", 0)
    listed = swept(uncertain(seed), explain=False).columns
    tables = sweep("model.toml", search=True, jobs=1)
    best, search = best_of(tables["scenarios"]), tables["searches"].iloc[0]
    assert 1 <= best.cost_per_hour / listed["cost_per_hour"][listed["best"]][0] < 1.05
    same = np.all([listed[name] == best[name] for name in listed if name.startswith("interval_")], axis=0)
    assert [best.chance_met, best.margin] == close(
        [listed[name][same][0] for name in ("chance_met", "margin")], 1e-4
    )
    assert best.chance_met >= 0.9
    assert not search.proven and search[["gap", "cost_bound"]].isna().all()


def test_a_search_that_proves_nothing_says_so(monkeypatch):
    monkeypatch.setattr(assured_search, "LISTING", 0)
    said = " ".join(cli("sweep", uncertain(1), "--search").stdout.split())
    assert "It is not proven the best of 1,000 schedules, and a cheaper one may comply" in said
    assert "Meets the limit with a chance of 9" in said and "uniform" not in said
    said = " ".join(cli("sweep", uncertain(1, target=1e-14), "--search").stdout.split())
    assert "no schedule that complies was found in 60 s, but one may exist" in said
