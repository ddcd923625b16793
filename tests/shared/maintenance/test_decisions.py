"""Forecasts, replacement, plans and alerts, against exact sums, simulation and ../shared/reference.md."""

import numpy as np
import pandas as pd
import pytest
import slow
from hypothesis import given
from hypothesis import strategies as st
from models import TRUTH
from scipy import stats
from support import cli, close, fleet, records, suspended, write

from fleetrel.scheduler import InputError, fit, run
from fleetrel.shared.arrays import Segments
from fleetrel.shared.life.families import FAMILIES, WEIBULL
from fleetrel.shared.maintenance.change_detection import discoveries
from fleetrel.shared.maintenance.counts import poisson_quantiles, sum_quantiles
from fleetrel.shared.maintenance.plans import expected_events
from fleetrel.shared.maintenance.replacement import optimal_age, per_service

LEVELS = np.array([0.001, 0.05, 0.51, 0.95, 0.9999])
ONE, FIVE = np.array([1.0]), np.array([5.0])
MODEL = """
step_hours = 2
life_steps = 2000
target = 2e-3
fails_when = "a and b"
components = { a = {}, b = { rate = 1e-3 } }
checks.both = { repairs = ["a", "b"], every = { from = 10, to = 500, step = 10 }, cost = 5 }
"""


def job(text, data, **options):
    return run(write("job.toml", '[data]\nby = "part"\n' + text), data, **options)


@given(st.integers(0, 10**6))
def test_unequal_chances_equal_a_convolution(seed):
    random = np.random.default_rng(seed)
    segments = Segments(random.integers(0, 300, 5))
    chance = random.random(segments.rows) ** segments.spread(random.choice([0.05, 1, 30], 5))
    count = random.choice([1.0, 1, 1, 6], segments.rows)
    found = sum_quantiles(segments, chance, count, LEVELS)
    for place in range(5):
        exact = np.ones(1)
        for p in np.repeat(chance, count.astype(int) * (segments.segment_ids == place)):
            exact = np.convolve(exact, [1 - p, p])
        assert list(found[:, place]) == list(np.searchsorted(np.cumsum(exact), LEVELS))


@pytest.mark.parametrize(
    ("units", "chance"), [(1, 0.5), (2, 0.5), (58, 0.07), (10**9, 1e-9), (10**7, 0.3), (40, 1.0), (40, 0.0)]
)
def test_equal_chances_are_binomial(units, chance):
    found = sum_quantiles(Segments(np.array([1])), np.array([chance]), np.array([float(units)]), LEVELS)
    assert list(found[:, 0]) == list(stats.binom.ppf(LEVELS, units, chance))


def test_poisson_spares():
    means = np.array([0, 1e-4, 4.2, 234, 1e7])
    np.testing.assert_array_equal(poisson_quantiles(means, LEVELS), stats.poisson.ppf(LEVELS[:, None], means))
    totals = pd.DataFrame(
        {
            "part": ["a", "b", "c"],
            "exposure": [87_600, 43_800_000, 500],
            "failures": [42, 234, 0],
            "count": [1, 5000, 1],
        }
    )
    rows = job("[forecast]\nhorizon = 8760", totals)["forecasts"]
    assert list(rows.expected_failures) == close([4.2, 234, 0]) and list(rows.spares) == [8, 259, 0]
    assert (rows.spares_cautious >= rows.spares).all() and rows.spares_cautious[2] > 30


def test_cautious_spares_grow_with_the_fits_uncertainty():
    data = pd.DataFrame(
        {"part": "few", "hours": [300, 700, 900, 1000], "status": [1, 1, 1, 0], "count": [1, 1, 1, 200]}
    )
    many = pd.concat([data.assign(part="many", count=[100, 100, 100, 20_000]), data])
    few, many = job("[forecast]\nhorizon = 1000", many)["forecasts"].iloc
    assert few.spares_cautious / few.spares > 1.5 > many.spares_cautious / many.spares > 1


