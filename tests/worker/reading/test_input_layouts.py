"""Life tables, readouts, last inspections, Nevada charts and rounded ages. Each answer is worked out by hand."""

import datetime as dt

import pandas as pd
import pytest
import xlsxwriter
from reading import INF, advice, lives, refusal, spans, warned
from support import assert_same_tables, close, read, write

from fleetrel.scheduler import fit, run

TABLE = [(100, 2, 0), (250, 0, 3), (400, 5, 7)]
AT_AGES = {(100, 100): 2, (250, INF): 3, (400, 400): 5, (400, INF): 7}
AT_READOUTS = {(0, 100): 2, (250, INF): 3, (250, 400): 5, (400, INF): 7}


def table(header, rows=TABLE, order=(0, 1, 2)):
    lines = [",".join(str(cells[place]) for place in order) for cells in (header.split(","), *rows)]
    return write("a.csv", "\n".join(lines))


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
@pytest.mark.parametrize(
    "header",
    [
        "Age (h),Failures,Suspensions",
        "hours,failed,censored",
        "Time,Number Failed,Number Censored",
        "Age (cycles),No. of failures,Withdrawn units",
        "Months in service,Deaths,Withdrawals",
        "time,n.event,n.censor",
        "hours,F,S",
        "hours,Failed,Removed",
    ],
)
def test_life_tables(header, order):
    assert spans(table(header, order=order)) == AT_AGES
    assert spans("a.csv", **advice(warned("a.csv"))) == AT_READOUTS
    assert not warned("a.csv", **advice(warned("a.csv"), after="if not"))


def test_a_life_table_with_blanks_for_zero_and_a_total():
    assert spans(write("a.csv", "age,failures,suspensions\n100,2,\n250,,3\n400,5,7\nTotal,7,10\n")) == AT_AGES


@pytest.mark.parametrize(
    "name", ["Inspection Hours", "Readout (h)", "Inspection time", "Hours at inspection"]
)
def test_readouts_are_a_question(name):
    said = refusal(table(f"{name},Failed,Removed"))
    assert spans("a.csv", **advice(said)) == AT_READOUTS
    assert spans("a.csv", **advice(said, after="exactly")) == AT_AGES


def test_readouts_follow_each_populations_own_inspections_across_files(_blocks):
    write(
        "data/a.csv", "part,age,failures,suspensions\npump,300,4,1\nfan,200,1,0\npump,100,1,0\nidle,50,0,0\n"
    )
    write("data/b.csv", "part,age,failures,suspensions\nfan,500,2,2\npump,200,0,0\npump,300,1,0\n")
    assert lives("data", by="part", readouts=True) == {
        ("pump", 0, 100): 1,
        ("pump", 200, 300): 5,
        ("pump", 300, INF): 1,
        ("fan", 0, 200): 1,
        ("fan", 200, 500): 2,
        ("fan", 500, INF): 2,
    }
    assert list(fit("data", by="part", readouts=True)["rates"].failures) == [3, 0, 6]


def test_readouts_under_other_conditions_keep_their_own_schedule():
    rows = [(100, 2, 0, 80), (200, 3, 5, 80), (30, 4, 0, 120), (150, 4, 2, 120)]
    readouts = pd.DataFrame(rows, columns=["hours", "failures", "suspensions", "load"])
    rows = [
        (0, 100, 2, 80),
        (100, 200, 3, 80),
        (200, None, 5, 80),
        (0, 30, 4, 120),
        (30, 150, 4, 120),
        (150, None, 2, 120),
    ]
    intervals = pd.DataFrame(rows, columns=["lower", "upper", "count", "load"])
    job = "[environment]\ncovariates = 'load'\n[data]\n"
    one, other = run(write("a.toml", job + "readouts = true"), readouts), run(write("b.toml", job), intervals)
    pd.testing.assert_frame_equal(*(tables["effects"].drop(columns="run_id") for tables in (one, other)))


