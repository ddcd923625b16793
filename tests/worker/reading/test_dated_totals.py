import numpy as np
import pytest
from support import read, write

from fleetrel.scheduler import InputError

ROWS = "part,month,hours,failures\npump,2024-01,100,1\npump,2024-02,200,0\npump,2024-03,400,5\n"


def totals(fleet):
    rows = fleet.records(0, 1).unpacked()
    return rows.lower.sum(), rows.covariates.sum()


def test_a_date_alone_changes_no_total():
    path = write("totals.csv", ROWS)
    assert totals(read(path, by="part", date="month")) == totals(read(path, by="part")) == (700, 6)


def test_totals_outside_the_time_of_observation_are_left_out_with_a_warning():
    fleet = read(write("totals.csv", ROWS), date="month", observed_from="2024-02-01", as_of="2024-02-29")
    assert totals(fleet) == (200, 0)
    assert "left out 2 rows dated before observed_from or after as_of" in fleet.warnings[0]


def test_round_hours_beside_a_date_are_not_taken_for_a_life_table():
    rows = "".join(f"2024-0{n},{100 * n},{n % 3}\n" for n in range(1, 9) for _ in range(2))
    assert totals(read(write("totals.csv", "month,hours,failures\n" + rows), date="month")) == (7200, 18)


def test_a_cell_that_is_no_date_is_a_bad_row():
    fleet = read(write("totals.csv", ROWS + "pump,Total,700,6\n"), date="month", max_rejected=0.5)
    assert totals(fleet) == (700, 6) and np.array_equal(fleet.rejected_rows()["row"], [5])


def test_lives_have_no_single_date():
    with pytest.raises(InputError, match="only replacements, snapshots and totals have one date each"):
        read(write("lives.csv", "hours,status,seen\n5,F,2024-01-01\n7,S,2024-01-02\n"), date="seen")