def test_reference_replacement_age():
    p = np.array([[2.5], [1000]])
    age = optimal_age(WEIBULL, p, ONE, FIVE)
    assert [age[0], *(per_service(WEIBULL, p, each, ONE, FIVE)[0] for each in (age, np.inf))] == close(
        [493.04696, 3.4620427e-3, 5.6353025e-3], 1e-7
    )
    assert np.isinf(
        optimal_age(WEIBULL, np.array([[1, 0.6], [1000, 1000]]), ONE.repeat(2), FIVE.repeat(2))
    ).all()


@pytest.mark.parametrize("name", [name for name in FAMILIES if name not in ("exponential", "defective")])
def test_optimal_age_is_the_least_on_a_fine_grid(name):
    ages = np.linspace(0, 3000, 300_001)
    reliability = np.exp(slow.DISTRIBUTIONS[name](*TRUTH[name]).logsf(ages))
    costs = (5 - 4 * reliability[1:]) / np.cumsum((reliability[1:] + reliability[:-1]) / 200)
    found = optimal_age(FAMILIES[name], np.array(TRUTH[name], dtype=float)[:, None], ONE, FIVE)
    assert found[0] == close(ages[1 + costs.argmin()], 1e-4)


@pytest.mark.parametrize(
    ("name", "p", "limit", "life"),
    [
        ("weibull", (2.5, 1000), 493, 3000),
        ("weibull", (2.5, 1000), 493, 60_000),
        ("weibull", (2.5, 1000), np.inf, 20_000),
        ("weibull", (0.6, 1000), np.inf, 9000),
        ("weibull", (12, 1000), np.inf, 9000),
        ("weibull", (3, 20_000), 6000, 10_000),
        ("lognormal", (6.8, 0.4), 520, 4000),
        ("gamma", (3.5, 300), np.inf, 600),
        ("defective", (1.5, 300, 0.3), np.inf, 1200),
        ("mixture", (1.1, 400, 0.25, 5, 3000), np.inf, 30_000),
        ("mixture", (1.1, 400, 0.25, 5, 3000), 2000, 9000),
    ],
)
@pytest.mark.slow
def test_plans_equal_simulation(name, p, limit, life):
    random, copies = np.random.default_rng(6), 40_000
    ages, times, known = (
        np.array([0, 130, 130, 410, 950.0]),
        np.linspace(0, life, 8)[1:],
        slow.DISTRIBUTIONS[name](*p),
    )
    age, now, events = np.repeat(np.minimum(ages, limit), copies), np.zeros(5 * copies), np.zeros((2, 7))
    while len(now):
        end = known.isf(known.sf(age) * random.random(len(now)))
        now = now + np.minimum(end, limit) - age
        events += [(now[kind, None] < times).sum(axis=0) for kind in (end < limit, end >= limit)]
        now = now[now < life]
        age = 0 * now
    found = expected_events(
        FAMILIES[name],
        np.array(p, dtype=float)[:, None],
        records(suspended(ages, False)),
        np.array([float(limit)]),
        times,
    )
    simulated, planned = np.diff(events / copies, prepend=0), np.diff(found[:, 0], prepend=0)
    assert (
        np.abs(planned - simulated) <= 0.005 * simulated + 4 * np.sqrt(simulated / copies) + 1e-9
    ).all(), (planned, simulated)


