"""Work orders with a register, a failure log and meters. The ages are days of January 2020, counted by hand."""

import pandas as pd
import pytest
from histories import dispositions_of, job, lives_of, ran, refused, rejected_of, setting, warnings_of
from reading import advice, refusal
from support import cli, write

from fleetrel.scheduler import InputError, fit, load, run
from fleetrel.worker.reading.histories import asset_kinds

ORDERS = "asset,date,status\nA,2020-01-11,failed\nA,2020-01-15,ok\n"
DATA = {"rows": ORDERS, "repeats": "renewals", "as_of": "2020-01-31", "max_rejected": 0.9}
ASSETS = {"rows": "asset,commissioned,retired\nA,2020-01-01,\nB,2020-01-06,2020-01-26\n"}
METERS = {"rows": "asset,date,km\nA,2020-01-21,200\nA,2020-01-31,500\nB,2020-01-26,70\n"}
LIVES = [("A", 0, 10, "failed"), ("A", 0, 4, "suspended"), ("A", 0, 16, "running"), ("B", 0, 20, "suspended")]


def plus(section, rows):
    return section | {"rows": section["rows"] + rows}


def test_an_asset_without_work_is_a_survivor_and_each_life_names_its_row():
    tables = ran(data=DATA, assets=ASSETS)
    lives = tables["lives"]
    assert lives_of(tables) == LIVES
    assert list(zip(lives.file, lives.row)) == [
        ("data.csv", 2),
        ("data.csv", 3),
        ("data.csv", 3),
        ("assets.csv", 3),
    ]
    assert list(zip(lives.started.dt.day, lives.ended.dt.day)) == [(1, 11), (11, 15), (15, 31), (6, 26)]
    assert tables["rates"].units[0] == 2 and warnings_of(tables).startswith("Fewer than 5")


def test_without_commissioning_the_first_replacement_opens_the_first_life():
    tables = ran(data=DATA, assets=ASSETS | {"installed": "none"})
    assert lives_of(tables) == LIVES[1:3]
    assert 'age is unknown, for 1 id: "A"' in warnings_of(tables)
    assert 'last longest, for 1 id: "B"' in warnings_of(tables)


def test_the_window_of_observation():
    data = plus(DATA, "A,2020-02-01,failed\nA,2020-01-31,failed\n") | {"observed_from": "2020-01-13"}
    tables = ran(data=data, assets=plus(ASSETS, "C,2020-01-01,2020-01-05\nD,2020-03-01,\n"))
    assert lives_of(tables) == [
        ("A", 2, 4, "suspended"),
        ("A", 0, 16, "failed"),
        ("A", 0, 0, "running"),
        ("B", 7, 20, "suspended"),
    ]
    assert (dispositions_of(tables), dispositions_of(tables, "assets")) == ((2, 0, 1, 1, 0), (2, 0, 1, 1, 0))
    assert "before the as_of" in refused(data=DATA | {"observed_from": "2021-01-01"})
    assert "no life lies under observation" in refused(data=DATA | {"as_of": "2019-01-01"})


def test_a_missing_as_of_is_a_question():
    data = {"rows": ORDERS, "repeats": "renewals"}
    assert lives_of(ran(data=data | setting(refused(data=data))))[-1] == ("A", 0, 0, "running")


def test_a_missing_as_of_where_no_work_order_is_usable():
    data = {"rows": ORDERS.replace("A,", "Z,"), "repeats": "renewals"}
    data |= setting(refused(data=data, assets=ASSETS))
    assert "missing from the register" in refused(data=data, assets=ASSETS)


def test_positions_tell_like_parts_apart():
    rows = "asset,side,date,status\nA,left,2020-01-11,1\nA,right,2020-01-11,0\nA,left,2020-01-11,0\n"
    data = DATA | {"rows": rows}
    tables = ran(data=data | setting(warnings_of(ran(data=data)), after="like parts"), assets=ASSETS)
    assert lives_of(tables, "id", "position")[:3] == [
        ("A", "left", 0, 10, "failed"),
        ("A", "left", 0, 20, "running"),
        ("A", "right", 0, 10, "suspended"),
    ]
    assert (list(tables["rates"].units), dispositions_of(tables)) == ([4], (2, 1, 0, 0, 0))


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("Z,2020-01-12,failed", "this asset is missing from the register, or its row there is bad"),
        ("B,2020-01-05,failed", "this is before the asset was commissioned (assets.csv, row 3)"),
        ("B,2020-01-27,failed", "this is after the asset was retired (assets.csv, row 3)"),
        ("n/a,2020-01-12,failed", "the unit is not named"),
    ],
)
def test_bad_work_orders(row, reason):
    data, name = plus(DATA, row), row.split(",")[0]
    tables = ran(data=data, assets=ASSETS)
    assert (rejected_of(tables), lives_of(tables)) == ([("data.csv", 4, name, reason)], LIVES)
    message = refused(data=data | {"max_rejected": 0.01}, assets=ASSETS)
    assert message.startswith(f'data.csv, row 4, column "asset": "{name}": {reason}')


