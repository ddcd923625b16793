"""Pools and priors as users meet them: in jobs, options, tables and decisions."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import slow
from fleets import LongTailed, job, misses
from support import assert_same_tables, cli, close, write

from fleetrel.scheduler import fit, load, run
from fleetrel.scheduler.presentation.wording import between
from fleetrel.worker.errors import InputError


def lives(name, shape, scale, units, seed=0, family=0):
    """A part whose units have all failed."""
    hours = scale * np.random.default_rng(seed).weibull(shape, units)
    return pd.DataFrame({"part": name, "family": family, "hours": hours, "status": 1})


def row(table, name):
    return table.set_index("population").loc[name]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "regret"), [("steady", 0.01), ("worn", 0.05), ("mixed", 0.1)])
def test_advice_on_long_tailed_fleets(kind, regret):
    fleet = LongTailed.of(kind, 1500, seed=1)
    tables = run(write("job.toml", job('pool = "all"')), fleet.records)
    replacements, forecasts = tables["replacements"], tables["forecasts"]
    assert fleet.regret(replacements) <= regret
    assert kind != "steady" or (replacements.policy == "replace at age").mean() <= 0.01
    assert 0.07 <= sum(misses(tables["pooled"], "b10", fleet.b10)) <= 0.12
    actual = fleet.failures_within(2000)
    assert forecasts.expected_failures.sum() == close(actual.sum(), 0.06)
    assert (actual <= forecasts.spares_cautious).mean() >= 0.95
    assert set(replacements.basis) == set(forecasts.basis) == {"pooled"}
    pool = tables["pools"].iloc[0]
    assert (pool.pool, pool.populations, pool.failures) == ("all", 1500, fleet.rows.status.sum())
    assert [pool["scale"], pool.scale_spread] == close([20_000, 0.5], 0.1)
    if kind == "worn":
        assert 0.05 <= sum(misses(replacements, "optimal_age", fleet.best_age())) <= 0.14


@pytest.mark.slow
def test_pools_of_five():
    fleet = LongTailed.of("worn", 1000, seed=2)
    pooled = fit(fleet.records, by="part", pool="family")["pooled"]
    assert sum(misses(pooled, "b10", fleet.b10)) <= 0.15
    assert list(pooled.pool) == [str(number // 5) for number in range(1000)]


@pytest.mark.parametrize("peers", [5, 200])
@pytest.mark.parametrize(("shape", "scale"), [(0.7, 20_000), (2.2, 200), (7, 3000), (1, 3e6)])
def test_an_outlier_keeps_its_own_estimate(shape, scale, peers):
    others = LongTailed.of("worn", peers, times_the_units=1 if peers > 5 else 10).records
    tables = fit(pd.concat([others, lives("odd", shape, scale, 60)]), by="part", pool="all")
    own, pooled = (row(tables[name], "odd") for name in ("fits", "pooled"))
    assert pooled.unlike_pool
    assert tables["pooled"].unlike_pool.sum() <= 2
    assert list(pooled[["shape", "scale", "b10"]]) == close(list(own[["shape", "scale", "b10"]]), 0.1)


def test_own_evidence_stays_and_no_result_depends_on_batches_order_or_unit():
    data = LongTailed.of("worn", 24, in_family=8).records
    inspected = (data.status == 1) & (data.index % 4 == 0) & (data.family > 0)
    data = data.assign(
        lower=data.hours.where(~inspected, data.hours * 0.7),
        upper=data.hours.where(data.status == 1),
        entry=data.hours / 2 * (data.index % 5 == 0),
    ).drop(columns=["hours", "status"])
    path = write("job.toml", job('pool = ["family"]\nprior.p00003.shape = [2, 3]') + "life = 50000")
    tables = run(path, data)
    assert_same_tables(tables, run(path, data.sample(frac=1, random_state=0), batch_size=40))
    assert set(tables["plans"].basis) == {"pooled"}
    columns = ["shape", "scale", "b10_lower", "b10_upper"]
    pd.testing.assert_frame_equal(tables["fits"][columns], fit(data, by="part")["fits"][columns])
    data[["lower", "upper", "entry"]] *= 3600
    in_seconds = fit(data, by="part", pool="family", prior={"p00003": {"shape": (2, 3)}})["pooled"]
    np.testing.assert_allclose(
        in_seconds[columns] / [1, 3600, 3600, 3600], tables["pooled"][columns], rtol=1e-4
    )


@pytest.mark.slow
def test_awkward_populations_get_ordered_bounds():
    random = np.random.default_rng(7)
    parts = [
        pd.DataFrame(dict(zip(("lower", "upper", "entry", "count"), slow.awkward_population(random))))
        for _ in range(300)
    ]
    data = pd.concat([each.assign(part=place, family=place // 3) for place, each in enumerate(parts)])
    tables = run(
        write("job.toml", job('pool = "family"\nbounds = "calibrated"\ndist = ["weibull", "lognormal"]')),
        data.replace(np.inf, np.nan),
    )
    pooled = tables["pooled"].query("status == 'ok'")
    assert len(pooled) > 280
    for name in ("shape", "scale", "b10"):
        assert (
            not (pooled[f"{name}_lower"] > pooled[name]).any()
            and not (pooled[name] > pooled[f"{name}_upper"]).any()
        )
    assert pooled["shape"].notna().all()
    assert tables["forecasts"].query("basis == 'pooled'").spares_cautious.notna().all()


def test_populations_and_pools_without_failures():
    unfailed = lives("new", 2, 500, 10).assign(status=0)
    data = pd.concat([lives("old", 2, 1000, 30), unfailed, unfailed.assign(part="alone", family=1)])
    tables = run(write("job.toml", job('pool = "family"')), data)
    new, alone = row(tables["pooled"], "new"), row(tables["pooled"], "alone")
    assert new.status == "ok" and new.b10_lower < new.b10 < new.b10_upper
    assert new["scale"] > row(tables["pooled"], "old")["scale"]
    assert alone.status == "no_failures" and pd.isna(alone.b10)
    assert list(tables["forecasts"].basis) == ["constant rate", "pooled", "pooled"]
    assert list(tables["pools"]["shape"].isna()) == [False, True]


def test_a_brand_new_part_gets_its_pools_advice():
    fleet, new = LongTailed.of("worn", 400), pd.DataFrame({"part": "new", "hours": [1.0] * 1000, "status": 0})
    tables = run(write("job.toml", job('pool = "all"', 5000)), pd.concat([fleet.records, new]))
    advice, chance = row(tables["replacements"], "new"), -np.expm1(-((5001 / fleet.scale) ** fleet.shape))
    assert row(tables["forecasts"], "new").expected_failures == close(1000 * chance.mean(), 0.2)
    assert advice.policy == "replace at age"
    assert advice.cost_rate == close(fleet.cost_rate(advice.optimal_age).mean(), 0.1)


def test_a_prior_alone_changes_only_its_populations():
    unfailed = lives("seal", 2, 500, 10).assign(status=0)
    data = pd.concat(
        [lives("pump", 1.4, 1000, 3), lives("valve", 3, 1000, 9), lives("fan", 0.6, 900, 80), unfailed]
    )
    ranges = "".join(f"prior.{name}.shape = [1.8, 3.0]\n" for name in ("pump", "seal", "fan"))
    plain, tables = (run(write("job.toml", job(text)), data) for text in ("", ranges))
    assert "pools" not in tables
    assert 1.6 < row(tables["pooled"], "pump")["shape"] < 2.6
    assert [row(each["replacements"], "pump").policy for each in (plain, tables)] == [
        "run to failure",
        "replace at age",
    ]
    assert list(tables["replacements"].basis.fillna("")) == ["pooled", "pooled", "", "weibull"]
    assert row(tables["replacements"], "valve").optimal_age == row(plain["replacements"], "valve").optimal_age
    assert row(tables["pooled"], "valve").b10_lower == row(plain["fits"], "valve").b10_lower
    seal = row(tables["pooled"], "seal")
    assert seal.status == "no_failures" and seal.b10_lower > 0 and pd.isna(seal.b10)
    assert "outside the prior's range" in row(tables["pooled"], "fan").reason
    assert 'contradict the prior, in 1 population: "fan"' in tables["runs"].warnings[0]


def test_a_prior_within_a_pool():
    data = LongTailed.of("mixed", 40).records
    without, within = (
        row(fit(data, by="part", pool="all", **more)["pooled"], "p00001")
        for more in ({}, {"prior": {"p00001": {"shape": np.array([2.5, 3.0])}}})
    )
    assert without["shape"] < 2.3 < within.shape_lower < within.shape_upper < 3.1


def test_totals():
    random = np.random.default_rng(0)
    exposure, rate = random.lognormal(9, 1, 2000), np.append(random.gamma(3, 3e-5, 1999), 0.02)
    failures = random.poisson(exposure * rate)
    data = pd.DataFrame(
        {"part": np.arange(2000) + 10_000, "exposure": exposure, "failures": failures, "count": 10}
    )
    tables = run(write("job.toml", job('pool = "all"')), data)
    pooled, own = tables["pooled"], tables["rates"]
    assert 0.08 <= sum(misses(pooled, "rate", rate)) <= 0.12
    assert ((pooled.rate - rate) ** 2)[:-1].mean() < 0.2 * ((own.rate - rate) ** 2)[:-1].mean()
    assert pooled.unlike_pool.iloc[-1] and pooled.rate.iloc[-1] == close(own.rate.iloc[-1])
    assert (random.poisson(20_000 * rate) <= tables["forecasts"].spares_cautious).mean() > 0.95
    informed = fit(data, by="part", pool="all", prior={10_000: {"rate": [2.9e-4, 3e-4]}})["pooled"]
    assert informed.rate[0] == close(2.95e-4, 0.01)
    assert informed.rate[1] == pooled.rate[1]


def test_repairable_units():
    random, rows = np.random.default_rng(0), []
    for unit in range(90):
        ages = 4000 * np.cumsum(random.exponential(size=20)) ** (1 / 1.8)
        rows += [(unit // 3, unit, age, age < 5000) for age in (*ages[ages < 5000], 5000)]
    data = pd.DataFrame(rows, columns=["part", "id", "hours", "status"])
    tables = run(write("job.toml", job('pool = "all"').replace("[fit]", "recurrent = true\n[fit]")), data)
    assert list(tables["pools"].loc[0, ["shape", "scale"]]) == close([1.8, 4000], 0.15)
    assert tables["forecasts"].expected_failures.sum() == close(90 * (1.75**1.8 - 1.25**1.8), 0.25)


@pytest.mark.parametrize(
    "text",
    ["pump = { shape = [1.8, 3.0] }", "pump.shape=[1.8,3]", "{pump={shape=[1.8,3]}}", "shape = [1.8, 3]"],
)
def test_a_prior_as_an_option(text):
    data = lives("pump", 2, 1000, 4)
    data.to_csv("a.csv", index=False)
    cli("fit", "a.csv", "--by", "part", "--prior", text)
    assert load()["pooled"].b10[0] == close(
        fit(data, by="part", prior={"pump": {"shape": [1.8, 3]}})["pooled"].b10[0]
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pool": "famly"}, "family"),
        ({"pool": ["all", "family"]}, "goes with no column"),
        ({"pool": "mode"}, "no column of failure modes"),
        ({"pool": "all", "shape": 2}, "held shape"),
        ({"pool": "all", "confidence": 0.9999}, "limited to 0.999"),
        ({"prior": {"pomp": {"shape": [1, 2]}}}, 'key "pomp": there is no population'),
        ({"prior": {"pump": {"shape": [3, 2]}}}, "lower end of a range comes first"),
        ({"prior": {"pump": {"shape": 2}}}, "two ends of a 90% range"),
        ({"prior": {"pump": {"shape": [2, 2]}}}, "times the lower"),
        ({"prior": {"pump": {"beta": [1, 2]}}}, "not known"),
        ({"prior": {"pump": {}}}, "gives no range"),
        ({"prior": {"pump": {"rate": [1, 2]}}}, "is for totals"),
        ({"prior": "pump: 1.8-3"}, "not valid TOML"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        fit(lives("pump", 2, 1000, 4), by="part", **options)


def test_a_population_in_two_pools_and_the_advice():
    pd.concat([lives("pump", 2, 1000, 4), lives("pump", 2, 1000, 4, family=1)]).to_csv("a.csv", index=False)
    said = cli("fit", "a.csv", "--by", "part", "--pool", "family", expect=2).stderr
    assert '"pump" would be in two pools' in said and "--by part --by family" in said
    cli("fit", "a.csv", "--by", "part", "--pool", "family", "--by", "family")
    assert list(load()["pooled"].population) == ["pump/0", "pump/1"]


def test_work_orders_are_pooled_by_a_column_that_names_nothing():
    cli("example", ".")
    orders = pd.read_csv("truck_orders.csv")
    orders.assign(system=np.where(orders.component == "injector", "fuel", "electrical")).to_csv(
        "truck_orders.csv", index=False
    )
    plain = run("work_orders.toml")
    path = write("job.toml", Path("work_orders.toml").read_text() + '\n[fit]\npool = "system"\n')
    assert 'Pools: 2 ("electrical", "fuel")' in cli("check", path).stdout
    tables = run(path)
    assert list(tables["pooled"].pool) == ["electrical", "fuel", "electrical"]
    pd.testing.assert_frame_equal(
        tables["fits"].drop(columns=["run_id", "system"]), plain["fits"].drop(columns="run_id")
    )


def test_pools_by_failure_mode():
    data = LongTailed.of("worn", 20).records
    data["cause"] = np.where(data.status == 1, np.where(data.index % 2, "wear", "leak"), "")
    assert {"leak", "wear"} <= set(fit(data, by="part", mode="cause", pool="mode")["pools"].pool)


@pytest.mark.slow
@pytest.mark.parametrize("settings", ['pool = "all"', "prior.old.shape = [1.5, 3]", "totals"])
def test_the_summary_and_the_report_lead_with_what_holds(settings):
    data = pd.concat([lives("old", 2, 1000, 30), lives("new", 2, 500, 10).assign(status=0)])
    if settings == "totals":
        data, settings = (
            pd.DataFrame({"part": ["old", "new"], "exposure": 5000, "failures": [7, 0]}),
            'pool = "all"',
        )
    data.to_csv("a.csv", index=False)
    write("job.toml", job(settings, 300).replace("[fit]", 'path = "a.csv"\n[fit]'))
    said, tables = cli("run", "job.toml", "--report").stdout, load()
    page, old = Path("results/job/report.html").read_text(), row(tables["pooled"], "old")
    for text in (said, re.sub("</?span[^>]*>", "", page)):  # A table greys its bounds.
        assert f"stock {tables['forecasts'].stock.sum()} spares for a 95% service level" in text
        assert between(old, "b10" if "hours" in data else "rate") in text