def test_every_population_keeps_its_row_with_a_reason():
    kinds = {"worn": 3, "random": 1, "young": 0.5, "cheap": 3, "unpriced": 3, "unfailed": 3}
    data = pd.concat(fleet(1, 150, seed=3, shape=shape).assign(part=part) for part, shape in kinds.items())
    data.loc[data.part == "unfailed", "status"] = 0
    costs = "failure_cost = { worn = 5, random = 5, young = 5, cheap = 1, unfailed = 5 }"
    tables = job(
        f"[replacement]\nplanned_cost = 1\n{costs}\nlife = 9000\nperiod = 2000\nrepair_time = 10\nrepair_sigma = 0.5",
        data,
    )
    rows = tables["replacements"].set_index("part")
    assert rows.policy.fillna("").to_dict() == {
        "worn": "replace at age",
        "unpriced": "",
        "unfailed": "",
    } | dict.fromkeys(["random", "young", "cheap"], "run to failure")
    for part, words in {
        "random": "not established",
        "young": "falls with age",
        "cheap": "no less",
        "unpriced": "no cost",
        "unfailed": "no failures",
    }.items():
        assert words in rows.reason[part] and np.isnan(rows.optimal_age[part])
    mean = tables["fits"].set_index("part")["mean"].worn
    assert rows.run_to_failure_availability.worn == close(mean / (mean + 10 * np.exp(0.125)), 1e-12)
    plan = tables["plans"].query("part == 'worn'")
    assert list(plan.service_to) == [2000, 4000, 6000, 8000, 9000] * 2
    assert list(plan.cost) == close(list(5 * plan.failures + plan.replacements), 1e-12)


def ageing_fleet(populations, seed):
    """A function from the hours gone by to the records of one made-up fleet."""
    random = np.random.default_rng(seed)
    sizes = random.choice([5, 20, 100], populations)
    part = np.repeat(np.arange(populations), sizes)
    life = (random.uniform(800, 4000, populations)[part]) * random.weibull(
        random.uniform(0.7, 4, populations)[part]
    )
    start = random.uniform(50, 1500, len(part))
    return lambda later: pd.DataFrame(
        {"part": part, "hours": np.minimum(life, start + later), "status": life < start + later}
    )


@pytest.mark.slow
def test_ordinary_ageing_is_no_surprise_but_a_jump_is():
    at = ageing_fleet(2000, seed=1)
    for later in (0, 10, 20, 300):
        tables = fit(at(later), by="part", store="results")
        assert tables["alerts"].empty

    steady = pd.DataFrame(
        {
            "part": -1,
            "hours": [*np.linspace(20, 1000, 50), 1000],
            "status": [True] * 50 + [False],
            "count": [1] * 50 + [1000],
        }
    )
    jump = pd.concat(
        [
            steady[:50],
            pd.DataFrame({"part": -1, "hours": [1050, 1100], "status": [True, False], "count": [30, 970]}),
        ]
    )
    fit(pd.concat([at(300).assign(count=1), steady]), by="part", store="results")
    tables = fit(pd.concat([at(310).assign(count=1), jump]), by="part", store="results")
    assert tables["alerts"][["kind", "subject"]].to_numpy().tolist() == [["change", "-1"]]
    assert tables["changes"].expected_failures[0] == close(5, 0.1)


@pytest.mark.slow
def test_the_expected_failures_follow_wear_out():
    """With 400,000 units the fit's own error is below 1%. A constant rate would expect under half as many."""
    random = np.random.default_rng(0)
    life, start = 2000 * random.weibull(3, 400_000), random.uniform(50, 1500, 400_000)
    for age in (start, start + 300):
        changes = fit(pd.DataFrame({"hours": np.minimum(life, age), "status": life < age}), store="s")[
            "changes"
        ]
    assert changes.expected_failures[0] == close(changes.new_failures[0], 0.02)
    assert changes.previous_rate[0] * changes.new_exposure[0] < changes.new_failures[0] / 2


def test_changes_in_totals_and_in_records_that_do_not_continue():
    fit(pd.DataFrame({"part": ["a", "b"], "exposure": 1e5, "failures": 50}), by="part", store="s")
    tables = fit(
        pd.DataFrame({"part": ["a", "b", "c"], "exposure": [1.1e5, 5e4, 1], "failures": [80, 60, 9]}),
        by="part",
        store="s",
    )
    assert tables["changes"].p_value[0] == close(
        stats.binomtest(30, 80, 1 / 11, alternative="greater").pvalue, 1e-9
    )
    assert list(tables["alerts"].subject) == ["a"] and tables["changes"].reason[1:].notna().all()


