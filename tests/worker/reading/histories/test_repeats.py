"""Exports, snapshots and spells; and the warning where nothing says what repeated ids mean."""

import numpy as np
import pandas as pd
import pytest
from histories import dispositions_of, lives_of, ran, refused, rejected_of, setting, warnings_of
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import advice, flags, refusal, warned
from support import cli, write

from fleetrel.scheduler import InputError, fit, load
from fleetrel.worker.reading.grouping import spill

FALLS = "this unit's age falls between two snapshots"
STEADY = "".join(f"U{unit},{age},0\n" for unit in range(9) for age in (10, 20, 30, 40))


def built(rows, repeats, **keys):
    return ran(data={"rows": rows, "repeats": repeats, "max_rejected": 0.9} | keys)


def test_the_latest_row_has_the_greatest_age_and_a_failure_wins_a_tie():
    tables = built("id,hours,status\na,9,0\na,5,0\nb,7,1\nb,7,0\nc,3,1\nc,4,0\n", "latest")
    assert lives_of(tables) == [("a", 0, 9, "running"), ("b", 0, 7, "failed"), ("c", 0, 4, "running")]
    assert 'greater age, for 1 id: "c"' in warnings_of(tables) and dispositions_of(tables) == (3, 3, 0, 0, 0)
    assert built("id,lower,upper\na,5,\na,5,9\n", "latest")["rates"].exposure[0] == 7
    assert "count = " in refused(data={"rows": "id,hours,status,qty\na,5,1,3\n", "repeats": "latest"})


def test_a_removal_is_later_news_than_an_open_row():
    rows = "id,installed,removed\na,2020-01-01,\na,2020-01-01,2020-01-09\nb,2020-01-02,\n"
    assert lives_of(built(rows, "latest", as_of="2020-01-31")) == [
        ("a", 0, 8, "failed"),
        ("b", 0, 29, "running"),
    ]
    late = built(rows, "latest", as_of="2020-01-31", observed_from="2020-01-12")
    assert lives_of(late) == [("b", 10, 29, "running")]


def test_observed_from_gives_plain_dated_lives_a_late_entry():
    rows = "installed,removed\n2020-01-01,2020-01-09\n2020-01-02,2020-01-22\n"
    tables = fit(write("a.csv", rows), observed_from="2020-01-12")
    assert list(tables["rates"].loc[0, ["units", "exposure"]]) == [1, 10]
    assert "left out 1 row that ended before observation" in warnings_of(tables)
    assert "needs dates" in refusal(write("a.csv", "hours,status\n5,1\n"), observed_from="2020-01-12")


def test_exports_whose_ids_lost_their_zeros():
    write("in/may.csv", "id,hours,status\n007,5,0\n008,5,0\n")
    write("in/june.csv", "id,hours,status\n7,9,1\n8,9,0\n")
    tables = fit("in", **advice(warned("in")))
    assert [life[1:] for life in lives_of(tables)] == [(0, 9, "failed"), (0, 9, "running")]
    assert '"7", "007"' in warnings_of(tables)


def test_repairable_units_whose_ids_lost_their_zeros():
    path = write("a.csv", "id,hours,status\n007,5,1\n7,9,0\n")
    assert '"007", "7"' in warned(path, recurrent=True)


def test_a_life_of_readings_ends_at_the_first_failure():
    tables = built("id,hours,status\na,5,0\na,7,0\na,9,1\na,12,0\nb,4,1\nb,4,1\nc,6,0\n", "readings")
    assert lives_of(tables) == [("a", 5, 9, "failed"), ("c", 6, 6, "running")]
    assert dispositions_of(tables) == (3, 2, 2, 0, 0)
    assert 'first reading is left out, for 1 id: "b"' in warnings_of(tables)


