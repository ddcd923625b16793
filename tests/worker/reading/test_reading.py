"""Files as people keep them give the same records as a clean one, or a message. All are made up."""

import datetime as dt
import gzip
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from reading import refusal
from support import assert_same_tables, fleet, lives_built, read, write

from fleetrel.scheduler import fit, run
from fleetrel.worker.reading.formats import text
from fleetrel.worker.reading.grouping import spill
from fleetrel.worker.reading.scanning.description import rejected_rows

ROWS = [
    ("Zürich", 1234.5, True),
    ("007", 250.0, False),
    ("NA", 12000.25, True),
    ("7", 1500.0, True),
    ("Zürich", 80.0, False),
]
EXPECTED = sorted(ROWS)


def understood(path, **options):
    """(population, age, failed) for every row used, checking that no row is lost on the way."""
    found = read(path, **options)
    rows = found.records(0, len(found))
    assert found.scan.rows_read == rows.sizes.sum() + len(rejected_rows(found.scan).get("row", ()))
    return sorted(zip(np.repeat(found.names, rows.sizes), rows.lower.tolist(), rows.failed.tolist()))


def table(header="part,hours,status", sep=",", number=str, status="01", end="\n", above="", below=""):
    lines = [
        header.replace(",", sep),
        *(sep.join((part, number(age), status[failed])) for part, age, failed in ROWS),
    ]
    return (above + "\n".join(lines) + "\n" + below).replace("\n", end)


def german(age):
    return f"{age:,}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "clean": table().encode(),
    **{name: table().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "mixed encodings": table().encode().replace("ü".encode(), b"\xfc", 1),
    "gzip": gzip.compress(table(sep="\t").encode("utf-16")),
    "windows": table(end="\r\n").encode() + b"\x1a",
    "old mac": table(end="\r").encode(),
    "no last line end": table().rstrip().encode(),
    "semicolons": table(sep=";", number=german).encode(),
    "bars": table(sep="|").encode(),
    "sep line": table(sep=";", above="sep=;\n").encode(),
    "thousands": table(number=lambda age: f'"{age:,}"').encode(),
    "quoted decimal commas": table(number=lambda age: f'"{german(age)}"').encode(),
    "spaces for thousands": table(sep=";", number=lambda age: german(age).replace(".", "\u202f")).encode(),
    "exponents": table(number="{:.8E}".format).encode(),
    "units in cells": table(number="{} h".format).encode(),
    "hours and minutes": table(number=lambda age: f"{int(age)}:{int(age % 1 * 60):02}").encode(),
    "padded": table(sep=" , ").encode(),
    "titles": table(above="Operating hours report\nMade on:,2024-03-01\n\n").encode(),
    "empty rows": table().replace("\n", "\n\n,,\n").encode(),
    "empty columns": ("," + table(sep=",,").replace("\n", ",\n,")).encode(),
    "trailing delimiters": table().replace("\n", ",,\n").replace(",,\n", "\n", 1).encode(),
    "totals": table(below="Total,15064.75,3\n").encode(),
    "totals and a note": table(below="\nGrand Total,,\nExported from the maintenance system\n").encode(),
    "unnamed totals": table(below=",15064.75,\n").encode(),
    "units row": table("part,age,status\n,[h],").encode(),
    "wordy header": table(" PART ,Operating Hours (h),Failure Status").encode(),
    "camel case": table("Part,timeToFailure,isFailed").encode(),
    "joined files": table().replace("NA,", "part,hours,status\nNA,").encode(),
    "censored": table("part,hours,Censored", status="10").encode(),
    "censored, true or false": table("part,hours,censored", status="TF").encode(),
    **{
        "/".join(words): table(status=words).encode()
        for words in ("SF", "CF", "FT", "ny", ["FALSE", "True"], ["No", "YES"], ["0.0", "1.00"])
    },
    **{
        word: table(status=[word, "Failed"]).encode()
        for word in ("operating", "running", "Suspended", "in-service")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_text_file(form, _blocks):
    Path("fleet.csv").write_bytes(FORMS[form])
    assert understood("fleet.csv", by="part") == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("cp1251", "Топливный насос высокого давления"), ("shift_jis", "燃料ポンプの故障と交換")],
)
def test_other_code_pages_are_guessed_aloud_or_named(encoding, word):
    write("a.csv", table().replace("Zürich", word), encoding)
    assert word in read("a.csv", by="part").names and "--encoding" in read("a.csv").warnings[0]
    assert (
        word in read("a.csv", by="part", encoding=encoding).names
        and not read("a.csv", encoding=encoding).warnings
    )
    assert "not a known encoding" in refusal("a.csv", encoding="rot13")


def workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 1, row)
    return path


def test_workbooks():
    rows = [
        ["Fleet"],
        [],
        ["Part", "Hours", "Failed"],
        *ROWS[:3],
        [7, "1500", True],
        ROWS[4],
        ["Total", 15064.75],
    ]
    assert understood(workbook("a.xlsx", {"Notes": [["Read me"]], "Data": rows}), by="part") == EXPECTED
    assert "--status Ausfall" in refusal(workbook("d.xlsx", {"s": [["Hours", "Ausfall"], [5, 1], [6, 0]]}))
    assert "--sheet" in refusal(workbook("b.xlsx", {"2023": rows, "2024": rows[:5]}))
    assert len(understood("b.xlsx", sheet="2024")) == 2
    assert 'Did you mean "2024"' in refusal("b.xlsx", sheet="20244")
    Path("c.xlsx").write_bytes(Path("a.xlsx").read_bytes()[:500])
    assert "cannot be read as a workbook" in refusal("c.xlsx")


def test_merged_labels_and_error_cells():
    with xlsxwriter.Workbook("a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("B3:B5", "pump")
        sheet.write_row("B2", ["part", "lower", "upper"])
        sheet.write_column("C3", [1.234, 20, 30])
        sheet.write_formula("D4", "=NA()", None, "#N/A")
    found = read("a.xlsx", by="part", max_rejected=0.5)
    assert list(found.names) == ["pump"] and list(found.records(0, 1).lower) == [1.234, 30]
    assert list(rejected_rows(found.scan)["row"]) == [4]


def test_parquet_from_other_tools():
    frame = pd.DataFrame(ROWS, columns=["part", "hours", "status"])
    frame.astype({"part": "category", "hours": "float32"}).to_parquet("arrow.parquet")
    frame.to_parquet(
        "delta.parquet",
        use_dictionary=False,
        column_encoding={"part": "DELTA_BYTE_ARRAY", "hours": "BYTE_STREAM_SPLIT"},
    )
    query = "select part, hours::decimal(9, 2) as hours, status::tinyint as status, [1] as extra from frame"
    duckdb.sql(
        f"copy ({query}) to 'duck.parquet' (parquet_version v2, compression zstd, dictionary_size_limit 0)"
    )
    for name in ("arrow", "delta", "duck"):
        assert understood(f"{name}.parquet", by="part") == EXPECTED
    Path("cut.parquet").write_bytes(Path("duck.parquet").read_bytes()[:-20])
    assert "damaged" in refusal("cut.parquet")


def test_folders_and_patterns():
    write("data/a.csv", "part;hours;status\nZürich;1.234,5;F\n007;250;S\n")
    write("data/b.tsv", "Status\tHours\tPart\nF\t12000.25\tNA\n")  # Only the other file shows what F means.
    workbook("data/c.xlsx", {"s": [["hours", "part", "status"], [1500, "7", 1], [80, "Zürich", 0]]})
    write("data/~$c.xlsx", "a lock")
    assert understood("data", by="part") == understood("data/*", by="part") == EXPECTED
    assert len(understood("data/[ab].*")) == 3
    write("data/d.csv", "part,hours\nx,5\n")
    assert "data/d.csv: this has no status column" in refusal("data")
    write("data/d.csv", "part,days,status\nx,5,1\n")
    assert "same unit" in refusal("data")


@pytest.mark.parametrize(
    ("content", "words", "options", "expected"),
    [
        ("hours;status\n1.234;1\n950;0", "--decimal", {"decimal": ","}, [(950, False), (1234, True)]),
        ("hours\tstatus\n1,234\t1\n950\t0", "--decimal", {"decimal": ","}, [(1.234, True), (950, False)]),
        ("hours,cycles,status\n1,2,1", '"hours", "cycles"', {"time": "cycles"}, [(2, True)]),
        ("hours,state,status\n1,TX,1", '"state", "status"', {"status": "status"}, [(1, True)]),
        (
            "hours,state\n1,R\n2,running\n3,X",
            '"R" (1 row, first on row 2) means failed',
            {"failed": "R"},
            [(1, True), (2, False), (3, False)],
        ),
        ("hours,status\n1,1\n2,2", "--failed 2", {"failed": 2}, [(1, False), (2, True)]),
        ("hours,status\n1,F\n2,F", "--failed F", {"suspended": "F"}, [(1, False), (2, False)]),
        (
            "hours,status\n1,F\n2,T\n3,S",
            "--failed F",
            {"failed": "F", "suspended": "T"},
            [(1, True), (2, False), (3, False)],
        ),
        ("hours,cens\n1,0\n2,1", "--failed", {"failed": 0}, [(1, True), (2, False)]),
        ("hours,Ausfall\n1,0\n2,1", "--status Ausfall", {"status": "Ausfall"}, [(1, False), (2, True)]),
        ("hours,line\n1,0\n2,1", "--status none", {"status": "none"}, [(1, True), (2, True)]),
        ("Laufzeit,status\n1,1", "--time COLUMN", {"time": "laufzeit"}, [(1, True)]),
        ("hours,lower,upper\n1,2,3", "ages or as intervals", {"time": "hours"}, [(1, True)]),
        (
            "installed,removed\n01/02/2024,02/03/2024",
            "--date-order",
            {"date_order": "month-first"},
            [(32, True)],
        ),
        ("installed,removed\n2024-01-01,", "--as-of", {"as_of": dt.date(2024, 1, 11)}, [(10, False)]),
    ],
)
def test_what_is_ambiguous_is_asked_and_the_flag_settles_it(content, words, options, expected):
    assert words in refusal(write("a.csv", content))
    assert [row[1:] for row in understood("a.csv", **options)] == expected


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d.%m.%Y",
        "%m/%d/%Y",
        "%d/%m/%y",
        "%d-%b-%y",
        '"%B %d, %Y"',
        "%d %B %Y",
        "%Y-%m-%dT02:00:00+02:00",
        "%m/%d/%Y 12:00 AM",
        "serial",
        "excel",
    ],
)
def test_dates(form, _blocks):
    day = dt.datetime
    rows = [(day(2020, 1, 2), day(2020, 3, 4), "failed")] * 9 + [
        (day(2019, 12, 25), None, ""),
        (day(2020, 2, 1), day(2020, 2, 11), "suspended"),
    ]

    def spell(date):
        return (
            ""
            if date is None
            else str((date - day(1899, 12, 30)).days)
            if form == "serial"
            else date.strftime(form)
        )

    header = ["Installation Date", "Removal Date", "Status"]
    if form == "excel":
        path = workbook("a.xlsx", {"s": [header, *rows]})
    else:
        path = write(
            "a.csv",
            "\n".join(
                [",".join(header), *(f"{spell(start)},{spell(end)},{status}" for start, end, status in rows)]
            ),
        )
    assert [row[1:] for row in understood(path, as_of="2020-12-25")] == [
        (10, False),
        *[(62, True)] * 9,
        (366, False),
    ]
    assert [row[1:] for row in understood(path, as_of="2020-02-02", unit="hours")][:2] == [
        (24, False),
        (31 * 24, False),
    ]


