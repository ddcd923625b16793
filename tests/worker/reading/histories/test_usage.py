"""Ages from usage, from readings on the orders and from meters that were not new. All are counted by hand."""

import numpy as np
import pytest
from histories import lives_of, ran, refused, rejected_of, setting, warnings_of

from fleetrel.shared.periods.calendar import periods_holding
from fleetrel.worker.reading.cells.periods import written_period
from fleetrel.worker.reading.cells.window import written

DATA = {"rows": "asset,date\nA,2021-02-15\n", "repeats": "renewals", "as_of": "2021-04-01", "status": "none"}
ASSETS = {"rows": "asset,installed\nA,2021-01-01\n"}
USAGE = "asset,month,hours\nA,2021-03,50\nA,Jan 2021,310\nA,02/2021,280\n"
LIVES = [("A", 0, 450, "failed"), ("A", 0, 190, "running")]


@pytest.mark.parametrize(
    ("text", "day", "every", "first", "after"),
    [
        ("2024-02", "2024-02-29", "month", "2024-02-01", "2024-03-01"),
        ("Q4 2023", "2023-11-05", "quarter", "2023-10-01", "2024-01-01"),
        ("2021-W01", "2021-01-10", "week", "2021-01-04", "2021-01-11"),
        ("1969", "1969-07-20", "year", "1969-01-01", "1970-01-01"),
    ],
)
def test_a_period_as_it_is_written_or_by_a_date_within_it(text, day, every, first, after):
    assert list(map(written, written_period(text))) == [first, after]
    days = np.array([day], dtype="datetime64[D]").astype(float) + 0.9
    assert [written(each[0]) for each in periods_holding(days, every)] == [first, after]
    assert np.isnan([written_period(day), written_period("FY24 Q1")]).all()


def test_usage_is_spread_evenly_over_its_period():
    tables = ran(data=DATA, assets=ASSETS, usage={"rows": USAGE})
    assert lives_of(tables) == LIVES and tables["runs"].unit[0] == "hours"
    assert list(tables["row_counts"].section) == ["data", "assets", "usage"]


def test_dates_as_periods_need_their_length():
    usage = {"rows": "asset,date,hours\nA,2021-01-31,310\nA,2021-02-28,280\nA,2021-03-31,50\n"}
    usage |= setting(refused(data=DATA, assets=ASSETS, usage=usage))
    assert lives_of(ran(data=DATA, assets=ASSETS, usage=usage)) == LIVES


@pytest.mark.parametrize(
    ("usage", "words"),
    [
        (USAGE.replace("A,02/2021,280\n", ""), '"A" has no good row from 2021-02-01 to 2021-02-28'),
        (USAGE.replace("A,Jan 2021,310\n", ""), '"A" has no good row from 2021-01-01 to 2021-01-31'),
        (
            USAGE.replace("280", "n/a"),
            'such as usage.csv, row 4, column "hours": "n/a": the value is missing',
        ),
        (USAGE + "A,2021-02,1\n", "from 2021-02-01 is given twice, and differently (usage.csv, row 4)"),
        (USAGE + "A,2021-Q1,640\n", "is given twice, and differently"),
        (USAGE + "A,2021-02,280\n", "this usage is given twice (usage.csv, row 4)"),
        (USAGE + "A,2021-04,-1\n", "this is negative"),
        (USAGE + "A,spring,1\n", "neither a month"),
    ],
)
def test_bad_usage(usage, words):
    assert words in refused(data=DATA, assets=ASSETS, usage={"rows": usage, "period": "month"})


def test_usage_may_lack_what_no_age_depends_on_and_a_copy_may_be_rejected():
    usage = {"rows": USAGE + "A,2020-05,7\nA,2021-02,280\n", "max_rejected": 0.5}
    tables = ran(data=DATA, assets=ASSETS, usage=usage)
    assert lives_of(tables) == LIVES and [row[:2] for row in rejected_of(tables)] == [("usage.csv", 6)]
    late = ran(data=DATA | {"as_of": "2021-06-01"}, assets=ASSETS, usage={"rows": USAGE})
    assert "the usage ends before" in warnings_of(late)


def test_readings_that_fall_again_and_again_point_to_usage():
    rows = "".join(f"A,2021-{month:02}-01,{200 + 50 * (month % 2)}\n" for month in range(2, 10))
    assert "under [usage]" in warnings_of(
        ran(data=DATA, assets=ASSETS, meters={"rows": "asset,date,hours\n" + rows})
    )


def test_a_meter_that_was_not_new_ran_at_its_later_pace():
    meters = {"rows": "asset,date,hours\nA,2021-02-01,30000\nA,2021-04-01,30590\n"}
    said = warnings_of(ran(data=DATA, assets=ASSETS, meters=meters))
    tables = ran(data=DATA, assets=ASSETS, meters=meters | setting(said, after="came with"))
    assert lives_of(tables) == [("A", 0, 450, "failed"), ("A", 0, 450, "running")]
    as_new = ran(data=DATA, assets=ASSETS, meters=meters | setting(said, after="was new"))
    assert lives_of(as_new)[0] == ("A", 0, 30140, "failed") and "pace" not in warnings_of(as_new)


def test_readings_on_the_orders_give_the_ages_and_meters_add_the_latest():
    rows = 'asset,date,odometer (km)\nA,2021-01-11,"1,000 km"\nA,2021-01-21,\nA,2021-01-31,1400\n'
    data = DATA | {"rows": rows, "reading": "odometer"}
    tables = ran(data=data)
    assert list(tables["lives"].age) == [200, 200, 0] and tables["runs"].unit[0] == "km"
    assert "add [meters] with each asset's latest reading" in warnings_of(tables)
    meters = {"rows": "asset,date,km\nA,2021-04-01,2000\n"}
    assert list(ran(data=data, assets=ASSETS, meters=meters)["lives"].age) == [1000, 200, 200, 600]
    assert "are in miles" in refused(data=data, meters={"rows": meters["rows"].replace("km", "miles")})
