"""Input read in pieces gives all that one pass gives: records, warnings, rejected rows, errors."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from deltalake import write_deltalake
from histories import job
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import all_that_was_read, fleet, runner, write

from fleetrel.scheduler.analyses.catalog import JOBS
from fleetrel.worker.progress import Reporter
from fleetrel.worker.reading.grouping import spill
from fleetrel.worker.reading.histories import building
from fleetrel.worker.reading.histories.parallel_build import BuildTask
from fleetrel.worker.reading.read import read_records
from fleetrel.worker.reading.sources import files
from fleetrel.worker.reading.splits import split_planning
from fleetrel.worker.reading.splits.split_task import SplitTask


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    monkeypatch.setattr(split_planning, "_MOST_SMALL_SPLITS", 8)
    monkeypatch.setattr(files, "DIGEST_BLOCK_BYTES", 1000)
    monkeypatch.setattr(spill, "RUN_ROWS", 200)
    monkeypatch.setattr(building, "BATCH_ROWS", 40)


def both_ways(path, **options):
    """What was read, with the `tasks` that the pieces took."""
    whole = JOBS.from_file(path) if isinstance(path, Path) else JOBS.from_options(path, options)
    request, readers, tasks = (
        whole.read_settings(),
        runner(Path("exchange"), 1),
        [],
    )
    answers = readers.answers
    readers.answers = lambda sent, heard=None: answers(
        (tasks.append(each[0]) or each for each in sent), heard
    )
    one, other = (
        all_that_was_read(lambda who=who: read_records(request, None, None, Reporter(), who))
        for who in (None, readers)
    )
    np.testing.assert_equal(other, one)
    return one | {"tasks": tasks}


def pieces(found):
    return [task for task in found["tasks"] if isinstance(task, SplitTask)]


def table(header, rows):
    return str(write("a.csv", "\n".join([header, *rows, ""])))


def test_the_last_row_decides_the_decimal_mark_for_the_first():
    for last, first_age in (("2,5", 1.234), ("2.5", 1234)):
        found = both_ways(table("hours;status", ["1,234;failed"] * 200 + [f"{last};failed"]))
        assert found["records"]["lower"][0] == first_age and len(pieces(found)) >= 6


def test_the_last_row_decides_the_order_of_dates_for_the_first():
    for last, first_age in (("13/01/2020,14/01/2020", 31), ("01/13/2020,01/14/2020", 1)):
        rows = ["01/01/2020,01/02/2020,failed"] * 200 + [f"{last},failed"]
        found = both_ways(table("installed,removed,status", rows), unit="days")
        assert found["records"]["lower"][0] == first_age and len(pieces(found)) >= 6


def test_status_words_are_judged_for_the_whole_file():
    rows = [f"{age},{word}" for word in ("1", "0", "2") for age in range(1, 100)]
    assert '"2"' in both_ways(table("hours,status", rows))["error"]
    assert both_ways("a.csv", failed=["1", "2"], suspended="0")["failures"].sum() == 198


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_rejected_rows_keep_their_numbers_among_blank_lines_and_cells_of_many_lines(end):
    rows = [
        f'p{row % 3},{row + 1},failed,"{"more" + end * (row % 7)}"' + end * (row % 50 == 0)
        for row in range(400)
    ]
    for row in (3, 170, 399):
        rows[row] = "p1,soon,failed,"
    found = both_ways(str(write("a.csv", end.join(["part,hours,status,note", *rows]))), by="part")
    assert len(found["rejected"]["row"]) == 3
    assert any(task.byte_range for task in pieces(found)) or end == "\r"  # Such a file is read in one piece.


def test_a_quoted_cell_that_fills_several_splits():
    def with_note(line):
        note = "\n".join([line] * 200)
        return both_ways(table("hours,status,note", ["5,1,"] * 100 + [f'6,1,"{note}"'] + ["8,1,"] * 100))

    assert with_note("and more")["failures"].sum() == 201
    assert "row 102: a quote opens here" in with_note("7,1,x")["error"]


def test_totals_are_known_wherever_their_rows_lie():
    rows = [f"{part},10,1" for part in ("pump", "fan") for _ in range(150)]
    totals = ["pump Total,1500,150", "fan Total,1500,150", "Grand Total,3000,300"]
    found = both_ways(table("part,hours,status", rows + totals), by="part")
    assert list(found["names"]) == ["pump", "fan"] and found["failures"].sum() == 300


def test_a_long_foot_of_notes_costs_no_record():
    rows = [f"{age},failed" for age in range(1, 901)] + [f"Note {letter}: made up" for letter in "abcdefgh"]
    assert both_ways(table("hours,status", rows))["failures"].sum() == 900


def test_parquet_is_cut_between_its_groups_of_rows():
    records = fleet()
    records.loc[[5, 300], "hours"] = -1
    records.to_parquet("a.parquet", row_group_size=30)
    found = both_ways("a.parquet", by="part")
    assert list(found["rejected"]["row"]) == [6, 301] and len(pieces(found)) >= 4


def test_a_delta_table_is_cut_between_its_files():
    records = fleet(8).assign(part=lambda frame: frame.part + " 100%/é")
    records.loc[[5, 300], "hours"] = -1
    write_deltalake("table", records.assign(hours=1.0), partition_by="part")
    write_deltalake("table", records, partition_by="part", mode="overwrite")
    later = records[:5].assign(site="north")
    write_deltalake("table", later, partition_by="part", mode="append", schema_mode="merge")
    found = both_ways("table", by=["part", "site"])
    assert set(found["names"]) == {f"{part}/(blank)" for part in records.part} | {"p000 100%/é/north"}
    assert found["records"]["sizes"].sum() == 483 and len(pieces(found)) >= 4


def test_many_files_with_empty_ones_and_copies_among_them():
    for number in range(12):
        fleet(3, 5 * (number % 4), seed=number % 8).to_csv(write(f"data/{number:02}.csv", ""), index=False)
    assert any("each copy counts" in text for text in both_ways("data", by="part")["warnings"])


def test_ids_that_repeat_across_splits_are_noticed():
    rows = [f"u{row % 150},{row + 1},{row % 2}" for row in range(300)]
    assert any("repeats" in text for text in both_ways(table("serial,hours,status", rows))["warnings"])


@pytest.mark.parametrize("repeats", ["latest", "readings", "renewals"])
def test_histories_are_built_by_ranges_of_ids(repeats):
    random = np.random.default_rng(0)
    unit, day = np.tile(np.arange(120), 4), np.repeat(np.arange(4) * 100, 120) + random.integers(1, 90, 480)
    rows = pd.DataFrame(
        {
            "serial": unit,
            "part": np.arange(480) // 240 if repeats == "renewals" else unit % 3,
            "date": np.datetime64("2020-01-01") + day,
        }
    )
    rows["status"] = np.where(
        (day > 300) | (repeats == "renewals"), random.choice(["failed", "suspended"], 480), "suspended"
    )
    rows["date"] = rows.date.astype(str).mask(rows.index.isin([17, 333]), "never")
    rows["serial"] = [f"{' U' if row % 7 == 0 else 'u'}{number}" for row, number in enumerate(unit)]
    data = {"by": "part", "id": "serial", "repeats": repeats} | (
        {} if repeats == "latest" else {"date": "date"}
    )
    sections = {"data": data}
    if repeats == "renewals":
        data["as_of"] = "2022-01-01"
        register = pd.DataFrame(
            {"serial": [f"u{number}" for number in range(1, 130)], "installed": "2019-06-01"}
        )
        sections["assets"] = {"rows": register.to_csv(index=False)}
        data["max_rejected"] = 0.05
    else:
        rows["hours"] = day * 10
    data["rows"] = rows.sample(frac=1, random_state=0).to_csv(index=False)
    found = both_ways(job(**sections))
    assert "error" not in found and sum(isinstance(task, BuildTask) for task in found["tasks"]) >= 3


CELLS = (
    st.sampled_from(["pump", "Pump ", "fan", "", '"a\nb"', '"say ""x"""', 'in"ch', "Total", "pump Total"]),
    st.sampled_from(["5", "12", "1.250", "2.5", '"1,250"', "", "-1", "n/a", "17"]),
    st.sampled_from(["1", "1", "0", "0", "failed", "", "1,extra"]),
)


@pytest.mark.slow
@settings(phases=[Phase.generate])  # Shrinking would take minutes.
@given(st.lists(st.tuples(st.integers(0, 119), st.tuples(*CELLS)), max_size=6))
def test_any_oddities_in_any_places(oddities):
    rows = [f"{('pump', 'fan')[row % 2]},{row + 1},{min(row % 3, 1)}" for row in range(120)]
    for row, cells in oddities:
        rows[row] = ",".join(cells)
    assert both_ways(table("part,hours,status", rows), by="part", max_rejected=0.03)["tasks"]
