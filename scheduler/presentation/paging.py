"""One page of a long table, searched and sorted as an address says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...shared.arrays import Ints
from ...worker.errors import InputError, nearest, quoted
from ..store.selecting import TableSource, containing, first_by

PAGE_ROWS = 50
_MOST_WORDS = 8


@dataclass(frozen=True)
class ListQuery:
    words: str = ""
    sort: str = ""  # a column, after a minus for the greatest first
    page: int = 1

    @classmethod
    def of(cls, given: Mapping[str, str], sort: str = "") -> "ListQuery":
        page, words = given.get("page", "1"), given.get("q", "").strip()
        if not (page.isascii() and page.isdigit() and len(page) < 10 and int(page)):
            raise InputError("page", f"this should be a whole number of 1 or more, not {quoted(page)}")
        if len(words.split()) > _MOST_WORDS:
            raise InputError("search", f"this is past the limit of {_MOST_WORDS} words")
        return cls(words, given.get("sort", sort), int(page))


@dataclass(frozen=True)
class ListPage:
    query: ListQuery
    rows: pd.DataFrame
    found: int

    @property
    def first(self) -> int:
        return (self.query.page - 1) * PAGE_ROWS + 1

    @property
    def last(self) -> int:
        return self.first + len(self.rows) - 1


def page_of(
    source: TableSource,
    query: ListQuery,
    searched: Sequence[str],
    columns: Sequence[str] | None = None,
    among: Ints | None = None,
) -> ListPage:
    """One page of a table: some `columns` of the rows that have the query's words in the `searched` columns.

    Only the rows `among` are considered, if those are given.
    """
    rows = np.arange(len(source)) if among is None else among
    if query.words:
        rows = rows[containing(source, searched, query.words)[rows]]
    found, end, column = len(rows), query.page * PAGE_ROWS, query.sort.removeprefix("-")
    if column and column not in source.names:
        raise InputError("sort", f"there is no column {quoted(column)}", nearest(column, source.names))
    if column:
        rows = first_by(source, rows, column, end, descending=query.sort.startswith("-"))
    return ListPage(query, source.take(rows[end - PAGE_ROWS : end], columns), found)
