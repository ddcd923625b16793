import numpy as np
import pandas as pd
import pytest
from calendars import YEAR, MadeUpFleet, kinds_of_fleet, scores
from histories import job, refused, warnings_of
from support import assert_same_tables, cli, close, write

from fleetrel.scheduler import run

FORECAST = ["population", "forecast", "forecast_lower", "forecast_upper", "by_age_alone", "by_recent_rate"]


def changing_usage(part, day):
    return 1 + 0.5 * np.sin(day / 200 + part)


def test_where_age_is_the_whole_story_nothing_is_lost():
    rows = kinds_of_fleet()["ageing cohorts"].run(ahead=3)["backtests"]
    error, inside, _ = scores(rows, "forecast")
    assert error < 1.1 * scores(rows, "by_age_alone")[0] and 0.85 <= inside <= 0.96


@pytest.mark.parametrize(
    ("kind", "basis"), [("a jump", "recent rate"), ("a drift", "recent rate"), ("a season", "season")]
)
def test_it_learns_what_age_does_not_explain(kind, basis):
    tables = kinds_of_fleet()[kind].run(ahead=3)
    rows = tables["backtests"]
    error = scores(rows, "forecast")[0]
    assert error < 0.7 * scores(rows, "by_age_alone")[0] and error < scores(rows, "by_recent_rate")[0]
    assert 0.85 < rows.inside.mean() < 0.97 and tables["outlook"].basis.str.contains(basis).mean() > 0.5


def test_thin_parts_get_sane_bounds():
    tables = kinds_of_fleet()["a long tail of thin parts"].run(ahead=12)
    rates, year = tables["rates"], tables["outlook"].query("step == 12").reset_index()
    thin = year[(rates.failures <= 2).to_numpy()]
    assert len(thin) > 50 and thin.cumulative.between(0.02, 3).all() and thin.cumulative_upper.max() <= 6
    assert tables["backtests"].inside.mean() > 0.9


def test_titan_is_forecast_about_as_well_as_by_its_last_quarter_and_within_the_bounds(shared):
    data = {"path": str(shared / "fleets/titan/spells.csv"), "by": ["batch", "cage"], "id": "serial"}
    rows = run(job(data=data | {"repeats": "spells", "as_of": "2019-07-01"}, periods={"ahead": 3}))[
        "backtests"
    ]
    error, inside, _ = scores(rows, "forecast")
    assert error < 30 / 28 * scores(rows, "by_recent_rate")[0] and 0.82 <= inside <= 0.98


@pytest.mark.parametrize("keys", [{}, {"pace": changing_usage}])
def test_a_back_test_knows_nothing_from_after_its_cut_off(keys):
    sections = MadeUpFleet(parts=4, positions=60, scale=700.0, years=4, **keys).sections()
    path, cutoff = job(**sections, periods={"ahead": 3}), "2017-10-01"
    before = run(path)["backtests"]

    lives = pd.read_csv("lives.csv").fillna("")
    later = (lives.installed >= cutoff) & (lives.index % 3 == 0)
    lives.loc[later, "part"] = -1  # a part that was not known then
    lives.loc[(lives.removed >= cutoff) & (lives.index % 2 == 0), "failed"] = 0
    lives.loc[
        (lives.removed == "") & (lives.installed < cutoff) & (lives.part == 1), ["removed", "failed"]
    ] = cutoff, 1
    lives[::-1].to_csv("lives.csv", index=False)
    if keys:
        usage = pd.read_csv("usage.csv", dtype=str)
        usage.assign(hours=usage.hours.mask(usage.month >= cutoff[:7], "3")).to_csv("usage.csv", index=False)
    after = run(path)["backtests"]

    known, unknown = (
        rows[rows.cutoff <= cutoff][FORECAST].reset_index(drop=True) for rows in (before, after)
    )
    assert len(known) == 4 * 8 and before.actual.sum() != after.actual.sum()
    pd.testing.assert_frame_equal(known, unknown, check_exact=True)


