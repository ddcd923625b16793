"""Numbers, bounds and warnings as plain text, for the summary, the alerts and the pages."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...worker.errors import counted, listed
from ..store.frames import Tables

Row: TypeAlias = "dict[Hashable, Any] | pd.Series[Any]"
"""A row of a table, whose cells pandas leaves untyped."""


def figure(value: float | None, digits: int = 3) -> str:
    """A number to a few digits, written out where that is short. Empty for null."""
    if value is None or pd.isna(value):
        return ""
    size, value = abs(value), value + 0.0  # which turns −0 into 0
    if 10 ** (digits - 1) <= size < 1e9:
        return f"{value:,.0f}"
    if size == 0 or 1e-2 <= size < 1e9 or math.isinf(size):
        return f"{value:.{digits}g}"
    return f"{value:.{digits - 1}e}"


def digits_beside(value: float, *limits: float, digits: int = 3) -> int:
    """So many `digits`, or more where rounding to them would hide on which side of a limit the value lies."""

    def sides(rounded: Callable[[float], float]) -> list[tuple[bool, bool]]:
        return [(rounded(value) < rounded(limit), rounded(value) > rounded(limit)) for limit in limits]

    while sides(partial(_rounded, digits=digits)) != sides(float):
        digits += 1
    return digits


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def against(value: float, limit: float, digits: int = 4) -> tuple[str, str]:
    """A value and its limit as text, with enough digits that they never contradict the verdict."""
    digits = digits_beside(value, limit, digits=digits)
    is_short = _rounded(limit, 3) == _rounded(limit, digits)
    return figure(value, digits), figure(limit, 3 if is_short else digits)


def _in_percent(share: float) -> str:
    """A share's percentage, always written out."""
    if 0 < share < 1e-6:
        return "under 0.0001"
    return (
        np.format_float_positional(_rounded(100 * share, 2)) if 0 < abs(share) < 1e-4 else figure(100 * share)
    )


def percent(share: float) -> str:
    return "" if pd.isna(share) else f"{_in_percent(share)}%"


def large_count(count: float) -> str:
    """A count that may be far too large to write out."""
    if count >= 1e308:
        return "over 1e+308"
    return f"{count:,.0f}" if count < 1e12 else f"{count:.3g}"


def between(row: Row, name: str, digits: int = 3) -> str:
    """A bounded quantity: "2.1 (1.5 to 2.8)"."""
    return _with_bounds(*(figure(row[name + end], digits) for end in ("", "_lower", "_upper")))


def _with_bounds(value: str, lower: str, upper: str) -> str:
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
    lower, upper = (_in_percent(row[f"probability_{end}"]) for end in ("lower", "upper"))
    return _with_bounds(percent(row["probability"]), lower, upper) if pd.notna(row["probability"]) else ""


def with_unit(heading: str, unit: str | None) -> str:
    return f"{heading} ({unit})" if unit else heading