def test_a_row_without_a_status_on_the_day_of_commissioning_may_be_a_fitting_and_is_asked_about():
    data = plus(DATA, "B,2020-01-06,failed") | {"max_rejected": 0, "status": "none"}
    assert "a failure at age zero has no life to model" in refused(data=data, assets=ASSETS)
    tables = ran(data=data | setting(refused(data=data, assets=ASSETS)), assets=ASSETS)
    assert lives_of(tables)[3] == ("B", 0, 1, "failed") and tables["rates"].exposure[0] == 51.5


def test_work_on_the_days_of_commissioning_and_retirement():
    tables = ran(data=plus(DATA, "B,2020-01-06,ok\nB,2020-01-26 12:00,failed\n"), assets=ASSETS)
    assert lives_of(tables)[3:] == [("B", 0, 20.5, "failed")]


def test_an_asset_listed_twice():
    tables = ran(data=DATA, assets=plus(ASSETS, "A,2020-01-01,\n"))
    assert rejected_of(tables) == [("assets.csv", 4, "A", "this asset is listed twice (assets.csv, row 2)")]
    assert lives_of(tables) == LIVES
    message = refused(data=DATA, assets=plus(ASSETS, "A,2020-01-02,\n"))
    assert message.startswith(
        'assets.csv, row 4: the asset "A" is listed twice, and differently (assets.csv, row 2)'
    )


@pytest.mark.parametrize(
    ("listed", "written"), [("007", "7"), ("7", "7.0"), ("TRK-07", "trk-7"), ("TRK 7", "TRK7"), ("a", " A")]
)
def test_ids_that_are_written_differently_are_joined_with_a_warning(listed, written):
    data = DATA | {"rows": ORDERS.replace("A,", f"{written},")}
    assets = {"rows": ASSETS["rows"].replace("A,", f"{listed},")}
    tables = ran(data=data, assets=assets)
    assert sorted(life[1:] for life in lives_of(tables)) == sorted(life[1:] for life in LIVES)
    assert f'"{listed}"' in warnings_of(tables) and f'"{written.strip()}"' in warnings_of(tables)
    apart = setting(warnings_of(tables), after="keep them apart")
    assert "missing from the register" in refused(data=data | apart, assets=assets)


def test_ids_that_the_register_tells_apart_stay_apart():
    assets = {"rows": ASSETS["rows"].replace("A,", "07,").replace("B,", "7,")}
    tables = ran(data=DATA | {"rows": ORDERS.replace("A,", "07,")}, assets=assets)
    assert [life[1:] for life in lives_of(tables)] == [life[1:] for life in LIVES]
    assert (
        'Kept 1 set of ids apart that differ only in case, spaces or leading zeros: "07", "7"'
        in warnings_of(tables)
    )


def test_a_logged_failure_renews_the_part():
    data = DATA | {"rows": "asset,part,date\nA,fan,2020-01-11\nA,fan,2020-01-15\n", "by": "part"}
    log = {"rows": "asset,what,date\nA,Fan,2020-01-11 09:30\nB,fan,2020-01-09 10:00\n", "by": "what"}
    tables = ran(data=data, assets=ASSETS, failure_log=log)
    assert lives_of(tables) == [*LIVES[:3], ("B", 0, 3, "failed"), ("B", 0, 17, "suspended")]
    assert "whole days" in warnings_of(tables)
    assert "that no row of [data] has" in warnings_of(
        ran(data=data, failure_log=plus(log, "A,fans,2020-01-20"))
    )
    assert (
        ran(data=data, assets=ASSETS, failure_log=log | {"rows": "asset,what,date\n"})["rates"].failures[0]
        == 0
    )
    assert 'names for "part"' in refused(data=data, failure_log=log | {"by": ["what", "date"]})


def test_a_work_order_without_its_part_gets_a_warning():
    data = DATA | {"rows": "asset,part,date\nA,fan,2020-01-11\nA,,2020-01-15\n", "by": "part"}
    assert 'an empty "part"' in warnings_of(ran(data=data, assets=ASSETS))