@pytest.mark.parametrize(
    ("ages", "bad", "kept"),
    [((10, 20, 2, 30), [4], True), ((10, 900, 20, 30), [3], True), ((50, 60, 5, 15), [2, 3, 4, 5], False)],
)
@pytest.mark.parametrize("dated", [True, False])
def test_an_age_that_falls(ages, bad, kept, dated):
    rows = "".join(f"X,{age},0\n" for age in ages) + STEADY
    lines = [f"{line},2020-01-0{place % 4 + 1}" for place, line in enumerate(rows.splitlines())]
    tables = built("\n".join([f"id,hours,status,{'date' if dated else 'note'}", *lines]), "readings")
    assert [(row, name) for _, row, name, _ in rejected_of(tables)] == [(row, "X") for row in bad]
    assert rejected_of(tables)[0][3].startswith(f"{FALLS} (data.csv, row ")
    assert (("X", 10, 30, "running") in lives_of(tables)) == kept and len(tables["lives"]) == 9 + kept


def test_files_named_by_date_show_a_falling_age_and_who_has_left():
    write("in/2020-01.csv", "id,hours,status\na,5,0\nb,5,0\nc,5,0\nd,5,0\n")
    write("in/2020-02.csv", "id,hours,status\na,9,0\nb,9,1\nc,2,0\n")
    assert f'row 4, column "id": "c": {FALLS}' in refusal("in", repeats="readings")
    tables = fit("in", repeats="readings", max_rejected=0.5)
    assert lives_of(tables) == [("a", 5, 9, "running"), ("b", 5, 9, "failed"), ("d", 5, 5, "suspended")]


def test_units_read_on_different_days_still_run_unless_silent_for_long():
    rows = [(unit, day, day) for unit in range(10) for day in range(unit, 100 if unit else 40, 10)]
    frame = pd.DataFrame(rows, columns=["id", "date", "age"]).assign(status=0)
    for dates in (
        pd.to_datetime(frame.date, unit="D"),
        frame.date + 45_000,
    ):  # The second is as Excel stores them.
        assert (
            list(fit(frame.assign(date=dates), repeats="readings")["lives"].running) == [False] + [True] * 9
        )


def test_snapshots_with_a_register():
    assets = {"rows": "id,model,retired\na,x,\nb,y,2020-01-01\n"}
    data = {"rows": "id,hours,status\na,1,0\na,2,0\nb,1,0\nb,3,0\n", "repeats": "readings", "by": "model"}
    assert lives_of(ran(data=data, assets=assets), "population") == [
        ("x", 1, 2, "running"),
        ("y", 1, 3, "suspended"),
    ]


SPELLS = (
    "id,installed,removed,status\na,2020-01-01,2020-01-11,0\na,2020-01-13,2020-01-18,1\na,2020-01-20,,0\n"
)


def test_a_spell_that_overlaps_the_one_before():
    data = {"rows": SPELLS + "a,2020-01-05,2020-01-15,0\nb,2020-01-01,2020-01-02,1\n", "repeats": "spells"}
    data["as_of"] = "2020-01-31"
    tables = ran(data=data | setting(refused(data=data)))
    assert rejected_of(tables) == [
        ("data.csv", 5, "a", "this spell overlaps the one before (data.csv, row 2)")
    ]
    assert lives_of(tables)[:2] == [("a", 0, 15, "failed"), ("a", 0, 11, "running")]


def test_spells_within_a_window():
    tables = built(SPELLS, "spells", observed_from="2020-01-14", as_of="2020-01-16")
    assert (lives_of(tables), dispositions_of(tables)) == ([("a", 11, 13, "running")], (1, 0, 1, 1, 0))


def test_spells_that_all_have_an_end():
    rows = "id,installed,removed,status\na,2020-01-01,2020-01-11,0\nb,2020-01-01,2020-01-05,0\n"
    tables = built(rows, "spells")
    assert not tables["lives"].running.any()
    assert list(built(rows, "spells", **setting(warnings_of(tables)))["lives"].running) == [True, False]


def test_spells_of_several_parts_on_one_asset():
    rows = "id,part,site,entry,time,status\na,fan,x,0,5,0\na,pump,x,0,7,1\na,fan,x,8,9,1\n"
    data = {"rows": rows, "repeats": "spells", "by": ["part", "site"]}
    assert lives_of(ran(data=data | setting(refused(data=data))), "part") == [
        ("fan", 0, 5, "suspended"),
        ("fan", 8, 9, "failed"),
        ("pump", 0, 7, "failed"),
    ]
    assert "cannot tell where each spell starts" in refused(
        data={"rows": "id,time\na,5\n", "repeats": "spells"}
    )


