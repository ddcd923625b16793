import shutil

import numpy as np
import pandas as pd
import pytest
from calendars import YEAR, MadeUpFleet, winter
from histories import job, refused, setting, warnings_of
from scipy import stats
from support import cli, close

from fleetrel.scheduler import run

LIVES = """part,installed,removed,failed
pump,2024-01-11,2024-02-10,1
pump,2024-02-10,,0
pump,2024-01-01,2024-04-01,1
valve,2024-03-01,,0
"""
MONTHS = "part,month,hours,failures\n" + "".join(
    f"pump,2024-{n:02},{100 * n},{n % 3}\n" for n in range(1, 13)
)


def ran(rows, periods=(), **data):
    return run(job(data={"rows": rows, **data}, periods=dict(periods)))


def cells(table, *names):
    return [
        tuple(f"{each:%m-%d}" if isinstance(each, pd.Timestamp) else each for each in row)
        for row in table[list(names)].to_numpy(object)
    ]


def test_the_airline_has_the_reference_values(shared):
    shutil.copytree(shared / "fleets/airline", ".", dirs_exist_ok=True)
    with open("airline.toml", "a") as file:
        file.write("[periods]\nper = 1000\n")
    found, expected = run("airline.toml")["periods"], pd.read_csv("expected_periods.csv")
    assert list(found.population) == list(expected.population)
    assert list(found.period.dt.strftime("%Y-%m-%d")) == list(expected.period)
    for name in expected.columns[2:]:
        np.testing.assert_allclose(found[name].astype(float), expected[name], rtol=1e-7)
    known = expected.alert_level.notna()
    assert list(found.above_level[known]) == list((expected.rate_3 > expected.alert_level)[known])
    assert found.above_level[~known].isna().all()


def test_lives_are_split_at_the_ends_of_months():
    rows = ran(LIVES, {"per": 100, "rolling": 2}, by="part", as_of="2024-04-11")["periods"]
    assert cells(rows, "population", "period", "complete", "exposure", "failures") == [
        ("pump", "01-01", True, 21 + 31, 0),
        ("pump", "02-01", True, 29 + 29, 1),
        ("pump", "03-01", True, 62, 0),
        ("pump", "04-01", False, 10, 1),
        ("valve", "03-01", True, 31, 0),
        ("valve", "04-01", False, 10, 0),
    ]
    np.testing.assert_allclose(rows.rate_2, [np.nan, 100 / 110, 100 / 120] + [np.nan] * 3)
    np.testing.assert_allclose(rows.mtbur, [np.nan, 110, 120] + [np.nan] * 3)
    assert rows.rate_upper[1] == close(100 * stats.chi2.ppf(0.95, 4) / 2 / 58)
    assert list(rows.expected_failures[4:]) == [0, 0]


@pytest.mark.parametrize(("every", "first", "size"), [("week", "01-01", 15), ("quarter", "01-01", 2)])
def test_weeks_and_quarters_hold_the_same_service(every, first, size):
    tables = ran(LIVES, {"every": every, "ahead": 2}, as_of="2024-04-11")
    rows = tables["periods"]
    assert (cells(rows, "period")[0][0], len(rows)) == (first, size)
    assert (rows.exposure.sum(), rows.failures.sum()) == (tables["rates"].exposure[0], 2)


def test_an_outage_stops_the_service_and_its_cost_falls_where_it_began():
    rows = "id,start,end,cost\npress,2024-01-30,2024-02-03,700\npress,2024-03-05,2024-03-06,50\n"
    keys = {"installed": "start", "removed": "end", "cost": "cost", "status": "none", "unit": "days"}
    found = ran(rows, repeats="stoppages", observed_from="2024-01-01", as_of="2024-04-01", **keys)["periods"]
    assert cells(found, "exposure", "failures", "cost", "downtime_hours") == [
        (29, 1, 700, 96),
        (27, 0, 0, 0),
        (30, 1, 50, 24),
    ]


