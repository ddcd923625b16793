"""Temperatures in the scale that their header names. The Arrhenius transform takes degrees Celsius."""

import re
import unicodedata

from ..shared.arrays import Floats
from ..shared.regression.design import ZERO_CELSIUS

CELSIUS, KELVIN, FAHRENHEIT, RANKINE = "°C", "K", "°F", "°R"
_WORDS = {"celsius|centigrade": CELSIUS, "kelvins?": KELVIN, "fahrenheit": FAHRENHEIT, "rankine": RANKINE}
_LETTERS = {"c": CELSIUS, "k": KELVIN, "f": FAHRENHEIT, "r": RANKINE}
_DEGREES = r"(?:[°˚]|deg(?:rees?)?)[ ._]*"
# A letter after a degree sign or in brackets; or else, last in the name, a C, K or F that stands apart.
_MARKED = re.compile(rf"{_DEGREES}([ckfr])(?![a-z])|[(\[] ?(?:in )?o?([ckfr]) ?[)\]]")
_LAST = re.compile(r"(?:[ _/,.\d]|temp|temperature)o?([ckf])$")


def scale_in(text: str) -> str | None:
    """The scale that a header or a value names: "Temp (K)", "temp_degF", "130 °C"."""
    apart = re.sub(r"(?<=[a-zT])(?=[CKF]$)", " ", unicodedata.normalize("NFKC", text).strip()).casefold()
    for pattern, scale in _WORDS.items():
        if re.search(pattern, apart):
            return scale
    found = _MARKED.search(apart) or _LAST.search(apart)
    return _LETTERS[found[found.lastindex or 1]] if found else None


def in_celsius(values: Floats, scale: str | None) -> Floats:
    if scale == KELVIN:
        return values - ZERO_CELSIUS
    if scale == FAHRENHEIT:
        return (values - 32) / 1.8
    return values / 1.8 - ZERO_CELSIUS if scale == RANKINE else values