def test_failures_logged_a_day_after_their_replacement_get_a_warning():
    data = DATA | {"rows": "asset,date\nA,2020-06-01\n", "as_of": "2020-12-31"}
    tables = ran(data=data, assets=ASSETS, failure_log={"rows": "asset,date\nA,2020-06-02\n"})
    assert "give both rows one date" in warnings_of(tables)


def test_meters():
    tables = ran(data=DATA, assets=ASSETS, meters=METERS)
    assert [life[2] for life in lives_of(tables)] == [100, 40, 360, 70]
    assert tables["runs"].unit[0] == "km" and "meter" not in warnings_of(tables)
    assert "this is in km, but the unit given is days" in refused(data=DATA | {"unit": "days"}, meters=METERS)


@pytest.mark.parametrize(
    "readings", ["A,2020-01-31,150\n", "A,2020-01-31,150\nA,2020-01-21,0\nA,2020-01-11,100\n"]
)
def test_a_meter_that_runs_backwards_was_replaced(readings):
    tables = ran(
        data=DATA, assets=ASSETS, meters={"rows": METERS["rows"].replace("A,2020-01-31,500\n", readings)}
    )
    assert [life[2] for life in lives_of(tables)] == [100, 40, 210, 70]
    assert 'starts from 0, for 1 id: "A"' in warnings_of(tables)


def test_a_meter_stays_at_its_last_reading():
    tables = ran(
        data=DATA, assets=ASSETS, meters={"rows": "asset,date,km\nA,2020-01-06,50\nB,2020-01-26,70\n"}
    )
    assert [life[2] for life in lives_of(tables)] == [50, 0, 0, 70]
    assert "Ages may be too low" in warnings_of(tables)


def test_an_asset_with_no_meter_readings():
    meters = {"rows": "asset,date,km\nB,2020-01-26,70\n"}
    tables = ran(data=plus(DATA, "B,2020-01-16,failed\n"), assets=ASSETS, meters=meters)
    assert [row[:3] for row in rejected_of(tables)] == [
        ("data.csv", 2, "A"),
        ("data.csv", 3, "A"),
        ("assets.csv", 2, "A"),
    ]
    assert lives_of(tables) == [("B", 0, 35, "failed"), ("B", 0, 35, "suspended")]
    assert '"A": this asset has no meter' in refused(
        data=DATA | {"max_rejected": 0}, assets=ASSETS, meters=meters
    )
    assert "before the first reading" in refused(data=DATA | {"max_rejected": 0}, meters=METERS)


def test_dated_spells_by_the_meter():
    rows = "asset,installed,removed,status\nA,2020-01-01,2020-01-11,0\nA,2020-01-21,2020-01-26,1\nB,2020-01-16,,0\n"
    tables = ran(data=DATA | {"rows": rows, "repeats": "spells"}, assets=ASSETS, meters=METERS)
    assert lives_of(tables) == [("A", 0, 250, "failed"), ("B", 0, 35, "suspended")]


def test_each_section_has_its_own_file_settings():
    with pd.ExcelWriter("book.xlsx") as book:
        for name, section in {"assets": ASSETS, "orders": DATA}.items():
            pd.read_csv(write("part.csv", section["rows"])).to_excel(
                book, sheet_name=name, index=False, startrow=2
            )
    data = {key: value for key, value in DATA.items() if key != "rows"} | {
        "path": "book.xlsx",
        "sheet": "orders",
    }
    assert "under [assets]" in refused(data=data, assets={"path": "book.xlsx"})
    assert lives_of(ran(data=data, assets={"path": "book.xlsx", "sheet": "assets"})) == LIVES
    assets = {"rows": "Register\n\nAsset No;In service date;Out\nA;01.01.2020;\nB;06.01.2020;12.01.2020\n"}
    assets |= setting(refused(data=DATA, assets=assets))
    assets |= setting(warnings_of(ran(data=DATA, assets=assets)), after="left service")
    assert lives_of(ran(data=DATA, assets=assets)) == [*LIVES[:3], ("B", 0, 6, "suspended")]


def test_columns_of_the_register_group_and_explain():
    assets = {"rows": "asset,commissioned,model,load\nA,2020-01-01,x,1\nB,2020-01-06,y,2\nC,2020-01-02,x,3\n"}
    rows = "asset,date,status,model\nA,2020-01-11,1,x\nC,2020-01-05,1,x\nC,2020-01-28,1,\n"
    data, environment = DATA | {"rows": rows, "by": "model"}, {"covariates": "load"}
    tables = ran(data=data, assets=assets, environment=environment)
    lives = tables["lives"].assign(load=lambda lives: lives.id.map({"A": 1, "B": 2, "C": 3}))
    plain = {"path": "none", "by": "model", "status": "failed"}
    same = run(job(data=plain, environment=environment), lives[["model", "age", "failed", "load"]])
    assert (
        tables["effects"].coefficient.equals(same["effects"].coefficient)
        and tables["effects"].status[0] == "ok"
    )
    assert "mostly with other values" in refused(
        data=data | {"rows": rows.replace(",x", ",fan")}, assets=assets
    )


