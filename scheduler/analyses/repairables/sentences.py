"""The power law's shape and trend in the summary's table of populations."""

import pandas as pd

from ...presentation.summary_parts import Cells, PopulationColumns
from ...presentation.wording import between, text_of
from ...store.frames import Tables


def _cells(tables: Tables, worst: pd.DataFrame) -> Cells:
    if worst.distribution.notna().any():  # Pooled fits take the power law's place.
        return {}
    rows = tables["growth"].set_index("population").loc[worst.population].to_dict("records")
    return {
        "shape": [between(row, "shape") for row in rows],
        "trend": [text_of(row["trend"]) for row in rows],
    }


PROVIDES = [
    PopulationColumns(
        "growth",
        lambda tables, rows: rows.assign(repair_trend=tables["growth"].trend),
        lambda unit: {"Trend": "repair_trend"},
        _cells,
    )
]
