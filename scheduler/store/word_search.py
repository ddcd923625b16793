"""Finds the rows of a table that show some words, whatever their case and accents."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...shared.arrays import Bools, Ints
from ...worker.arrow import Arrow
from .filters import FLAGS, NAME_LISTS, lists_name, literally, number_in
from .selecting import TableSource, where

_MOST_WORDS = 8  # More are a name that has been pasted, and are looked for as they stand.
_MOST_RANKED = 200_000  # rows


def _folded(texts: Arrow) -> Arrow:
    """Texts in lower case and without accents."""
    if pc.all(pc.string_is_ascii(texts)).as_py():  # which is several times as fast
        return pc.ascii_lower(texts)
    return pc.utf8_lower(pc.replace_substring_regex(pc.utf8_normalize(texts, "NFKD"), r"\p{Mn}", ""))


def _fold(text: str) -> str:
    return str(_folded(pa.array([text]))[0].as_py())


def _rounding(word: str, number: float, digits: int) -> float:
    """How far from `number` a value may be that shows as `word`, on a page that shows at least so many digits."""
    if not number or math.isinf(number):
        return 0
    last_typed = int(
        Decimal(word.replace(",", "").removesuffix("%")).as_tuple().exponent
    ) - 2 * word.endswith("%")
    return 0.5 * 10.0 ** min(last_typed, math.floor(math.log10(abs(number))) + 1 - digits)


def _shows(source: TableSource, name: str, word: str, digits: int) -> Bools | bool:
    """The rows in which one column shows a word. A column that cannot show it is not read."""
    if name in source.texts:
        if name in NAME_LISTS.values() and (whole := lists_name(source.column(name), word)).any():
            return whole
        wanted = _fold(word)
        return where(source.column(name), lambda texts: pc.match_substring(_folded(texts), wanted))
    kind = source.kind(name)
    if pa.types.is_boolean(kind):
        flag = FLAGS.get(word.casefold())
        return flag is not None and where(source.column(name), lambda cells: pc.equal(cells, flag))
    if pa.types.is_timestamp(kind):
        is_date = bool(re.fullmatch(r"[0-9]{4}-[0-9]{2}(-[0-9]{2})?", word))
        return is_date and where(
            source.column(name), lambda times: pc.starts_with(times.cast(pa.string()), word)
        )
    if (number := number_in(word)) is None:
        return False
    low, high = (number + sign * _rounding(word, number, digits) for sign in (-1, 1))
    numbers = source.column(name).cast(pa.float64(), safe=False)
    return where(numbers, lambda cells: pc.and_(pc.greater_equal(cells, low), pc.less_equal(cells, high)))


def containing(source: TableSource, columns: Sequence[str], words: str, digits: int = 3) -> Bools:
    """The rows that have each of the `words` in one of these columns.

    A word may be part of a text, a number as it is shown with so many `digits`, a date, or yes or no.
    """
    found, each = np.ones(len(source), dtype=bool), words.split()
    for word in each if len(each) <= _MOST_WORDS else [words]:
        has_word = np.zeros(len(source), dtype=bool)
        for name in columns:
            has_word |= _shows(source, name, word, digits)
        found &= has_word
    return found


def by_closeness(source: TableSource, columns: Sequence[str], words: str, rows: Ints) -> list[Ints]:
    """The `rows` in three parts: those with a text that is the words, those that have them whole, and the rest."""
    names = [name for name in columns if name in source.texts]
    if not (words and names and 0 < len(rows) <= _MOST_RANKED):
        return [rows]
    texts, wanted = source.take(rows, names), _fold(words)
    whole = rf"(^|[^\pL\pN]){literally(wanted)}($|[^\pL\pN])"
    rank = np.full(len(rows), 2)
    for name in texts:
        cells = _folded(pa.table({name: texts[name]}).column(0))
        rank[(rank > 1) & where(cells, lambda each: pc.match_substring_regex(each, whole))] = 1
        rank[where(cells, lambda each: pc.equal(each, wanted))] = 0
    return [rows[rank == each] for each in range(3)]
