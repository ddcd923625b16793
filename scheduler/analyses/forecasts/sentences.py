"""The spares to stock, in the summary and in the table of populations."""

import json
from collections.abc import Iterator

from ...presentation.summary_parts import Paragraph, PopulationColumns
from ...presentation.wording import figure, unit_of
from ...store.frames import Tables


def service_level(tables: Tables) -> str:
    return f"{100 * json.loads(tables['runs'].settings.iloc[0])['forecast']['service_level']:g}%"


def spares(tables: Tables) -> Iterator[str]:
    rows = tables["forecasts"]
    horizon = f"{figure(rows.horizon.iloc[0])} {unit_of(tables)}".strip()
    yield (
        f"Over the next {horizon}, stock {figure(rows.spares_cautious.sum(), 1)} "
        f"spares for a {service_level(tables)} service level, "
        f"and expect {figure(rows.expected_failures.sum())} failures."
    )


PROVIDES = [
    PopulationColumns(
        "forecasts",
        lambda tables, rows: rows.assign(spares_cautious=tables["forecasts"].spares_cautious),
        lambda unit: {"Spares": "spares_cautious"},
    ),
    Paragraph(30, "forecasts", spares),
]