def test_what_a_late_row_shows_applies_to_the_early_ones(_blocks):
    assert understood(write("a.csv", "hours;status\n" + "1.500;F\n" * 99 + "2,5;T\n"))[-1] == (
        "all",
        1500,
        False,
    )
    assert understood(write("a.csv", "hours;status\n" + "1.500;F\n" * 99 + "2.5;S\n"))[0] == (
        "all",
        1.5,
        True,
    )
    assert understood(write("a.csv", "part,hours\n" + "a,1\n" * 99 + "é,2\n", "cp1252"), by="part")[-1] == (
        "é",
        2,
        True,
    )


def test_group_values_stay_text():
    write(
        "a.csv",
        "a,b,hours\nPump,x,1\n pump "
        ",x,2\npump,x,3\nCafé,x,4\nCafe\u0301,x,5\n,x,6\nTotal,x,7\nx/y,z,8\nx,y/z,9\nTotal,x,3\n",
    )
    found = read("a.csv", by=["a", "b"])
    assert sorted(found.names) == ["(blank)/x", "Cafe\u0301/x", "Total/x", "pump/x", "x/y/z", "x/y/z′"]
    assert "--no-merge-groups" in found.warnings[-1]
    assert len(read("a.csv", by=["a", "b"], merge_groups=False)) == 8


