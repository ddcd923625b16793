"""Excel and OpenDocument workbooks."""

import datetime as dt
import itertools
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...errors import InputError, listed, nearest, quoted
from ...messages.read_settings import ReadSettings
from ...text import SPACES
from ..cells.chunk import Chunk
from .base import HEAD_ROWS, File, Format, HeaderFinder
from .workbook_errors import UnreadableWorkbook, find_cell_errors

MOST_BYTES = 2**31
_CHUNK_ROWS = 50_000
_RECOMPUTE = "Open it in Excel or LibreOffice, recalculate all (Ctrl+Alt+F9, or Ctrl+Shift+F9), and save it."
_DURATION = re.compile(
    r"P((?P<days>\d{1,6})D)?T(?P<hours>\d{1,8})H(?P<minutes>\d\d?)M(?P<seconds>\d\d?(\.\d+)?)S"
)

Cell = int | float | str | bool | dt.time | dt.date | dt.datetime | dt.timedelta


def _spelled(cell: Cell) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    # The reader leaves an OpenDocument duration of a day or more as it is stored: PT36H30M00S.
    if isinstance(cell, str) and cell.startswith("P") and (parts := _DURATION.fullmatch(cell)):
        cell = dt.timedelta(**{unit: float(amount) for unit, amount in parts.groupdict("0").items()})
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


class Workbook:
    hand_made = True
    delimiter: str | None = None

    def __init__(self, path: File, settings: ReadSettings, find_header: HeaderFinder) -> None:
        self.warnings: list[str] = []
        try:
            self._open(path, settings, find_header)
        except (
            CalamineError,
            zipfile.BadZipFile,
            zlib.error,
            ElementTree.ParseError,
            KeyError,
            StopIteration,
            struct.error,
            UnreadableWorkbook,
        ) as error:
            raise InputError(
                str(path),
                f"this cannot be read as a workbook ({error})",
                "Unpack it, remove its password, or save it again as .xlsx or CSV.",
            ) from None

    def _open(self, path: File, settings: ReadSettings, find_header: HeaderFinder) -> None:
        with path.open("rb") as file:
            if zipfile.is_zipfile(file):
                with zipfile.ZipFile(file) as archive:
                    if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
                        raise InputError(
                            str(path), "this workbook unpacks past the limit of 2 GiB", "Save it as CSV."
                        )
            file.seek(0)
            book = CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if settings.sheet is not None:
            names = [
                sheet.name
                for sheet in sheets
                if sheet.name.strip().casefold() == settings.sheet.strip().casefold()
            ]
            if not names:
                raise InputError(
                    str(path),
                    f"there is no sheet {quoted(settings.sheet)}",
                    nearest(settings.sheet, book.sheet_names),
                )
        found = []
        for name in names:
            self._errors = find_cell_errors(path, name)
            self._sheet = book.get_sheet_by_name(name)
            first = (settings.header_row or 1) - 1
            head = [
                [_spelled(cell) for cell in row]
                for row in itertools.islice(
                    self._rows(), first, first + (1 if settings.header_row else HEAD_ROWS)
                )
            ]
            if any(map(any, head)):
                index, score = find_header(head)
                found.append((score[0], name, self._sheet, self._errors, first + index + 1, head[index]))
        if not found:
            raise InputError(
                str(path),
                "this workbook is empty"
                if settings.sheet is None
                else f"sheet {quoted(settings.sheet)} is empty",
            )
        usable = [each for each in found if each[0]] or found
        if len(usable) > 1:
            raise InputError(
                str(path),
                f"cannot tell which sheet holds the records: {listed(each[1] for each in usable)}",
                f"Name it, for example: {settings.spell('sheet', 'NAME')}",
            )
        _, name, self._sheet, self._errors, self._header_row, header = usable[0]
        self.label, self.header = f"{path} [{name}]", [cell.strip(SPACES) for cell in header]
        self.facts = {"format": "workbook", "sheet": name, "header row": str(self._header_row)}
        if self._errors.uncomputed:
            self.warnings.append(
                f"{self.label} has formulas with no stored value, in cells that were not used. {_RECOMPUTE}"
            )

    def _rows(self) -> Iterator[list[Cell]]:
        """Every row from the sheet's first. A label merged down several rows stands in each of them."""
        if self._sheet.start is None:
            return
        left = self._sheet.start[1]
        patches: dict[int, dict[int, Cell]] = {}
        for number, column in (*self._errors.errors, *self._errors.uncomputed):
            patches.setdefault(number, {})[column - left] = "#ERROR"
        merged: dict[int, list[tuple[int, int]]] = {}
        for (top, column), (bottom, _) in self._sheet.merged_cell_ranges or ():
            merged.setdefault(top, []).append((column - left, bottom))
        for number, row in enumerate(self._sheet.iter_rows()):
            for column, cell in patches.pop(number, {}).items():
                if 0 <= column < len(row):
                    row[column] = cell
            for column, bottom in merged.get(number, ()):
                if 0 <= column < len(row):
                    for below in range(number + 1, bottom + 1):
                        patches.setdefault(below, {})[column] = row[column]
            yield row

    def _check_computed(self, needed: list[int]) -> None:
        left = self._sheet.start[1] if self._sheet.start else 0
        for number, column in self._errors.uncomputed:
            if column - left in needed and number >= self._header_row:
                raise InputError(
                    f"{self.label}, row {number + 1}, column {quoted(self.header[column - left])}",
                    "this formula has no stored value, because the program that wrote the workbook did not compute it",
                    _RECOMPUTE,
                )

    def chunks(self, needed: list[int]) -> Iterator[Chunk]:
        self._check_computed(needed)
        rows, first = itertools.islice(self._rows(), self._header_row, None), self._header_row + 1
        while part := list(itertools.islice(rows, _CHUNK_ROWS)):
            chunk = Chunk.of(
                range(first, first + len(part)),
                [[_spelled(cell) for cell in row] for row in part],
                len(self.header),
            )
            for index in needed:
                chunk.columns[index].number = np.array(
                    [row[index] if type(row[index]) in (float, int) else np.nan for row in part], dtype=float
                )
            first += len(part)
            yield chunk


PROVIDES = [
    Format(b"PK\x03\x04", (".xlsx", ".xlsm", ".xlsb", ".ods"), Workbook),
    Format(b"\xd0\xcf\x11\xe0", (".xls",), Workbook),
]
