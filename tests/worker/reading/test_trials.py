"""Advice is tried on the file before it is given. All data is made up."""

import pickle

import pytest
from reading import refusal, warned
from support import read, write

from fleetrel.scheduler import InputError
from fleetrel.worker.reading import trials

REPAIRS = "id,hours,status\na,5,1\na,9,1\na,12,0\nb,7,0\n"


def test_each_answer_comes_with_what_it_gives(_blocks):
    said = warned(write("a.csv", REPAIRS))
    assert "--recurrent (2 units, 2 failures, exposure 19)" in said
    assert "--repeats separate (4 units, 2 failures, exposure 33)" in said


def test_an_answer_that_the_file_rules_out_is_not_offered():
    assert "--repeats renewals" not in warned(write("a.csv", REPAIRS))
    assert refusal("a.csv", repeats="renewals")


def test_an_answer_is_completed_with_what_it_would_ask_next():
    said = refusal(write("a.csv", "c1,c2\n5,1\n6,0\n9,0\n"))
    assert "--time c1 --status c2 (3 units, 1 failure, exposure 20)" in said


def test_a_question_with_other_answers_than_those_listed_is_left_to_follow():
    said = refusal(write("a.csv", "c1,c2\n2020-01-01,2020-01-31\n2020-01-02,\n"))
    assert "--installed c1 --removed c2 (another question follows)" in said and "--as-of" not in said


def test_where_no_answer_works_each_says_why():
    said = refusal(write("a.csv", "hours,cycles,status\n-5,-9,1\n"))
    assert '--time hours (but then a.csv, row 2, column "hours": "-5": this is negative)' in said


def test_figures_say_so_if_they_cover_only_the_first_rows(monkeypatch):
    monkeypatch.setattr(trials, "TRIED_ROWS", 3)
    assert "--recurrent (1 unit, 2 failures, exposure 12 in the first 3 rows)" in warned(
        write("a.csv", REPAIRS)
    )


def test_first_rows_that_do_not_show_the_doubt_rule_nothing_out(monkeypatch):
    monkeypatch.setattr(trials, "TRIED_ROWS", 2)
    said = warned(write("a.csv", "id,hours,status\na,5,0\nb,6,0\na,9,1\n"))
    assert "--repeats latest." in said and "exposure" not in said


def test_a_question_is_an_input_error_with_a_line_for_each_answer():
    with pytest.raises(InputError) as caught:
        read(write("a.csv", "hours;status\n1.234;1\n950;0"))
    assert str(pickle.loads(pickle.dumps(caught.value))).splitlines()[1:] == [
        '  If decimals follow a point: --decimal "." (2 units, 1 failure, exposure 951)',
        '  If they follow a comma: --decimal "," (2 units, 1 failure, exposure 2,184)',
    ]


def test_an_answer_says_if_doubt_remains_and_none_is_offered_twice():
    write("a.csv", "t,n,d\n1,100,3\n2,90,5\n3,80,2\n4,70,6\n5,60,1\n")
    assert "--time t (5 units, 5 failures, exposure 15; another question follows)" in refusal("a.csv")
    assert warned("a.csv", time="t").count("--at-risk n (") == 1