def test_counts_beside_ages_are_never_taken_silently_for_totals():
    said = refusal(write("a.csv", "hours,failures\n300,4\n100,2\n200,3\n400,1\n"))
    assert spans("a.csv", **advice(said)) == {(100, 100): 2, (200, 200): 3, (300, 300): 4, (400, 400): 1}
    assert read("a.csv", **advice(said, after="is a total")).kind == "totals"
    said = refusal(table("age,failures,Zensiert"))
    assert spans("a.csv", **advice(said)) == AT_AGES
    said = refusal(table("age,failed,Zensiert"))
    assert spans("a.csv", **advice(said)) == AT_AGES
    assert "--suspensions none" in warned(write("a.csv", "hours,failures\n370,4\n120,2\n"))
    assert spans(table("age,At risk,failures", AT_RISK)) == AT_AGES
    said = refusal(table("age,Bestand,failures", AT_RISK))
    assert spans("a.csv", **advice(said)) == AT_AGES and "add a column Suspensions" in said


def test_totals_and_flags_stay_what_they_are():
    write("a.csv", "part,hours,failures,removals\na,1000,2,5\nb,2000,3,9\nc,3000,4,4\nd,4000,0,1\n")
    assert read("a.csv").kind == read("a.csv", by="part").kind == "totals" and not warned("a.csv")
    for removed in (1, 2021):
        assert spans(write("a.csv", f"hours,failed,removed\n5,1,{removed}\n6,0,0\n")) == {
            (5, 5): 1,
            (6, INF): 1,
        }


@pytest.mark.parametrize(
    "header",
    [
        "Last Inspected,State F or S,State End Time",
        "last inspection (h),status,hours",
        "Hours at last inspection,failed,Time to F or S",
        "lower,status,End time",
    ],
)
def test_a_last_inspection_beside_a_status(header):
    rows = [(0, "F", 100), (100, "F", 200), ("", "F", 150), (90, "F", 90), (100, "S", 180), ("", "S", 60)]
    expected = {(0, 100): 1, (100, 200): 1, (150, 150): 1, (90, 90): 1, (180, INF): 1, (60, INF): 1}
    assert spans(table(header, rows, (2, 0, 1))) == expected and read("a.csv").unit in (None, "hours")


def test_a_last_inspection_that_holds_no_ages_is_not_used():
    plain = {(5, 5): 1, (6, INF): 1}
    assert spans(write("a.csv", "hours,status,last inspection\n5,1,2024-01-05\n6,0,2024-03-01\n")) == plain
    assert spans(write("a.csv", "hours,status,lower limit\n5,1,80\n6,0,80\n")) == plain
    said = warned(write("a.csv", "hours,status,start\n5,1,2\n6,0,3\n"))
    assert spans("a.csv", **advice(said)) == {(2, 5): 1, (6, INF): 1}
    assert list(read("a.csv", **advice(said, after="observation")).records(0, 1).entry) == [2, 3]


# ReliaSoft's published chart: three shipments, and the returns in the three months that follow the first.
CHART = [(100, 3, 3, 5), (140, "", 2, 4), (150, "", "", 4)]
CHART_LIVES = {(1, 1): 9, (2, 2): 7, (3, 3): 5, (3, INF): 89, (2, INF): 134, (1, INF): 146}
PERIODS = {
    "months": [
        "2023-11 2023-12 2024-01 2024-02",
        "Nov-23 Dec-23 Jan-24 Feb-24",
        "11/2023 12/2023 01/2024 02/2024",
    ],
    "quarters": ["2023-Q3 2023-Q4 2024-Q1 2024-Q2", "2023-07-01 2023-10-01 2024-01-01 2024-04-01"],
    "weeks": ["2020-W52 2020-W53 2021-W01 2021-W02", "2024-01-15 2024-01-22 2024-01-29 2024-02-05"],
    "years": ["2020 2021 2022 2023"],
    None: ["1 2 3 4", "P1 P2 P3 P4"],
}
PERIODS["months"] += [
    "Nov Dec Jan Feb",
    "202311 202312 202401 202402",
    "30.11.2023 31.12.2023 31.01.2024 29.02.2024",
]


def chart(periods, names="Shipped,Quantity", rows=CHART):
    lines = [
        f"{names},{','.join(periods[1:])}",
        *(",".join(map(str, [period, *row])) for period, row in zip(periods, rows)),
    ]
    return "\n".join(lines) + "\n"


MONTHS = PERIODS["months"][0].split()


