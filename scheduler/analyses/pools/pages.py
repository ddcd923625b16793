"""What a population has learnt from its pool or its prior, on its page."""

import numpy as np
import pandas as pd

from ....shared.arrays import Floats
from ....worker.errors import quoted
from ...presentation.page_parts import Notes, PageSection, SubjectPart
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ...presentation.wording import between
from ..fleet.pages import POPULATION
from .sentences import informed_rows, largest_pools

_COLUMNS = {
    "Pool": "pool",
    "Shape": "shape",
    "Scale": "scale",
    "B10": "b10",
    "Rate": "rate",
    "Note": "reason",
}


def pooled_weibull(view: RunView, population: str) -> Floats | None:
    """A population's pooled shape and scale as a column, if its decisions rest on them."""
    if "pooled" not in view.tables:
        return None
    rows = informed_rows({"pooled": view.rows("pooled", "population", population)})
    return np.array([rows["shape"], rows["scale"]]) if len(rows) and rows["shape"].notna().all() else None


def _population(view: RunView, name: str) -> PageSection:
    rows, sentences = view.rows("pooled", "population", name), []
    row = rows.iloc[0]
    if pd.notna(row.unlike_pool) and row.unlike_pool:
        sentences.append(f"It is unlike the rest of its pool, {quoted(row.pool)}.")
    if pooled_weibull(view, name) is not None:
        b10 = f"{between(row, 'b10')} {view.unit or ''}".strip()
        sentences.append(
            f"With what is known beside its own records, it is a Weibull of shape {between(row, 'shape')}, "
            f"with B10 {b10}. The pattern is {row.pattern}."
        )
    return PageSection(sentences=sentences, tables=[format_table("Pooled", rows, _COLUMNS)])


PROVIDES = [Notes(40, "pools", "Pools", largest_pools), SubjectPart(POPULATION, "pooled", _population)]
