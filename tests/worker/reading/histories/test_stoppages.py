"""Logs of outages. A unit's age is its running time, counted here by hand or hour by hour."""

import numpy as np
import pandas as pd
import pytest
from histories import dispositions_of, lives_of, ran, refused, rejected_of, warnings_of
from support import event_totals, lives_built, read

OUTAGES = """\
machine,start,end,type
A,2019-12-30,2020-01-03,breakdown
A,2020-01-11,2020-01-13,breakdown
A,2020-01-15,2020-01-16,service
A,2020-01-28,,breakdown
"""
KEYS = {"repeats": "stoppages", "status": "type", "failed": "breakdown", "suspended": "service"}
DATA = {"rows": OUTAGES, "observed_from": "2020-01-01", "as_of": "2020-01-31"} | KEYS


def test_a_unit_runs_between_its_outages():
    tables = ran(data=DATA)
    assert lives_of(tables) == [("A", 0, 8, "failed"), ("A", 8, 22, "failed"), ("A", 22, 22, "running")]
    assert dispositions_of(tables) == (3, 0, 1, 0, 0) and "An outage with no end" in warnings_of(tables)
    totals = event_totals(read("data.csv", **{key: DATA[key] for key in DATA.keys() - {"rows"}}))
    assert [totals[name].sum() for name in ("downtime", "repairs", "repair_hours")] == [8 * 24, 1, 48]


def test_outages_before_observation_still_lessen_the_age():
    tables = ran(data=DATA, assets={"rows": "machine,installed\nA,2019-12-20\nB,2020-01-21\n"})
    assert lives_of(tables)[0] == ("A", 10, 18, "failed") and lives_of(tables)[-1] == ("B", 0, 10, "running")


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("A,2020-01-12,2020-01-14,service", "this outage overlaps the one before (data.csv, row 3)"),
        ("A,2020-01-20,2020-01-19,service", "the outage ends before it begins"),
    ],
)
def test_a_bad_outage(row, reason):
    data = DATA | {"rows": OUTAGES + row}
    assert reason in refused(data=data)
    tables = ran(data=data | {"max_rejected": 0.5})
    assert rejected_of(tables)[0][1::2] == (6, reason) and tables["rates"].exposure[0] == 22


@pytest.mark.usefixtures("_blocks")
def test_against_a_count_of_running_hours():
    random, first, rows, expected = np.random.default_rng(0), pd.Timestamp("2020-01-01"), [], []
    for machine in "ABCD":
        is_up = np.ones(720, dtype=bool)
        for start, end in np.sort(random.choice(np.arange(1, 720), 16, replace=False)).reshape(-1, 2):
            kind = random.choice(["breakdown", "service"])
            rows.append((machine, *(first + pd.Timedelta(hours=each) for each in (start, end)), kind))
            expected += [(machine, is_up[:start].sum())] * (kind == "breakdown")
            is_up[start:end] = False
        expected.append((machine, is_up.sum()))
    frame = pd.DataFrame(rows, columns=["machine", "start", "end", "type"])
    frame.sample(frac=1, random_state=0).to_csv("a.csv", index=False)
    fleet = read("a.csv", observed_from="2020-01-01", as_of="2020-01-31", unit="hours", **KEYS)
    lives = lives_built(fleet)
    assert sorted(zip(fleet.history.ids[lives["id"]], lives["age"])) == expected
