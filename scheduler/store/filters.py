"""Filters on a table's columns: whole values, yes or no, and ranges. The viewer and `--where` share them."""

import json
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...shared.arrays import Bools
from ...worker.arrow import Arrow
from ...worker.errors import InputError, nearest, quoted
from .selecting import TableSource, where

Relation = Literal["is", "min", "max"]
FLAGS = {"true": True, "yes": True, "false": False, "no": False}
_SIGNS: dict[str, Relation] = {"=": "is", ">=": "min", "<=": "max"}
_WORDS = {"is": "is", "min": "is at least", "max": "is at most"}
_COMPARISONS = {"is": pc.equal, "min": pc.greater_equal, "max": pc.less_equal}
_NUMBER = re.compile(
    r"[-+]?([1-9][0-9]{0,2}(,[0-9]{3})+|[0-9]+|(?=\.[0-9]))(\.[0-9]*)?([eE][-+]?[0-9]{1,3})? ?%?"
)
# Columns that list names, joined by commas, by the word for one of those. A filter on that word finds one among them.
NAME_LISTS = {"event": "events"}


class Filter(NamedTuple):
    """A column is a value, or at least or at most that. An empty value stands for null."""

    column: str
    relation: Relation
    value: str

    @classmethod
    def parsed(cls, text: str) -> "Filter":
        """From the text of `--where`."""
        if not (found := re.fullmatch(r"(.+?)(>=|<=|=)(.*)", text, re.DOTALL)):
            remedy = "Write COLUMN=VALUE, or for a range 'COLUMN>=VALUE' or 'COLUMN<=VALUE', with the quotes."
            raise InputError("option --where", f"{quoted(text)} does not name a column and a value", remedy)
        return cls(found[1].strip(), _SIGNS[found[2]], found[3])

    def __str__(self) -> str:
        return f"{self.column} {_WORDS[self.relation]} {quoted(self.value)}"

    def column_in(self, names: Sequence[str]) -> str | None:
        """The column among `names` that it looks at, if any."""
        return next((each for each in (self.column, NAME_LISTS.get(self.column)) if each in names), None)


def number_in(text: str) -> float | None:
    """A number as a page shows it, such as 1,250 or 7.4%."""
    if not _NUMBER.fullmatch(text := text.strip()):
        return None
    number = float(text.replace(",", "").removesuffix("%"))
    return number / 100 if text.endswith("%") else number


def in_a_list(name: str) -> str:
    """A name as a column of `NAME_LISTS` holds it."""
    return json.dumps(name, ensure_ascii=False) if re.search(r'[,"]', name) else name


def literally(text: str) -> str:
    """A pattern for Arrow that matches just this text."""
    return "".join(each if each.isalnum() else rf"\x{{{ord(each):x}}}" for each in text)


def lists_name(column: Arrow, name: str) -> Bools:
    """The rows in which such a column has this name."""
    pattern = rf'^(("([^"\\]|\\.)*"|[^,"]*), )*{literally(in_a_list(name))}(, |$)'
    return where(column, lambda texts: pc.match_substring_regex(texts, pattern))


def _value(each: Filter, kind: Arrow) -> object:
    """The filter's value as a column of this kind holds it."""
    text = each.value.strip()
    value: object
    if pa.types.is_boolean(kind):
        value, wanted = (FLAGS | {"1": True, "0": False}).get(text.casefold()), "yes or no"
    elif pa.types.is_timestamp(kind):
        time = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        value, wanted = None if pd.isna(time) else pa.scalar(time, kind), "a date such as 2025-03-31"
    else:
        value, wanted = number_in(text), "a number such as 1500, 2.5e-6 or 50%"
    if value is None:
        raise InputError(f"filter on {quoted(each.column)}", f"{quoted(each.value)} is not {wanted}")
    return value


def _passing(source: TableSource, each: Filter) -> Bools:
    place = f"filter on {quoted(each.column)}"
    if (name := each.column_in(source.names)) is None:
        raise InputError(place, "there is no such column", nearest(each.column, source.names))
    column, compare = source.column(name), _COMPARISONS[each.relation]
    if name in source.texts and each.relation != "is":
        raise InputError(place, "this column holds text, which has no range", "Give whole values.")
    if name != each.column:
        return lists_name(column, each.value)
    if not each.value and each.relation == "is":
        return ~where(column, pc.is_valid)
    if name in source.texts:  # Case counts only where it tells two values apart.
        exact, lower = where(column, lambda texts: pc.equal(texts, each.value)), pc.utf8_lower(each.value)
        return exact if exact.any() else where(column, lambda texts: pc.equal(pc.utf8_lower(texts), lower))
    value = _value(each, column.type)
    if pa.types.is_integer(column.type):
        column = column.cast(pa.float64(), safe=False)
    return where(column, lambda cells: compare(cells, value))


def passing(source: TableSource, filters: Sequence[Filter]) -> Bools:
    """The rows that pass all filters. Of several values for one column, any will do."""
    passes: dict[object, Bools] = {}
    for each in filters:
        key = each.column if each.relation == "is" else each
        passes[key] = _passing(source, each) | passes.get(key, False)
    return np.asarray(np.all([np.ones(len(source), dtype=bool), *passes.values()], axis=0))