def test_false_discovery_selection_equals_scipy():
    p_values = np.random.default_rng(0).random(500) ** 4
    assert list(discoveries(p_values)) == list(stats.false_discovery_control(p_values) <= 0.02)


def test_rate_limit_goes_by_the_lower_bound_and_sets_the_exit_status():
    write("d.csv", "part,hours,failures\nsure,100000,200\nunsure,1000,2\n")
    write("job.toml", '[data]\npath = "d.csv"\nby = "part"\n[alerts]\nrate_limit = 1e-3')
    cli("run", "job.toml")
    printed = cli("run", "job.toml", "--fail-on-alert", expect=3).stdout
    assert 'Alert: The failure rate of "sure"' in printed and printed.count("Alert:") == 1


def test_field_rates_feed_the_safety_case():
    write("model.toml", MODEL)
    text = '[[sweeps]]\nmodel = "model.toml"\nrates.a = { population = "p000", bound = "upper" }'
    data = fleet(1, 200).rename(columns={"hours": "days"})
    tables = job(text, data, store="s")
    assert set(tables["scenarios"].rate_a) == {tables["rates"].rate_upper[0] / 24}
    assert "shows wear-out" in tables["runs"].warnings[0] and tables["alerts"].empty
    worse = job(text, data.assign(days=data.days / 3), store="s")
    assert list(worse["alerts"].kind) == ["intervals_fail"]
    assert (
        worse["scenarios"].query("best").interval_both.item()
        < tables["scenarios"].query("best").interval_both.item()
    )
    unfailed = job(text.replace("upper", "estimate"), data.assign(status=0))
    assert "no failures" in unfailed["scenarios"].reason.item() and list(unfailed["alerts"].kind) == [
        "target_missed"
    ]
    with pytest.raises(InputError, match=r"sweeps\[1\].rates.a.*does not convert"):
        job(text, data.rename(columns={"days": "cycles"}))


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("[replacement]\nplanned_cost = -1\nfailure_cost = 5", "replacement.planned_cost"),
        ("[replacement]\nplanned_cost = 1\nfailure_cost = { p000 = -5 }", "replacement.failure_cost.p000"),
        (
            "[replacement]\nplanned_cost = 1\nfailure_cost = { nothing = 5 }",
            "replacement.failure_cost.nothing",
        ),
        ("[replacement]\nplanned_cost = 1", "replacement.failure_cost"),
        ("[forecast]\nhorizon = 10\nservice_level = 1", "forecast.service_level"),
        ("[forecast]\nhorizon = true", "forecast.horizon"),
        ("[forcast]\nhorizon = 10", "forcast"),
    ],
)
def test_bad_settings_name_the_key(text, key):
    with pytest.raises(InputError, match=f'job.toml, key "{key}"'):
        job(text, fleet(1))


def test_units_that_left_service_are_not_forecast():
    settings = 'mode = "mode"\n[forecast]\nhorizon = 10'
    modes = pd.DataFrame({"part": "a", "hours": range(1, 8), "mode": [*"xxyyy", "", ""]})
    assert list(job(settings, modes)["forecasts"].running) == [2, 2]

    removed = ["2021-01-01", "2021-05-01", "2022-01-01", "2023-06-01", ""]
    dated = pd.DataFrame(
        {"part": "a", "installed": "2020-01-01", "removed": removed, "status": [1, 1, 0, 0, 0]}
    )
    settings = "as_of = 2023-01-01\n[forecast]\nhorizon = 10"
    tables = job(settings, dated)
    assert (tables["rates"].units[0], tables["forecasts"].running[0]) == (5, 2)
    # With no open row, an end date may be the day on which a running unit was last seen.
    assert job(settings, dated[:4])["forecasts"].running[0] == 2