def test_a_bad_time_between_repairs_stops_the_run():
    data = {"rows": "id,hours,status\n" + "a,5,1\n" * 200 + "a,?,1\n", "repeats": "spells", "recurrent": True}
    assert "row 202" in refused(data=data)
    path = write("a.csv", "id,hours,status\na,5,1\na,9,1\na,2,1\n")
    assert fit(path, recurrent=True, **advice(warned(path, recurrent=True)))["rates"].exposure[0] == 16


@pytest.mark.parametrize(
    ("rows", "likeliest"),
    [
        ("id,hours,status\na,5,0\na,9,1\nb,4,1\nb,4,1\n", "--repeats latest"),
        ("id,hours,status\n" + STEADY, "--repeats readings"),
        ("engine,cycles\n1,3\n1,1\n1,2\n2,2\n2,1\n", "--repeats readings"),
        ("id,entry,time,status\na,0,5,0\na,5,9,1\n", "--repeats spells"),
        ("id,installed,removed\na,2020-01-01,2020-02-01\na,2020-03-01,2020-04-01\n", "--repeats spells"),
        ("id,hours,status\na,5,1\na,9,1\na,12,0\n", "--recurrent"),
        ("id,hours,status\na,5,1\na,9,1\na,2,0\n", "--recurrent --repeats spells"),
        (
            "id,hours,status,done\na,5,1,2020-01-01\na,9,1,2020-05-01\na,2,1,2020-06-01\n",
            "--repeats renewals",
        ),
        ("id,hours,status\na,5,1\na,9,1\na,2,1\n", "--repeats separate"),
        ("id,serial,hours,status\n1,a,5,0\n2,a,9,1\n", "--repeats latest --id serial"),
    ],
)
def test_the_warning_says_what_the_rows_look_like(rows, likeliest):
    path = write("a.csv", rows)
    message = warned(path)
    assert advice(message).items() >= flags(likeliest).items() and "--repeats separate" in message
    assert "--repeats" not in warned(path, repeats="separate") + warned(path, id="none")


@pytest.mark.parametrize(
    ("rows", "options", "after", "exposure"),
    [
        ("id,hours,status,qty\na,5,0,3\na,9,1,3\n", {"repeats": "latest"}, "something else", 9),
        (SPELLS, {"repeats": "latest", "as_of": "2020-01-31"}, "periods of service", 26),
        ("id,entry,time,status\na,0,5,1\na,0,7,1\n", {"repeats": "spells"}, "start again", 12),
        (
            "id,entry,time,status\na,2,5,1\na,2,7,0\n",
            {"repeats": "spells", "recurrent": True},
            "total ages",
            5,
        ),
        (
            "id,entry,time,status\na,2,5,1\na,2,7,0\n",
            {"repeats": "spells", "recurrent": True},
            "Otherwise",
            12,
        ),
        ("id,time,status\na,5,1\na,7,0\n", {"repeats": "spells"}, "previous one", 12),
        ("id,time,status\na,5,1\na,7,0\n", {"repeats": "latest", "recurrent": True}, "one before", 12),
        ("id,time,status,on\na,5,0,2020-01-01\na,7,1,2020-01-02\n", {"date": "on"}, "a snapshot", 2),
    ],
)
def test_advice_followed_to_the_letter(rows, options, after, exposure):
    path = write("a.csv", rows)
    try:
        message = warned(path, **options)
    except InputError as error:
        message = str(error)
    assert fit(path, **options | advice(message, after=after))["rates"].exposure[0] == exposure


def test_a_refusal_names_the_repeats_too():
    path = write("a.csv", "engine,cycles\n1,0\n1,1\n1,2\n2,0\n2,1\n2,2\n2,3\n")
    tables = fit(path, **advice(refusal(path), after="with one id"))
    assert lives_of(tables) == [("1", 0, 2, "failed"), ("2", 0, 3, "failed")]


