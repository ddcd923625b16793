"""Tables for other programs: text, CSV, JSON and Excel. Numbers stay numbers, and text never becomes a formula."""

import codecs
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO

import pandas as pd

from ...worker.errors import InputError, nearest, quoted
from ..presentation.text_table import aligned
from ..store.atomic import writing
from ..store.filters import Filter, passing
from ..store.frames import Frames
from ..store.selecting import InMemory

_SHEET_ROWS = 1_048_575
_CHUNK_ROWS = 50_000
_FORMULA = re.compile(r"^(?=\s*[=+\-@]|[\t\r])")


def _cells(table: pd.DataFrame) -> Iterator[list[object]]:
    """Rows of plain Python values, with None for null."""
    for start in range(0, len(table), _CHUNK_ROWS):
        yield from table.iloc[start : start + _CHUNK_ROWS].to_numpy(dtype=object, na_value=None).tolist()  # type: ignore[arg-type]


def write_csv(table: pd.DataFrame, stream: IO[str], *, header: bool = True) -> None:
    """Write CSV. Text that starts with = + - or @ gets an apostrophe, since a spreadsheet would run it as a formula."""
    safe, line_end = table.copy(deep=False), "\n"
    texts = [name for name, kind in table.dtypes.items() if isinstance(kind, pd.StringDtype)]
    for name in texts:
        distinct = table[name].dropna().unique()
        safe[name] = table[name].map({text: _FORMULA.sub("'", text) for text in distinct})
        if any("\r" in text for text in distinct):  # It is quoted only if it is part of the line end.
            line_end = "\r\n"
    safe.rename(columns=lambda name: _FORMULA.sub("'", name)).to_csv(
        stream, header=header, index=False, lineterminator=line_end
    )


def csv_bytes(parts: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    """A table that comes in parts, as a CSV file to download."""
    yield codecs.BOM_UTF8  # for Excel
    for number, part in enumerate(parts):
        text = io.StringIO()
        write_csv(part, text, header=not number)
        yield text.getvalue().encode()


def write_json(table: pd.DataFrame, stream: IO[str]) -> None:
    stream.write("[")
    for index, row in enumerate(_cells(table)):
        stream.write(
            (",\n" if index else "\n")
            + json.dumps(dict(zip(table.columns, row)), default=pd.Timestamp.isoformat)
        )
    stream.write("\n]\n")


def plain_cells(table: pd.DataFrame) -> Iterator[list[str]]:
    """Rows of text, with six digits."""

    def cell(value: object) -> str:
        if isinstance(value, pd.Timestamp):
            return f"{value:%Y-%m-%d %H:%M:%S}"
        if isinstance(value, float):
            return f"{value:.6g}"
        return "" if value is None else str(value)

    return ([cell(value) for value in row] for row in _cells(table))


def write_text(table: pd.DataFrame, stream: IO[str]) -> None:
    """Write aligned text for reading, without the run's id or the columns that are null throughout."""
    if len(table):
        table = table.dropna(axis="columns", how="all").drop(
            columns=[] if "started_at" in table else "run_id"
        )

    stream.writelines(f"{line}\n" for line in aligned(list(table.columns), plain_cells(table)))


WRITERS = {"table": write_text, "csv": write_csv, "json": write_json}


def export_csv(tables: Frames, out: Path) -> None:
    """One file per table in the folder `out`, or a single table in the file `out`."""
    one_file = out.suffix.lower() == ".csv" and not out.is_dir()
    if (one_file and len(tables) > 1) or (not one_file and out.is_file()):
        raise InputError(
            str(out),
            "a CSV file holds one table",
            "Give a folder, or choose the table, for example: --table rates",
        )
    for name, table in tables.items():
        # Without the byte-order mark, Excel would read the text in a legacy code page.
        with (
            writing(out if one_file else out / f"{name}.csv") as path,
            path.open("w", encoding="utf-8-sig", newline="") as stream,
        ):
            write_csv(table, stream)


def export_xlsx(tables: Frames, out: Path) -> None:
    """One sheet per table. A table with more rows than a sheet holds goes on in `name_2` and so on."""
    import xlsxwriter

    text_stays_text = {"strings_to_formulas": False, "strings_to_urls": False, "strings_to_numbers": False}
    options = {
        "constant_memory": True,
        "remove_timezone": True,
        "default_date_format": "yyyy-mm-dd hh:mm:ss",
        "use_zip64": True,
    }
    with (
        writing(out) as path,
        path.open("wb") as file,
        xlsxwriter.Workbook(file, options | text_stays_text) as book,
    ):
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            for part, start in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name}_{part}")
                # Even with those options, `write` would take {=…} for an array formula.
                sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, len(table.columns) - 1, 16)
                sheet.write_row(0, 0, list(table.columns), bold)
                for number, row in enumerate(_cells(table.iloc[start : start + _SHEET_ROWS]), 1):
                    for column, value in enumerate(row):
                        sheet.write(number, column, value)


def filtered(tables: Frames, texts: Sequence[str], *, all_needed: bool) -> tuple[Frames, list[str]]:
    """The rows of each table that pass the filters of `--where`, and warnings.

    A table that lacks a filter's column is left out, unless they are `all_needed` or none has it.
    """
    filters = [Filter.parsed(text) for text in texts]
    kept = {
        name: rows
        for name, rows in tables.items()
        if all(each.column_in(list(rows.columns)) for each in filters)
    }
    if lacking := [name for name in tables if name not in kept]:
        among = lacking[:1] if all_needed else list(tables)
        if all_needed or not kept:
            known = list(dict.fromkeys(column for name in among for column in tables[name].columns))
            unknown = next((each.column for each in filters if not each.column_in(known)), None)
            subject = f"the table {among[0]} has no" if all_needed else "no table has"
            cause = f"{subject} column {quoted(unknown)}" if unknown else "no table has all these columns"
            raise InputError("option --where", cause, nearest(unknown, known) if unknown else "")
    warnings = [f"Left out, for want of a column to filter by: {', '.join(lacking)}."] if lacking else []
    result = {
        name: rows[passing(InMemory(rows), filters)] if filters else rows for name, rows in kept.items()
    }
    if filters and not any(map(len, result.values())):
        warnings.append(
            f"There is no row where {' and '.join(map(str, filters))}. Values must match in full."
        )
    return result, warnings
