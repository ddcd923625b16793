"""`where` and `unless`: a filtered file gives what the file without those rows would, and every row is counted."""

import sqlite3

import pandas as pd
import pytest
from histories import lives_of, ran
from reading import refusal, spans, warned
from support import cli, write

from fleetrel.scheduler import fit, load

ROWS = """hours,status,state,type
10,failed,CLOSED,CM
n/a,??,Cancelled,CM
20,running,closed ,PM
30,failed,CLOSED,INSP
40,failed,,CM
"""


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize(
    ("keys", "ages"),
    [
        ({"where": {"state": "CLOSED"}}, [10, 20, 30]),
        ({"where": {"STATE": "closed", "type": ["CM", "PM"]}}, [10, 20]),
        ({"where": ("state=CLOSED", "state=", "type=CM")}, [10, 40]),
        ({"unless": {"state": "cancelled", "type": "INSP"}}, [10, 20, 40]),
        ({"where": "state=closed", "unless": {"hours": 30.0}}, [10, 20]),
    ],
)
def test_the_rows_that_are_dropped_are_not_read(keys, ages):
    path = write("a.csv", ROWS)
    assert sorted(lower for lower, _ in spans(path, status="status", **keys)) == ages
    assert not warned(path, status="status", **keys)


def test_the_summary_and_the_table_count_the_filtered_rows():
    done = cli("fit", write("a.csv", ROWS), "--status", "status", "--where", "state=CLOSED")
    assert "Rows: 5 read, 3 used" in done.stdout and "2 filtered" in done.stdout
    assert load()["row_counts"][["read", "used", "filtered"]].to_numpy().tolist() == [[5, 3, 2]]


def test_a_filter_that_cannot_be_meant_says_so():
    path, keys = write("a.csv", ROWS), {"status": "status"}
    assert 'no column "stat". Did you mean' in refusal(path, where="stat=x", **keys).replace("\n", " ")
    none = refusal(path, where="state=CLOSE", **keys)
    assert "--where: this keeps none of the 5 rows" in none and 'have "CLOSED", "Cancelled"' in none
    assert "all the conditions" in refusal(path, where=("state=cancelled", "type=PM"), **keys)
    assert "does not name a column and a value" in refusal(path, where="CLOSED", **keys)
    assert 'No row has "PN" in "type"' in warned(path, where="state=closed", unless="type=PN", **keys)
    assert "keeps only failures" in warned(path, where="status=failed", **keys)


def test_bad_rows_are_a_share_of_those_that_are_kept():
    path = write("a.csv", "hours,site\n" + "5,south\n" * 300 + "x,north\n7,north\n")
    assert "1 of 2 rows cannot be used" in refusal(path, where="site=north", status="none")


def test_a_row_of_totals_is_known_although_it_adds_up_dropped_rows():
    path = write("a.csv", "site,hours\nN,10\nS,25\nN,30\nS,47\n,112\n")
    assert spans(path, unless="site=S", status="none") == {(10, 10): 1, (30, 30): 1}


def test_a_dataframe_and_a_query_are_filtered_by_typed_columns():
    frame = pd.DataFrame({"hours": [1.0, 2, 4], "failed": True, "year": [2023.0, 2024, 2024]})
    with sqlite3.connect("a.db") as database:
        frame.to_sql("lives", database, index=False)
    query = {"database": "sqlite:///a.db", "query": "SELECT * FROM lives"}
    for tables in fit(frame, where={"year": 2024}), fit(where={"year": 2024}, **query):
        assert tables["rates"].exposure[0] == 6


def test_each_section_has_its_own_filter():
    tables = ran(
        data={"rows": "asset,date\nA,2020-01-11\n", "repeats": "renewals", "as_of": "2020-01-21"},
        assets={"rows": "asset,commissioned\nA,2020-01-01\n"},
        meters={
            "rows": "asset,date,meter,reading\nA,2020-01-21,starts,9\nA,2020-01-21,hours,200\n",
            "where": {"meter": "hours"},
        },
    )
    assert lives_of(tables) == [("A", 0, 100, "failed"), ("A", 0, 100, "running")]
    assert list(tables["row_counts"].filtered) == [0, 0, 1]