def test_rows_are_numbered_as_in_an_editor(_blocks):
    good = "p,5,1,fine\n" * 12
    write(
        "a.csv",
        f'Title\n\npart,hours,status,note\n{good}\np,-1,1,"two\nlines"\np,x,1,5" '
        f"pipe\n{good}p,1,5,1,a\np,0,1\np,7\np,8,maybe,\np,inf,1,\n",
        "utf-16",
    )
    rows = rejected_rows(read("a.csv", max_rejected=0.5).scan)
    assert list(zip(rows["row"], rows["column"], rows["value"])) == [
        *(
            (17, "hours", "-1"),
            (19, "hours", "x"),
            (32, None, "a"),
            (33, "hours", "0"),
            (34, "status", ""),
            (35, "status", "maybe"),
            (36, "hours", "inf"),
        )
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("hours,status\n", "no records"),
        ("1,0\n2,1\n", "cannot tell which column"),
        ("\0\1\2" + "x" * 50, "not text"),
        ("hours,status\n-5,1\n", 'row 2, column "hours": "-5": this is negative'),
        ("hours,status\nabc,1\n", "not a number"),
        ("hours,status\n0,1\n", "failure at age zero"),
        ("lower,upper\n9,3\n", "below the lower"),
        ("lower,upper,count\n,,3\n", "both ends"),
        ("lower,upper,status\n3,,1\n", "contradicts"),
        ("time,status,entry\n5,1,6\n", "entry is after the exit"),
        ("hours,status,count\n5,1,1.5\n", "whole number"),
        ("hours,entry (days)\n5,1\n", "is in days"),
        ("demands,failures\n5,6\n", "more failures than demands"),
        ("exposure,failures\n0,6\n", "without any exposure"),
        ("installed,removed\n2020-02-30,2021-01-01\n", "not a date"),
        ("installed,removed\n2020-02-03,2019-01-01\n", "before the installation"),
        ("installed,removed\n13/01/2020,01/13/2021\n01/02/2020,03/04/2021\n", "both orders"),
        ('part,hours,status\n"a,1,1\nb,2,1\nc,3,1\n', "row 2: a quote opens"),
        ('part,hours,status\n"a,1,1\nb,2,1\nc",3,1\n', "row 2: a quote opens"),
        ("hours,hours,status\n1,2,1\n", "Rename"),
    ],
)
def test_bad_files_name_the_place_and_the_cause(content, words):
    assert words in refusal(write("a.csv", content))


