"""A file is checked against its reading by its values, whatever its headers say. All data is made up."""

import re

import exports
import numpy as np
import pandas as pd
import pytest
from reading import advice, refusal, warned
from support import cli, read, write

from fleetrel.scheduler import InputError

NO_WORDS = 10  # the language whose headers are c1, c2 and so on


def exported(layout, language=NO_WORDS, harmless=False):
    table, keys = exports.export(layout, np.random.default_rng(3), language, harmless)
    table.to_csv("a.csv", index=False)
    return keys


def records(**keys):
    fleet = read("a.csv", **keys)
    rows = fleet.records(0, len(fleet)).unpacked().merged()
    return [column.tolist() for column in (rows.lower, rows.upper, rows.entry, rows.count)]


def said(**keys):
    try:
        return warned("a.csv", **keys)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("layout", "dropped"),
    [
        (exports.ages, "status"),
        (exports.late_entry, "entry"),
        (exports.grouped_ages, "count"),
        (exports.grouped_intervals, "count"),
        (exports.last_inspections, "lower"),
        (exports.labels_once, "fill_down"),
        (exports.durations, "unit"),
        (exports.three_codes, "suspended"),
        (exports.numbers_at_risk, "at_risk"),
        (exports.two_end_dates, "failed_on"),
        (exports.two_end_dates, "removed"),
        (exports.totals, "failures"),
        (exports.counted_repairs, "count"),
        (exports.snapshots, "id"),
    ],
)
def test_a_flag_that_was_left_out_is_named_and_one_answer_gives_the_right_records(layout, dropped, _blocks):
    keys = exported(layout)
    right, rest = records(**keys), {key: value for key, value in keys.items() if key != dropped}
    flag = f"--{dropped.replace('_', '-')} "
    answers = [each for each in re.findall(r": (--[^(]+) \(\d", said(**rest)) if flag in each]
    assert right in [records(**rest | advice(answer)) for answer in answers]


@pytest.mark.parametrize("layout", exports.LAYOUTS)
@pytest.mark.parametrize("language", [0, NO_WORDS])
def test_harmless_columns_raise_no_question(layout, language):
    assert not read("a.csv", **exported(layout, language, harmless=True)).questions


def test_confirming_the_reading_ends_the_warning():
    keys = exported(exports.late_entry)
    del keys["entry"]
    assert not warned("a.csv", **keys | advice(warned("a.csv", **keys), after="observed from new"))


def test_the_same_service_in_another_unit_is_no_entry_age():
    hours = np.random.default_rng(0).integers(100, 900, 80)
    pd.DataFrame({"hours": hours, "status": hours % 2, "starts": hours // 3}).to_csv("a.csv", index=False)
    assert not warned("a.csv", time="hours")


def test_a_flag_is_questioned_under_a_word_that_may_mean_survival():
    keys = exported(exports.flag_of_survivors, language=7)
    assert '"0" means failed: --failed 0 --suspended 1' in warned(
        "a.csv", time=keys["time"], status="sprawny"
    )


def test_a_flag_is_questioned_if_it_marks_all_who_reached_the_end_of_a_test():
    write("a.csv", "hours,status\n" + "".join(f"{age},0\n" for age in range(1, 7)) + "10,1\n" * 8)
    assert advice(warned("a.csv")) == {"failed": ("0",), "suspended": ("1",)}


def test_suspensions_that_include_the_failures():
    write("a.csv", "t,a,b,c\n1,2,3,5\n2,1,0,1\n3,4,2,6\n")
    assert advice(warned("a.csv", time="t", failures="a", suspensions="c")) == {"suspensions": "b"}


def test_a_number_at_risk_that_leaves_survivors_out_is_refused():
    write("a.csv", "months,failures,suspensions,z\n1,2,3,50\n2,1,0,45\n3,4,2,44\n")
    assert "--at-risk z (50 units, 7 failures" in refusal("a.csv")


def test_a_year_is_not_the_size_of_a_shipment():
    write("a.csv", "month,z,built,2023-02,2023-03\n2023-01,100,2019,1,2\n2023-02,80,2020,,1\n")
    assert "--count z (180 units" in refusal("a.csv", nevada=True)


@pytest.mark.parametrize(
    ("text", "keys"), [("hours\n5\n6\n", {}), ("hours,status\n5,U\n6,P\n", {"failed": "U"})]
)
def test_a_warning_of_what_was_assumed_says_how_to_end_it(text, keys):
    assert not warned(write("a.csv", text), **keys | advice(warned("a.csv", **keys)))


def test_status_none_is_not_advised_where_the_modes_say_who_failed():
    assert "--status none" not in warned(write("a.csv", "hours,mode\n5,leak\n6,\n"), mode="mode")


def test_lives_that_are_all_nearly_the_same_are_questioned():
    write("a.csv", "hours,status\n" + "".join(f"{690 + month},1\n" for month in range(24)))
    assert "The Weibull shape is above 20" in cli("fit", "a.csv").stderr
