"""The tables about the whole fleet that both the report and the viewer show: their columns, and their leading rows."""

import numpy as np
import pandas as pd

from ....shared.arrays import Ints
from ....worker.errors import counted
from ....worker.time_units import per
from ...store.selecting import first_by
from ..grids import TextTable
from ..units import differing
from ..wording import figure
from .details import format_table
from .fleet_plots import against_fleet
from .view import RunView

COMPARISONS = {
    "Set": "group",
    "Populations": "populations",
    "Failures": "failures",
    "Chi-square": "chi_square",
    "p": "p_value",
    "q": "q_value",
    "Worst": "worst_population",
    "Its failures": "worst_failures",
    "Expected": "worst_expected",
    "Note": "reason",
}


def population_columns(view: RunView) -> dict[str, str]:
    return {
        "Population": "population",
        "Units": "units",
        "Failures": "failures",
        f"Rate {per(view.unit)}": "rate",
        "Model": "distribution",
        "Shape": "shape",
        view.axis("B10"): "b10",
        "Pattern": "pattern",
        view.axis("Replace at"): "optimal_age",
        "Spares": "spares_cautious",
    }


def unit_columns(view: RunView) -> dict[str, str]:
    return {
        "Rank": "rank",
        "Id": "id",
        "Position": "position",
        "Population": "population",
        "Units": "units",
        view.axis(): "age",
        "Chance to fail": "probability",
        "Median left": "remaining_median",
        "B10 left": "remaining_b10",
        "Overdue": "overdue",
    }


def with_bounds(names: list[str], columns: dict[str, str]) -> list[str]:
    """Those of a table's `names` that are needed to show the `columns`."""
    wanted = {name + end for name in columns.values() for end in ("", "_lower", "_upper")}
    return [name for name in names if name in wanted]


def units_grid(caption: str, rows: pd.DataFrame, columns: dict[str, str]) -> TextTable:
    """A count is shown only where some row stands for several units."""
    single = (rows.units == 1).all()
    return format_table(caption, rows.drop(columns="units") if single else rows, columns, len(rows))


def horizon_words(view: RunView) -> str:
    horizon = view.tables.files["forecasts"].column("horizon")[0].as_py()
    return f"the next {figure(horizon)} {view.unit or ''}".strip()


def units_at_risk(view: RunView, most: int, among: Ints | None = None) -> list[TextTable]:
    """Of the fleet, or of the rows `among` those of `risks`, which are then of one population."""
    size = view.size("risks") if among is None else len(among)
    if not size:
        return []
    file, columns = view.tables.files["risks"], unit_columns(view)
    if among is not None:
        del columns["Population"]
    first = first_by(file, np.arange(size) if among is None else among, "rank", most)
    caption = f"Units most at risk over {horizon_words(view)}"
    caption += f" ({most} of {size:,})" if size > most else ""
    return [units_grid(caption, file.take(first, with_bounds(file.names, columns)), columns)]


def largest_savings(view: RunView, most: int) -> list[TextTable]:
    if "replacements" not in view.tables:
        return []
    rows = view.tables["replacements"].dropna(subset="optimal_age")
    columns = {
        "Population": "population",
        view.axis("Replace at"): "optimal_age",
        "Saving": "saving",
        f"Cost {per(view.unit)}": "cost_rate",
        "If run to failure": "run_to_failure_cost_rate",
    }
    caption = f"Largest savings (replacement pays in {counted(len(rows), 'population')})"
    return [format_table(caption, rows.nlargest(most, "saving"), columns, most)]


def differences(view: RunView, most: int) -> list[TextTable]:
    if "comparisons" not in view.tables:
        return []
    return [format_table("Clearest differences", differing(view.tables), COMPARISONS, most)]


def above_limits(view: RunView, most: int) -> list[TextTable]:
    if not view.size("rates"):
        return []
    rows = against_fleet(view)[1]
    columns = dict(list(population_columns(view).items())[:4])
    return [
        format_table(
            "Above the upper limit, worst first", view.worst.loc[rows.index[rows.above]], columns, most
        )
    ]
