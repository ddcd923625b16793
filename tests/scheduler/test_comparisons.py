"""The table `comparisons`, against SciPy's test of two samples and a slow plain log-rank."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_same_tables, cli, close, fleet, write

from fleetrel.scheduler import InputError, fit, load, run

BY = {"by": ["part", "operator"], "compare": "operator"}


def operated(rows, operators=3, seed=1):
    return rows.assign(operator=np.random.default_rng(seed).integers(operators, size=len(rows)).astype(str))


def slow_log_rank(rows):
    """The statistic, and the failures that each operator expects."""
    member, names = pd.factorize(rows.operator, sort=True)
    excess, expected, covariance = 0, 0, 0
    for age in rows.hours[rows.status == 1].unique():
        at_risk = np.bincount(member, rows["count"] * (rows.entry < age) * (rows.hours >= age))
        died = np.bincount(member, rows["count"] * rows.status * (rows.hours == age))
        n, d, share = at_risk.sum(), died.sum(), at_risk / at_risk.sum()
        excess, expected = excess + died - d * share, expected + d * share
        covariance = covariance + d * (n - d) / max(n - 1, 1) * (np.diag(share) - np.outer(share, share))
    return excess @ np.linalg.pinv(covariance, 1e-10) @ excess, dict(zip(names, expected))


def test_two_populations_agree_with_scipy_and_q_values_too():
    rows = operated(fleet(8, 200), 2)
    found = fit(rows, **BY)["comparisons"]
    for (part, own), row in zip(rows.groupby("part"), found.itertuples(), strict=True):
        samples = [
            stats.CensoredData.right_censored(each.hours, each.status == 0)
            for _, each in own.groupby("operator")
        ]
        test = stats.logrank(*samples)
        assert [row.group, row.part, row.populations, row.failures] == [part, part, 2, own.status.sum()]
        assert [row.chi_square, row.p_value] == close([test.statistic**2, test.pvalue], 1e-9)
    assert list(found.q_value) == close(list(stats.false_discovery_control(found.p_value)), 1e-12)


@pytest.mark.parametrize("cells", [2**20, 16])
def test_counts_ties_and_late_entry_in_sets_of_any_size(cells, monkeypatch):
    monkeypatch.setattr("fleetrel.shared.life.logrank._CELLS", cells)
    random, rows = np.random.default_rng(2), fleet(7, 150)
    rows["operator"] = random.integers(2 + rows.index // 300).astype(str)
    rows["hours"], rows["count"] = rows.hours // 50 * 50 + 50, random.integers(1, 5, len(rows))
    rows["entry"] = rows.hours * random.random(len(rows)) // 50 * 50 * (rows.index % 2)
    found = fit(rows, **BY)["comparisons"]
    for (_, own), row in zip(rows.groupby("part"), found.itertuples(), strict=True):
        statistic, expected = slow_log_rank(own)
        assert [row.chi_square, row.worst_expected] == close([statistic, expected[row.worst]], 1e-9)
        assert [row.degrees_of_freedom, row.worst_population] == [
            len(expected) - 1,
            f"{row.part}/{row.worst}",
        ]


def test_an_operator_that_never_fails_by_a_mode_is_compared_in_it_too():
    rows = operated(fleet(1, 600)).assign(count=1, entry=0)
    rows["mode"] = np.where((rows.operator == "1") & (rows.index % 2 == 0), "leak", "wear")
    rows.loc[rows.operator == "2", "status"] = 0
    found = fit(rows, mode="mode", **BY)["comparisons"]
    assert list(found.group) == ["p000/leak", "p000/wear"] and list(found.populations) == [3, 3]
    for row in found.itertuples():
        assert row.chi_square == close(
            slow_log_rank(rows.assign(status=rows.status * (rows["mode"] == row.mode)))[0]
        )
    assert found.worst_population[0] == "p000/1/leak"


def test_sets_that_cannot_be_tested_say_why():
    path = write(
        "a.csv",
        """\
        part,operator,entry,hours,status
        alone,a,0,5,1
        apart,a,0,5,1
        apart,b,6,9,1
        sound,a,0,5,0
        sound,,0,5,0
        """,
    )
    found = fit(path, store="results", **BY)["comparisons"]
    assert [reason[:14] for reason in found.reason] == ["there is no ot", "no failure cam", "there are no f"]
    assert found[["chi_square", "p_value", "q_value", "worst"]].isna().all(axis=None)
    pd.testing.assert_frame_equal(found, load()["comparisons"])


def test_inspections_need_their_midpoints():
    rows = operated(fleet(2))
    rows = rows.assign(
        lower=rows.hours - 1 * rows.status, upper=np.where(rows.status, rows.hours + 1, np.nan)
    )
    inspected = rows[["part", "operator", "lower", "upper"]]
    tables = fit(inspected, **BY)
    assert tables["comparisons"].p_value.isna().all() and "--intervals midpoint" in tables["runs"].warnings[0]
    exact = fit(rows[["part", "operator", "hours", "status"]], **BY)["comparisons"]
    assert list(fit(inspected, intervals="midpoint", **BY)["comparisons"].chi_square) == close(
        list(exact.chi_square)
    )


def test_in_a_job_the_advice_on_midpoints_names_its_section():
    rows = pd.DataFrame({"operator": list("aabb"), "lower": [1, 3, 5, 7], "upper": [2, 4, 6, 8]})
    job, advice = "[data]\nby = 'operator'\n[fit]\ncompare = 'operator'\n", 'intervals = "midpoint"'
    assert f"{advice} under [fit]" in run(write("job.toml", job), rows)["runs"].warnings[0]
    job += "method = 'rrx'\n"
    with pytest.raises(InputError) as refusal:
        run(write("job.toml", job), rows)
    assert f"{advice} under [fit]" in refusal.value.remedy
    assert run(write("job.toml", job + advice), rows)["comparisons"].p_value.notna().all()


def test_one_early_failure_in_a_tiny_population_is_no_discovery():
    """Of 1,001 like units, it is the lone one that fails first once in 1,001 times."""
    rows = pd.DataFrame(
        {"operator": ["small", "large"], "hours": [1, 9], "status": [1, 0], "count": [1, 1000]}
    )
    row = fit(rows, by="operator", compare="operator")["comparisons"].iloc[0]
    assert row.group == "all" and row.p_value < 1e-100 and 1 / 10_010 < row.q_value < 1 / 1001


def test_the_order_of_rows_and_the_way_of_reading_do_not_matter(monkeypatch):
    rows = operated(fleet(9, 300), 4)
    whole = fit(rows, **BY)
    rows.sample(frac=1, random_state=0).to_csv("a.csv", index=False)
    monkeypatch.setattr("fleetrel.scheduler.analyses.comparisons.stage._WORK_IN_A_TASK", 500)
    monkeypatch.setattr("fleetrel.worker.reading.fleet.RUN_ROWS", 700)
    assert_same_tables(whole, fit("a.csv", exchange="exchange", batch_size=200, **BY))


def test_what_cannot_be_compared_is_refused():
    operated(fleet()).to_csv("a.csv", index=False)
    said = cli("fit", "a.csv", "--by", "part", "--compare", "operator", expect=2).stderr
    cli("fit", "a.csv", "--compare", "operator", *said.partition("Make it one: ")[2].split())
    assert len(load()["comparisons"]) == 6
    with pytest.raises(InputError, match="the records are totals"):
        fit(pd.DataFrame({"part": "a", "operator": ["x", "y"], "exposure": 9, "failures": 1}), **BY)
    with pytest.raises(InputError, match="limit of 1,000 populations"):
        fit(fleet(1001, 2), by="part", compare="part")