def test_a_back_test_is_the_outlook_of_its_day():
    fleet = MadeUpFleet(parts=3, positions=80, scale=700.0, years=3)
    fleet.lives().drop(columns="asset").rename_axis("id").to_csv("lives.csv")
    data = {"path": "lives.csv", "by": "part", "repeats": "spells"}
    today, then = (
        run(job(data=data | {"as_of": day}, periods={"ahead": 3}))
        for day in (fleet.as_of, "2017-06-30 23:59:59")
    )
    tested, outlook = (
        today["backtests"].set_index("cutoff").loc["2017-07-01"],
        then["outlook"].query("step == 3"),
    )
    assert list(tested.forecast) == close(list(outlook.cumulative), 1e-5)
    assert list(tested.forecast_upper) == list(outlook.cumulative_upper)


def test_the_summary_tells_how_the_back_tests_went_and_a_failing_row_says_so():
    def factor(part, day):
        return np.where(part == 0, 2.5 ** (max(day - 3 * YEAR, 0) // 182), 1)

    fleet = MadeUpFleet(parts=8, positions=150, shape=1.0, scale=2500.0, factor=factor, years=6)
    path = job(**fleet.sections(), periods={"ahead": 12})
    tables, done = run(path), cli("run", path, "--store", "results")
    rows = tables["backtests"]
    error = (rows.forecast - rows.actual).abs().sum() / rows.actual.sum()
    assert (
        f"Of the last 96 back-tests, {rows.inside.sum()} fell inside their bounds; the typical error was {error:.0%}."
        in done.stdout
    )
    reason = tables["outlook"].set_index("population").reason["0"].iloc[0]
    assert reason == f"only {rows.inside[:12].sum()} of its last 12 back-tests fell inside their bounds"
    assert "Too many back-tests fell outside their bounds" in done.stderr


def test_with_too_little_past_it_rests_on_age_and_says_so():
    rows = (
        "installed,removed,failed\n"
        + "2024-01-01,,0\n" * 50
        + "2024-01-01,2024-01-09,1\n2024-01-01,2024-01-12,1\n"
    )
    tables = run(job(data={"rows": rows, "as_of": "2024-01-20"}, periods={"ahead": 2}))
    outlook = tables["outlook"]
    assert set(outlook.basis) == {"age: too little past"} and tables["backtests"].empty
    assert "the outlook rests on age alone" in warnings_of(tables)
    assert outlook.failures_lower[0] == 2 < outlook.failures[0]  # January has had two already.
    assert outlook.cumulative[1] == close(outlook.failures.sum())


def test_a_plain_forecast_on_dated_records_points_to_periods():
    sections = MadeUpFleet(parts=1, years=2).sections() | {"forecast": {"horizon": 90}}
    assert "write ahead = 12 under [periods]" in warnings_of(run(job(**sections)))
    assert "[periods]" not in warnings_of(run(job(**sections, periods={"ahead": 12})))
    assert "[periods]" not in warnings_of(
        run(job(data={"rows": "hours,status\n5,F\n7,S\n9,F\n"}, forecast={"horizon": 9}))
    )


def test_a_forecast_on_monthly_totals_says_that_it_counts_the_units_of_each_month():
    header, row = "part,month,exposure,failures,count\n", "{},2025-{:02},30000,3,100\n"
    rows = header + "".join(row.format("pump", month) for month in range(1, 13)) + row.format("fan", 12)
    data = {"rows": rows, "by": "part"}
    warnings = warnings_of(run(job(data=data, forecast={"horizon": 300})))
    assert 'write ahead = 12 under [periods]. There are several rows, in 1 population: "pump".' in warnings
    advised = run(job(data=data, periods={"ahead": 12}))
    assert advised["outlook"].query("population == 'pump'").failures.sum() == close(36, 0.05)
    added_up = run(
        job(data=data | {"rows": header + "pump,2025-12,360000,36,100\n"}, forecast={"horizon": 3600})
    )
    assert added_up["forecasts"].expected_failures[0] == close(36) and "several rows" not in warnings_of(
        added_up
    )


@pytest.fixture
def metered():
    """Forty positions that serve an hour a day, with failures at random."""
    fleet = MadeUpFleet(
        parts=1, positions=40, shape=1.0, scale=300.0, years=3, pace=lambda part, day: part + 1.0
    )
    return fleet.sections()


def planned(sections, rows, **keys):
    write("plan.csv", "asset,month,hours\n" + rows)
    return run(job(**sections, periods={"ahead": 2, "usage": "plan.csv"} | keys))


def test_planned_service_takes_the_place_of_the_recent_pace(metered):
    usual = run(job(**metered, periods={"ahead": 2}))
    tables = planned(metered, "".join(f"{n:03},2018-01,62\n{n:03},2018-02,0\n" for n in range(40)))
    assert list(tables["outlook"].failures) == close([2 * usual["outlook"].failures[0], 0], 0.03)
    assert tables["backtests"].forecast.equals(usual["backtests"].forecast) and "plan.csv" not in warnings_of(
        tables
    )
    assert "periods.usage" in set(tables["inputs"].section) & set(tables["row_counts"].section)


def test_what_a_plan_lacks_and_what_it_has_too_much_are_named(metered):
    usual = run(job(**metered, periods={"ahead": 2}))["outlook"].failures
    tables = planned(metered, "".join(f"{n},2018-01,0\n" for n in range(20)) + "77,2018-01,500\n")
    assert list(tables["outlook"].failures) == close([usual[0] / 2, usual[1]], 0.05)
    assert 'leaves out 1 asset that the records do not have: "77"' in warnings_of(tables)
    assert "does not cover all of 2018-01-01 to 2018-02-28 for 40 assets in service" in warnings_of(tables)


def test_a_plan_with_other_columns_is_told_how_to_name_them(metered):
    write("plan.csv", "machine,from,hours\n" + "".join(f"{n},2018-01-01,0\n" for n in range(40)))
    assert "in a table [periods.usage]" in refused(**metered, periods={"ahead": 1, "usage": "plan.csv"})
    table = {"periods.usage": {"path": "plan.csv", "id": "machine", "every": "month"}}
    assert run(job(**metered, periods={"ahead": 1}, **table))["outlook"].failures[0] == 0


def test_a_plan_needs_an_outlook_and_metered_ages(metered):
    assert "Add ahead = 12" in refused(**metered, periods={"usage": "plan.csv"})
    message = refused(**MadeUpFleet(parts=1, years=1).sections(), periods={"ahead": 2, "usage": "plan.csv"})
    assert "planned service needs ages that come from [usage] or [meters]" in message


def test_batches_change_no_bit():
    path = job(
        **MadeUpFleet(parts=5, positions=30, years=3, pace=changing_usage).sections(), periods={"ahead": 4}
    )
    assert_same_tables(run(path), run(path, batch_size=40, exchange="exchange"))


@pytest.mark.slow
def test_celery_gives_the_same_tables(testbed):
    path = job(**MadeUpFleet(parts=5, positions=30, years=3).sections(), periods={"ahead": 4})
    testbed.start_worker()
    assert_same_tables(run(path), run(path, batch_size=40, broker=testbed.url))


def test_an_export_that_ends_every_spell_is_warned_of():
    rows = "id,installed,removed,failed\nA,2020-01-01,2021-01-01,1\nB,2020-01-01,2022-03-10,0\n"
    data = {"rows": rows, "repeats": "spells"}
    tables = run(job(data=data | {"as_of": "2022-03-31"}, periods={"ahead": 3}))
    assert tables["outlook"].failures.sum() == 0 and "set as_of to the day before them" in warnings_of(tables)
    assert run(job(data=data | {"as_of": "2022-03-09"}, periods={"ahead": 3}))["outlook"].failures.all()
