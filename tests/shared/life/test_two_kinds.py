"""Bad batches and mixtures: their maxima, the hints at them, and the decisions that follow."""

import shlex

import numpy as np
import pandas as pd
import pytest
import slow
from fleets import job
from support import cli, close, records, suspended, write

from fleetrel.scheduler import fit, load, run
from fleetrel.shared.life.families import FAMILIES
from fleetrel.shared.life.fitting import maximum_likelihood
from fleetrel.shared.maintenance.replacement import optimal_age

BATCH, KINDS = (1.5, 300, 0.05), (1.1, 400, 0.25, 5, 3000)


def observed(name, p, units, seed=0, part="a"):
    random = np.random.default_rng(seed)
    life, seen = slow.DISTRIBUTIONS[name](*p).rvs(units, random), random.uniform(50, 10 * p[1], units)
    return pd.DataFrame({"part": part, "hours": np.minimum(life, seen), "status": (life < seen).astype(int)})


@pytest.mark.slow
def test_no_slow_search_finds_a_higher_proper_peak():
    random = np.random.default_rng(1)
    samples = [slow.random_mixture(random) for _ in range(30)]
    found = maximum_likelihood(FAMILIES["mixture"], records(*(suspended(*each) for each in samples)))
    best = np.array([slow.highest_proper_mixture(*each, random, starts=15) for each in samples])
    assert (np.nan_to_num(found.loglik, nan=-np.inf) >= best - 1e-4).all()
    assert (found.parameters[1] < found.parameters[4])[found.ok].all()


def test_a_spike_is_never_reported():
    ages = np.append(1000 * np.random.default_rng(0).weibull(2, 40), [4000, 4000.5])
    found = fit(pd.DataFrame({"hours": ages, "status": 1}), dist="mixture")["fits"].iloc[0]
    assert found.status == "no_maximum" or (max(found["shape"], found.shape_2) < 50 and found.fraction < 0.94)


@pytest.mark.slow
def test_plain_weibulls_are_seldom_taken_for_two_kinds():
    data = pd.concat(observed("weibull", (1.5, 500), 60, seed, seed) for seed in range(100))
    fits = fit(data, by="part", dist=["weibull", "defective", "mixture"], at=100)["fits"]
    assert (fits[fits.best].distribution == "weibull").mean() >= 0.92
    assert fit(data, by="part")["fits"].hint.isna().all()


def test_all_keeps_its_seven():
    data = observed("weibull", (2, 500), 10)
    assert len(fit(data, dist="all")["fits"]) == 7
    assert fit(data, dist=["all", "defective"])["fits"].distribution.iloc[-1] == "defective"


@pytest.mark.parametrize(("name", "p", "units"), [("defective", BATCH, 2000), ("mixture", KINDS, 400)])
def test_a_hint_leads_to_the_right_family(name, p, units):
    observed(name, p, units).to_csv("a.csv", index=False)
    said = " ".join(line for line in cli("fit", "a.csv").stderr.splitlines() if "To try" in line)
    assert load()["fits"].hint[0] == name
    assert "To try" not in cli("fit", "a.csv", *shlex.split(said.partition("too: ")[2])).stderr
    best = load()["fits"].query("best").iloc[0]
    assert best.distribution == name and best.fraction_lower < best.fraction < best.fraction_upper
    assert best.fraction == close(p[2], 0.25)


def test_a_hint_also_changes_the_settings_that_would_refuse_it():
    observed("mixture", KINDS, 400).to_csv("a.csv", index=False)
    given = ["fit", "a.csv", "--method", "rry", "--bounds", "fixed-shape"]
    advice = next(line for line in cli(*given).stderr.splitlines() if "To try" in line).partition("too: ")[2]
    cli(*given, *shlex.split(advice))
    assert load()["fits"].query("best").distribution.iloc[0] == "mixture"


@pytest.mark.slow
@pytest.mark.parametrize("more", ["", 'pool = "all"'])
def test_decisions_and_plots(more):
    data = pd.concat([observed("defective", BATCH, 2000), observed("mixture", KINDS, 400, part="b")])
    system = '[[systems]]\nname = "{}"\nfails_when = "x {} y"\n'
    system += 'components = {{ x.population = "a", y.population = "b" }}\n'
    text = job(f'dist = ["weibull", "defective", "mixture"]\n{more}', 1000) + "life = 5000\n"
    text += "" if more else system.format("either", "or") + system.format("both", "and")
    tables = run(write("job.toml", text), data, store="results")
    best = tables["fits"].query("best").to_dict("records")
    for row, forecast, (_, own) in zip(best, tables["forecasts"].to_dict("records"), data.groupby("part")):
        known = slow.TwoKinds(*(row[name] for name in FAMILIES[row["distribution"]].parameters))
        ages = own.hours[own.status == 0].to_numpy()
        assert forecast["basis"] == row["distribution"]
        assert forecast["expected_failures"] == close(
            -np.expm1(known.logsf(ages + 1000) - known.logsf(ages)).sum()
        )
    batch, kinds = tables["replacements"].to_dict("records")
    assert batch["policy"] == "run to failure" and "never fail" in batch["reason"]
    assert kinds["optimal_age_lower"] < kinds["optimal_age"] < kinds["optimal_age_upper"]
    assert tables["plans"].failures.notna().all()
    if not more:
        either, both = tables["systems"].to_dict("records")
        assert either["mttf"] == close(best[1]["mean"], 0.06)
        assert pd.isna(both["mttf"]) and "never fail" in both["reason"]
        assert len(run("job.toml", data, store="results")["changes"].p_value.dropna()) == 2
    for part, kind in (("a", "probability"), ("a", "hazard"), ("b", "survival"), ("b", "cost")):
        cli("plot", kind, "--population", part, "--out", "plot.svg")


def test_the_deeper_of_two_dips_in_the_cost():
    ages = np.linspace(0, 6000, 60_001)
    for fraction, early in ((0.05, False), (0.7, True)):
        p = (8, 800, fraction, 8, 4000)
        reliability = np.exp(slow.TwoKinds(*p).logsf(ages))
        costs = (20 - 19 * reliability[1:]) / np.cumsum(reliability[1:] + reliability[:-1])
        found = optimal_age(FAMILIES["mixture"], np.array(p)[:, None], np.ones(1), np.full(1, 20))[0]
        assert found == close(ages[1 + costs.argmin()], 1e-3) and (found < 800) == early
