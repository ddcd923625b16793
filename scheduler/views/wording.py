"""Results in plain sentences with units, for the summary, the alerts and the report."""

import json
import math
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import pandas as pd

from ...worker.messages.pools import NO_PRIOR, OTHER_MODEL
from ...worker.time_units import per
from ..store.frames import Tables

Row: TypeAlias = "dict[Hashable, Any] | pd.Series[Any]"
"""A row of a table, whose cells pandas leaves untyped."""

POOLED_WEIBULL = "pooled weibull"
MEASURE_WORDS = {
    "average_per_hour": "average probability per hour",
    "occurrence_per_hour": "occurrences per hour",
    "unavailability": "unavailability",
    "peak": "peak probability",
}


def figure(value: float | None, digits: int = 3) -> str:
    """A number to a few digits, written out where that is short. Empty for null."""
    if value is None or pd.isna(value):
        return ""
    size = abs(value)
    if 10 ** (digits - 1) <= size < 1e9:
        return f"{value:,.0f}"
    if size == 0 or 1e-2 <= size < 1e9 or math.isinf(size):
        return f"{value:.{digits}g}"
    return f"{value:.{digits - 1}e}"


def percent(share: float) -> str:
    return "" if pd.isna(share) else f"{figure(100 * share)}%"


def large_count(count: float) -> str:
    """A count that may be far too large to write out."""
    if count >= 1e308:
        return "over 1e+308"
    return f"{count:,.0f}" if count < 1e12 else f"{count:.3g}"


def between(row: Row, name: str, digits: int = 3) -> str:
    """A bounded quantity: "2.1 (1.5 to 2.8)"."""
    value, lower, upper = (figure(row[name + end], digits) for end in ("", "_lower", "_upper"))
    if lower and upper:
        bounds = f"{lower} to {upper}"
    elif lower:
        bounds = f"at least {lower}"
    elif upper:
        bounds = f"at most {upper}"
    else:
        return value
    return f"{value} ({bounds})" if value else bounds


def rate_words(row: Row) -> str:
    return f"{between(row, 'rate')} {per(None if pd.isna(row['unit']) else row['unit'])}"


def replacement_age(row: Row, unit: str) -> str:
    """With its bounds, which a run of an earlier release lacks: "4,100 hours (3,700 to 4,600)"."""
    age = figure(row["optimal_age"])
    bounds = between(row, "optimal_age").removeprefix(age) if "optimal_age_lower" in row else ""
    return f"{age} {unit}".strip() + bounds


def service_level(tables: Tables) -> str:
    return f"{100 * json.loads(tables['runs'].settings.iloc[0])['forecast']['service_level']:g}%"


def _prefixed(row: Row, prefix: str) -> dict[str, float]:
    """The row's values in the columns that start with `prefix`, by the rest of their names."""
    own = {str(name): value for name, value in row.items() if str(name).startswith(prefix)}
    return {name.removeprefix(prefix): value for name, value in own.items() if pd.notna(value)}


def intervals(row: Row) -> str:
    """A scenario's intervals: "a = 200, b = 450 steps"."""
    offsets = {name: f" (offset {int(value):,})" for name, value in _prefixed(row, "offset_").items()}
    steps = [
        f"{name} = {int(value):,}{offsets.get(name, '')}"
        for name, value in _prefixed(row, "interval_").items()
    ]
    return ", ".join(steps) + " steps" if steps else "no checks"


def rates_used(row: Row) -> str:
    rates = [f"{name} = {figure(value)}" for name, value in _prefixed(row, "rate_").items() if name != "set"]
    return f" at rates {', '.join(rates)} per hour" if rates else ""


def rows_about(tables: Tables, table: str, key: str, name: str, columns: Sequence[str] = ()) -> pd.DataFrame:
    """A table's rows about one population, model or system. Where the run lacks the table: none, with `columns`."""
    whole = tables[table] if table in tables else pd.DataFrame(columns=[key, *columns])
    return whole[whole[key] == name]


def learnt_rows(tables: Tables) -> pd.DataFrame:
    """The rows of `pooled` that take the place of their populations' own fits."""
    if "pooled" not in tables:
        return pd.DataFrame({"population": []})
    pooled = tables["pooled"]
    return pooled[(pooled.status == "ok") & ~pooled.reason.isin([NO_PRIOR, OTHER_MODEL])]


def worst_first(tables: Tables) -> pd.DataFrame:
    """`rates` beside each population's best or pooled fit. The worst have the highest lower bound on the rate."""
    rates, fits = tables["rates"], tables["fits"]
    extra = [name for name in fits.columns if name not in rates.columns]
    best = fits.loc[fits.best, ["population", *extra]].astype({"population": "str"})
    learnt = learnt_rows(tables)
    if len(learnt) and learnt["shape"].notna().any():
        shown = (
            learnt.filter(["population", *extra])
            .astype({"population": "str"})
            .assign(distribution=POOLED_WEIBULL)
        )
        best = pd.concat([best[~best.population.isin(shown.population)], shown])
    joined = rates.astype({"population": "str"}).merge(best, on="population", how="left")
    return joined.sort_values(["rate_lower", "rate"], ascending=False, kind="stable")
