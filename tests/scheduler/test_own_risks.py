"""`adjust`: each unit's own risk, by its covariates and its record."""

import re
from dataclasses import replace
from urllib.request import urlopen

import numpy as np
import pandas as pd
import pytest
from frail import SCALE, UnevenFleet, first_hundredth
from histories import job, refused, setting, warnings_of
from support import assert_same_tables, cli, close, viewer

from fleetrel.scheduler import run

BOTH, COSTS = ["covariates", "history"], {"planned_cost": 1, "failure_cost": 8}
SITES = UnevenFleet(units=1500, site=2.1, load=0.4, service=1)
TRUCKS = UnevenFleet("repairable", units=600, shape=1.5, service=3, site=2.1, frailty=0.6)
FIGURES = ["probability", "probability_lower", "probability_upper", "remaining_median", "remaining_b10"]


def pumps(**sections):
    cli("example", "demo")
    data = {"path": "demo/fleet.csv", "where": {"part": "pump"}}
    return {"data": data, "environment": {"covariates": "site"}, "forecast": {"horizon": 500}} | sections


def by_id(tables):
    return tables["risks"].set_index("id").sort_index()


def test_risks_and_replacement_ages_are_those_of_survreg():
    """R 4.2, survival 3.5.3: survreg(Surv(hours, status == "failed") ~ site) on the example's pumps."""
    intercept, of_coast, sigma = 8.8059639957, -0.3617797706, 0.4002886739
    risks = by_id(run(job(**pumps(forecast={"horizon": 500, "adjust": "covariates"}, replacement=COSTS))))
    scale = np.exp(intercept + of_coast * (risks.level_site == "coastal")).to_numpy()
    now, then = (((risks.age + more).to_numpy() / scale) ** (1 / sigma) for more in (0, 500))
    # The effect is drawn towards none by a fraction of its standard error of 20%.
    assert list(risks.probability) == close(-np.expm1(now - then), 0.04)
    assert list(risks.remaining_median) == close(
        scale * (now + np.log(2)) ** sigma - risks.age.to_numpy(), 0.04
    )
    grid = np.linspace(1e-4, 2, 20_000)
    surviving = np.exp(-(grid ** (1 / sigma)))
    best = grid[((surviving + 8 * (1 - surviving)) / surviving.cumsum()).argmin()]
    assert list(risks.optimal_age) == close(best * scale, 0.015)
    assert (risks.overdue == (risks.age >= risks.optimal_age)).all()
    assert risks.multiplier.max() / risks.multiplier.min() == close(np.exp(-of_coast / sigma), 0.04)


def test_covariates_that_are_not_applied_bring_advice_that_applies_them():
    sections = pumps()
    plain = run(job(**sections))
    assert plain["risks"].multiplier.isna().all() and "adjustments" not in plain
    sections["forecast"] |= setting(warnings_of(plain), after="The covariates are not applied")
    adjusted = run(job(**sections))
    assert "not applied" not in warnings_of(adjusted) and adjusted["risks"].multiplier.nunique() == 2
    assert adjusted["forecasts"].unadjusted_failures[0] == plain["forecasts"].expected_failures[0]


@pytest.mark.parametrize("pool", [{}, {"fit": {"pool": "all"}}])
@pytest.mark.parametrize("kind", ["lives", "positions", "repairable"])
def test_forecasts_are_the_sums_over_their_units(kind, pool):
    fleet = replace(TRUCKS, kind=kind, populations=8, units=60, service=1.5)
    tables = fleet.run(BOTH, ["site", "load"], **pool)
    risks, forecasts = tables["risks"], tables["forecasts"]
    assert list(risks.groupby("population").expected_failures.sum()) == close(
        list(forecasts.expected_failures), 1e-9
    )
    assert risks.probability.between(risks.probability_lower, risks.probability_upper).all()
    assert forecasts.expected_failures.between(
        forecasts.expected_failures_lower, forecasts.expected_failures_upper + 1
    ).all()


