"""Other tools' marks for survivors, and the advice about bad rows, followed to the letter. All data is made up."""

import re

import pytest
from reading import INF, advice, lives, refusal, spans, warned
from support import cli, read, write

from fleetrel.scheduler import InputError, fit, run

INTERVALS = {(0, 200): 2, (200, 400): 5, (300, 300): 1, (400, INF): 9}


@pytest.mark.parametrize("mark", ["*", "-1", "-1.0", ".", "", "NA", "inf", "running"])
@pytest.mark.parametrize(
    "header", ["Start,End,Frequency", "left,right,qty", "Start Time,End Time,Freq", "From (h),To (h),Count"]
)
def test_open_ends(header, mark):
    first = "0" if mark in ("inf", "running") else mark
    write("a.csv", f"{header}\n{first},200,2\n200,400,5\n300,300,1\n400,{mark},9\n")
    assert spans("a.csv") == INTERVALS and not warned("a.csv")


def test_start_and_end_may_be_something_else():
    said = refusal(write("a.csv", "start,stop,event\n0,5,1\n2,7,0\n"))
    assert spans("a.csv", **advice(said)) == {(0, 5): 1, (7, INF): 1}
    assert list(read("a.csv", **advice(said, after="observation began")).records(0, 1).entry) == [0, 2]
    said = warned(write("a.csv", "Start,End\n0,5\n2,7\n"))
    assert spans("a.csv", **advice(said)) == {(5, 5): 1, (7, 7): 1}
    assert spans(write("a.csv", "Start time,End time\n2024-01-01,2024-01-04\n")) == {(3, 3): 1}
    assert spans(write("a.csv", "start,end,hours,status\n1,2,30,1\n")) == {(30, 30): 1}
    assert "leave it empty" in warned(write("a.csv", "lower,upper\n1,2\n3,99999\n"))


def test_frequency_is_a_count_only_where_it_can_be():
    said = warned(write("a.csv", "Time,Censor,Freq\n5,F,3\n6,C,4\n"))
    assert spans("a.csv") == {(5, 5): 3, (6, INF): 4}
    assert spans("a.csv", **advice(said)) == {(5, 5): 1, (6, INF): 1}
    for text in ("hours,status,Frequency (Hz)\n5,1,50\n", "serial,hours,status,frequency\nA,5,1,50\n"):
        assert spans(write("a.csv", text)) == {(5, 5): 1}


@pytest.mark.parametrize("name", ["Status", "Censoring", "Censoring type", "Type"])
@pytest.mark.parametrize(
    "words", ["Exact,Left,Right", "failed,left-censored,right-censored", "Failure,LEFT CENSORED,censored"]
)
def test_censoring_in_words(name, words, _blocks):
    exact, left, right = words.split(",")
    write("a.csv", f"hours,{name}\n" + f"5,{exact}\n" * 40 + f"6,{left}\n7,{right}\n" + f"5,{exact}\n" * 40)
    assert spans("a.csv") == {(5, 5): 80, (0, 6): 1, (7, INF): 1}


def test_censoring_words_beside_two_ages():
    rows = "5,5,exact\n6,,exact\n,7,left\n8,8,left\n9,,left\n1,2,interval\n3,,right\n4,4,right\n,10,right\n"
    expected = [(5, 5), (6, 6), (0, 7), (0, 8), (0, 9), (1, 2), (3, INF), (4, INF), (10, INF)]
    assert spans(write("a.csv", "lower,upper,censoring\n" + rows)) == dict.fromkeys(expected, 1)
    said = refusal(write("a.csv", "hours,status,before\n5,interval,2\n6,right,\n7,exact,\n"))
    assert "--lower COLUMN" in said and spans("a.csv", lower="before") == {(2, 5): 1, (6, INF): 1, (7, 7): 1}
    assert '"left censored"' in refusal(write("a.csv", "hours,status\n5,failed\n6,left\n"))


TWO = {(5, 5): 2, (6, INF): 3}


