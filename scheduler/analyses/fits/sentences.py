"""The best fit's columns in the table of populations."""

import pandas as pd

from ...presentation.summary_parts import Cells, PopulationColumns
from ...presentation.wording import between, text_of, unit_of, with_unit
from ...store.frames import Tables


def _with_best_fit(tables: Tables, rows: pd.DataFrame) -> pd.DataFrame:
    fits = tables["fits"]
    best = fits.loc[fits.best, ["population", *(name for name in fits.columns if name not in rows.columns)]]
    return rows.merge(best.astype({"population": "str"}), on="population", how="left")


def _headings(unit: str | None) -> dict[str, str]:
    return {"Model": "distribution", "Shape": "shape", with_unit("B10", unit): "b10", "Pattern": "pattern"}


def _cells(tables: Tables, worst: pd.DataFrame) -> Cells:
    rows = worst.to_dict("records")
    return {
        "model": [text_of(row["distribution"]) for row in rows],
        "shape": [between(row, "shape") for row in rows],
        f"B10 {unit_of(tables)}": [between(row, "b10") for row in rows],
        "pattern": [text_of(row["pattern"]) for row in rows],
        "fraction": [between(row, "fraction") for row in rows],
        "shape of the rest": [between(row, "shape_2") for row in rows],
    }


PROVIDES = [PopulationColumns("fits", _with_best_fit, _headings, _cells)]
