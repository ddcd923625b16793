"""Lists, subtotals and notes as other programs export them. All data is made up."""

import pandas as pd
import pytest
from reading import INF, lives, refusal, spans, warned
from support import read, write

from fleetrel.scheduler import fit
from fleetrel.worker.reading.scanning.description import rejected_rows

EXPECTED = {(1250, 1250): 1, (300, INF): 1, (47, 47): 1}
LISTS = {
    "SAP, in pages": """\
        02.01.2025   Equipment list   1
        -------------------------------
        |Equipment|   Hours|Status |
        |--------------------------|
        |"A" pump |1.250,00|failed |
        |A2       |  300,00|running|
        -------------------------------
        \f02.01.2025   Equipment list   2
        -------------------------------
        |Equipment|   Hours|Status |
        |--------------------------|
        |A3       |   47,00|failed |
        |*        |1.597,00|       |
        -------------------------------
    """,
    "boxed titles": """\
        +--------------------+
        | Fleet hours, p. 1  |
        +-------+------------+
        | hours | status     |
        +=======+============+
        |  1250 | 1          |
        | Fleet hours, p. 2  |
        |   300 | 0          |
        |    47 | 1          |
        +-------+------------+
    """,
    "psql": " hours | failed\n-------+--------\n  1250 | t\n   300 | f\n    47 | t\n(3 rows)\n",
    "Markdown": "| status | hours |\n|:-|--:|\n| F | 1250 |\n| S | 300 |\n| F | 47 |\n",
    "box drawing": "┌───┬───┐\n│ age │ failed │\n├───┼───┤\n│ 1250 │ 1 │\n│ 300 │ 0 │\n│ 47 │ 1 │\n└───┴───┘\n",
    "a rule under the header": "hours,status\n-----,------\n1250,1\n300,0\n47,1\n",
}


@pytest.mark.parametrize("form", LISTS)
def test_drawn_lists(form):
    assert spans(write("a.txt", LISTS[form])) == EXPECTED


def test_a_drawn_list_keeps_its_row_numbers_and_names_the_lines_left_out(_blocks):
    rows = "| 5 | 1 |\n" * 20
    write("a.txt", f"Fleet\n-------\n| hours | status |\n-------\n{rows}| x | 1 |\n7 running\n-------\n")
    found = read("a.txt", max_rejected=0.1)
    assert list(rejected_rows(found.scan)["row"]) == [25]
    assert any('left out "7 running"' in warning for warning in found.warnings)


GROUPS = {"pump": [(110, 0), (230, 1), (95, 0)], "fan": [(40, 0)], "valve": [(61, 1), (75, 1), (13, 0)]}


def with_subtotals(label, *, status=True, first=False, row="{part},{hours},{status}"):
    lines = [row.format(part="part", hours="hours", status="status")]
    for part, units in GROUPS.items():
        hours, failures = map(sum, zip(*units))
        total = row.format(part=label.format(part), hours=hours, status=failures if status else "")
        own = [row.format(part=part, hours=hours, status=failed) for hours, failed in units]
        lines += [total, *own] if first else [*own, total]
    return "\n".join([*lines, row.format(part="Grand Total", hours=624, status=3)]) + "\n"


SUBTOTALS = {
    **{
        label: with_subtotals(label)
        for label in (
            "{} Total",
            "Total {}",
            "Subtotal",
            "Total",
            "TOTAL:",
            "{} Ergebnis",
            "Summe {}",
            "*",
            "* {}",
        )
    },
    "no status": with_subtotals("Total", status=False),
    "above their groups": with_subtotals("{} Total", first=True),
    "last column": with_subtotals("{} Total", row="{status},{hours},{part}"),
    "averages": with_subtotals("{} Average").replace("Average,435", "Average,145"),
}


@pytest.mark.parametrize("by", [(), "part"])
@pytest.mark.parametrize("form", SUBTOTALS)
def test_subtotals_are_left_out_aloud(form, by, _blocks):
    """The pump's subtotal has the status 1 and the fan's 0, so each would make a sound record."""
    expected = {
        (part if by else "all", hours, hours if failed else INF): 1
        for part, units in GROUPS.items()
        for hours, failed in units
    }
    assert lives(write("a.csv", SUBTOTALS[form]), by=by) == expected
    assert "So are 3 more rows" in warned("a.csv", by=by)