def test_a_covariate_of_the_work_orders_describes_the_part_fitted():
    data = DATA | {"rows": "asset,date,status,maker\nA,2020-01-02,0,p\nA,2020-01-11,1,q\nA,2020-01-25,1,p\n"}
    assert "describe the part fitted" in warnings_of(ran(data=data, environment={"covariates": "maker"}))
    assert '"A" is not opened by a row' in refused(
        data=data, assets=ASSETS, environment={"covariates": "maker"}
    )


def test_a_column_about_assets_is_not_taken_for_a_position():
    rows = "".join(f"{asset},2020-01-{day},1,{asset}\n" for asset in "AB" for day in range(10, 26))
    rows += "".join(f"A,2020-01-{day} 12:00,1,A\n" for day in range(10, 26))
    message = refused(data=DATA | {"rows": "asset,date,status,model\n" + rows, "by": "model"}, assets=ASSETS)
    assert "a column of the register" in message
    assets = {"rows": "asset,commissioned,model\nA,2020-01-01,A\nB,2020-01-06,B\n"}
    tables = ran(data=DATA | {"rows": "asset,date,status,model\n" + rows, "by": "model"}, assets=assets)
    assert list(tables["rates"].units) == [1, 1]


def test_modes():
    data = DATA | {
        "rows": "asset,date,cause\nA,2020-01-11,seal\nA,2020-01-15,\nA,2020-01-20,shaft\n",
        "mode": "cause",
    }
    tables = ran(data=data, assets=ASSETS, forecast={"horizon": 5})
    assert list(tables["lives"].groupby("mode").failed.sum()) == list(tables["rates"].failures) == [1, 1]
    assert (list(tables["rates"].exposure), list(tables["forecasts"].running)) == ([50, 50], [1, 1])


def test_a_log_is_recognised_and_its_advice_leads_to_the_lives():
    path = write("log.csv", "order id,truck,closed,order type\n1,A,2020-01-11,PM\n2,A,2020-01-15,CM\n")
    options = advice(refusal(path))
    options |= advice(refusal(path, **options), after='"CM" means failed')
    options |= advice(refusal(path, **options))
    assert lives_of(fit(path, **options)) == [("A", 0, 4, "failed"), ("A", 0, 0, "running")]


@pytest.mark.parametrize(
    ("data", "others", "words"),
    [
        ({"date": "date"}, {}, 'repeats = "renewals"'),
        ({}, {"assets": ASSETS}, 'repeats = "renewals"'),
        ({"repeats": "latest"}, {"meters": METERS}, "meters give the ages"),
        ({"repeats": "spells"}, {"failure_log": {"rows": ORDERS}}, "logged failures belong"),
        ({"repeats": "latest", "recurrent": True}, {}, "an event of its own"),
        ({"repeats": "renewal"}, {}, "'renewals'"),
        ({"recurrent": True, "date": "date"}, {}, "add [assets]"),
        (
            {"repeats": "renewals"},
            {"assets": ASSETS | {"retired": "x"}},
            '"assets.retired": this key is not known',
        ),
    ],
)
def test_settings_without_a_meaning(data, others, words):
    assert words in refused(data={"rows": ORDERS} | data, **others)


def test_the_commands_show_rows_and_lives():
    path = job(data=plus(DATA, "A,2020-01-15,ok\nZ,2020-01-15,ok\n"), assets=ASSETS)
    account = "Rows: 4 read, 2 used, 1 merged, 0 before observation, 1 rejected"
    checked = cli("check", path).stdout.splitlines()
    assert account in checked
    assert checked[checked.index('Sample id "A":') + 1 :][:5] == [
        "  assets.csv, row 2: commissioned 2020-01-01",
        "  data.csv, row 2: 2020-01-11, failure (used)",
        "  data.csv, row 3: 2020-01-15 (used)",
        "  data.csv, row 4: 2020-01-15 (merged)",
        "  → life: 2020-01-01 to 2020-01-11, failed at age 10",
    ]
    assert account in cli("run", path).stdout
    assert lives_of(load()) == LIVES and "2020-01-26 00:00:00" in cli("show", "lives").stdout


