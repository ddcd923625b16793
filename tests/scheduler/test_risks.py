"""The table `risks`, against SciPy's distributions, plain averages over draws, and the forecast."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fleets import InService, LongTailed
from scipy import stats
from support import assert_same_tables, cli, close, fleet, records, write

from fleetrel.scheduler import load, run
from fleetrel.shared.life.families import FAMILIES
from fleetrel.shared.maintenance.risks import by_fit, by_weibulls
from fleetrel.shared.pooling.estimates import Weibulls

FORECAST = "[forecast]\nhorizon = 300\n"


def job(data="", more=""):
    return write("job.toml", f"[data]\npath = 'fleet.csv'\nby = 'part'\n{data}\n{FORECAST}{more}")


def with_ids(rows):
    return rows.assign(serial=[f"S{number:05}" for number in range(len(rows))])


def assert_adds_up(tables, column="probability"):
    risks, forecasts = tables["risks"], tables["forecasts"].set_index("population")
    weight = risks.units if column == "probability" else 1
    sums = risks.assign(total=risks[column] * weight).groupby("population")[["total", "units"]].sum()
    sums = sums.reindex(forecasts.index, fill_value=0)
    assert list(sums.units) == list(forecasts.running)
    assert list(sums.total) == close(list(forecasts.expected_failures), 1e-9)
    bounds = risks[["probability_lower", "probability", "probability_upper"]].dropna().to_numpy()
    assert (np.diff(bounds) >= 0).all() and bounds.min() >= 0 and bounds.max() <= 1


@pytest.mark.parametrize(
    ("dist", "law"),
    [
        ("weibull", lambda fit: stats.weibull_min(fit["shape"], scale=fit["scale"])),
        ("lognormal", lambda fit: stats.lognorm(fit["sigma"], scale=np.exp(fit["mu"]))),
        ("gamma", lambda fit: stats.gamma(fit["shape"], scale=fit["scale"])),
    ],
)
def test_each_unit_follows_its_populations_fit(dist, law):
    rows = with_ids(fleet())
    tables = run(job(more=f"[fit]\ndist = '{dist}'"), rows)
    risks = tables["risks"]
    assert sorted(zip(risks.id, risks.age)) == list(
        zip(*rows[rows.status == 0][["serial", "hours"]].T.values)
    )
    life = law(tables["fits"].set_index("population").loc[risks.population].to_dict("list"))
    alive = life.sf(risks.age)
    assert list(risks.probability) == close(list(1 - life.sf(risks.age + 300) / alive), 1e-9)
    assert list(risks.remaining_median) == close(list(life.isf(alive / 2) - risks.age), 1e-8)
    assert list(risks.remaining_b10) == close(list(life.isf(alive * 0.9) - risks.age), 1e-8)
    by_rank = risks.sort_values("rank")
    assert list(by_rank["rank"]) == list(range(1, len(risks) + 1))
    assert by_rank.probability.is_monotonic_decreasing and risks.overdue.isna().all()


def test_the_bounds_of_an_exponential_are_those_of_its_log_rate():
    """ln(failures / exposure) has the variance 1 / failures."""
    tables = run(job(more="[fit]\ndist = 'exponential'"), with_ids(fleet(1)))
    rate, unit = tables["rates"].iloc[0], tables["risks"].iloc[0]
    rates = rate.rate * np.exp(stats.norm.ppf([0.05, 0.95]) / np.sqrt(rate.failures))
    assert [unit.probability_lower, unit.probability_upper] == close(list(-np.expm1(-300 * rates)), 1e-6)


def test_a_unit_far_past_its_life_still_has_a_remaining_one():
    """Under a gamma of shape 2 and scale 1, the reliability is (1 + t) e^−t."""
    points = np.array([[[2.0], [1.0]]] * 3)
    found = by_fit(FAMILIES["gamma"], points, records(([2000.0], np.inf)), 1.0, 0.9, repaired=False)
    rest = found["remaining_median"][0]
    assert rest - np.log1p(rest / 2001) == close(np.log(2), 1e-9)


@pytest.mark.parametrize(
    "settings",
    ["", "dist = 'all'", "dist = ['weibull', 'defective']", "pool = 'all'", "prior = { shape = [1.5, 3] }"],
)
def test_probabilities_add_up_to_the_forecast(settings):
    rows = with_ids(LongTailed.of("mixed", 40, median=40_000).records)
    rows["count"] = np.where(rows.index % 7, 1, 3)
    tables = run(job(more=f"[fit]\n{settings}"), rows)
    assert_adds_up(tables)
    bases = tables["risks"].groupby("population").basis.first()
    assert bases.equals(tables["forecasts"].set_index("population").basis[bases.index])
    assert ("pooled" if "pool" in settings or "prior" in settings else "constant rate") in set(bases)


@pytest.mark.parametrize("repaired", [False, True])
def test_pooled_chances_are_those_of_the_draws(repaired):
    random, ages = np.random.default_rng(0), np.append(0, np.geomspace(1, 3000, 200))
    draws = np.exp(random.normal(np.log([[[2.0]], [[4000]]]), [[[0.25]], [[0.3]]], (2, 1, 4096)))
    hazards = ((ages[:, None] + 300) / draws[1]) ** draws[0] - (ages[:, None] / draws[1]) ** draws[0]
    tamed = np.minimum(hazards, np.quantile(hazards, 0.98, axis=1)[:, None])
    means = (tamed if repaired else -np.expm1(-tamed)).mean(axis=1)
    known = Weibulls(np.arange(1), draws, {"shape": np.array([2.0]), "scale": np.array([4000.0])})
    found = by_weibulls(known, records((ages, np.inf)), 300, 0.9, means.sum()[None], repaired=repaired)
    assert list(found["expected_failures"]) == close(list(means), 0.01)
    for end, level in (("lower", 0.05), ("upper", 0.95)):
        chances = -np.expm1(-np.quantile(hazards, level, axis=1))
        assert list(found[f"probability_{end}"]) == close(list(chances), 0.02)


def test_a_unit_runs_in_the_population_of_each_mode_until_it_fails_by_any():
    rows = with_ids(fleet(2)).assign(mode=lambda rows: np.where(rows.index % 2, "leak", "wear"))
    tables = run(job("mode = 'mode'"), rows)
    assert_adds_up(tables)
    assert sorted(tables["risks"].id) == sorted(2 * list(rows.serial[rows.status == 0]))


def test_a_unit_that_was_removed_is_not_listed_and_one_without_an_id_is():
    write(
        "fleet.csv",
        """\
        part,serial,installed,removed,status
        a,gone,2020-01-01,2021-01-01,0
        a,broken,2020-01-01,2020-06-01,1
        a, 007 ,2020-01-01,,0
        a,n/a,2021-01-01,,0
        """,
    )
    tables = run(job("as_of = 2022-01-01"))
    assert_adds_up(tables)
    assert list(zip(tables["risks"].id.fillna("none"), tables["risks"].age)) == [("007", 731), ("none", 365)]


def test_histories_list_their_running_lives_and_those_past_their_replacement_age():
    cli("example", ".")
    tables = run("work_orders.toml")
    assert_adds_up(tables)
    risks, lives = tables["risks"], tables["lives"].query("running")
    assert sorted(zip(risks.population, risks.id, risks.age)) == sorted(
        zip(lives.population, lives.id, lives.age)
    )
    limit = risks.population.map(tables["replacements"].set_index("population").optimal_age)
    assert list(risks.overdue) == list(risks.age >= limit) and 0 < risks.overdue.sum() < limit.count() < len(
        risks
    )


def test_a_repairable_unit_may_fail_more_than_once():
    cli("example", ".")
    tables = run(
        write("job.toml", "[data]\npath = 'repairs.csv'\nrecurrent = true\n[forecast]\nhorizon = 5000")
    )
    assert_adds_up(tables, "expected_failures")
    risks, ends = tables["risks"], pd.read_csv("repairs.csv").groupby("id").hours.max()
    assert list(risks.age) == list(ends[risks.id]) and risks.expected_failures.min() > 1
    assert list(risks.probability) == close(list(1 - stats.poisson.pmf(0, risks.expected_failures)), 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("settings", ["", "[fit]\npool = 'all'"])
def test_the_order_of_rows_and_the_way_of_reading_do_not_matter(settings):
    rows = with_ids(fleet(5, 400)).assign(hours=lambda rows: rows.hours // 200 * 200 + 200)
    rows.to_csv("fleet.csv", index=False)
    whole = run(job(more=settings), store="results")
    assert_same_tables(whole, load())
    Path("fleet.csv").unlink()
    for number in range(3):
        write(f"fleet.csv/{number}.csv", rows[::-1][number::3].to_csv(index=False))
    assert_same_tables(whole, run(job(more=settings), exchange="exchange", batch_size=1))


def test_a_ranking_of_thin_populations_warns_and_its_advice_makes_the_leading_chances_true():
    thin = InService.of(np.random.default_rng(3), np.full(600, 30))
    rows, true = thin.records, thin.chances(300)

    def overstated(tables):
        leading = tables["risks"].query("rank <= 100")
        return leading.probability.mean() - true[leading.id.astype(int)].mean()

    alone, pooled = run(job(), rows), run(job(more='[fit]\npool = "all"'), rows)
    assert 'For a ranking that holds: pool = "all" under [fit]' in alone["runs"].warnings[0]
    assert pooled["runs"].warnings.isna().all()
    assert overstated(alone) > 0.3 and abs(overstated(pooled)) < 0.08


def test_that_advice_keeps_within_the_confidence_that_a_pool_allows():
    rows = InService.of(np.random.default_rng(3), np.full(30, 30)).records
    said = run(job(more="[fit]\nconfidence = 0.9999"), rows)["runs"].warnings[0]
    advice = said.partition("For a ranking that holds: ")[2].removesuffix(" under [fit]")
    followed = run(job(more="[fit]\n" + advice.replace(" under [fit] and ", "\n")), rows)
    assert set(followed["risks"].basis) == {"pooled"}


def test_where_nothing_runs_the_table_is_empty():
    tables = run(job(), with_ids(fleet().assign(status=1)), store="results")
    assert tables["risks"].empty and load()["risks"].dtypes.equals(tables["risks"].dtypes)


def test_there_is_no_table_without_ids_or_when_it_is_not_wanted_or_too_large(monkeypatch):
    assert "risks" not in run(job(), fleet())
    assert "risks" not in run(job(more="risks = false"), with_ids(fleet()))
    monkeypatch.setattr("fleetrel.worker.reading.grouping.in_service.MOST_IN_SERVICE", 10)
    tables = run(job(), with_ids(fleet()))
    assert "risks" not in tables and "risks = false" in tables["runs"].warnings[0]
