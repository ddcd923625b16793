"""Reads a chunk's cells by their roles, as ages, counts, dates and statuses. A bad cell rejects its row."""

from collections.abc import Callable

import numpy as np
import pyarrow.compute as pc

from ....shared.arrays import Bools, Floats, Ints, Texts
from ....shared.regression.design import ZERO_CELSIUS, transformed
from ...arrow import values
from ...messages.read_settings import Covariate
from ...temperatures import in_celsius, scale_in
from ...text import SPACES
from .chunk import NOTHING, Cells, Chunk
from .dates import open_ended
from .numbers import Numbers
from .reader import FileReader
from .rejections import Fault
from .status import EMPTY, FAILURE, FAILURES, INTERVAL, LEFT, SUSPENSION, UNKNOWN, means_running, spelling

UNKNOWN_STATUS, MISSING_STATUS = "this status is not known", "the status is missing"
_OUTCOME_ROLES = ("status", "upper", "removed", "failed_on", "mode", "count", "failures", "suspensions")
_OPEN_MARKS = (*NOTHING, "*", ".", "•", "+", ">")
_LONGEST_NOTHING = max(map(len, NOTHING))
_SMALLEST, _LARGEST, _LARGEST_COUNT = 1e-100, 1e100, 1e12

Column = str | int
"""A column by its role, or by its place in the header."""


def _joined(parts: list[Cells]) -> Cells:
    """The cells of several columns with slashes between them. Where all are empty, so is the result."""
    text = pc.binary_join_element_wise(*(cells.trimmed() for cells in parts), "/")
    return Cells(pc.if_else(pc.equal(text, "/" * (len(parts) - 1)), "", text))


def _is_unnamed(cells: Cells) -> Bools:
    suspect = np.ones(len(cells.text), dtype=bool)
    if cells.starts_with_text():
        suspect = values(pc.binary_length(cells.text)) <= _LONGEST_NOTHING
    return cells.empty_among(suspect) | values(pc.starts_with(cells.text, "#ERROR"))