@pytest.mark.parametrize("name", ["Breakdown", "Failed", "status", "Ausfall"])
@pytest.mark.parametrize("mark", ["X", "1", "*", "yes", "failed"])
def test_a_flag_that_is_a_mark_or_blank(name, mark, _blocks):
    write("a.csv", f"hours,{name}\n" + "6,\n" * 3 + f"5,{mark}\n" * 2)
    said = refusal("a.csv")
    assert "max-rejected" not in said
    assert spans("a.csv", **advice(said)) == TWO
    if mark != "failed":
        assert spans("a.csv", **advice(said, after="empty status means failed")) == {(5, INF): 2, (6, 6): 3}


def test_an_empty_status_among_others_is_missing_until_the_user_says():
    write("a.csv", "hours,status\n5,breakdown\n5,breakdown\n6,planned\n6,\n6,\n")
    said = refusal("a.csv", failed="breakdown")
    assert spans("a.csv", **advice(said)) == TWO


def test_an_empty_mode_is_no_failure():
    write("a.csv", "hours,Failure mode\n5,seal\n6,\n7,Censored\n8,shaft\n")
    said = refusal("a.csv")
    found = lives("a.csv", **advice(said))
    assert {key for key in found if key[2] < INF} == {("seal", 5, 5), ("shaft", 8, 8)} and len(found) == 8
    assert sum(upper < INF for _, _, upper in lives("a.csv", **advice(said, after="every unit"))) == 4


@pytest.mark.parametrize(
    "text",
    [
        "hours,status\n" + "50,1\n" * 20 + ",0\n" * 5 + "60,0\n" * 9,
        "hours,status\n" + "50,1\n" * 20 + "-1,0\n" * 5 + "60,0\n",
        "hours\n" + "50\n" * 20 + "*\n" * 5,
        "hours\n" + "50\n" * 20 + "60+\n" * 5,
        "lower,upper\n" + "1,2\n" * 20 + "3,0\n" * 5,
        "lower,upper\n" + "1,2\n" * 20 + "3,n.f.\n" * 5,
        "hours,status,count\n" + "5,1,1\n" * 20 + "4,0,2\n" * 20 + "end of test,0,500\n",
        "age,failures,suspensions\n" + "5,1,2\n" * 20 + "later,0,500\n",
        "installed,removed\n" + "2020-01-01,2021-01-01\n" * 20 + "2020-01-01,open\n" * 5,
    ],
)
def test_no_advice_drops_the_survivors(text):
    assert "max-rejected" not in refusal(write("a.csv", text))


def test_a_few_bad_rows_that_hold_many_of_the_failures_are_refused():
    running = "hours,status\n" + "90,0\n" * 1000 + "50,1\n" * 6
    for bad in (",1\n", "0,1\n", "40,R\n" * 2):
        assert refusal(write("a.csv", running + bad * 4))
    assert "40% of the failures" in warned(write("a.csv", running + ",1\n" * 4), max_rejected=0.02)
    assert "--resolution" in warned(write("a.csv", running + "50,1\n" * 90 + "0,1\n"))