def test_a_repairable_units_chance_is_negative_binomial():
    fleet = replace(TRUCKS, units=5000)
    tables = fleet.run(BOTH, ["site"], replacement=COSTS)
    risks, (fit,) = tables["risks"], tables["adjustments"].itertuples()
    rows, k = fleet.draw()[0], 1 / fit.frailty_variance
    failures = risks.past_failures.to_numpy(float)
    assert list(failures) == list(rows.groupby("id").failed.sum()[risks.id.astype(int)])
    now, then = (risks.multiplier_site * ((risks.age + more) / fit.scale) ** fit.shape for more in (0, 100))
    assert list(risks.past_expected) == close(list(now), 1e-9)
    assert list(risks.expected_failures) == close(list((k + failures) / (k + now) * (then - now)))
    assert list(risks.probability) == close(list(1 - (1 + (then - now) / (k + now)) ** -(k + failures)), 2e-3)
    life = fit.scale * (1 / (8 * risks.multiplier * (fit.shape - 1))) ** (1 / fit.shape)
    assert list(risks.optimal_age) == close(list(life))
    assert (fit.shape, fit.frailty_variance) == close((1.5, 0.6), 0.1)


def test_the_one_truck_that_keeps_breaking_down_ranks_first():
    fleet = UnevenFleet("repairable", units=80, shape=1.3, service=3)
    rows, _ = fleet.draw()
    last = rows[rows.failed == 0].sort_values("hours").iloc[[55]]
    more = last.loc[last.index.repeat(12)].assign(
        failed=1, hours=np.linspace(0.1, 0.9, 12) * last.hours.iloc[0]
    )
    ranks = [
        by_id(run(job(**fleet.sections(pd.concat([rows, more]), adjust))))["rank"][str(last.id.iloc[0])]
        for adjust in (None, ["history"])
    ]
    assert ranks == [25, 1]


@pytest.mark.parametrize("pool", [{}, {"fit": {"pool": "all"}}])
def test_units_that_do_not_differ_keep_their_figures(pool):
    fleet = replace(TRUCKS, populations=40, units=300, site=1, frailty=0)
    plain, adjusted = (fleet.run(adjust, **pool) for adjust in (None, ["history"]))
    rows, risks = adjusted["adjustments"], adjusted["risks"]
    assert rows.adjusted.mean() < 0.3 and rows.frailty_variance.max() < 0.1
    same = risks.population.isin(rows.population[~rows.adjusted])
    assert risks.loc[same, FIGURES].to_numpy() == close(plain["risks"].loc[same, FIGURES].to_numpy(), 1e-12)
    assert (
        adjusted["forecasts"]
        .spares_cautious[~rows.adjusted]
        .equals(plain["forecasts"].spares_cautious[~rows.adjusted])
    )
    assert first_hundredth(risks)[1] > 0.97 * first_hundredth(plain["risks"])[1]


@pytest.mark.parametrize(
    "fleet",
    [
        UnevenFleet("lives", 400, 30, site=2.1, load=0.4, scatter=0.25, site_scatter=0.2),
        UnevenFleet("repairable", 500, 10, 1.4, 1, site=2.1, frailty=1, scatter=0.25),
    ],
)
def test_the_leading_chances_hold_in_a_pool_of_thin_populations(fleet):
    stated, true = first_hundredth(fleet.run(BOTH, ["site", "load"], fit={"pool": "all"})["risks"])
    assert stated == close(true, 0.15)
    assert true > 1.3 * first_hundredth(fleet.run(None, fit={"pool": "all"})["risks"])[1]


def test_a_large_population_is_not_held_to_its_pools_effect():
    thin = UnevenFleet("lives", 200, 30, site=3)
    large = UnevenFleet(units=8000, site=0.5).draw()[0].assign(part=-1, id=lambda rows: -1 - rows.id)
    risks = run(
        job(
            **thin.sections(pd.concat([thin.draw()[0], large]), ["covariates"], ["site"], fit={"pool": "all"})
        )
    )["risks"]
    factors = risks.groupby(["population", "level_site"]).multiplier.first().unstack()
    ratios = factors.coastal / factors.inland
    assert ratios["-1"] == close(0.5, 0.15) and ratios.median() == close(3, 0.2)


