"""The spares to stock, in the summary and in the table of populations."""

import json
from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted
from ...presentation.summary_parts import Paragraph, PopulationColumns
from ...presentation.wording import figure, unit_of
from ...store.frames import Tables


def service_level(tables: Tables) -> str:
    return f"{100 * json.loads(tables['runs'].settings.iloc[0])['forecast']['service_level']:g}%"


def advised(rows: pd.DataFrame) -> tuple[str, str, str]:
    """The columns with the spares to stock and the failures to expect, and words for those failures.

    A run of an earlier release has first failures only.
    """
    if "stock" in rows:
        return "stock", "demand", "failures, those of replacements too"
    return "spares_cautious", "expected_failures", "first failures"


def spares(tables: Tables) -> Iterator[str]:
    rows = tables["forecasts"]
    horizon, (stock, demand, failures) = (
        f"{figure(rows.horizon.iloc[0])} {unit_of(tables)}".strip(),
        advised(rows),
    )
    yield (
        f"Over the next {horizon}, stock {counted(rows[stock].sum(), 'spare')} "
        f"for a {service_level(tables)} service level, "
        f"and expect {figure(rows[demand].sum())} {failures}."
    )


def _with_spares(tables: Tables, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(spares=tables["forecasts"][advised(tables["forecasts"])[0]])


PROVIDES = [
    PopulationColumns("forecasts", _with_spares, lambda unit: {"Spares": "spares"}),
    Paragraph(30, "forecasts", spares),
]
