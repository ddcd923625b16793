"""Finds a workbook's error cells and uncomputed formulas, which its library reports as empty.

An empty cell can mean "still running", so taking these for empty would turn failures into survivors.
"""

import io
import itertools
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from ...errors import InputError, quoted
from .base import File

_MOST_CELLS = 100_000_000  # in the rectangle around a sheet's cells, which the reader holds whole
_MOST_REPEATS = 2**20  # of one cell in an .ods

CellIndex = tuple[int, int]
"""A cell's row and column, from 0."""


class UnreadableWorkbook(Exception):
    """The workbook cannot be searched for such cells. The message says why."""


@dataclass
class CellErrors:
    errors: list[CellIndex] = field(default_factory=list)
    uncomputed: list[CellIndex] = field(default_factory=list)


def find_cell_errors(path: File, sheet: str) -> CellErrors:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            file.seek(0)
            return _in_xls(file.read(), sheet)
    with path.open("rb") as file, zipfile.ZipFile(file) as archive:
        parts = archive.namelist()
        if "xl/workbook.xml" in parts:
            return _in_xlsx(archive, sheet, f"{path}, sheet {quoted(sheet)}")
        return _in_xlsb(archive, sheet) if "xl/workbook.bin" in parts else _in_ods(archive, sheet)


def _holds(archive: zipfile.ZipFile, part: str, pattern: bytes) -> bool:
    """Whether a part of the archive has the pattern. This quick search spares most sheets a second parse."""
    with archive.open(part) as file:
        tail = b""
        while data := file.read(2**22):
            if re.search(pattern, tail + data):
                return True
            tail = data[-200:]
    return False


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _sheet_part(archive: zipfile.ZipFile, book: str, link: str) -> str:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _cell_index(reference: str) -> CellIndex:
    """The row and the column of a reference such as B7."""
    letters, column = reference.rstrip("0123456789"), 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :]) - 1, column - 1


def _check_extent(archive: zipfile.ZipFile, part: str, label: str) -> None:
    with archive.open(part) as file:
        corners = re.search(rb'<dimension ref="([A-Z]+\d+):([A-Z]+\d+)"', file.read(4096))
    if corners:
        (top, left), (bottom, right) = _cell_index(corners[1].decode()), _cell_index(corners[2].decode())
        if (bottom - top + 1) * (right - left + 1) > _MOST_CELLS:
            cause = f"its cells span more than {_MOST_CELLS:,} places"
            raise InputError(label, cause, "Clear stray cells far from the table, or save it as CSV.")


def _xlsx_cells(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[CellIndex, ElementTree.Element]]:
    """A row or a cell that does not state its place follows the one before."""
    row = -1
    with archive.open(part) as file:
        for _, element in ElementTree.iterparse(file):
            if _local(element.tag) == "row":
                row, column = int(element.get("r", row + 2)) - 1, -1
                for cell in element:
                    column = _cell_index(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                    yield (row, column), cell
                element.clear()


def _in_xlsx(archive: zipfile.ZipFile, sheet: str, label: str) -> CellErrors:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
    part, errors = _sheet_part(archive, "workbook.xml", _attributes(entry)["id"]), CellErrors()
    _check_extent(archive, part, label)
    if not _holds(archive, part, rb"t=[\"']e[\"']|[<:]f[ />]"):
        return errors
    zeros, computed_columns = [], set()
    for index, cell in _xlsx_cells(archive, part):
        if cell.get("t") == "e":
            errors.errors.append(index)
        elif cell.find("{*}f") is not None and cell.find("{*}is") is None:
            value = cell.findtext("{*}v")
            if value is None or (not value and cell.get("t") != "str"):
                errors.uncomputed.append(index)
            elif value == "0":
                zeros.append(index)
            else:
                computed_columns.add(index[1])
    # Some libraries store 0 for every formula, and ask for all to be computed on opening.
    if any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")):
        errors.uncomputed += [index for index in zeros if index[1] not in computed_columns]
    return errors


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The records of an .xlsb's part. Each starts with its type and size, seven bits to a byte."""
    stream = io.BytesIO(data)

    def number() -> int:
        total = 0
        for shift in range(0, 28, 7):
            byte = int.from_bytes(stream.read(1))
            total |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return total

    while stream.tell() < len(data):
        kind = number()
        yield kind, stream.read(number())


def _in_xlsb(archive: zipfile.ZipFile, sheet: str) -> CellErrors:
    row_header, error, formula_error, sheet_entry = 0, 3, 11, 156
    links = {}
    for kind, data in _records(archive.read("xl/workbook.bin")):
        if kind == sheet_entry:  # its state and number, and then its link and name, each after its length
            link_end = 12 + 2 * struct.unpack_from("<i", data, 8)[0]
            links[data[link_end + 4 :].decode("utf-16-le")] = data[12:link_end].decode("utf-16-le")
    errors, row = CellErrors(), 0
    for kind, data in _records(archive.read(_sheet_part(archive, "workbook.bin", links[sheet]))):
        if kind == row_header:
            row = int.from_bytes(data[:4], "little")
        elif kind in (error, formula_error):
            errors.errors.append((row, int.from_bytes(data[:4], "little")))
    return errors


def _in_ods(archive: zipfile.ZipFile, sheet: str) -> CellErrors:
    errors, inside, row = CellErrors(), False, 0
    if not _holds(archive, "content.xml", rb":formula=|value-type=.error"):
        return errors
    with archive.open("content.xml") as file:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            if (event, _local(element.tag)) == ("start", "table"):
                inside, row = _attributes(element).get("name") == sheet, 0
            elif (event, _local(element.tag)) == ("end", "table-row"):
                rows = range(row, row + int(_attributes(element).get("number-rows-repeated", 1)))
                if inside:
                    _in_ods_row(element, rows, errors)
                row = rows.stop
                element.clear()
    return errors


def _in_ods_row(element: ElementTree.Element, rows: range, errors: CellErrors) -> None:
    column = 0
    for cell in element:
        given, text = _attributes(cell), "".join(cell.itertext()).strip()
        columns = range(column, column + int(given.get("number-columns-repeated", 1)))
        column = columns.stop
        indices = itertools.islice(((row, each) for row in rows for each in columns), _MOST_REPEATS)
        types = [value for name, value in cell.items() if _local(name) == "value-type"]
        if "error" in types or ("formula" in given and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text)):
            errors.errors += indices
        elif "formula" in given and not types and cell.find("{*}p") is None:
            errors.uncomputed += indices


def _in_xls(data: bytes, sheet: str) -> CellErrors:
    import xlrd  # Only this format needs it.

    errors = CellErrors()
    try:
        with xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO()) as book:
            cells = book.sheet_by_name(sheet)
            # xlwt stores an empty text for every formula. Unlike a spreadsheet program, it names no author.
            never_computed = book.user_name.strip() in ("", "None")
    except Exception as error:  # A damaged file raises all kinds.
        raise UnreadableWorkbook(str(error)) from None
    for row in range(cells.nrows):
        for column, (kind, value) in enumerate(zip(cells.row_types(row), cells.row_values(row))):
            if kind == xlrd.XL_CELL_ERROR:
                errors.errors.append((row, column))
            elif never_computed and kind == xlrd.XL_CELL_TEXT and not value:
                errors.uncomputed.append((row, column))
    return errors
