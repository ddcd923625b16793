"""What an analysis's `sentences.py` may list under `PROVIDES`. Each part is used only if the run has its `table`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pandas as pd

from ..store.frames import Tables

Lines = Callable[[Tables], Iterable[str]]
Cells = dict[str, list[str]]
"""Columns of text, by their headings."""


@dataclass(frozen=True)
class Count:
    """A few words in the summary's first line, such as "3 systems"."""

    table: str
    words: Callable[[Tables], str]


@dataclass(frozen=True)
class Paragraph:
    """Lines of the summary. Paragraphs come in their `order`, in which what needs action leads.

    Where a job file's summary would not fit on a screen, the `brief` lines stand in. By default they are the same.
    """

    order: int
    table: str
    lines: Lines
    brief: Lines | None = None


def left_out(tables: Tables) -> Iterable[str]:
    """The brief form of a paragraph that needs no action."""
    return ()


@dataclass(frozen=True)
class PopulationColumns:
    """What an analysis adds to the table that lists the populations, in the summary, the report and the viewer."""

    table: str
    # Adds its columns to the rows so far, which are in the order of the populations' names.
    join: Callable[[Tables, pd.DataFrame], pd.DataFrame] = lambda tables, rows: rows
    # For the pages, given the unit of age: the column under each heading.
    headings: Callable[[str | None], dict[str, str]] = lambda unit: {}
    # For the summary, given its few rows.
    cells: Callable[[Tables, pd.DataFrame], Cells] = lambda tables, rows: {}
    # What to keep in mind about all the fits, such as "with all conditions taken together".
    caveat: str = ""
