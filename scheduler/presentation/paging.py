"""A long list, filtered, searched and sorted as an address says: one page of it, or all its rows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import cast, get_args

import numpy as np
import pandas as pd

from ...shared.arrays import Ints
from ...worker.errors import InputError, nearest, quoted
from ..store.filters import Filter, Relation, passing
from ..store.selecting import TableSource, first_by
from ..store.word_search import by_closeness, containing

PAGE_ROWS = 50
_PART_ROWS = 500_000  # of a download


@dataclass(frozen=True)
class ListQuery:
    words: str = ""
    sort: str = ""  # a column, after a minus for the greatest first
    page: int = 1
    filters: tuple[Filter, ...] = ()

    @classmethod
    def of(cls, pairs: Iterable[tuple[str, str]]) -> "ListQuery":
        """From an address's values. A filter is such as is.overdue=yes or min.age=500; empty ones do not count."""
        given, filters = dict[str, str](), []
        for key, value in pairs:
            given.setdefault(key, value)
            relation, _, column = (f"is.{key}" if key in ("population", "model") else key).partition(".")
            if value and column and relation in get_args(Relation):
                filters.append(Filter(column, cast("Relation", relation), value))
        page = given.get("page", "1")
        if not (page.isascii() and page.isdigit() and len(page) < 10 and int(page)):
            raise InputError("page", f"this should be a whole number of 1 or more, not {quoted(page)}")
        return cls(given.get("q", "").strip(), given.get("sort", ""), int(page), tuple(filters))

    @property
    def described(self) -> str:
        """What it leaves of a list, or nothing if that is all."""
        return "; ".join([*map(str, self.filters), *[f"it shows {quoted(self.words)}"] * bool(self.words)])

    def value(self, column: str, relation: str) -> str:
        """The value of its first such filter."""
        return next((each.value for each in self.filters if each[:2] == (column, relation)), "")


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


class Selection:
    """The rows of a table that a query leaves. Its words are looked for in the `columns` that the list shows.

    Unless the query sorts them, the closest matches come first, and then the rows go by `usual_sort`.
    """

    def __init__(
        self,
        source: TableSource,
        query: ListQuery,
        columns: Sequence[str],
        usual_sort: str = "",
        digits: int = 3,
    ) -> None:
        self._source, self._query, self._columns, self._sort = (
            source,
            query,
            columns,
            query.sort or usual_sort,
        )
        if self._sort and (column := self._sort.removeprefix("-")) not in source.names:
            raise InputError("sort", f"there is no column {quoted(column)}", nearest(column, source.names))
        rows = np.flatnonzero(
            passing(source, query.filters) & containing(source, columns, query.words, digits)
        )
        self._parts = [rows] if query.sort else by_closeness(source, columns, query.words, rows)
        self.found = len(rows)

    def _first(self, count: int) -> Ints:
        column, descending = self._sort.removeprefix("-"), self._sort.startswith("-")
        parts = [
            first_by(self._source, rows, column, count, descending=descending) if column else rows[:count]
            for rows in self._parts
        ]
        return np.concatenate(parts)[:count]

    def page(self, further: Sequence[str] = ()) -> ListPage:
        """The query's page, with the shown columns and any `further` ones."""
        end = self._query.page * PAGE_ROWS
        columns = list(dict.fromkeys([*self._columns, *further]))
        return ListPage(
            self._query, self._source.take(self._first(end)[end - PAGE_ROWS :], columns), self.found
        )

    def parts(self) -> Iterator[pd.DataFrame]:
        """All its rows in order, with all their columns, some at a time. There is a part even for no rows."""
        rows = self._first(self.found)
        return (
            self._source.take(rows[start : start + _PART_ROWS])
            for start in range(0, len(rows) or 1, _PART_ROWS)
        )
