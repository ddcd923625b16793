"""What a run says of a scenario's uncertainty: the chance that it complies, its spread, and the causes of that."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....worker.errors import quoted
from ...presentation.wording import Row, figure, percent, rows_about
from ...store.frames import Tables
from .wording import assurance_of, chance

_INPUTS = {
    "rate": "The rate of {}",
    "probability": "The probability of {}",
    "parameter": "The parameter {}",
    "population": "What the records leave open about {}",
    "deviate": "The value of {}",
}
_ROUGH_MEAN = 0.02  # a relative standard error that is worth a word
_ROUGH_CHANCE = 0.005


def of_scenario(tables: Tables, table: str, scenario: Row) -> pd.DataFrame:
    rows = rows_about(tables, table, "model", scenario["model"], ("scenario", "condition", "measure"))
    return rows[rows.scenario == int(scenario["scenario"])]


def of_measure(tables: Tables, table: str, row: Row) -> pd.DataFrame:
    """The rows of a table about the measure in this `row` of `uncertainty`."""
    rows = of_scenario(tables, table, row)
    return rows.loc[rows.condition.eq(row["condition"]) & rows.measure.eq(row["measure"])]


def most_in_doubt(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of `uncertainty`: first those least likely to be within a limit, and then the most widely spread."""
    keys = np.lexsort(
        [(rows.p05 / rows.p95).fillna(1), -(rows.p95 / rows.limit).fillna(0), rows.chance_met.fillna(2)]
    )
    return rows.iloc[keys]


def _cause(tables: Tables, row: Row) -> str:
    leading = of_measure(tables, "uncertainty_importance", row).head(1).to_dict("records")
    return "".join(
        f" {_INPUTS[each['kind']].format(quoted(each['input']))} causes {each['share']:.0%} of the doubt."
        for each in leading
        if pd.notna(each["share"])
    )


def spread(tables: Tables, row: Row) -> str:
    """The distribution in a row of `uncertainty`, as a sentence. Without a limit, the leading cause follows."""
    error = row["mean_error"] / (row["mean"] or 1)
    rough = (
        f" (to within {percent(round(2 * error, 2))} only; more samples narrow that)"
        if error > _ROUGH_MEAN
        else ""
    )
    return (
        f"Over {row['samples']:,} draws, {row['measure']} has a mean of {figure(row['mean'], 4)}{rough}, "
        f"and 90% lie from {figure(row['p05'])} to {figure(row['p95'])}."
        + (_cause(tables, row) if pd.isna(row["limit"]) else "")
    )


def chance_of_meeting(tables: Tables, scenario: Row) -> Iterator[str]:
    """The verdict of the draws on a scenario, if it has limits and draws."""
    if pd.notna(scenario.get("chance_met")):
        rows = of_scenario(tables, "uncertainty", scenario).dropna(subset="limit")
        error = 2 * rows.chance_error.max()
        yield (
            f"Meets {'the' if len(rows) == 1 else 'every'} limit with a chance of "
            f"{chance(scenario['chance_met'], assurance_of(scenario))}."
            + _cause(tables, most_in_doubt(rows).iloc[0])
            + (
                f" The draws fix the chance to about {error:.1%} only; more samples narrow that."
                if error > _ROUGH_CHANCE
                else ""
            )
        )
