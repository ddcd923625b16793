"""Rates, times and shares whose unit stands in their header or in the cell itself: "λDU (FIT)", "2 years", "5%"."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ....shared.arrays import Bools, Floats, Ints
from ....shared.sil.groups import MONTH, YEAR
from ...time_units import HOURS, UNITS
from .chunk import Cells
from .rows import Rows

UnitReader = Callable[[str], float | None]
"""From a unit's words to what a number in that unit is multiplied by. It gives None for any other words."""

_HOURS = HOURS | {"months": MONTH, "years": YEAR}
_POWERS = {"million": 6, "billion": 9}
_RATE = re.compile(
    r"(failures? )?(per |x ?)?((?P<word>million|billion)|(1 )?(1e|1 0e|10|e) ?0?(?P<power>[3-9])|1)? ?(per |f )?"
    r"(?P<span>h|hrs?|hours?|y|yrs?|years?|a|annum|months?)?( 1)?"
)
_NUMBER_WITH_UNIT = r"^([-+]?[0-9.,]*[0-9]([eE][-+]?[0-9]+)?)([^0-9].*)$"
_BRACKETS = r"[(\[]([^)\]]*)[)\]]?"


def words_of(text: str) -> str:
    """A text's words in lower case, with λ and β spelled out and % as a word."""
    plain = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text[:120])).casefold()
    return " ".join(re.findall(r"[^\W_]+|%", plain.replace("λ", " lambda ").replace("β", " beta ")))


def per_hour(words: str) -> float | None:
    """The unit of a rate, such as FIT, /yr, 1/h, h⁻¹ or "per million hours"."""
    if named := {"fit": 1e-9, "fits": 1e-9, "fpmh": 1e-6}.get(words):
        return named
    found = _RATE.fullmatch(words)
    if not found or not any(found.groupdict().values()):
        return None
    power = _POWERS.get(found["word"]) or int(found["power"] or 0)
    return float(10.0**-power / _HOURS[UNITS.get(found["span"] or "h", "years")])


def in_hours(words: str) -> float | None:
    return _HOURS.get(UNITS.get(words, {"mth": "months", "mths": "months"}.get(words, "")))


def as_fraction(words: str) -> float | None:
    return {"%": 0.01, "percent": 0.01, "pct": 0.01, "fraction": 1.0}.get(words)


class Heading(NamedTuple):
    """A column's header, apart from its unit."""

    words: str
    outside_brackets: str
    unit: str  # its words, if it has one

    @classmethod
    def of(cls, header: str, unit_reader: UnitReader) -> "Heading":
        """The unit is in brackets, or it is the last words, or both."""
        unit = ""
        for bracket in re.finditer(_BRACKETS, header):
            if not unit and unit_reader(words := words_of(bracket[1]).removeprefix("in ")):
                unit, header = words, header.replace(bracket[0], " ")
        outside = words_of(re.sub(_BRACKETS, " ", header))
        for gap in re.finditer(" (in )?", outside):
            last_words = outside[gap.end() :]
            if unit_reader(last_words) and unit_reader(unit) in (None, unit_reader(last_words)):
                return cls(outside[: gap.start()], outside[: gap.start()], last_words)
        return cls(words_of(header), outside, unit)


def read_quantity(rows: Rows, role: str, unit_reader: UnitReader) -> tuple[Floats, Bools]:
    """A column's numbers, with NaN for an empty cell; and which had a unit of their own, and have been converted."""
    has_unit = np.zeros(len(rows), dtype=bool)

    def with_unit(which: Ints) -> Floats:
        text, has_unit[which] = rows.cells(role).trimmed().take(which), True
        digits, unit = (
            Cells(pc.replace_substring_regex(text, _NUMBER_WITH_UNIT, each)) for each in (r"\1", r"\3")
        )
        units, index = unit.distinct()
        factors = np.array([unit_reader(words_of(each)) or np.nan for each in units.to_pylist()])
        return np.asarray(
            rows.reader.numbers.read(digits, rows.reader.column(role), rows.chunk.rows[which])
            * factors[index]
        )

    return rows.amount(role, with_unit), has_unit
