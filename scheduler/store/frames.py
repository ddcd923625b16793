"""Turns columns of arrays into DataFrames whose types follow the schema and never the data."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...shared.arrays import Array, row_count
from .schemas import Kind, Table

Frames = dict[str, pd.DataFrame]
Tables = Mapping[str, pd.DataFrame]  # the same for reading, perhaps from a store as they are needed
Coded: TypeAlias = "pd.Categorical[Any]"  # pandas' stubs cannot say that the categories are text.
Values: TypeAlias = "Array | pd.api.extensions.ExtensionArray"


def repeated(text: str | None, size: int) -> Coded:
    return coded(np.zeros(size, dtype=np.int8), [text])


def coded(codes: Array, labels: Array | Sequence[str | None]) -> Coded:
    """A categorical column from codes into `labels`, so that a long column costs little more than its few values."""
    label_codes, distinct = pd.factorize(np.asarray(labels, dtype=object))
    return pd.Categorical.from_codes(
        label_codes[codes], dtype=pd.CategoricalDtype(pd.Index(distinct, dtype=object)), validate=False
    )


def _typed(values: "Values | None", kind: Kind, size: int) -> Values:
    if isinstance(values, pd.api.extensions.ExtensionArray):
        return values
    if kind == "text":
        return repeated(None, size) if values is None else coded(np.arange(size), values)
    if kind == "time":
        times = np.full(size, np.datetime64("NaT", "us")) if values is None else np.asarray(values)
        return pd.to_datetime(times, utc=True, cache=False).as_unit("us").array
    numbers = np.full(size, np.nan) if values is None else np.asarray(values)
    missing = ~np.isfinite(numbers)  # BI tools cannot hold infinity, so it is null too.
    if kind == "number" and missing.all():  # Many are, and take no room so.
        return np.broadcast_to(np.nan, size)
    if kind == "number":
        return (np.where(missing, np.nan, numbers) if missing.any() else numbers).astype(float, copy=False)
    if kind == "flag":
        return pd.arrays.BooleanArray(numbers > 0, missing)
    missing |= np.abs(numbers) >= 2**63
    return pd.arrays.IntegerArray(np.where(missing, 0, numbers).astype(np.int64, copy=False), missing)


def frame(
    table: Table, run_id: str, columns: Mapping[str, Values], keys: Mapping[str, Values] | None = None
) -> pd.DataFrame:
    """The table with `keys` (its text columns about populations) and `columns`. Those not given are null."""
    size = row_count(columns)
    typed: dict[str, object] = {"run_id": repeated(run_id, size)}
    fixed = dict(table.names())
    for name, values in (keys or {}).items():
        while name.casefold() in fixed or name in typed:
            name = f"group_{name}"
        typed[name] = values
    for name, kind in fixed.items():
        names = (
            [each for each in columns if each.startswith(name[:-1]) and each not in fixed]
            if name.endswith("*")
            else [name]
        )
        typed |= {each: _typed(columns.get(each), kind, size) for each in names}
    if unknown := columns.keys() - typed.keys():
        raise KeyError(f"the schema of {table.name} lacks {sorted(unknown)}")
    return pd.DataFrame(typed, copy=False)


def frame_of_rows(table: Table, run_id: str, rows: Sequence[Mapping[str, object]]) -> pd.DataFrame:
    """A short table from its rows, which all have the same columns."""
    names = rows[0] if rows else ()
    kinds = dict(table.names())
    columns = {
        name: np.array([row[name] for row in rows], dtype=object if kinds[name] == "text" else None)
        for name in names
    }
    return frame(table, run_id, columns)


def appended(first: pd.DataFrame, second: pd.DataFrame, sort_by: str) -> pd.DataFrame:
    """The rows of two frames of one table, in a stable order by a text column."""
    texts = [name for name, kind in first.dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
    both = pd.concat([part.astype(dict.fromkeys(texts, object)) for part in (first, second)])
    both = both.sort_values(sort_by, kind="stable", ignore_index=True)
    for name in texts:
        both[name] = coded(np.arange(len(both)), both[name].to_numpy())
    return both


def plain(table: pd.DataFrame) -> pd.DataFrame:
    """The table as users get it, with text as pandas' own string type."""
    texts = [
        name
        for name, kind in table.dtypes.items()
        if pd.api.types.is_object_dtype(kind) or isinstance(kind, pd.CategoricalDtype)
    ]
    return table.astype(dict.fromkeys(texts, "str"))
