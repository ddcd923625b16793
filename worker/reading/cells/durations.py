"""Durations that are written out: "36 days 08:00:00", "2d 4h" and ISO 8601's "P2DT4H"."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....shared.arrays import Floats
from ...arrow import Arrow, values
from ...time_units import HOURS, UNITS

_PARTS = ("years", "months", "weeks", "days", "hours", "minutes", "seconds")
_MORE_SPELLINGS = {"months": ["mon", "mons"], "weeks": ["w"], "minutes": ["m"]}


def _amount(part: str) -> str:
    if part == "seconds":
        return r"(?P<seconds>\d{1,15}(?:\.\d+)?(?:e[+-]?\d\d?)?)"
    # Three decimals are left unread, since 1.234 days is over a thousand in some countries.
    return rf"(?P<{part}>\d{{1,15}}(?:\.(?:\d\d?|\d{{4,}}))?)"


def _in_words(part: str) -> str:
    spellings = [word for word, unit in UNITS.items() if unit == part] + _MORE_SPELLINGS.get(part, [])
    return rf"(?:{_amount(part)} ?(?:{'|'.join(map(re.escape, spellings))}),? ?)?"


def _in_iso(parts: tuple[str, ...]) -> str:
    return "".join(f"(?:{_amount(part)}{part[0]})?" for part in parts)


_CLOCK = r"(?P<hours>\d{1,9}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?"
_FORMS = (
    "".join(map(_in_words, _PARTS)),
    "".join(map(_in_words, _PARTS[:4])) + _CLOCK,
    rf"(?P<days>\d{{1,9}})\.{_CLOCK}",  # as .NET writes it
    f"p{_in_iso(_PARTS[:4])}(?:t{_in_iso(_PARTS[4:])})?",
)


def durations(text: Arrow, unit: str) -> Floats:
    """Each trimmed text as a number of a `unit` of time, or NaN if it is not a duration."""
    text, seconds = pc.utf8_lower(text), np.full(len(text), np.nan)
    # Alone, "5m" may be months or metres, and "12:30" is hours and minutes only among hours.
    unclear = r"^\D*$|^[\d.]+ ?m$" + ("" if unit == "hours" else r"|^\d+:\d\d$")
    unread = np.flatnonzero(~values(pc.match_substring_regex(text, unclear)))
    for form in _FORMS:
        parts = pc.extract_regex(text.take(unread), f"^{form}$")
        matched = values(parts.is_valid())
        parts = parts.filter(matched)
        seconds[unread[matched]] = sum(
            values(pc.utf8_lpad(parts.field(part.name), 1, "0").cast(pa.float64()))
            * round(HOURS[part.name] * 3600)
            for part in parts.type
        )
        unread = unread[~matched]
    return np.asarray(seconds / round(HOURS[unit] * 3600))
