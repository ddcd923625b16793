"""Gives a label that stands only on the first row of its block to the empty cells below it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrow import values
from ..cells.chunk import Cells, Chunk


def filled_down(chunks: Iterable[Chunk], columns: list[int]) -> Iterator[Chunk]:
    """The chunks of one file, with these columns filled. Cells above a column's first label stay empty."""
    last = dict.fromkeys(columns, Cells(pa.array([""]), np.array([np.nan])))
    for chunk in chunks:
        filled = {}
        for index in columns:
            cells = _joined(last[index], chunk.columns[index])
            has_label = values(pc.binary_length(cells.trimmed())) > 0
            source = np.maximum.accumulate(np.where(has_label, np.arange(len(has_label)), 0))
            filled[index], last[index] = cells.take(source[1:]), cells.take(source[-1:])
        yield replace(chunk, columns=chunk.columns | filled)


def _joined(above: Cells, below: Cells) -> Cells:
    text = pa.concat_arrays([above.text, below.text])
    if above.number is None or below.number is None:
        return Cells(text)
    return Cells(text, np.concatenate([above.number, below.number]))