class Rows:
    def __init__(self, reader: FileReader, chunk: Chunk) -> None:
        self.reader, self.chunk = reader, chunk
        self._joined_cells: dict[Column, Cells] = {}
        self.bad = np.zeros(len(chunk.rows), dtype=bool)
        self.unsure = np.zeros(len(chunk.rows), dtype=bool)  # whether the unit failed cannot be told
        if chunk.overflow:
            too_long = np.isin(chunk.rows, list(chunk.overflow))
            self.reject(
                too_long, None, "the row has more cells than the header; a number with a comma needs quotes"
            )

    def __len__(self) -> int:
        return len(self.bad)

    def has(self, role: str) -> bool:
        return role in self.reader.column_map.roles

    def _index(self, column: Column) -> int:
        return self.reader.column_map.roles[column] if isinstance(column, str) else column

    def _name(self, column: Column) -> str:
        return self.reader.column(column) if isinstance(column, str) else self.reader.header[column]

    def cells(self, column: Column) -> Cells:
        if column not in self.reader.column_map.joined:
            return self.chunk.columns[self._index(column)]
        if column not in self._joined_cells:
            self._joined_cells[column] = _joined(self._parts(str(column)))
        return self._joined_cells[column]

    def _parts(self, role: str) -> list[Cells]:
        return [self.chunk.columns[index] for index in self.reader.column_map.of_role(role)]

    def reject(
        self, mask: Bools, column: Column | None, reason: str, remedy: str = "", *, in_outcome: bool = False
    ) -> None:
        """Set aside the rows in `mask`, unless an earlier fault has. Without a column, the fault is past the last.

        `in_outcome` says that the fault, by its nature, hits only failures or only suspensions.
        """
        if not mask.any():
            return
        if not in_outcome and (column is None or self._tells_outcome(self._index(column))):
            self.unsure |= mask
            in_outcome = column is not None
        rows = np.flatnonzero(mask & ~self.bad)
        if rows.size:
            fault = Fault(None if column is None else self._name(column), reason, in_outcome)
            self.reader.rejections.add(fault, self.chunk.rows[rows], lambda: self._written(column, rows))
            self.reader.rejections.remedies.setdefault(fault, remedy)
            self.bad[rows] = True

    def _tells_outcome(self, index: int) -> bool:
        column_map = self.reader.column_map
        indices = [column_map.roles[role] for role in _OUTCOME_ROLES if role in column_map.roles]
        if (
            column_map.roles.keys() <= {column_map.lead, "count", "entry", "id"}
            and "status" not in self.reader.settings.columns
            and self.reader.settings.history_kind in ("plain", "latest")
        ):
            indices.append(
                column_map.roles[column_map.lead]
            )  # With nothing else to say it, an odd age may mark a survivor.
        return index in indices or column_map.counts_in_rows

    def _written(self, column: Column | None, rows: Ints) -> Texts:
        if column is None:
            return np.array(
                [self.chunk.overflow[row] for row in self.chunk.rows[rows].tolist()], dtype=object
            )
        return values(self.cells(column).text.take(rows))

    def number(self, column: Column, *, empty: float | None = None, age: bool = False) -> Floats:
        """A column as numbers. An empty cell counts as `empty`; without that argument, its row is rejected."""
        cells = self.cells(column)
        number = self.reader.numbers.read(cells, self._name(column), self.chunk.rows, age=age)
        unread = np.isnan(number)
        if unread.any():
            blank = cells.empty_among(unread)
            if empty is None:
                self.reject(blank, column, "the value is missing")
            else:
                number = np.where(blank, empty, number)
            self.reject(unread & ~blank, column, "this is not a number")
        return number

    def end(self, role: str, open_end: float) -> Floats:
        """One end of an interval. It is open if it is empty, or marked so by *, a point, −1 or a word."""
        cells = self.cells(role)
        age = self.reader.numbers.read(cells, self._name(role), self.chunk.rows, age=True)
        is_open, unread = age == -1, np.flatnonzero(np.isnan(age))
        if unread.size:
            texts, index = cells.take(unread).distinct()
            marks = [text.strip(SPACES) for text in texts.to_pylist()]
            meant = [
                mark.casefold() in _OPEN_MARKS or (open_end > 0 and means_running(mark)) for mark in marks
            ]
            is_open[unread] = np.array(meant)[index]
        age = np.where(is_open, open_end, age)
        self.reject(np.isnan(age), role, "this is not a number")
        return self._checked_age(age, role, open_end)

    def is_open(self, role: str, at_zero: Bools) -> Bools:
        """Which of the lower ends that were read as 0 were in fact left open, and not written as 0."""
        if not at_zero.any():
            return at_zero
        written = Numbers(None, None, self.reader.column_map.unit).read(
            self.cells(role), "", self.chunk.rows, age=True
        )
        return np.asarray(at_zero & (written != 0))

    def age(self, role: str, empty: float | None = None) -> Floats:
        return self._checked_age(self.number(role, empty=empty, age=True), role, empty)

    def _checked_age(self, age: Floats, role: str, empty: float | None) -> Floats:
        age = age + 0.0  # which turns −0 into 0
        if not (age.min() >= _SMALLEST and age.max() <= _LARGEST):
            self.reject(age < 0, role, "this is negative")
            extreme = (age < _SMALLEST) | (age > _LARGEST)
            self.reject(extreme & (age != 0) & (age != empty), role, "this is out of range")
        if role == self.reader.column_map.lead:
            self.reader.age_sum += float(age[~self.bad].sum())
        return age

    def whole(self, column: Column, empty: float | None = None) -> Floats:
        number = self.number(column, empty=empty)
        self.reject((number < 0) | (number % 1 != 0), column, "this is not a whole number of 0 or more")
        self.reject(number > _LARGEST_COUNT, column, "this is out of range")
        return number

    def amount(self, role: str, reread: Callable[[Ints], Floats]) -> Floats:
        """A column of 0 or more, with NaN for an empty cell. `reread` is given the rows with no plain number."""
        cells = self.cells(role)
        number = self.reader.numbers.read(cells, self._name(role), self.chunk.rows)
        unread = np.isnan(number) & ~cells.empty_among(np.isnan(number))
        if unread.any():
            number = number.copy()
            number[unread] = reread(np.flatnonzero(unread))
            self.reject(unread & np.isnan(number), role, "this is not a number")
        self.reject(number < 0, role, "this is negative")
        self.reject(number > _LARGEST, role, "this is out of range")
        return number

    def tally(self, column: Column) -> Floats:
        """A count in a table where a blank or a dash is 0. "n/a" is not: it says that the count is unknown."""
        count = self.whole(column, empty=0.0)
        if not count.all():
            unknown = values(
                pc.match_substring_regex(self.cells(column).text, r"(?i)^\s*(na|n/a|nan|null)\s*$")
            )
            self.reject(unknown, column, "the value is missing")
        return count

    def covariate(self, index: int, covariate: Covariate) -> Floats:
        number = self.number(index, empty=np.nan if covariate.may_be_missing else None)
        transform = covariate.transform
        self.reject(np.abs(number) > _LARGEST, index, "this is out of range")
        if transform == "arrhenius":
            number = in_celsius(number, scale_in(self._name(index)))
            self.reject(number <= -ZERO_CELSIUS, index, "this temperature is not above absolute zero")
        elif transform == "power":
            self.reject(number <= 0, index, "the power transform needs a value above 0")
        return transformed(number, transform)

    def date(self, role: str) -> tuple[Floats, Bools]:
        """Days since 1970, and which cells are empty or stand for no date."""
        cells = self.cells(role)
        day = self.reader.dates.read(cells, self._name(role), self.chunk.rows)
        blank, unread = np.zeros(len(day), dtype=bool), np.flatnonzero(np.isnan(day))
        if unread.size:
            others = cells.take(unread)
            blank[unread] = others.empty() | open_ended(others)
            self.reject(np.isnan(day) & ~blank, role, "this is not a date")
        return day, blank

    def unnamed(self) -> Bools:
        """Which rows lack their id or a part of it, or have only a word for none."""
        return np.asarray(np.any([_is_unnamed(cells) for cells in self._parts("id")], axis=0))

    def status(self, ended: Bools | None = None) -> Ints:
        """Each row's status. Where other columns show which lives have `ended`, the rest need none."""
        ended = np.ones(len(self), dtype=bool) if ended is None else ended
        if self.reader.statuses is None:
            if self.has("failed_on"):
                ended = ~self.date("failed_on")[1]
            elif self.reader.fails_by_mode:
                ended = ended & self._has_mode()
            return np.where(ended, FAILURE, SUSPENSION)
        status = self.reader.statuses.read(self.cells("status"), self.chunk.rows)
        if status.max() >= EMPTY:
            self.reject(status == UNKNOWN, "status", UNKNOWN_STATUS)
            self.reject((status == EMPTY) & ended, "status", MISSING_STATUS)
        return status

    def has_status(self, words: list[str]) -> Bools:
        """Which rows have one of these statuses."""
        texts, index = self.cells("status").distinct()
        wanted = set(map(spelling, words))
        return np.array([spelling(text) in wanted for text in texts.to_pylist()])[index]

    def _has_mode(self) -> Bools:
        texts, index = self.cells("mode").distinct()
        modes = [text.strip(SPACES) for text in texts.to_pylist()]
        self.reject(
            np.array([mode.startswith("#") and mode.isupper() for mode in modes])[index],
            "mode",
            "this is an error",
        )
        return np.array([mode.casefold() not in NOTHING and not means_running(mode) for mode in modes])[index]

    def failed(self, ended: Bools | None = None) -> Bools:
        """Which rows are failures, in a layout that has exact ages only."""
        status = self.status(ended)
        if self.has("status"):
            self.reject(
                np.isin(status, (LEFT, INTERVAL)),
                "status",
                "this layout needs the exact age of each failure",
            )
        return np.isin(status, FAILURES)