def test_observed_from_covers_its_whole_day_unless_it_has_a_time():
    data = plus(DATA, "A,2020-01-11,ok\n")
    tables = ran(data=data | {"observed_from": "2020-01-11"}, assets=ASSETS)
    assert lives_of(tables) == [("A", 10, 10, "failed"), *LIVES[1:3], ("B", 5, 20, "suspended")]
    assert dispositions_of(tables) == (2, 1, 0, 0, 0) and tables["rates"].failures[0] == 1
    tables = ran(data=data | {"observed_from": "2020-01-11 12:00"}, assets=ASSETS)
    assert lives_of(tables) == [("A", 0.5, 4, "suspended"), LIVES[2], ("B", 5.5, 20, "suspended")]
    assert dispositions_of(tables) == (1, 0, 2, 0, 0)


@pytest.mark.parametrize("repeats", ["separate", "latest", "spells"])
def test_a_life_that_fails_on_the_first_day_of_observation_counts(repeats):
    rows = "id,installed,removed,status\nA,2020-01-01,2020-01-11,F\n"
    rows += "B,2020-01-01,2020-01-11,S\nC,2020-01-01,2020-01-15,S"
    rates = fit(write("a.csv", rows), repeats=repeats, observed_from="2020-01-11")["rates"]
    assert (rates.units[0], rates.failures[0], rates.exposure[0]) == (2, 1, 4)


def test_a_life_that_ends_with_its_asset_names_the_registers_row():
    lives = ran(data=plus(DATA, "B,2020-01-16,failed\n"), assets=ASSETS)["lives"].query("id == 'B'")
    assert list(zip(lives.age, lives.file, lives.row)) == [(10, "data.csv", 4), (10, "assets.csv", 3)]


def test_work_on_an_asset_that_left_before_observation_changes_no_other_life():
    data = DATA | {"observed_from": "2020-01-05"}
    assets = plus(ASSETS, "AA,2019-12-01,2020-01-03\nC,2019-12-01,2020-01-03\n")
    tables = ran(data=plus(data, "AA,2020-01-02,failed\nC,2020-01-02,failed\n"), assets=assets)
    assert lives_of(tables) == [("A", 4, 10, "failed"), *LIVES[1:]]


def test_a_part_fitted_on_the_day_that_its_asset_retires_has_no_life():
    tables = ran(data=plus(DATA, "B,2020-01-26,failed\n"), assets=ASSETS)
    assert lives_of(tables) == [*LIVES[:3], ("B", 0, 20, "failed")]


def test_dated_repairs_need_the_dates_of_commissioning_or_of_observation():
    data = DATA | {"recurrent": True}
    for register in ({}, {"assets": ASSETS | {"installed": "none"}}):
        assert "needs the time for which each unit was observed" in refused(data=data, **register)


def test_the_limit_on_positions_holds_only_where_every_asset_gets_each_position(monkeypatch):
    monkeypatch.setattr(asset_kinds, "MOST_POSITIONS", 1)
    assert "past the limit of 1 in all" in refused(data=DATA, assets=ASSETS)
    assert lives_of(ran(data=DATA, assets=ASSETS | {"installed": "none"})) == LIVES[1:3]
    monkeypatch.setattr(asset_kinds, "MOST_POSITIONS", 2)
    assert lives_of(ran(data=DATA, assets=ASSETS)) == LIVES


def test_a_column_that_describes_the_asset_is_refused_as_a_position_only_on_good_evidence():
    def ran_with(models, orders):
        """Each asset has one model, which the log repeats in each of the asset's orders."""
        days = range(2, 2 + orders)
        log = "".join(
            f"{asset},{model},2020-01-{day:02},1\n" for asset, model in enumerate(models) for day in days
        )
        register = "".join(f"{asset},2020-01-01\n" for asset in range(len(models)))
        data = DATA | {"rows": "asset,model,date,status\n" + log, "by": "model"}
        return ran(data=data, assets={"rows": "asset,commissioned\n" + register})

    with pytest.raises(InputError, match='only one value of "model"'):
        ran_with("ab" * 5, orders=4)
    assert ran_with("ab" * 5, orders=3)["rates"].failures.sum() == 30  # too few rows to show a pattern
    assert (
        ran_with("a" * 9 + "b", orders=4)["rates"].failures.sum() == 40
    )  # one part fails far more than the other


def test_work_at_any_hour_of_an_assets_first_or_last_day_is_in_its_service():
    assets = {"rows": "asset,commissioned,retired\nA,2020-01-01 12:00,2020-01-21 00:00\n"}
    data = DATA | {"rows": "asset,date,status\nA,2020-01-01 06:00,ok\nA,2020-01-21 12:00,failed\n"}
    assert lives_of(ran(data=data, assets=assets)) == [("A", 0, 20, "failed")]