@pytest.mark.parametrize("names", ["Shipped,Quantity", "Period,Shipped", "Ship month,Units sold", ",Shipped"])
@pytest.mark.parametrize(
    ("unit", "periods"), [(unit, each) for unit, forms in PERIODS.items() for each in forms]
)
def test_nevada_charts(unit, periods, names):
    write("a.csv", "Warranty returns\n\n" + chart(periods.split(), names))
    assert spans("a.csv", **advice(refusal("a.csv"))) == CHART_LIVES
    assert read("a.csv", nevada=True).unit == unit


def test_the_published_chart_from_a_workbook_with_totals():
    months = [dt.date(2024, month, 1) for month in (6, 7, 8, 9)]
    with xlsxwriter.Workbook("a.xlsx", {"default_date_format": "mmm yy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Sales", "Month", *months[:0:-1], "Total returns"])
        for number, (month, (size, *returns)) in enumerate(zip(months, CHART), 1):
            sheet.write_row(number, 0, [size, month, *returns[::-1], sum(filter(None, returns))])
        sheet.write_row(4, 0, [390, "Total", 13, 5, 3, 21])
    found = fit("a.xlsx", nevada=True)["fits"].iloc[0]
    assert [found["shape"], found["scale"]] == close([2.492775, 6.695053])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (chart(["2024-01", "2024-02", "2024-03", "2024-05"]), "a gap or a repeat"),
        (chart(MONTHS, rows=[(10, 3, 3, 5)]), "more units came back"),
        (chart(MONTHS, rows=[(100, 3, 3, 5), (140, "", 4, ""), (150, 4, "", "")]), "before their shipment"),
        (chart(MONTHS, rows=[(100, 3, 3, ""), (140, "", 2, "")]), "may lie in the future"),
        (chart(["2023-06", *MONTHS[1:]]), "first periods"),
        ("Shipped,Quantity,a,b\n2024-01,5,1,1\n", "no column is headed by a period"),
    ],
)
def test_faulty_charts(text, words):
    said = refusal(write("a.csv", text), nevada=True)
    assert words in said and "max-rejected" not in said


def test_questions_about_a_chart():
    said = refusal(write("a.csv", chart([f"01/0{month}/2024" for month in (1, 2, 3, 4)])), nevada=True)
    assert read("a.csv", nevada=True, **advice(said)).unit == "months"
    said = refusal(write("a.csv", chart(MONTHS, rows=[(9, 1, 0, 2), (8, 3, 0, 1)])), nevada=True)
    expected = {(1, 2): 1, (3, 4): 2, (3, INF): 6, (0, 1): 3, (2, 3): 1, (2, INF): 4}
    assert spans("a.csv", nevada=True, **advice(said)) == expected


@pytest.mark.parametrize("step", [1, 50, 0.5])
def test_ages_rounded_down(step):
    write(
        "a.csv",
        "age,status\n"
        + "".join(f"{step * age},{failed}\n" for age, failed in [(0, 1), (0, 0), (2, 1), (3, 0)]),
    )
    said = refusal("a.csv")
    assert "max-rejected" not in said
    assert spans("a.csv", **advice(said)) == {
        (0, step): 1,
        (0, INF): 1,
        (2 * step, 3 * step): 1,
        (3 * step, INF): 1,
    }


def test_resolution_in_other_shapes():
    assert spans(table("age,failures,suspensions", [(0, 2, 0), (1, 3, 4)]), resolution=1) == {
        (0, 1): 2,
        (1, 2): 3,
        (1, INF): 4,
    }
    write("a.csv", "installed,removed\n2024-01-01,2024-01-01\n2024-01-01,2024-01-04\n")
    assert spans("a.csv", **advice(refusal("a.csv"))) == {(0, 1): 1, (3, 4): 1}
    assert "no meaning" in refusal(write("a.csv", "exposure,failures\n5,1\n"), resolution=1)


@pytest.mark.parametrize("ends", ["Start,End", "lower,upper", "Last inspected,Age", "From (h),To (h)"])
def test_counts_beside_intervals(ends):
    write("a.csv", f"{ends},Failures,Suspensions\n0,100,2,0\n100,250,0,3\n250,400,5,7\n")
    assert spans("a.csv") == AT_READOUTS