def test_one_repeat_is_found_among_many_ids_and_files(monkeypatch):
    monkeypatch.setattr(spill, "RUN_ROWS", 1000)
    names = [f"a long serial number {number}" for number in range(9000)]
    for file in range(3):
        rows = pd.DataFrame({"serial": names[file::3], "hours": 5, "status": 1})
        write(f"in/{file}.csv", rows.to_csv(index=False))
    assert not warned("in", id="serial")
    write("in/3.csv", "serial,hours,status\n,5,1\n,5,1\nA Long serial number 8999,5,1\n")
    assert "1 id fills 2 rows, such as row 3001 of 2.csv and row 4 of 3.csv" in warned("in", id="serial")


def test_an_id_may_recur_in_other_populations_unless_it_seems_to_move():
    assert not warned(write("a.csv", "id,part,hours,status\n1,a,5,1\n1,b,6,1\n"), by="part")
    assert not warned(write("a.csv", "id,part,entry,hours,status\n1,a,0,5,1\n1,b,0,6,1\n"), by="part")
    assert "spells" in warned(write("a.csv", "id,part,entry,hours,status\n1,a,0,5,0\n1,b,5,6,1\n"), by="part")


@pytest.mark.slow
def test_lives_without_dates_are_stored_shown_and_exported():
    cli("fit", write("a.csv", "id,hours,status\n=a,5,0\n=a,9,1\nb,4,0\n"), "--repeats", "latest", "--report")
    assert (
        lives_of(load()) == [("=a", 0, 9, "failed"), ("b", 0, 4, "running")]
        and load()["lives"].started.isna().all()
    )
    assert '"started": null' in cli("show", "lives", "--format", "json").stdout
    cli("export", "--out", "all.xlsx")
    assert list(pd.read_excel("all.xlsx", "lives", engine="openpyxl").id) == ["=a", "b"]


@pytest.mark.slow
@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_any_small_history_gives_sound_lives_or_a_message(seed):
    random = np.random.default_rng(seed)

    def table(most, **columns):
        size = random.integers(0, most)
        drawn = {name: random.choice(values, size) for name, values in columns.items()}
        return {"rows": pd.DataFrame(drawn).to_csv(index=False)}

    ids, ages = ["1", "01", "2", "3", "4"], ["0", "3", "3", "5", "8", "20", "x"]
    days = [f"2020-01-{day:02}" for day in (1, 1, 3, 5, 9, 14, 20, 25, 31)] + ["2020-01-09 13:00", ""]
    form = random.choice(["latest", "readings", "spells", "renewals"])
    if form == "renewals":
        columns = {"date": days}
    elif form != "readings" and random.random() < 0.6:
        columns = {"installed": days[:6], "removed": days[3:]}
    else:
        columns = {"time": ages} | random.choice([{}, {"entry": ages[:4]}, {"date": days}])
    data = table(12, id=ids, part=["a", "b"], status=["0", "1"], load=["1", "2"], cause=["p", "q"], **columns)
    data |= {"repeats": str(form), "max_rejected": 1, "by": "part"}
    job = {"data": data, "forecast": {"horizon": 5}}
    if "time" not in columns:
        data["as_of"] = "2020-01-22"
    for key, value in {
        "observed_from": "2020-01-05",
        "recurrent": True,
        "mode": "cause",
        "resolution": 1,
    }.items():
        if random.random() < 0.2:
            data[key] = value
    if random.random() < 0.2:
        job["environment"] = {"covariates": "load"}
    if random.random() < 0.5:
        rows = "".join(
            f"{name},{random.choice(days[:5])},{random.choice([*days[2:], ''] + [''] * 9)}\n"
            for name in "123"
        )
        job["assets"] = {"rows": "id,installed,removed\n" + rows}
    if "time" not in columns and form != "latest" and random.random() < 0.4:
        job["meters"] = table(12, id=ids, date=days, reading=ages)
    if form == "renewals" and random.random() < 0.4:
        job["failure_log"] = table(5, id=ids, part=["a", "c"], date=days) | {"date": "date"}
    try:
        tables = ran(**job)
    except InputError:
        return
    lives = tables["lives"]
    assert (
        (lives.entry >= 0).all()
        and (lives.age >= lives.entry).all()
        and not (lives.failed & lives.running).any()
    )
    assert lives.failed.sum() == tables["rates"].failures.sum()
    assert lives.running.sum() == tables["forecasts"].running.sum()
    assert not lives[lives.running].duplicated(["population", "id"]).any()
