"""Small tables of text, for the terminal and the page."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import pandas as pd
from rich.cells import cell_len

from ...worker.errors import printable
from .wording import Row, between, chance, figure, percent

PERCENTAGES = "probability", "saving", "share"  # columns that may be shown in percent
_BAD_VERDICTS = "miss", "no verdict", "differs"


class TextTable(NamedTuple):
    caption: str
    headings: list[str]
    rows: list[tuple[str, ...]]
    names: tuple[str, ...] = ()  # of the columns behind the headings, where they are a table's
    # The values that all its rows have in columns that it omits.
    scope: Mapping[str, str] = MappingProxyType({})
    leads: bool = False  # It has a page's answer, and comes before the plots.

    def needs_action(self, row: tuple[str, ...]) -> bool:
        """Whether a row is to stand out on a page, which its verdict decides."""
        return "Verdict" in self.headings and row[self.headings.index("Verdict")].startswith(_BAD_VERDICTS)


def text_table(caption: str, columns: dict[str, list[str]]) -> TextTable:
    """A table from its columns, without those that are empty throughout."""
    table = {heading: cells for heading, cells in columns.items() if any(cells)}
    return TextTable(caption, list(table), list(zip(*table.values())))


def aligned(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """Lines of columns. Nothing is cut or wrapped, so a wide table suits `less -S`."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines)]
    for row in lines:
        yield "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths)).rstrip()


def _cell(row: Row, name: str) -> str:
    value = row[name]
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")
    if name == "probability" and "probability_lower" in row:
        return chance(row)
    if name in ("saving", "share"):
        return percent(value)
    digits = {"reliability": 4, "availability": 5}.get(name, 3)
    return between(row, name, digits) if f"{name}_lower" in row else figure(value, digits)


def first_of(shown: int, size: int) -> str:
    """The end of a caption, which says that a table has been cut, if it has."""
    return f" (the first {shown:,} of {size:,} rows)" if size > shown else ""


def format_table(
    caption: str, rows: pd.DataFrame, columns: dict[str, str], most: int = 30, *, leads: bool = False
) -> TextTable:
    """A small table. `columns` maps headings to names; those that are null throughout are left out."""
    records = rows.head(most).to_dict("records")
    cells = {
        heading: [_cell(row, name) for row in records] for heading, name in columns.items() if name in rows
    }
    table = text_table(caption + first_of(most, len(rows)), cells)
    return table._replace(names=tuple(columns[heading] for heading in table.headings), leads=leads)


def with_bounds(names: list[str], columns: dict[str, str]) -> list[str]:
    """Those of a table's `names` that are needed to show the `columns`."""
    wanted = {name + end for name in columns.values() for end in ("", "_lower", "_upper")}
    return [name for name in names if name in wanted]