def test_subtotals_without_a_label_and_among_totals():
    write("a.csv", "part,hours,failures\na,100,1\na,250,2\n,350,3\nb,70,0\nb,10,1\nb Total,80,1\n")
    found = read("a.csv", by="part")
    assert list(found.names) == ["a", "b"] and found.scan.rows_read == 4


@pytest.mark.parametrize("by", [(), "operator"])
@pytest.mark.parametrize("name", ["Total", "Total Lubricants", "Fleet Average"])
def test_a_company_of_that_name_keeps_its_rows(name, by, _blocks):
    rows = [f"{name if hours % 3 == 0 else 'Other'},{hours},{hours % 2}\n" for hours in range(101, 140)]
    assert sum(lives(write("a.csv", "operator,hours,status\n" + "".join(rows)), by=by).values()) == 39


@pytest.mark.parametrize(
    "note",
    [
        "leaking, scored\nreplaced, tested, released",
        "a, b, c, d\n\ne, f, g, h\ni, j, k",
        "checks:\n1. seal, shaft\n2. bearing, 3 bolts, nut\n",
        'said ""ok"", left\nat 12:30, by hand',
    ],
)
@pytest.mark.parametrize("row", ["{0},{1},{2}", "{2},{0},{1}", "{0},{2},{1}"])
def test_notes_over_several_lines(note, row, _blocks):
    rows = [("hours", "status", "notes"), (1250, 1, f'"{note}"'), (300, 0, ""), (47, 1, f'"{note}"')]
    assert spans(write("a.csv", "\n".join(row.format(*cells) for cells in rows))) == EXPECTED


@pytest.mark.parametrize(
    "rows",
    [
        'hours,status,note\n5,1,"open\n6,0,\n7,1,"x\n8,1,\n',
        'hours,status,note\n5,1,"open\n6,0,closed"\n8,1,\n',
        'hours,status,note\n5,1,"open\n6,0,\n',
        'hours,note,status\n5,"open,F\n6,closed",S\n',
        'note,hours,status\n"open,5,F\nclosed",6,S\n',
    ],
)
def test_a_stray_quote_is_still_refused(rows):
    assert "row 2: a quote opens" in refusal(write("a.csv", rows))


def test_a_table_in_a_markdown_fence():
    write("a.csv", "```csv\nhours,status\n1250,1\n300,0\n47,1\n```\n")
    assert spans("a.csv") == EXPECTED and 'left out "```"' in warned("a.csv")


def test_a_star_for_a_missing_value_in_an_unused_column_makes_no_total():
    write("a.csv", "a,b,from,to\n*,5,0,200\n5,9,200,400\n5,*,200,*\n*,*,400,*\n")
    assert sum(spans("a.csv").values()) == 4
    write("a.csv", "load,hours\n3,100\n4,200\n*,250\n")
    assert sum(spans("a.csv").values()) == 3
    assert sum(spans(write("a.csv", "order,hours\n3,100\n4,200\n*,300\n")).values()) == 2


def test_labels_are_filled_down_within_each_file(_blocks):
    rows = "".join(f"{'fan' if age == 30 else ''},{age},1\n" for age in range(11, 60))
    write("data/a.csv", f"part,hours,status\npump,10,1\n{rows}Total,1725,50\n")
    write("data/b.csv", "part,hours,status\n,7,0\npump,8,0\n ,9,0\n")
    expected = {("pump" if age < 30 else "fan", age, age): 1 for age in range(10, 60)}
    expected |= {("(blank)", 7, INF): 1, ("pump", 8, INF): 1, ("pump", 9, INF): 1}
    assert lives("data", by="part", fill_down="part") == expected
    assert lives("data", by="part", fill_down="none") == lives("data", by="part")
    assert 'Did you mean "part"' in refusal("data", by="part", fill_down="prat")


def test_typed_cells_are_filled_down():
    records = pd.DataFrame({"part": [7, None, 8, None], "hours": [5.125, None, 2, 3], "status": 1})
    rates = fit(records, by="part", fill_down=["part", "hours"])["rates"]
    assert dict(zip(rates.population, rates.exposure)) == {"7": 10.25, "8": 5}
