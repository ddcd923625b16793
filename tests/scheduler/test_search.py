"""The search as a user meets it: its tables, its summary and its refusals. All models are made up."""

import numpy as np
import pandas as pd
import pytest
from models import model_text
from programmes import every_schedule, programme
from support import cli, close, write

from fleetrel.scheduler import load, sweep

SMALL = programme(4, 5, 3) | {"target": 2e-9}
LARGE = programme(10, 14, 1) | {"target": 3.8e-9}


def with_checks(model, **keys):
    return model | {"checks": {name: check | keys for name, check in model["checks"].items()}}


def saved(model):
    return write("model.toml", model_text(model))


def searched(model, *options):
    return cli("sweep", saved(model), "--search", *options).stdout, load()


def test_the_tables_agree_with_a_sweep():
    listed = sweep(saved(SMALL))["scenarios"]
    text, tables = searched(SMALL)
    search, schedule, front = tables["searches"].iloc[0], tables["schedules"], tables["scenarios"]
    names, best = [f"interval_{name}" for name in schedule.check], listed[listed.best].iloc[0]
    assert (
        list(schedule.interval) == list(best[names]) and search.scenario == front.scenario[front.best].item()
    )
    assert (search.combinations, search.proven, search.gap) == (10**4, True, 0)
    assert [search.cost_per_hour, search.cost_bound, schedule.cost_per_hour.sum()] == close(
        [best.cost_per_hour] * 3
    )
    uniform = listed[(listed[names].nunique(axis=1) == 1) & listed.meets_target].nsmallest(1, "cost_per_hour")
    assert search.uniform_interval == uniform[names[0]].item()
    assert search.saving == close(1 - best.cost_per_hour / uniform.cost_per_hour.item())
    rows = listed.set_index(names)
    same = rows.loc[pd.MultiIndex.from_frame(front[names])]
    assert list(front.average_per_hour) == close(list(same.average_per_hour), 1e-10)
    for place, row in schedule.dropna(subset="longer_interval").iterrows():
        longer = rows.loc[tuple(schedule.interval.mask(schedule.index == place, row.longer_interval))]
        assert row.longer_saving == close(best.cost_per_hour - longer.cost_per_hour)
        assert row.longer_margin == close(longer.margin) and not row.longer_meets_target
    assert "proven the best of 10,000 schedules" in text and f"It saves {100 * search.saving:.3g}%" in text
    assert all(f"\n    {row.check}    {row.interval:,} " in text for row in schedule.itertuples())


def test_visits_are_bundled_and_channels_staggered():
    pair = with_checks(programme(2, 1, 0), every=[600, 1000, 1500], offset=[0, 300, 500], cost=100)
    model = pair | {"target": 1.05 * every_schedule(pair)[2][0, 0].min()}
    assert searched(model)[1]["schedules"].first_step.nunique() == 2
    costs, _, risks = every_schedule(model | {"visit_cost": 5000})
    target = 2.5 * model["target"]
    tables = searched(model | {"visit_cost": 5000, "target": target})[1]
    assert tables["searches"].cost_per_hour[0] == close(costs[risks[0, 0] <= target].min())
    assert tables["schedules"].first_step.nunique() == 1


def test_the_condition_and_cut_sets_in_the_way_are_named():
    model = {key: value for key, value in LARGE.items() if key not in ("fails_when", "target")}
    model["conditions"] = {
        "loss": {"fails_when": LARGE["fails_when"], "limits": {"average_per_hour": 1e-6}},
        "fire": {"fails_when": "c01 and c05", "limits": {"peak": 1e-13}},
    }
    tables = searched(model)[1]
    search, alert = tables["searches"].iloc[0], tables["alerts"].message.item()
    assert search.proven and search[["cost_per_hour", "cost_bound", "gap"]].isna().all()
    assert "That is proven" in alert and 'Condition "fire" misses a limit' in alert
    assert alert.count("Leading cut sets") == 1 and 'Leading cut sets: "c01, c05" 100%' in alert


@pytest.mark.slow
def test_each_set_of_rates_has_its_own_search_and_the_one_that_fails_is_explained():
    model = SMALL | {"components": SMALL["components"] | {"c00": {"rate": [1e-8, 1e-7, 1e-3]}}}
    listed, tables = sweep(saved(model))["scenarios"], searched(model)[1]
    assert list(tables["searches"].cost_per_hour[:2]) == close(list(listed.cost_per_hour[listed.best]))
    assert set(tables["cut_sets"].scenario) == {tables["searches"].scenario[2]}
    assert 'Leading cut sets: "c00, ' in tables["alerts"].message.item()


