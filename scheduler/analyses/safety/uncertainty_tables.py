"""The tables on a model's page about its uncertainty."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import quoted
from ...presentation.text_table import TextTable, format_table
from ...presentation.wording import Row
from ...store.frames import Tables
from .sentences import brief, conditions_of
from .uncertainty_sentences import most_in_doubt, of_measure, of_scenario
from .wording import assurance_of, chance, rates_used

_INPUTS = 10


def uncertainty_tables(tables: Tables, scenario: Row) -> Iterator[TextTable]:
    """The spread of each measure, and the inputs that cause that of the one most in doubt."""
    rows, is_named = of_scenario(tables, "uncertainty", scenario), not conditions_of(tables, scenario).empty
    if rows.empty:
        return
    rows = most_in_doubt(rows)
    chances = ["" if pd.isna(each) else chance(each, assurance_of(scenario)) for each in rows.chance_met]
    columns = {"Condition": "condition"} if is_named else {}
    columns |= {"Measure": "measure", "Chance met": "chance_met", "Limit": "limit", "Mean": "mean"}
    columns |= {"Its standard error": "mean_error", "5%": "p05", "Median": "p50", "95%": "p95"}
    caption = f"Uncertainty, with {brief(tables, scenario)}{rates_used(scenario)}"
    yield format_table(caption, rows.assign(chance_met=chances), columns)
    row = rows.iloc[0]
    if len(inputs := of_measure(tables, "uncertainty_importance", row).dropna(subset="share")):
        of = f" of {quoted(row.condition)}" if is_named else ""
        columns = {"Input": "input", "Kind": "kind", "Share of the variance": "share"}
        yield format_table(
            f"Causes of the doubt in {row.measure}{of}", inputs.round({"share": 3}), columns, _INPUTS
        )
