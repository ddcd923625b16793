"""The units that are still in service, by name. Records have no ids, so a job that lists units keeps them apart."""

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
    """A row for each: its `group` and `age`, perhaps a `count`, and its texts `id` and perhaps `position`."""

    columns: Columns
    texts: dict[str, Arrow]


def units_from_codes(columns: Columns, **names: Sequence[str | None] | Texts) -> UnitsInService:
    """From columns, of which those in `names` hold codes for them."""
    texts = {key: pa.array(own, pa.large_string()).take(columns.pop(key)) for key, own in names.items()}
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
        own = {name: columns[name] for name in ("lower", "count", "retired") if name in columns}
        self._keep(len(kept), take_rows(own | {"group": records.group.astype(np.int32)}, kept), ids)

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
        """Take in a piece, whose groups are numbered `group` here."""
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
        """It lets go of its rows. The `layout` has the last word on which are retired."""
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