# A file, the words after which its message's advice stands, and the units that it then gives.
REMEDIES = [
    ("hours;status\n1.234;1\n950;0", "a point", {(1.234, 1.234): 1, (950, INF): 1}),
    ("hours;status\n1.234;1\n950;0", "a comma", {(1234, 1234): 1, (950, INF): 1}),
    ('hours,status\n"1,234",1\n', "decimal comma", {(1.234, 1.234): 1}),
    ("hours,cycles,status\n1,2,1", '"hours" holds', {(1, 1): 1}),
    ("hours,state\n1,$R\n2,running", "means failed", {(1, 1): 1, (2, INF): 1}),
    ("hours,state\n1,R\n2,failed", "means unfailed", {(1, INF): 1, (2, 2): 1}),
    ("hours,status\n1,1\n2,2", '"2" means failed', {(1, INF): 1, (2, 2): 1}),
    ("hours,status\n1,1\n2,-1", '"1" means failed', {(1, 1): 1, (2, INF): 1}),
    ("hours,cens\n1,0\n2,1", '"0" means failed', {(1, 1): 1, (2, INF): 1}),
    ("hours,cens\n1,0\n2,1", '"1" means failed', {(1, INF): 1, (2, 2): 1}),
    ("hours,Aus fall\n1,0\n2,1", "says which", {(1, INF): 1, (2, 2): 1}),
    ("hours,line\n1,0\n2,1", "every unit", {(1, 1): 1, (2, 2): 1}),
    ("hours,lower,upper\n1,2,3", "they are ages", {(1, 1): 1}),
    ("hours,lower,upper\n1,2,3", "they are intervals", {(2, 3): 1}),
    ("installed,removed\n01/02/2024,02/03/2024", "the day does", {(30, 30): 1}),
    ("installed,removed\n01/02/2024,02/03/2024", "the month does", {(32, 32): 1}),
    ("hours,status,N\n5,1,30", "identical", {(5, 5): 30}),
    ("hours,failures\n" + "5,1\n6,0\n" * 3, "one unit's life", {(5, 5): 3, (6, INF): 3}),
    ("hours,status\n" + "5,1\n6,0\n" * 20 + "x,1\nx,0\n", "go on", {(5, 5): 20, (6, INF): 20}),
    ("hours,status,last inspection\n" + "5,1,2\n" * 3 + "5,1,9\n", "holds no", {(5, 5): 4}),
]


@pytest.mark.parametrize(("text", "after", "expected"), REMEDIES)
def test_each_remedy_gives_the_right_result(text, after, expected):
    try:
        said = warned(write("a.csv", text))
    except InputError as error:
        said = str(error)
    assert spans("a.csv", **advice(said, after=after)) == expected


def test_remedies_about_files_and_groups():
    said = warned(write("a.csv", "part,hours\nłożysko,5\n", "cp1250"), by="part", status="none")
    assert lives("a.csv", by="part", **advice(said)) == {("łożysko", 5, 5): 1}
    said = warned(write("a.csv", "part,hours,status\na,5,1\nA,6,1\n"), by="part")
    assert len(read("a.csv", by="part", **advice(said))) == 2
    said = warned(write("a.csv", "id,hours,status\n" + "a,5,1\n" * 8 + "a,9,0\n"))
    assert list(read("a.csv", **advice(said, after="kinds of part")).names) == ["a"]
    assert fit("a.csv", **advice(said, after="repairable"))["rates"].exposure[0] == 9
    said = refusal(write("a.csv", "installed,removed\n2020-01-01,2099-12-31\n"))
    assert fit("a.csv", **advice(said))["rates"].failures[0] == 0


def test_advice_for_a_job_is_in_its_own_language():
    write("a.csv", "hours,flag\n" + '5,\n5,\n6,""""\n' * 2)
    job = write("job.toml", '[data]\npath = "a.csv"\nstatus = "flag"\n')
    with pytest.raises(InputError) as error:
        run(job)
    keys = re.search(r"empty status means failed: (.*) \(", str(error.value))[1]
    job.write_text(job.read_text() + keys.replace(" and ", "\n"))
    assert run(job)["rates"].failures[0] == 4


def test_check_lists_the_columns_that_it_did_not_use():
    write("a.csv", "hours,status,colour,failures\n5,1,red,3\n")
    done = cli("check", "a.csv")
    assert 'not used: "colour", "failures"' in done.stdout and '"failures" is not used' in done.stderr


def test_a_suspension_among_three_codes_makes_no_failure_of_another():
    write("a.csv", "hours,status\n5,0\n6,1\n7,2\n")
    assert spans("a.csv", failed=2, suspended=1) == {(5, INF): 1, (6, INF): 1, (7, 7): 1}
    assert spans("a.csv", failed=[0, 2], suspended=1) == {(5, 5): 1, (6, INF): 1, (7, 7): 1}


@pytest.mark.parametrize("name", ["suspensions", "Survivor", "unfailed"])
def test_a_flag_that_is_named_for_the_survivors(name):
    assert spans(write("a.csv", f"hours,{name}\n5,0\n6,1\n"), status=name) == {(5, 5): 1, (6, INF): 1}
