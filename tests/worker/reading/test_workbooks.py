"""Cells that only look empty, in each kind of workbook. All data is made up."""

import struct
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from reading import INF, refusal, spans, warned
from support import read

from fleetrel.worker.reading.scanning.description import rejected_rows


def with_openpyxl(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None, *row])
    book.save("a.xlsx")
    return "a.xlsx"


def with_xlsxwriter(rows):
    with xlsxwriter.Workbook("a.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 1, row)
    return "a.xlsx"


def with_xlwt(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row, 1):
            if cell == "#N/A":
                sheet.row(number).set_cell_error(column, "#N/A!")
            elif cell is not None:
                sheet.write(number, column, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
    book.save("a.xls")
    return "a.xls"


def ods_cell(cell):
    """As LibreOffice writes each kind, but for a formula, which is as a library does."""
    if cell is None:
        attributes, text = "", None
    elif cell == "#N/A":
        attributes, text = 'table:formula="of:=NA()" office:value-type="string" office:string-value=""', cell
    elif str(cell).startswith("="):
        attributes, text = f'table:formula="of:{cell}"', None
    elif str(cell).startswith("PT"):
        attributes, text = f'office:value-type="time" office:time-value="{cell}"', "shown"
    elif isinstance(cell, str):
        attributes, text = 'office:value-type="string"', cell
    else:
        attributes, text = f'office:value-type="float" office:value="{cell}"', cell
    return f"<table:table-cell {attributes}>{'' if text is None else f'<text:p>{text}</text:p>'}</table:table-cell>"


def as_ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(
        f"<table:table-row>{''.join(map(ods_cell, [None, *row]))}</table:table-row>" for row in rows
    )
    with zipfile.ZipFile("a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        sheet = f'<office:spreadsheet><table:table table:name="s">{body}</table:table></office:spreadsheet>'
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>",
        )
    return "a.ods"


def as_xlsb(rows):
    """The fewest records of the binary format that make a workbook."""

    def record(kind, data=b""):
        return (
            (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7]))
            + bytes([len(data)])
            + data
        )

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    cells = b""
    for number, row in enumerate(rows):
        cells += record(0, struct.pack("<I", number) + bytes(13))
        for column, cell in enumerate(row, 1):
            place = struct.pack("<II", column, 0)
            if cell == "#N/A":
                cells += record(3, place + b"\x2a")
            elif cell is not None:
                cells += (
                    record(6, place + text(cell))
                    if isinstance(cell, str)
                    else record(5, place + struct.pack("<d", cell))
                )
    extent = record(148, struct.pack("<4I", 0, len(rows) - 1, 1, len(rows[0])))
    with zipfile.ZipFile("a.xlsb", "w") as archive:
        archive.writestr(
            "xl/workbook.bin", record(156, bytes(8) + text("rId1") + text("s")) + record(144) + record(132)
        )
        link = '<Relationship Id="rId1" Target="worksheets/sheet1.bin"/>'
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", extent + record(145) + cells + record(146))
    return "a.xlsb"


@pytest.mark.parametrize("written", [with_openpyxl, with_xlsxwriter, with_xlwt, as_ods])
def test_a_formula_with_no_stored_value(written):
    said = refusal(written([["lower", "upper", "note"], [1, 2, "a"], [2, "=1+2", "b"], [3, None, "c"]]))
    assert 'row 3, column "upper": this formula has no stored value' in said and "max-rejected" not in said
    path = written([["lower", "upper", "twice"], [1, 2, "=2*2"], [3, None, None]])
    assert spans(path) == {(1, 2): 1, (3, INF): 1} and "cells that were not used" in warned(path)


def test_a_formula_with_a_value_is_read():
    with xlsxwriter.Workbook("a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["hours", "status"])
        for number, failed in enumerate([0, 1], 1):
            sheet.write(number, 0, 5)
            sheet.write_formula(number, 1, f"={failed}", None, failed)
    assert spans("a.xlsx") == {(5, 5): 1, (5, INF): 1}


@pytest.mark.parametrize("written", [with_openpyxl, with_xlwt, as_ods, as_xlsb])
def test_an_error_is_no_open_end(written):
    path = written([["lower", "upper"], [1, 2], [2, "#N/A"], [3, None]])
    assert "max-rejected" not in refusal(path)
    assert list(rejected_rows(read(path, max_rejected=0.5).scan)["row"]) == [3]


def test_durations_of_a_day_or_more():
    path = as_ods([["hours"], ["PT12H30M00S"], ["PT24H00M00S"], ["PT1234H15M00S"]])
    assert spans(path) == {(12.5, 12.5): 1, (24, 24): 1, (1234.25, 1234.25): 1}
