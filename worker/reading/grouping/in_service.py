"""Collects the units that are still in service, with their ids, for a job that lists them. Records have no ids."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....shared.arrays import Columns, Ints, Segments, Texts, concat_rows, take_rows
from ...arrow import Arrow
from ...messages.codec import Message
from ...text import SPACES
from ..cells.chunk import packed, unpacked
from ..layouts.base import GroupedChunk, InputLayout
from .grouped_records import failed_in

MOST_IN_SERVICE = 20_000_000


class UnitsInService(NamedTuple):
    """The units in service.

    Each has a `group`, an `age` and perhaps a `count` and a `unit_id`; and an `id` and perhaps a `position`.
    """

    columns: Columns
    texts: dict[str, Arrow]


def units_from_codes(columns: Columns, **names: Sequence[str | None] | Texts) -> UnitsInService:
    """Make `UnitsInService` from columns. Those that are in `names` hold codes for the texts there."""
    texts = {key: pa.array(labels, pa.large_string()).take(columns.pop(key)) for key, labels in names.items()}
    return UnitsInService(columns, texts)


class InServiceState(Message, frozen=True):
    size: int
    columns: Columns
    ids: bytes


class InServiceCollector:
    """The rows of plain records that have not failed. Past the limit they are only counted."""

    def __init__(self) -> None:
        self.size = 0
        self._parts: list[Columns] = []
        self._ids: list[Arrow] = []

    def add(self, records: GroupedChunk) -> None:
        rows, columns = records.rows, records.columns
        kept = np.flatnonzero(~failed_in(columns))
        ids = pa.nulls(len(kept), pa.string())
        if rows.has("id"):
            source = kept if records.source is None else records.source[kept]
            ids = pc.utf8_trim(rows.cells("id").text.take(source), SPACES)
            ids = pc.if_else(rows.unnamed()[source], None, ids)
        needed = {name: columns[name] for name in ("lower", "count", "retired", "unit_id") if name in columns}
        self._keep(len(kept), take_rows(needed | {"group": records.group.astype(np.int32)}, kept), ids)

    def _keep(self, size: int, columns: Columns, ids: Arrow) -> None:
        self.size += size
        if self.size > MOST_IN_SERVICE:
            self._parts, self._ids = [], []
        else:
            self._parts.append(columns)
            self._ids.append(ids)

    def _all_ids(self) -> Arrow:
        return pa.chunked_array(self._ids, pa.string())

    def state(self) -> InServiceState:
        return InServiceState(self.size, concat_rows(self._parts), packed(self._all_ids().combine_chunks()))

    def merge(self, later: InServiceState, group: Ints) -> None:
        """Merge the state of a split. `group` maps its groups to ours."""
        columns = {name: column.copy() for name, column in later.columns.items()}
        if columns:
            columns["group"] = group.astype(np.int32)[columns["group"]]
        self._keep(later.size, columns, unpacked(later.ids))

    def warnings(self) -> Iterator[str]:
        if self.size > MOST_IN_SERVICE:
            yield (
                f"There is no table risks: {self.size:,} unfailed rows are past its limit of {MOST_IN_SERVICE:,}. "
                "Split the job to get it, or set risks = false under [forecast]."
            )

    def running(self, layout: InputLayout) -> UnitsInService | None:
        """Hand over the units, which can be done only once. The `layout` decides which of them are retired."""
        if self.size > MOST_IN_SERVICE:
            return None
        columns, ids = concat_rows(self._parts), self._all_ids().cast(pa.large_string()).combine_chunks()
        self._parts, self._ids = [], []
        _, columns = layout.completed(Segments(np.array([len(ids)])), columns)
        if "retired" in columns:
            runs = ~columns.pop("retired")
            columns, ids = take_rows(columns, runs), ids.filter(runs)
        columns["age"] = columns.pop("lower")
        return UnitsInService(columns, {"id": ids})