def test_units_of_which_too_little_is_known_keep_their_populations_figure_and_say_so():
    rows, _ = SITES.draw()
    blank, no_load, new_site, far_out = rows.index[rows.failed == 0][:4]
    rows.loc[blank, "site"], rows.loc[no_load, "load"] = "", np.nan
    rows.loc[new_site, "site"], rows.loc[far_out, "load"] = "arctic", 400
    plain = by_id(run(job(**SITES.sections(rows, None))))
    tables = run(job(**SITES.sections(rows, ["covariates"], ["site", "load"])))
    risks, unknown = by_id(tables), [str(each) for each in (blank, no_load, new_site)]
    assert risks.index.equals(plain.index) and risks.reason.notna().sum() == 4
    assert risks.loc[unknown, FIGURES].to_numpy() == close(plain.loc[unknown, FIGURES].to_numpy(), 1e-12)
    assert list(risks.multiplier[unknown]) == [1, 1, 1]
    starts = ["its site is missing", "its load is missing", "no unit with its site has failed"]
    assert all(map(str.startswith, risks.reason[unknown], starts))
    marked = risks[risks.extrapolation]
    assert list(marked.index) == [str(far_out)] and list(marked.value_load) == [400]
    assert marked.multiplier_load.iloc[0] <= 1.3 * risks.multiplier_load[~risks.extrapolation].max()
    assert risks.multiplier_load.max() > 2  # So the one value has not flattened the effect.
    for text in ("missing from 2 records", "applied to 3 running units", "within them for 1 running unit"):
        assert text in warnings_of(tables)


def test_a_rare_level_or_a_separating_covariate_makes_no_failure_certain():
    rows, _ = replace(SITES, site=1, load=0, units=300).draw()
    rare = pd.DataFrame(
        {"id": [-1, -2, -3], "part": 0, "hours": [2, 3, 5], "failed": [1, 1, 0], "site": "rare"}
    )
    risks = by_id(run(job(**SITES.sections(pd.concat([rows, rare]), ["covariates"], ["site"]))))
    assert 1 < risks.multiplier["-3"] < 25 and risks.probability.max() < 0.3
    separated = rows.assign(load=np.where(rows.failed == 1, 5 - rows.hours / SCALE, rows.load.clip(-2, 2)))
    separated.loc[separated[separated.failed == 0].hours.nsmallest(3).index, "load"] = 4.5
    risks = run(job(**SITES.sections(separated, ["covariates"], ["load"])))["risks"]
    assert risks.probability.max() < 0.9


def test_the_regression_replaces_a_distribution_that_only_mimicked_the_sites():
    fleet = UnevenFleet(units=4000, shape=3, service=2, site=30)
    tables = fleet.run(["covariates"], ["site"], fit={"dist": ["weibull", "lognormal"]})
    assert list(tables["fits"].query("best").distribution) == ["lognormal"]
    assert list(tables["forecasts"].basis) == ["weibull"]
    assert list(tables["risks"].probability) == close(list(tables["risks"].chance), 0.2)


def test_the_outlook_takes_each_units_hazard_as_it_was_known_at_each_cutoff():
    fleet = replace(TRUCKS, site=5)
    rows, _ = fleet.draw()
    rows = rows[(rows.site == "coastal") == (rows.served < 1500)]  # So the harsh site has the young units.
    sections = fleet.dated(rows) | {"environment": {"covariates": "site"}}
    plain, adjusted = (
        run(job(**sections, periods={"ahead": 12}, forecast={"horizon": 365} | keys))["backtests"].iloc[-1]
        for keys in ({}, {"adjust": BOTH})
    )
    sections["data"]["as_of"] = str(adjusted.cutoff.tz_localize(None) - pd.Timedelta(seconds=1))
    then = run(job(**sections, forecast={"horizon": 365, "adjust": BOTH}))["forecasts"]
    assert adjusted.by_age_alone == close(then.expected_failures[0], 0.005)
    assert adjusted.by_age_alone == close(adjusted.actual, 0.1) and plain.by_age_alone < 0.85 * plain.actual


