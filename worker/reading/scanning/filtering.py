"""Applies `where` and `unless` to the rows of a file."""

import numpy as np

from ....shared.arrays import Bools, Ints
from ..cells.chunk import Chunk
from ..cells.reader import FileReader
from ..cells.row_filter import passes
from ..cells.rows import Rows
from ..layouts.base import InputLayout
from .subtotals import ages_in


def kept_rows(chunk: Chunk, reader: FileReader, layout: InputLayout) -> Bools:
    """Which rows pass the filter. The `reader` counts the others."""
    kept = passes(reader.column_map.conditions, chunk.columns.__getitem__, reader.matched)
    dropped = np.flatnonzero(~kept)
    reader.rows_filtered += len(dropped)
    if dropped.size and reader.column_map.lead in layout.ages:  # A row of totals adds them up too.
        reader.age_sum += float(ages_in(chunk.take(dropped), reader).sum())
    return kept


def showing_assets(rows: Rows, dropped: Bools) -> Ints:
    """Those of the `dropped` rows that still show that an asset exists.

    A log's filter on the id or on a column of `by` is another matter: it chooses the assets.
    """
    column_map, shows = rows.reader.column_map, dropped & ~rows.unnamed()
    naming = {*column_map.of_role("id"), *column_map.by}
    choosing = [each for each in column_map.conditions if each.index in naming]
    if choosing and rows.reader.settings.section == "data":
        shows &= passes(choosing, rows.cells)
    return np.flatnonzero(shows)