def test_a_search_that_is_cut_short_claims_no_proof():
    text, tables = searched(LARGE, "--search-seconds", 1e-6)
    short, whole = tables["searches"].iloc[0], searched(LARGE)[1]["searches"].iloc[0]
    assert whole.proven and not short.proven and "It is not proven" in text
    assert short.cost_bound < whole.cost_per_hour <= short.cost_per_hour
    assert short.gap == close(1 - short.cost_bound / short.cost_per_hour)


def test_none_found_is_not_called_none_at_all():
    text, tables = searched(LARGE | {"target": 1e-13}, "--search-seconds", 1e-6)
    assert "but one may exist" in text and not tables["searches"].proven[0]


def test_without_costs_it_finds_the_fewest_checks():
    model = with_checks(SMALL, cost=0)
    listed, (text, tables) = sweep(saved(model))["scenarios"], searched(model)
    assert tables["searches"].checks_per_hour[0] == close(listed.checks_per_hour[listed.best].item())
    assert "checks per hour" in text and "Cost per hour" not in text


def test_last_nights_schedule_is_judged_with_its_offsets():
    model = with_checks(SMALL, every=[600, 1000, 1500], offset=[0, 500])
    before = searched(model)[1]["scenarios"].query("best").iloc[0]
    assert searched(model | {"target": 1.0001 * before.average_per_hour})[1]["alerts"].empty
    alerts = searched(model | {"target": 0.9999 * before.average_per_hour})[1]["alerts"]
    assert list(alerts.kind) == ["intervals_fail"] and "(offset 500)" in alerts.message[0]


def test_a_job_searches_at_fitted_rates_or_says_why_not():
    saved(SMALL)
    job = '[data]\npath = "a.csv"\n[[sweeps]]\nmodel = "model.toml"\nsearch = true\n'
    write("job.toml", job + 'rates.c00 = { population = "all", bound = "estimate" }')
    write("a.csv", "hours,status\n4e7,1\n6e7,0\n")
    cli("run", "job.toml")
    model = SMALL | {"components": SMALL["components"] | {"c00": {"rate": 1e-8}}}
    assert load()["searches"].cost_per_hour[0] == close(
        sweep(saved(model), search=True)["searches"].cost_per_hour[0]
    )
    write("a.csv", "hours,status\n4e7,0\n6e7,0\n")
    assert "was not computed" in cli("run", "job.toml", "--report").stdout and load()["searches"].empty


@pytest.mark.parametrize("model", [LARGE, with_checks(SMALL, every=[600, 1000], offset=[0, 500])])
def test_a_model_that_cannot_be_listed_names_the_search(model):
    message = cli("sweep", saved(model), expect=2).stderr
    assert "fleetrel sweep --search" in message and "search = true" in message
    assert "a search of up to 60 seconds" in cli("check", saved({"search": True} | model)).stdout


REFUSED = {
    "A search needs a target": programme(4, 5, 3),
    "there is no check": SMALL | {"checks": {}},
    "limit of 100,000 for a search": with_checks(SMALL, every={"from": 1, "to": 20000}, offset=[0, 1]),
    "limit of 1,000 for a search": programme(1001, 1001, 0) | {"target": 1e-6},
    "over 100 combinations": SMALL
    | {"components": SMALL["components"] | {"c00": {"rate": np.linspace(1e-8, 1e-7, 101).tolist()}}},
    "search_seconds": SMALL | {"search_seconds": 0},
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusals(words):
    assert words in cli("sweep", saved(REFUSED[words]), "--search", expect=2).stderr


def test_a_uniform_interval_is_one_that_all_checks_with_a_choice_have():
    lists = {"c00": [100, 400, 600], "c01": [100, 400, 500, 600], "c02": [400, 500], "c03": 77}
    checks = {name: check | {"every": lists[name]} for name, check in SMALL["checks"].items()}
    assert searched(SMALL | {"checks": checks, "target": 1e-6})[1]["searches"].uniform_interval[0] == 400


def test_the_best_of_thousands_of_uniform_intervals():
    model = with_checks(programme(2, 1, 0), every={"from": 1000, "to": 5000}) | {"target": 2e-9}
    together = model | {
        "checks": {"both": {"repairs": ["c00", "c01"], "cost": 1, "every": {"from": 1000, "to": 5000}}}
    }
    best = sweep(saved(together))["scenarios"].query("best").iloc[0]
    found = sweep(saved(model), search_seconds=1e-6)["searches"].iloc[0]
    costs = sum(check["cost"] for check in model["checks"].values())
    assert 1000 < found.uniform_interval < 5000 and found.uniform_cost_per_hour == close(
        costs * best.cost_per_hour
    )