def test_one_percent_may_be_rejected_and_no_more():
    tables = fit(write("a.csv", "hours,status\n" + "5,1\n" * 99 + "-1,1\n"))
    assert list(tables["runs"].loc[0, ["rows_read", "rows_used", "rows_rejected"]]) == [100, 99, 1]
    assert list(tables["rejected"].loc[0, ["file", "row", "column", "value"]]) == [
        "a.csv",
        101,
        "hours",
        "-1",
    ]
    assert "--max-rejected 0.02" in refusal(write("a.csv", "hours,status\n" + "5,1\n" * 98 + "-1,1\n"))


def test_signs_of_another_shape_get_a_warning():
    assert "all units count as failed" in read(write("a.csv", "hours\n5\n9\n")).warnings[0]
    assert "--recurrent" in read(write("a.csv", "id,hours,status\n" + "a,5,1\n" * 9)).warnings[0]
    assert "--count N" in read(write("a.csv", "hours,status,N\n5,1,30\n")).warnings[0]
    assert not read(write("a.csv", "Component ID,Operating Hours,Failure Status\nA1,5,1\nA2,9,0\n")).warnings
    assert "fails after" in refusal(write("a.csv", "id,time,status\na,9,1\na,5,0\n"), recurrent=True)


@pytest.mark.slow
def test_records_spilled_to_disk_give_the_same_tables(monkeypatch):
    data = (
        fleet(20)
        .sample(frac=1, random_state=0)
        .assign(cause=lambda rows: rows.index % 2, hours=lambda rows: np.ceil(rows.hours / 200))
    )
    data.to_csv("a.csv", index=False)
    expected = [fit("a.csv", by="part", mode="cause"), fit("a.csv")]
    for module, name, size in (
        (text, "_FIRST_BLOCK_BYTES", 900),
        (text, "BLOCK_BYTES", 900),
        (spill, "RUN_ROWS", 150),
    ):
        monkeypatch.setattr(module, name, size)
    monkeypatch.setattr("fleetrel.worker.reading.grouping.batches.RUN_ROWS", 150)
    assert_same_tables(fit("a.csv", by="part", mode="cause", batch_size=170), expected[0])
    assert_same_tables(fit("a.csv"), expected[1])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_job_files_from_windows(encoding):
    write("jobs/a.csv", table())
    assert (
        len(run(write("jobs/job.toml", '[data]\r\npath = "a.csv"\r\nby = ["part"]\r\n', encoding))["rates"])
        == 4
    )


def test_every_rejected_row_is_listed_however_many(monkeypatch, _blocks):
    monkeypatch.setattr("fleetrel.worker.reading.cells.rejections.KEPT_REJECTED", 5)
    write("a.csv", "hours,status\n" + "5,1\nx,1\n" * 100)
    assert "(100 rows like it)" in refusal("a.csv")
    assert len(understood("a.csv", max_rejected=0.5)) == 100


def test_a_stray_byte_or_a_no_break_space_splits_no_population():
    Path("a.csv").write_bytes("part,hours,note\nPümp A,1,x\nPümp\u00a0A,2,x\nPümp A,3,".encode() + b"\x81\n")
    assert list(read("a.csv", by="part").names) == ["Pümp A"]


@pytest.mark.usefixtures("_blocks")
def test_several_columns_make_one_id_and_one_status():
    rows = """\
    part,serial,fitted,removed,kind,finding
    fan,1,2020-01-01,2020-01-11,CM,confirmed
    pump ,1,2020-01-01,2020-01-05,CM,
    pump,1,2020-01-06,,,
    pump,,2020-01-01,2020-01-09,CM,confirmed
    """
    keys = {"id": ["part", "serial"], "status": ["kind", "finding"], "failed": "CM/confirmed"}
    fleet = read(write("a.csv", rows), repeats="spells", as_of="2020-01-21", max_rejected=0.5, **keys)
    lives = lives_built(fleet)
    assert list(zip(fleet.history.ids[lives["id"]], lives["age"], lives["failed"])) == [
        ("fan/1", 10, True),
        ("pump/1", 19, False),
    ]
    rejected = fleet.rejected_rows()
    assert (list(rejected["column"]), list(rejected["value"])) == (["part/serial"], ["pump/"])
