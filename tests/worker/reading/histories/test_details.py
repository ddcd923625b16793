"""Overhauls, unconfirmed removals, costs and downtime. The ages are days of January 2020, counted by hand."""

import pytest
from histories import lives_of, ran, refused, rejected_of, warnings_of
from reading import refusal
from support import event_totals, read, write

SPELLS = """\
serial,installed,removed,finding,cost
A,2020-01-01,2020-01-04,no fault,10
A,2020-01-06,2020-01-11,overhaul,200
A,2020-01-12,2020-01-19,failed,3000
A,2020-01-21,2020-02-09,overhaul,50000
B,2020-01-01,2020-01-31,no fault,1
"""
LOG = """\
asset,date,finding,cost,down (min)
A,2020-01-04,no fault,10,30
A,2020-01-11,overhaul,200,600
A,2020-01-19,failed,3000,90
A,2020-01-19,failed,5,30
"""
KEYS = {
    "status": "finding",
    "failed": "failed",
    "renews": "overhaul",
    "unconfirmed": "no fault",
    "as_of": "2020-01-31",
}
ASSETS = {"rows": "asset,installed\nA,2020-01-01\n"}
REPAIRS = {"recurrent": True, "date": "date", "observed_from": "2020-01-01"}


def totals(path, **keys):
    found = event_totals(read(path, **keys))
    return {name: column.sum() for name, column in found.items() if name not in ("id", "population")}


def test_an_overhaul_ends_a_life_of_spells_and_an_unconfirmed_removal_does_not():
    tables = ran(data={"rows": SPELLS, "repeats": "spells"} | KEYS)
    assert lives_of(tables) == [
        ("A", 0, 8, "suspended"),
        ("A", 0, 7, "failed"),
        ("A", 0, 10, "running"),
        ("B", 0, 30, "suspended"),
    ]
    assert totals("data.csv", repeats="spells", cost="cost", **KEYS) == {"unconfirmed": 2, "cost": 3211}


def test_an_unconfirmed_removal_is_no_replacement():
    tables = ran(data={"rows": LOG, "repeats": "renewals"} | KEYS, assets=ASSETS)
    assert lives_of(tables) == [("A", 0, 10, "suspended"), ("A", 0, 8, "failed"), ("A", 0, 12, "running")]


def test_an_overhaul_makes_a_repairable_unit_new():
    tables = ran(data={"rows": LOG} | REPAIRS | KEYS, assets=ASSETS)
    assert lives_of(tables) == [("A", 0, 10, "suspended"), ("A", 0, 8, "failed"), ("A", 8, 20, "running")]
    assert tables["rates"][["units", "failures", "exposure"]].to_numpy().tolist() == [[1, 1, 30]]
    assert tables["mcf"][["age", "at_risk", "mcf"]].to_numpy().tolist() == [[8, 2, 0.5]]


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize(("same_day", "repairs"), [("merge", 1), ("separate", 2)])
def test_every_event_adds_its_cost_and_downtime(same_day, repairs):
    found = totals(write("a.csv", LOG), cost="cost", downtime="down", same_day=same_day, **REPAIRS, **KEYS)
    assert found == {"unconfirmed": 1, "cost": 3215, "downtime": 12.5, "repairs": repairs, "repair_hours": 2}


def test_amounts_as_people_write_them():
    rows = 'asset,date,cost,downtime\nA,2020-01-04,"$1,200.50",1:30\nA,2020-01-05,$ -,2h 15min\nA,2020-01-06,,1\n'
    keys = REPAIRS | {"cost": "cost", "downtime": "downtime", "as_of": "2020-01-31"}
    found = totals(write("a.csv", rows), **keys)
    assert (found["cost"], found["downtime"]) == (1200.5, 4.75)
    assert "the cost is empty for 1 failure" in warnings_of(ran(data={"rows": rows} | keys))
    assert 'several currencies, "$", "EUR"' in refusal(write("a.csv", rows + "A,2020-01-07,5 EUR,1"), **keys)
    in_cycles = write("a.csv", rows.replace("downtime", "downtime (cycles)"))
    assert "known unit of time" in refusal(in_cycles, **keys)


@pytest.mark.parametrize(("cost", "reason"), [("-5", "this is negative"), ("tbd", "this is not a number")])
def test_a_bad_cost_rejects_its_row(cost, reason):
    data = {"rows": LOG.replace(",5,", f",{cost},"), "cost": "cost"} | REPAIRS | KEYS
    assert f'row 5, column "cost": "{cost}": {reason}' in refused(data=data)
    assert rejected_of(ran(data=data | {"max_rejected": 0.5})) == [("data.csv", 5, cost, reason)]


def test_keys_that_cannot_be_meant():
    spells = {"rows": SPELLS, "repeats": "spells"} | KEYS
    assert "belongs to a log of events" in refused(data=spells | {"repeats": "separate"})
    assert '"failed" is named as a failure too' in refused(data=spells | {"renews": "failed"})
    assert "there is no status column" in refused(data=spells | {"status": "none"})
    assert 'No row has the status "NFF"' in warnings_of(ran(data=spells | {"unconfirmed": "NFF"}))
