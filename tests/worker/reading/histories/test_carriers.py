"""Serialised parts that move between carriers. N1 flies 10 hours a day, and N2 one."""

import numpy as np
import pandas as pd
import pytest
import support
from histories import job, lives_of, ran, refused, rejected_of, warnings_of
from support import all_that_was_read, event_totals

from fleetrel.scheduler.analyses.catalog import JOBS
from fleetrel.worker.progress import Reporter
from fleetrel.worker.reading import read_records
from fleetrel.worker.reading.histories import building

REMOVALS = """\
serial,tail,installed,removed,finding
S1,N1,2021-01-01,2021-01-11,no fault
S1,N2,2021-01-21,2021-02-10,confirmed
S1,N1,2021-02-19,,
N2,N1,2021-01-11,2021-02-19,overhaul
"""
DATA = {"rows": REMOVALS, "id": "serial", "carrier": "tail", "repeats": "spells", "as_of": "2021-03-01"}
DATA |= {
    "status": "finding",
    "failed": "confirmed",
    "unconfirmed": "no fault",
    "renews": "overhaul",
    "suspended": "",
}
USAGE = {"rows": "tail,month,hours\nN1,2021-01,310\nN1,2021-02,280\nN2,2021-01,31\nN2,2021-02,28\n"}
METERS = {
    "rows": "tail,date,hours\nN1,2021-01-01,500\nN1,2021-03-01,1090\nN2,2021-01-01,7\nN2,2021-03-01,66\n"
}
LIVES = [("N2", 0, 390, "suspended"), ("S1", 0, 120, "failed"), ("S1", 0, 100, "running")]


def ages(tables):
    return [(name, entry, round(age, 9), outcome) for name, entry, age, outcome in lives_of(tables)]


@pytest.mark.parametrize("service", [{"usage": USAGE}, {"meters": METERS}])
def test_a_part_ages_with_its_carrier(service):
    tables = ran(data=DATA, **service)
    assert ages(tables) == LIVES
    rows = tables["installations"].query("id == 'S1'").fillna({"status": ""})
    assert list(zip(rows.carrier, rows.age.round(9), rows.outcome, rows.status)) == [
        ("N1", 100, "unconfirmed", "no fault"),
        ("N2", 120, "failure", "confirmed"),
        ("N1", 100, "in service", ""),
    ]


def test_without_meters_a_carrier_is_only_listed():
    tables = ran(data=DATA)
    assert list(tables["lives"].age) == [39, 30, 10] and list(tables["installations"].carrier)[1:3] == [
        "N1",
        "N2",
    ]


def test_a_carrier_that_lost_its_leading_zeros_is_found():
    tables = ran(data=DATA, usage={"rows": USAGE["rows"].replace("N1", "N001")})
    assert ages(tables) == LIVES and 'leading zeros, for 1 id: "N1"' in warnings_of(tables)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("S2,N9,2021-01-05,,", "its carrier has no usage"),
        ("S1,N2,2021-01-05,2021-01-07,no fault", "this part is on two carriers at once (data.csv, row 2)"),
    ],
)
def test_a_bad_installation(row, reason):
    data = DATA | {"rows": REMOVALS + row}
    assert reason in refused(data=data, usage=USAGE)
    tables = ran(data=data | {"max_rejected": 0.5}, usage=USAGE)
    assert ages(tables) == LIVES and rejected_of(tables)[0][1::2] == (6, reason)


def test_a_gap_in_a_carriers_usage_is_named():
    said = refused(data=DATA, usage={"rows": USAGE["rows"].replace("N2,2021-01,31\n", "")})
    assert '"N2" has no good row from 2021-01-21 to 2021-01-31' in said and "(data.csv, row 3)" in said


def test_workers_build_the_same_lives(monkeypatch, tmp_path_factory):
    monkeypatch.setattr(building, "BATCH_ROWS", 2)
    more = "".join(
        f"X{number},N{number % 3},2021-01-0{number},2021-02-01,no fault\n" for number in range(1, 9)
    )
    usage = {"rows": USAGE["rows"] + "N2,2021-02,28\n", "max_rejected": 0.5}
    late = {"rows": REMOVALS + more + "Y,N1,2021-02-20,,\n", "max_rejected": 0.5, "as_of": "2021-06-01"}
    path = job(data=DATA | late, usage=usage)
    settings = JOBS.from_file(path).read_settings()
    fleets = [
        read_records(settings, None, None, Reporter(), runner)
        for runner in (None, support.runner(tmp_path_factory.mktemp("exchange"), 3))
    ]
    alone, shared = (all_that_was_read(lambda fleet=fleet: fleet) for fleet in fleets)
    np.testing.assert_equal(alone, shared)
    assert 'end of service, for 1 id: "N1"' in "".join(shared["warnings"])
    np.testing.assert_equal(
        *(pd.DataFrame(event_totals(each)).sort_values("id").to_numpy() for each in fleets)
    )