def test_each_failure_mode_has_the_service_of_all():
    rows = (
        LIVES.replace("failed", "mode")
        .replace("10,1", "10,seal")
        .replace("01,1", "01,shaft")
        .replace(",0", ",")
    )
    found = ran(rows, {"every": "quarter"}, mode="mode", as_of="2024-06-30")["periods"]
    assert cells(found, "population", "exposure", "failures") == [
        ("seal", 203, 1),
        ("seal", 180, 0),
        ("shaft", 203, 0),
        ("shaft", 180, 1),
    ]


def test_dated_totals_give_periods_and_an_outlook():
    tables = ran(MONTHS, {"ahead": 1}, by="part")
    rows, outlook = tables["periods"], tables["outlook"]
    assert list(rows.exposure) == list(range(100, 1300, 100)) and rows.complete.all()
    assert rows.rate_3.iloc[-1] == close(3 / 3300) and rows.mtbf.iloc[-1] == close(7800 / 12)
    assert "The periods end on 2024-12-31" in warnings_of(tables)
    assert 3 / 3300 < outlook.failures[0] / (3300 / 92 * 31) < 12.5 / 7800 and "age" not in outlook.basis[0]
    quarters = ran(MONTHS, {"every": "quarter"}, as_of="2024-12-31")["periods"]
    assert cells(quarters, "exposure", "failures") == [(600, 3), (1500, 3), (2400, 3), (3300, 3)]


def test_totals_are_not_split_into_shorter_periods():
    message = refused(data={"rows": MONTHS}, periods={"every": "week"})
    assert "the totals are 31 days apart, and cannot be split into weeks" in message
    assert len(ran(MONTHS, setting(message, after="Write"))["periods"]) == 12


def test_demands_have_binomial_bounds():
    rows = ran("month,demands,failures\n2024-01,10,10\n2024-02,20,1\n")["periods"]
    assert list(rows.rate) == [1, 0.05] and rows.rate_upper[0] == 1


@pytest.mark.parametrize(
    ("rows", "advice"),
    [
        ("hours,status\n5,F\n7,S\n9,F\n", "installed and removed dates"),
        ("hours,failures\n500,3\n", "date = "),
    ],
)
def test_undated_records_are_told_what_is_needed(rows, advice):
    message = refused(data={"rows": rows}, periods={})
    assert 'key "periods": this needs dates, and the records have none' in message and advice in message


def test_too_many_periods_are_refused_at_once():
    rows = "part,installed,removed,failed\n" + "".join(f"{n},1900-01-01,,0\n" for n in range(4000))
    data = {"rows": rows, "by": "part", "as_of": "2024-01-01"}
    assert "past the limit of 20,000,000 rows" in refused(data=data, periods={"every": "week"})
    assert len(ran(periods={"every": "week"}, observed_from="2023-12-25", **data)["periods"]) == 4000


def test_service_after_the_last_usage_is_warned_of():
    usage = "asset,month,hours\n" + "".join(f"A,2024-{n:02},100\n" for n in range(1, 6))
    data = {"rows": "asset,date\nA,2024-02-15\nA,2024-06-10\n", "repeats": "renewals", "status": "none"}
    tables = run(job(data=data | {"as_of": "2024-06-30"}, usage={"rows": usage}, periods={}))
    assert "The month from 2024-06-01 lacks about 100% of its service" in warnings_of(tables)
    assert tables["periods"].exposure.iloc[-1] == 0 < tables["periods"].expected_failures.iloc[-1]


def test_a_defect_that_stays_is_an_alert_on_every_night_and_a_winter_is_none():
    def factor(part, day):
        return winter(part, day) * np.where((part == 3) & (day > 3.5 * YEAR), 3, 1)

    fleet = MadeUpFleet(parts=12, positions=200, factor=factor, years=4 + 2 / 12, run_in=3)
    path = job(**fleet.sections(), periods={})
    for _ in range(2):
        said = cli("run", path, "--store", "results").stdout
        assert said.count("Alert: ") == 1 and 'Alert: "3" has had' in said
    tables = run(path)
    assert cells(tables["alerts"], "kind", "subject") == [("trend", "3")]
    row = tables["trends"].set_index("population").loc["3"]
    assert (
        row.failures == tables["periods"].query("population == '3' and period >= @row.since").failures.sum()
    )
