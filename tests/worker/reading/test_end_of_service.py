"""`failed_on`, `running` and a removal date beside ages: which units failed, left or still run. Made-up data."""

import pytest
from reading import INF, refusal, spans, warned
from support import write

from fleetrel.scheduler import run

TWO_DATES = """\
    id,installed,kaputt,retired,status
    a,2024-01-01,2024-01-11,,Retired
    b,2024-01-01,2024-01-06,2024-01-09,Retired
    c,2024-01-01,,2024-01-21,Retired
    d,2024-01-01,,,Active
    e,2024-01-01,2024-03-01,,Retired
"""
KEYS = {"failed_on": "kaputt", "as_of": "2024-01-31"}


def in_service(**keys):
    """The ids that a forecast lists."""
    lines = "".join(f"{key} = {value!r}\n" for key, value in keys.items())
    tables = run(write("a.toml", f"[forecast]\nhorizon = 5\n[data]\npath = 'a.csv'\n{lines}"))
    assert tables["forecasts"].running[0] == len(tables["risks"])
    return sorted(tables["risks"].id)


@pytest.mark.parametrize("repeats", [None, "latest", "spells"])
def test_a_failure_date_beside_a_removal_date(repeats, _blocks):
    write("a.csv", TWO_DATES)
    assert spans("a.csv", **KEYS, repeats=repeats) == {(10, 10): 1, (5, 5): 1, (20, INF): 1, (30, INF): 2}
    assert "no status" not in warned("a.csv", **KEYS, repeats=repeats)


def test_a_failure_date_needs_no_removal_date():
    write("a.csv", TWO_DATES)
    assert spans("a.csv", **KEYS, removed="none") == {(10, 10): 1, (5, 5): 1, (30, INF): 3}
    assert in_service(**KEYS) == ["d", "e"]


def test_a_failure_date_beside_ages():
    write("a.csv", "hours,when\n5,2024-01-20\n7,\n")
    assert spans("a.csv", failed_on="when") == {(5, 5): 1, (7, INF): 1}


def test_failure_dates_that_cannot_be():
    write("a.csv", TWO_DATES.replace("2024-01-09", "2024-01-03"))
    assert 'row 3, column "retired": "2024-01-03": the removal is before the failure' in refusal(
        "a.csv", **KEYS
    )
    assert "already says which units failed" in refusal("a.csv", **KEYS, status="status")


AGES = "id,hours,status,off\na,5,failed,2024-01-20\nb,7,SCHED,2024-01-21\nc,8,,\nd,9,,\n"


def test_only_the_running_statuses_are_in_service():
    write("a.csv", AGES)
    assert in_service(suspended=["SCHED", ""]) == ["b", "c", "d"]
    assert in_service(suspended="SCHED", running=[""]) == ["c", "d"]
    assert in_service(suspended="SCHED", running=[""], repeats="latest") == ["c", "d"]
    assert in_service(suspended=["SCHED", ""], time="hours", removed="off") == ["c", "d"]
    assert spans("a.csv", suspended="SCHED", running=[""]) == spans("a.csv", suspended=["SCHED", ""])


def test_running_beside_dates_on_which_units_were_last_seen():
    rows = "a,2024-01-01,2024-01-05,failed\nb,2024-01-01,2024-01-08,S\nc,2024-01-01,2024-01-09,active\n"
    write("a.csv", "id,installed,removed,status\n" + rows)
    assert in_service(running="active") == ["c"]
    assert in_service(running="active", as_of="2024-01-06") == ["b", "c"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"running": "on", "suspended": ["SCHED", ""]}, 'no row has the status "on"'),
        ({"running": "SCHED", "failed": "sched"}, "named as a failure too"),
        ({"running": "SCHED", "status": "none"}, "there is no status column"),
        ({"running": "SCHED", "recurrent": True}, "no meaning for recurrent data"),
    ],
)
def test_running_where_it_cannot_be_meant(keys, words):
    assert words in refusal(write("a.csv", AGES), **keys)
