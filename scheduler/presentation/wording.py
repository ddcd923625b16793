"""Numbers, bounds and warnings as plain text, for the summary, the alerts and the pages."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import pandas as pd

from ...worker.errors import counted, listed
from ..store.frames import Tables

Row: TypeAlias = "dict[Hashable, Any] | pd.Series[Any]"
"""A row of a table, whose cells pandas leaves untyped."""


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


def digits_beside(value: float, *limits: float, digits: int = 3) -> int:
    """So many `digits`, or more where rounding would put the value on or past a limit."""

    def sides(number: float) -> list[tuple[bool, bool]]:
        return [(number < limit, number > limit) for limit in limits]

    while sides(float(f"{value:.{digits}g}")) != sides(value):
        digits += 1
    return digits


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


def rows_about(tables: Tables, table: str, key: str, name: str, columns: Sequence[str] = ()) -> pd.DataFrame:
    """A table's rows about one population, model or system. Where the run lacks the table: none, with `columns`."""
    whole = tables[table] if table in tables else pd.DataFrame(columns=[key, *columns])
    return whole[whole[key] == name]


def about(subjects: "pd.Series[str]", mask: "pd.Series[bool]", text: str) -> list[str]:
    """A warning that names the `subjects` in `mask`, if there are any."""
    names = subjects[mask.fillna(False).astype(bool)].unique()
    return (
        [f"{text}, in {counted(len(names), str(subjects.name))}: {listed(names, 5)}."] if len(names) else []
    )


def text_of(value: object) -> str:
    """A cell's text, or nothing if it is null."""
    return value if isinstance(value, str) else ""


def unit_of(tables: Tables) -> str:
    """The run's unit of age, or nothing if it is not known."""
    return text_of(tables["runs"].unit.iloc[0])


def chance(row: Row) -> str:
    """A unit's probability with its bounds, in percent: "7.4% (4.1 to 13)"."""
    names = "probability", "probability_lower", "probability_upper"
    value, _, bounds = between({name: 100 * row[name] for name in names}, "probability").partition(" ")
    return f"{value}% {bounds}".strip() if value else ""


def with_unit(heading: str, unit: str | None) -> str:
    return f"{heading} ({unit})" if unit else heading
