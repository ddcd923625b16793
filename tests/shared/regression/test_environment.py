"""Factors and estimated effects, against plain loops and simulated truth."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import cli, close, write

from fleetrel.scheduler import InputError, load, run


def environment(data, settings, by=()):
    return run(write("job.toml", f"[data]\nby = {list(by)}\n[environment]\n{settings}"), data)


def stressed(size=300, seed=0):
    """Made-up lives that halve at the harsh site, and fall with the square of the load."""
    random = np.random.default_rng(seed)
    site, load = random.choice(["lab", "harsh"], size), random.uniform(1, 3, size)
    life = 400 * np.where(site == "harsh", 0.5, 1) / load**2 * random.weibull(2, size)
    return pd.DataFrame(
        {"site": site, "load": load, "hours": np.ceil(np.minimum(life, 150)), "status": life < 150}
    )


def efron(beta, data, x, drift=0.0, term=0):
    total, ages = 0.0, np.sort(data.hours[data.status].to_numpy())
    for age in np.unique(ages):
        rank = ((ages < age).sum() + (ages == age).sum() / 2) / len(ages)
        eta = x @ beta + drift * rank * x[:, term]
        dying, at_risk = (
            (data.status & (data.hours == age)).to_numpy(),
            ((data.entry < age) & (data.hours >= age)).to_numpy(),
        )
        shares = np.arange(dying.sum()) / dying.sum()
        total += (
            eta[dying].sum() - np.log(np.exp(eta[at_risk]).sum() - shares * np.exp(eta[dying]).sum()).sum()
        )
    return total


@pytest.mark.slow
def test_cox_with_ties_late_entry_and_counts_equals_a_loop():
    data = stressed(60)
    data = data.assign(hours=np.ceil(data.hours / 10), count=np.arange(60) % 3 + 1)
    data["entry"] = np.floor(data.hours * np.random.default_rng(1).random(60) * 0.7)
    cox = environment(data, 'covariates = ["site", "load"]\nbaseline = {site = "lab"}')["effects"].query(
        "model == 'cox'"
    )
    rows = data.loc[data.index.repeat(data["count"])]
    x = np.column_stack([rows.site == "harsh", rows.load])
    best = optimize.minimize(
        lambda beta: -efron(beta, rows, x), [0, 0], method="Nelder-Mead", options={"xatol": 1e-8}
    ).x
    assert list(cox.coefficient) == close(list(best), 1e-5)

    def at(step):
        return efron(best + step[:2], rows, x, step[2], term=1)

    steps = 1e-3 * np.eye(3)
    information = (
        -np.array([[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for b in steps] for a in steps]) / 4e-6
    )
    assert list(cox.std_error) == close(list(np.sqrt(np.diag(np.linalg.inv(information[:2, :2])))), 1e-4)
    score = (at(steps[2]) - at(-steps[2])) / 2e-3
    assert cox.proportional_p_value.iloc[1] == close(
        stats.chi2.sf(score**2 * np.linalg.inv(information)[2, 2], 1), 1e-3
    )


def test_crossing_hazards_raise_a_warning():
    random = np.random.default_rng(2)
    data = pd.DataFrame(
        {"site": np.repeat(["a", "b"], 200), "hours": random.weibull(np.repeat([0.7, 3], 200))}
    )
    assert "not proportional" in environment(data, 'covariates = ["site"]')["runs"].warnings[0]


@pytest.mark.slow
def test_regression_bounds_cover_the_truth():
    data = pd.concat(stressed(seed=seed).assign(batch=seed) for seed in range(200))
    settings = (
        'covariates = ["site", "load"]\nbaseline = {site = "lab"}\ntransform '
        '= {load = "power"}\nuse = {site = "harsh", load = 0.5}'
    )
    data["lower"], data["upper"] = data.hours - data.status, np.where(data.status, data.hours, np.nan)
    tables = environment(data.drop(columns=["hours", "status"]), settings, by=["batch"])
    effects, life = (
        tables["effects"].query("model == 'weibull'"),
        tables["predictions"].query("model == 'weibull'"),
    )
    truth = effects.term.map({"site=harsh": np.log(0.5), "load": -2})
    assert 0.85 < truth.between(effects.coefficient_lower, effects.coefficient_upper).mean() < 0.95
    median = 800 * np.log(2) ** 0.5
    assert 0.83 < ((life.median_lower < median) & (median < life.median_upper)).mean() < 0.97
    assert set(tables["effects"].query("model == 'cox'").status) == {"needs_exact_ages"}


def test_terms_that_cannot_be_estimated_get_a_status_and_no_number():
    data = stressed().assign(same=7.0, double=lambda rows: 2 * rows.load + 1)
    data.loc[:20, ["site", "status"]] = "idle", False
    settings = (
        'covariates = ["site", "load", "same", "double"]\nbaseline = {site '
        '= "lab"}\nuse = {site = "idle", load = 1, same = 7, double = 3}'
    )
    tables = environment(data, settings)
    for _, rows in tables["effects"].groupby("model"):
        assert dict(zip(rows.term, rows.status)) == {
            "site=harsh": "ok",
            "site=idle": "no_failures",
            "load": "ok",
            "same": "constant",
            "double": "collinear",
        }
        assert list(rows.coefficient.notna()) == list(rows.status == "ok")
        assert list(rows.reason.notna()) == [False, True, True, True, True]
    assert set(tables["predictions"].status) == {"not_estimable"}
    assert set(environment(data, 'covariates = ["site"]\nbaseline = {site = "idle"}')["effects"].status) == {
        "no_failures"
    }


def test_a_covariate_that_separates_the_failures_has_no_maximum():
    data = pd.DataFrame({"hours": np.arange(1.0, 21), "load": np.arange(20.0, 0, -1), "status": 1})
    assert (
        environment(data, 'covariates = ["load"]')["effects"].query("model == 'cox'").status.item()
        == "no_maximum"
    )


def test_factors_are_numbers_or_ranges():
    data = pd.DataFrame(
        {
            "part": ["pump", "pump", "fan", "lamp"],
            "site": ["n", "s", "n", "n"],
            "exposure": 43_800_000,
            "failures": 234,
        }
    )
    rates = environment(data, 'factors = { pump = 3.5, "pump/s" = 2, fan = "GM" }', by=["part", "site"])[
        "rates"
    ].set_index("population")
    assert list(rates.loc["pump/n", ["rate", "adjusted_rate", "adjusted_mtbf"]]) == close(
        [5.342466e-6, 1.869863e-5, 53_479.85], 1e-6
    )
    fan = rates.loc["fan/n"]
    assert np.isnan(fan.adjusted_rate) and [fan.adjusted_rate_lower, fan.adjusted_rate_upper] == [
        4 * fan.rate_lower,
        20 * fan.rate_upper,
    ]
    assert rates.factor["pump/s"] == 2 and np.isnan(rates.adjusted_rate_upper["lamp/n"])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('factors = { all = "XX" }', "not an environment class"),
        ("factors = { al = 2 }", 'Did you mean "all"'),
        ("factors = { all = -2 }", 'key "environment.factors.all"'),
        ('covariates = ["sight"]', 'Did you mean "site"'),
        ('covariates = ["site"]\nbaseline = {site = "labs"}', 'Did you mean "lab"'),
        ('covariates = ["site", "load"]\nuse = {site = "lab"}', 'needs a value for "load"'),
        (
            'covariates = ["load"]\ntransform = {load = "power"}\nuse = {load = -1}',
            'key "environment.use.load"',
        ),
    ],
)
def test_bad_environments(settings, words):
    with pytest.raises(InputError) as error:
        environment(stressed(), settings)
    assert words in str(error.value)


def separated(seed=0):
    """Every dropped unit fails before any other does."""
    random = np.random.default_rng(seed)
    load = random.uniform(20, 70, 60).round()
    data = pd.DataFrame({"hours": 100 + 900 * random.weibull(2, 60) * np.exp(-load / 50), "load": load})
    data = data.assign(status=(random.random(60) < 0.7).astype(int), dropped=0)
    return pd.concat([data, data[:8].assign(hours=lambda rows: rows.hours / 100, status=1, dropped=1)])


def test_a_separating_flag_leaves_the_other_terms_as_if_stratified_on_it():
    data = separated()

    def minus_loglik(beta):
        total = 0.0
        for _, rows in data.groupby("dropped"):
            for failure in rows[rows.status == 1].itertuples():
                total += beta * failure.load - np.log(
                    np.exp(beta * rows.load[rows.hours >= failure.hours]).sum()
                )
        return -total

    best, step = optimize.minimize_scalar(minus_loglik, bracket=(0, 0.1), tol=1e-12).x, 1e-4
    curvature = (minus_loglik(best + step) - 2 * minus_loglik(best) + minus_loglik(best - step)) / step**2
    cox = (
        environment(data, 'covariates = ["dropped", "load"]')["effects"]
        .query("model == 'cox'")
        .set_index("term")
    )
    assert list(cox.status) == ["no_maximum", "ok"] and np.isnan(cox.coefficient["dropped"])
    assert [cox.coefficient["load"], cox.std_error["load"]] == close([best, curvature**-0.5])


def test_a_flag_without_failures_leaves_the_other_terms_of_every_model():
    data = separated().query("dropped == 0")
    spared = pd.concat([data, data[:9].assign(status=0, dropped=1)])
    found = environment(spared, 'covariates = ["dropped", "load"]\nuse = { dropped = 0, load = 30 }')
    expected = environment(data, 'covariates = ["load"]')["effects"]
    effects = found["effects"].query("term == 'load'")
    for name in ("coefficient", "std_error"):
        assert list(effects[name]) == close(list(expected[name]))
    assert set(found["effects"].query("term == 'dropped'").status) == {"no_maximum"}
    assert found["predictions"].b10.isna().all()


def oven_test(header, convert):
    """A made-up accelerated test with an activation energy of 0.7 eV."""
    celsius = np.repeat([150.0, 175.0, 200.0], 15)
    life = (
        2e-5 * np.exp(0.7 / (8.617333262e-5 * (celsius + 273.15))) * np.random.default_rng(0).weibull(3, 45)
    )
    return pd.DataFrame({"hours": life, "status": 1, header: convert(celsius)})


def arrhenius(data, use):
    name = json.dumps(data.columns[-1])
    return environment(
        data, f'covariates = [{name}]\ntransform = {{ {name} = "arrhenius" }}\nuse = {{ {name} = {use} }}'
    )


@pytest.mark.parametrize(
    "header",
    [
        "Temp (K)",
        "temperature_kelvin",
        "temp_K",
        "TempK",
        "T [K]",
        "T/K",
        "Temp (°F)",
        "temp_degF",
        "Oven ℉",
        "Fahrenheit",
    ],
)
@pytest.mark.slow
def test_a_temperature_is_in_the_scale_that_its_header_names(header):
    convert = (
        (lambda celsius: celsius + 273.15) if "k" in header.lower() else (lambda celsius: 1.8 * celsius + 32)
    )
    expected = arrhenius(oven_test("temp", lambda celsius: celsius), 100)
    for use in (convert(100), '"100 °C"'):
        found = arrhenius(oven_test(header, convert), use)
        assert list(found["effects"].coefficient) == close(list(expected["effects"].coefficient), 1e-7)
        assert list(found["predictions"].b10) == close(list(expected["predictions"].b10), 1e-7)


def test_a_doubtful_temperature_is_a_question_or_a_warning():
    with pytest.raises(InputError, match='"100 K" or "100 °C"'):
        arrhenius(oven_test("temp (K)", lambda celsius: celsius + 273.15), 100)
    assert (
        '"temp (K)"'
        in arrhenius(oven_test("temp", lambda celsius: celsius + 273.15), 373)["runs"].warnings[0]
    )


def test_the_summary_leads_with_the_life_at_the_conditions_of_use():
    oven_test("temp", lambda celsius: celsius).to_csv("oven.csv", index=False)
    job = '[data]\npath = "oven.csv"\n[environment]\ncovariates = "temp"\ntransform.temp = "arrhenius"\n'
    assert 'use = { "temp" = … }' in cli("run", write("job.toml", job)).stdout
    said = cli("run", write("job.toml", job + "use.temp = 100")).stdout
    b10 = load()["predictions"].b10[0]
    assert (
        said.index("(temp = 100;") < said.index(f"{b10:,.0f} (") < said.index("all conditions taken together")
    )


def supplied(hazards, seed=0):
    """Made-up lives from suppliers coded 10, 20 and 30, with these relative hazards."""
    random = np.random.default_rng(seed)
    supplier = random.integers(0, 3, 300)
    life = 400 * (random.exponential(size=300) / np.array(hazards)[supplier]) ** 0.5
    return pd.DataFrame(
        {"supplier": 10 * supplier + 10, "hours": np.minimum(life, 500), "status": life < 500}
    )


def test_codes_fitted_as_a_number_are_warned_of_and_the_advice_finds_the_bad_one():
    supplied([1, 3, 1]).to_csv("a.csv", index=False)
    job = '[data]\npath = "a.csv"\n[environment]\ncovariates = ["supplier"]\n'
    advice = cli("run", write("job.toml", job)).stderr.partition("under [environment]: ")[2].splitlines()[0]
    assert "may not be linear" not in cli("run", write("job.toml", job + advice)).stderr
    assert list(load()["effects"].query("model == 'weibull'").hazard_ratio) == close([3, 1], 0.25)


@pytest.mark.parametrize("inspected", [False, True])
def test_the_lack_of_fit_test_holds_its_level_where_the_effect_is_a_straight_line(inspected):
    data = pd.concat(supplied([1, 2, 4], seed).assign(fleet=seed) for seed in range(200))
    if inspected:
        lower = data.pop("hours") // 100 * 100
        data = data.assign(lower=lower, upper=(lower + 100).where(data.pop("status")))
    effects = environment(data, 'covariates = ["supplier"]', ["fleet"])["effects"]
    p_values = effects.query("model == 'weibull'").linear_p_value
    assert (p_values < 0.05).mean() < 0.08 and 0.4 < p_values.mean() < 0.65


def test_less_evidence_will_do_for_codes_that_start_at_one():
    data = supplied([1, 1, 1.2])
    job = write("job.toml", '[data]\npath = "a.csv"\n[environment]\ncovariates = ["supplier"]\n')
    for step, is_warned in ((10, False), (1, True)):
        data.assign(supplier=data.supplier // 10 * step).to_csv("a.csv", index=False)
        assert ("may not be linear" in cli("run", job).stderr) == is_warned
        assert 0.01 < load()["effects"].linear_p_value.max() < 0.2
