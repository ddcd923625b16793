"""The table `bad_actors`: its figures by hand and from the reference, and whom it names."""

import itertools

import logs
import numpy as np
import pandas as pd
import pytest
from histories import job, ran, warnings_of
from scipy import stats
from support import assert_same_tables, cli, close

from fleetrel.scheduler import fit, load, run
from fleetrel.shared.arrays import Segments
from fleetrel.shared.maintenance.rogues import expected_failures

LOG = """\
asset,date,type,cost,downtime
A,2020-01-05,CM,100,2
A,2020-01-09,CM,200,
A,2020-01-10,PM,50,6
A,2020-01-20,CM,250,4
B,2020-01-15,NFF,400,12
C,2020-01-15,CM,0,1
"""
DATA = {"rows": LOG, "recurrent": True, "date": "date", "observed_from": "2020-01-01", "as_of": "2020-01-31"}
DATA |= {"status": "type", "failed": "CM", "suspended": "PM", "unconfirmed": "NFF"}
DATA |= {"cost": "cost", "downtime": "downtime"}


def test_each_figure_by_hand():
    rows = ran(data=DATA)["bad_actors"].set_index("id")
    assert rows[
        ["failures", "removals", "exposure", "cost", "downtime_hours", "rank"]
    ].to_numpy().tolist() == [
        [3, 3, 30, 600, 12, 1],
        [0, 1, 30, 400, 12, 2],
        [1, 1, 30, 0, 1, 3],
    ]
    assert list(rows.expected) == close([5 / 3] * 3) and list(rows.cost_share) == close([0.6, 0.4, 0])
    assert list(rows.mttr_hours.fillna(-1)) == [3, -1, 1] and rows.availability["A"] == close(1 - 12 / 720)
    assert list(rows.q_value) == close([3 * stats.binom.sf(2, 5, 1 / 3), 1, 1])


def test_the_summary_says_where_the_money_and_the_downtime_go():
    said = cli("run", job(data=DATA)).stdout
    assert "No unit is removed clearly more often" in said and "The downtime is 25 hours in all" in said
    assert 'The events cost 1,000 in all. By unit: "A" 60%, "B" 40%.' in said


def test_downtime_that_cannot_be_gives_no_availability():
    tables = ran(data=DATA | {"rows": LOG.replace(",12\n", ",1200\n")})
    assert list(tables["bad_actors"].availability.isna()) == [False, True, False]
    assert 'its events overlap, in 1 id: "B"' in warnings_of(tables)


def test_with_modes_each_population_has_the_events_of_its_mode():
    rows = "".join(
        f"{line},{mode}\n" for line, mode in zip(LOG.split(), ["mode", "x", "y", "", "x", "", "y"])
    )
    tables = ran(data=DATA | {"rows": rows, "mode": "mode"})
    of_a = tables["bad_actors"].query("id == 'A'")
    assert list(zip(of_a.population, of_a.failures, of_a.cost)) == [("x", 2, 350), ("y", 1, 200)]
    assert "have no failure mode" in warnings_of(tables)


def test_expected_failures_against_a_plain_piecewise_hazard():
    random, sizes = np.random.default_rng(0), np.array([60, 3, 200])
    age = random.integers(1, 40, sizes.sum()).astype(float)
    entry, failed = np.floor(age * random.random(len(age))), random.random(len(age)) < 0.6
    failed[60:63] = False
    found = expected_failures(Segments(sizes), entry, age, failed)
    for rows in np.split(np.arange(len(age)), np.cumsum(sizes)[:-1]):
        ages, slow = np.sort(age[rows][failed[rows]]), np.zeros(len(rows))
        pieces = int(np.sqrt(len(ages)))
        edges = np.unique([0, *(ages[len(ages) * piece // pieces - 1] for piece in range(1, pieces)), np.inf])
        for low, high in itertools.pairwise(edges):
            service = np.clip(age[rows], low, high) - np.clip(entry[rows], low, high)
            slow += service / max(service.sum(), 1) * ((ages > low) & (ages <= high)).sum()
        assert found[rows] == pytest.approx(slow, abs=1e-12)


def test_a_rogue_is_named_whatever_the_order_of_the_rows():
    log, _, keys = logs.serials(np.random.default_rng(0), 2.0, false_removals=60)
    log["cost"] = np.random.default_rng(1).lognormal(5, 1, len(log)).round(2)
    log.to_csv("log.csv", index=False)
    flags = ["--repeats", "spells", "--unconfirmed", "no fault", "--as-of", logs.AS_OF, "--cost", "cost"]
    said = cli("fit", "log.csv", *flags).stdout
    assert said.count("Rogue:") == 1 and 'Rogue: "U0"' in said
    shuffled = fit(log.sample(frac=1, random_state=0), cost="cost", **keys)
    assert_same_tables({"": load()["bad_actors"]}, {"": shuffled["bad_actors"]})


@pytest.mark.parametrize("keys", [{"shape": 2.0, "scale": 600}, {"shape": 1.0, "rows_a_failure": 4}])
def test_neither_old_age_nor_several_rows_for_one_failure_make_a_rogue(keys):
    rows = ran(**logs.sections(*logs.machines(np.random.default_rng(0), **keys)))["bad_actors"]
    by_service_alone = stats.poisson.sf(
        rows.removals - 1, rows.exposure * rows.removals.sum() / rows.exposure.sum()
    )
    assert by_service_alone.min() * len(rows) < 0.05 < rows.q_value.min()


@pytest.mark.parametrize("name", ["airline", "plant"])
def test_the_whole_logs_of_the_reference(shared, name):
    folder = shared / "fleets" / name
    tables, expected = (
        run(folder / f"{name}.toml"),
        pd.read_csv(folder / "expected_bad_actors.csv").set_index("id"),
    )
    rows = tables["bad_actors"].set_index("id")
    assert sorted(rows.index) == sorted(expected.index)
    for column in expected.columns.drop("population", errors="ignore"):
        found = rows[column].loc[expected.index].to_numpy(float)
        assert found == pytest.approx(expected[column].to_numpy(), rel=1e-6, nan_ok=True), column
    if name == "airline":
        assert sorted(rows.index[rows.q_value <= 0.05]) == ["display/1003", "display/1011"]
        fits = pd.read_csv(folder / "expected_fits.csv")
        found = tables["fits"].merge(tables["rates"][["population", "exposure"]], on="population")
        for column in "exposure", "shape", "scale":
            assert list(found[column]) == close(list(fits[column]))


@pytest.mark.parametrize(("same_day", "repairs"), [("separate", 5216), ("merge", 3002)])
def test_the_real_excavators(shared, same_day, repairs):
    keys = {
        "id": "Asset",
        "date": "BscStartDate",
        "where": "PMType=PM01",
        "same_day": same_day,
        "recurrent": True,
    }
    tables = fit(
        shared / "fleets/excavators/orders.csv", observed_from="2001-07-05", as_of="2012-12-13", **keys
    )
    assert tables["bad_actors"].failures.sum() == tables["rates"].failures[0] == repairs
    assert "seems not to have been in service throughout" in warnings_of(tables)