def test_counts_under_names_that_say_nothing_get_a_warning():
    said = warned(table("Alter,Ausfälle,Zensiert"), time="Alter")
    assert spans("a.csv", time="Alter", **advice(said)) == AT_AGES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Failure time,Suspension time\n100,300\n200,400\n", "Put all ages in one column"),
        ("Failures,Suspensions\n100,300\n,400\n", "Put all ages in one column"),
        ("Age,Cumulative failures,Suspensions\n5,2,0\n9,5,4\n", "units that have not failed"),
        ("Hours,Failed,Survived\n100,3,50\n200,4,90\n", "inspected once"),
        ("Age,At risk,Failures,Suspensions\n5,20,2,1\n9,17,1,3\n", "20 units at risk, but only 7"),
        ("age,failures,suspensions\n5,2,\n9,1,\n", "suspensions is empty throughout"),
        ("age,failures,suspensions\n5,2,n/a\n9,1,4\n", "the value is missing"),
        ("Start,End,Frequency\n1,2,\n3,*,\n", "the value is missing"),
        ("From,To,Failures\n0,100,3\n100,200,4\n", "--suspensions none"),
    ],
)
def test_survivors_that_would_be_lost_are_a_question(text, words):
    assert words in refusal(write("a.csv", text))


def test_a_slip_among_flags_is_a_bad_row_and_no_count():
    assert spans(write("a.csv", "hours,event\n" + "5,1\n6,0\n" * 100 + "7,9\n")) == {
        (5, 5): 100,
        (6, INF): 100,
    }


AT_RISK = [(100, 17, 2), (250, 15, 0), (400, 12, 5)]


def test_the_suspensions_follow_from_the_number_at_risk(_blocks):
    table("age,N,failures", AT_RISK[::-1])
    assert spans("a.csv", at_risk="N") == AT_AGES
    assert spans("a.csv", at_risk="N", readouts=True) == AT_READOUTS
    write("a.csv", "part,age,N,failures\npump,9,4,1\nfan,5,3,3\npump,5,10,2\n")
    assert lives("a.csv", at_risk="N", by="part") == {
        ("pump", 5, 5): 2,
        ("pump", 5, INF): 4,
        ("pump", 9, 9): 1,
        ("pump", 9, INF): 3,
        ("fan", 5, 5): 3,
    }


def test_numbers_at_risk_that_cannot_be(_blocks):
    write("a.csv", "part,age,N,failures,lost\nfan,5,3,3,0\npump,5,10,2,0\npump,9,9,1,0\n")
    said = refusal("a.csv", at_risk="N", by="part")
    assert 'population "pump": 8 units outlive the age 5, but 9 are at risk' in said
    assert "Leave out one" in refusal("a.csv", at_risk="N", suspensions="lost")
    assert "more units fail than are at risk" in refusal(table("age,N,failures", [(5, 1, 2)]), at_risk="N")


@pytest.mark.parametrize("end", ["0", "1", ""])
def test_a_count_of_repairs_equals_as_many_rows(end):
    repairs = [("A", 3, 2), ("A", 7, 1), ("B", 4, 3), ("B", 8, 1), ("C", 5, 2)]
    ends = "".join(f"{unit},9,0,{end}\n" for unit in "ABC")
    write(
        "a.csv",
        "id,days,status,count\n" + "".join(f"{unit},{age},1,{n}\n" for unit, age, n in repairs) + ends,
    )
    write(
        "b.csv", "id,days,status,x\n" + "".join(f"{unit},{age},1,\n" * n for unit, age, n in repairs) + ends
    )
    counted = fit("a.csv", recurrent=True)
    assert_same_tables(counted, fit("b.csv", recurrent=True), rtol=1e-9)
    assert (counted["rates"].failures[0], counted["rates"].exposure[0]) == (9, 27)
    assert fit("a.csv", recurrent=True, **advice(warned("a.csv", recurrent=True)))["rates"].failures[0] == 5


def test_a_running_number_beside_repairs_is_no_count():
    rows = "".join(
        f"{unit},{10 * number},{int(number < 4)},{number}\n" for unit in "AB" for number in (1, 2, 3, 4)
    )
    assert fit(write("a.csv", "id,days,status,count\n" + rows), recurrent=True)["rates"].failures[0] == 6