@pytest.mark.parametrize(
    "layout", ["lives", "positions", "repairable", "dated positions", "dated repairable"]
)
def test_batches_and_the_order_of_the_rows_change_no_bit(layout):
    fleet = replace(TRUCKS, kind=layout.split()[-1], populations=5, units=40, service=1.5)
    rows, results = fleet.draw()[0], []
    rows.loc[rows.id % 17 == 0, "load"] = np.nan
    for each, options in (
        (rows, {}),
        (rows.sample(frac=1, random_state=1), {"batch_size": 50, "exchange": "exchange"}),
    ):
        sections = fleet.sections(each, BOTH, ["site", "load"], fit={"pool": "all"}, replacement=COSTS)
        if "dated" in layout:
            sections |= fleet.dated(each) | {"periods": {"ahead": 12}}
        tables = run(job(**sections), **options)
        results.append(
            {name: tables[name] for name in tables.keys() & {"adjustments", "forecasts", "risks", "outlook"}}
        )
    assert_same_tables(*results)


def test_what_cannot_be_adjusted_is_said():
    rows = SITES.draw()[0].head(100)
    assert "the job has no covariates" in refused(**SITES.sections(rows, ["covariates"]))
    assert "each unit has one life only" in warnings_of(run(job(**SITES.sections(rows, ["history"]))))
    forecast = {"horizon": 1, "adjust": "history"}
    assert "these are totals" in refused(data={"rows": "exposure,failures\n10,1\n"}, forecast=forecast)
    unnamed = run(job(data={"rows": "hours,status\n1,1\n2,1\n3,0\n"}, forecast=forecast))
    assert "the records name no units" in warnings_of(unnamed)


def test_the_summary_and_a_units_page_say_why():
    cli("example", "demo")
    said = cli("run", "demo/loaders.toml").stdout
    assert "Each unit has a hazard of its own, from" in said and "the first 5% of the units had 19 of" in said
    unit = run("demo/loaders.toml")["risks"].query("level_site == 'quarry'").sort_values("rank").iloc[0]
    with viewer("--name", "loaders") as address:
        page = urlopen(f"{address.rstrip('/')}/unit?name={unit.id}").read().decode()
    assert f"its hazard is {unit.multiplier:.2g} times that of a typical unit of its age" in page
    assert re.search(
        rf"{unit.multiplier_site:.2g} times for site = quarry \([\d.]+ times the baseline level\)", page
    )
    assert f"times for {unit.past_failures} failures where {unit.past_expected:.2g} were expected" in page


def test_units_with_hundreds_of_failures_have_their_whole_frailty_and_rank_by_it():
    fleet = UnevenFleet("repairable", units=30, shape=1, service=500, frailty=0.3, horizon=500_000)
    tables = fleet.run(["history"])
    risks = tables["risks"].sort_values("rank")
    true = risks.hazard / risks.hazard.mean()
    assert tables["adjustments"].frailty_variance[0] == close(true.var(), 0.3)
    assert (risks.probability == 1).sum() > 20 and risks.expected_failures.is_monotonic_decreasing


def test_repairs_that_come_in_bursts_do_not_hide_a_difference_between_units():
    ages = (
        np.random.default_rng(0).gamma(0.2, 1 / 0.2, (6, 1500)).cumsum(axis=1)
        / np.linspace(0.6, 1.4, 6)[:, None]
    )
    rows = [f"u{unit},{age + 0.01:.2f},1" for unit, each in enumerate(ages) for age in each[each < 700]]
    data = {
        "rows": "\n".join(["id,hours,status", *rows, *(f"u{unit},701,0" for unit in range(6))]),
        "recurrent": True,
    }
    risks = by_id(run(job(data=data, forecast={"horizon": 1, "adjust": "history"})))
    assert list(risks.multiplier) == close(list(np.linspace(0.6, 1.4, 6)), 0.2)


def test_a_covariate_that_only_the_failed_assets_have_is_refused():
    fleet = UnevenFleet("repairable", shape=1.3, service=1, site=2.1)
    sections = fleet.dated(fleet.draw()[0])
    sections |= {"environment": {"covariates": "site"}, "forecast": {"horizon": 100, "adjust": "covariates"}}
    assets = pd.read_csv("assets.csv")
    pd.read_csv("orders.csv").merge(assets[["id", "site"]]).to_csv("orders.csv", index=False)
    assets.drop(columns="site").to_csv("assets.csv", index=False)
    assert refused(**sections).endswith("Make that a column of [assets].")
    assets.to_csv("assets.csv", index=False)
    multiplier = run(job(**sections))["risks"].multiplier
    assert multiplier.max() / multiplier.min() == close(2.1, 0.1)
