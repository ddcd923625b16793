"""A file's first rows as they were read: the used columns as records, beside the cells of the unused ones."""

from functools import cached_property

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Ints
from ...errors import quoted
from ..cells.chunk import Chunk
from ..cells.dates import Dates, open_ended
from ..cells.patterns import consecutive_ages
from ..cells.reader import Conventions, FileReader
from ..cells.row_filter import filtered_sample
from ..cells.rows import Rows
from ..grouping.grouped_records import failed_in
from ..layouts.base import HeaderEvidence
from ..recognition.usual_names import ROLES, hinted_roles, usual_roles
from ..scanning.scan import Scan
from ..sources.table import InputTable

_MOST_UNUSED = 40  # columns that are looked at


class FirstRows:
    """The sample of a section's first file, once all has been scanned. A column is given by its index."""

    def __init__(self, scan: Scan, table: InputTable, conventions: Conventions) -> None:
        self.scan, self.reader, self._conventions = scan, scan.readers[0], conventions
        self.sample = filtered_sample(table.sample, self.reader.column_map.conditions)
        self.settings, self.layout, self.header = scan.settings, scan.layout, self.reader.header
        self.roles = self.reader.column_map.roles
        # A column can be offered only by a name that no other has.
        self.unused = [
            index
            for index in self.reader.unused()
            if index < table.width and self.header[index] and self.header.count(self.header[index]) == 1
        ][:_MOST_UNUSED]

    def lacks(self, role: str) -> bool:
        """Whether the layout could have the role, no column has it, and the user has not said that none does."""
        return role in self.layout.may_have and role not in self.roles and role not in self.settings.columns

    def place(self, index: int) -> str:
        return f"{self.reader.label}, column {quoted(self.header[index])}"

    def is_named_like(self, index: int, *roles: str) -> bool:
        return not (usual_roles(self.header[index]) | hinted_roles(self.header[index])).isdisjoint(roles)

    @property
    def evidence(self) -> HeaderEvidence:
        """The file in the form that the layouts ask about. Its free columns are the `unused` ones."""
        none: dict[str, list[int]] = {role: [] for role in ROLES}
        taken = tuple(index for index in range(len(self.header)) if index not in self.unused)
        by = tuple(self.reader.column_map.by)
        return HeaderEvidence(
            self.settings, self.reader.label, self.header, self.sample, self.roles, none, none, by, taken
        )

    @cached_property
    def size(self) -> int:
        return len(self.sample.texts(self.roles[self.reader.column_map.lead]))

    def groups(self, *further: int) -> Ints:
        """A code for each row's population, and its values in any `further` columns."""
        return self.sample.groups([*self.reader.column_map.by, *further], self.size)

    def successive(self, indices: list[int], days: Floats) -> tuple[Ints, Ints]:
        """Each row that a later one follows with the same values in these columns, and that row."""
        return consecutive_ages(days, self.sample.groups(indices, self.size))

    @cached_property
    def _records(self) -> tuple[Columns, Bools]:
        """What the layout makes of each row, and which rows are good."""
        cells = {index: self.sample.cells(index) for index in self.reader.column_map.of_roles()}
        reader = FileReader(self.reader.file_header, self.settings, self._conventions)
        rows = Rows(reader, Chunk(np.arange(self.size), cells))
        with np.errstate(all="ignore"):
            return self.layout.started(self.settings).records(rows), ~rows.bad

    @property
    def has_ages(self) -> bool:
        """Whether each row is one record, with an age and an outcome. Only then are there `age` and `failed`."""
        is_counted = self.reader.column_map.counts_in_rows or self.layout.kind in ("totals", "demands")
        return not is_counted and self.settings.history_kind in ("plain", "latest")

    @property
    def failed(self) -> Bools:
        return failed_in(self._records[0])

    @property
    def lower(self) -> Floats:
        """The last age at which each unit was known to work. NaN for a bad row."""
        columns, good = self._records
        return np.where(good, columns["lower"], np.nan)

    @property
    def age(self) -> Floats:
        """The age at the suspension, or by which the unit had failed. NaN for a bad row."""
        columns, good = self._records
        return np.where(good & self.failed, columns.get("upper", columns["lower"]), self.lower)

    def days(self, index: int) -> Floats:
        """A column as days since 1970, with NaN where a cell is no date."""
        cells = self.sample.cells(index)
        days = Dates(self._conventions.date_order).read(cells, "", np.arange(self.size))
        return np.where(open_ended(cells), np.nan, days)

    @cached_property
    def dates_with_gaps(self) -> list[int]:
        """The unused columns that hold a date in some rows, and none in others."""
        has_gaps = [each for each in self.unused if self.sample.has_gaps(each) or self._has_open_ends(each)]
        return [index for index in has_gaps if self.sample.holds_dates(index)]

    def _has_open_ends(self, index: int) -> bool:
        return bool(open_ended(self.sample.cells(index)).any())
