"""What a column's name says: its words, its unit, and what true means in it."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ...text import normalised
from ...time_units import UNITS

# "year" and "day" alone are dates, not ages.
CALENDAR = {
    "year",
    "month",
    "week",
    "day",
    "hour",
    "minute",
    "second",
    "d",
    "y",
    "s",
    "mo",
    "min",
    "sec",
    "std",
}
SURVIVED = "censored|suspended|suspension|survived|alive|running|working|operational"
UNCLEAR = "censor|cens|censoring"


_INVERTED = re.compile(rf"\b({SURVIVED}|suspensions|survivors?|unfailed|ok|active|in service)\b")
_FAILURE = re.compile(
    r"\b(fail|fault|defe[cki]t|brok|break|dead|death|died|event|unsched|unplan|corrective|cm\b|"
    r"ausf[aä]ll|ausgefallen|kaputt|ereignis|"
    r"panne|d[ée]faill|[ée]v[ée]nement|fall[oa]|falh|aver[ií]a|guast|awari|storing|uitval|отказ)|故障|失效"
)
_DENIAL = re.compile(
    r"\b(no|not|non|never|without|keine?|nicht|ohne|sans|pas|sin|sem|senza|bez|geen|без|нет)\b|free|frei|less|[无未無]|なし"
)


class ColumnName(NamedTuple):
    words: str
    unit: str | None


@lru_cache(maxsize=4096)
def parsed(name: str) -> ColumnName:
    """A header's words outside brackets in lower case, and its unit: "OperatingTime (h)" gives hours."""
    name = unicodedata.normalize("NFKC", name[:120])
    bracketed = " ".join(re.findall(r"[(\[]([^)\]]*)", name)).casefold().strip(" .")
    outside = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[][^)\]]*[)\]]?", " ", name))
    words = re.findall(r"[^\W_]+", outside.casefold())
    if words[-3:] == ["f", "or", "s"]:  # failed or suspended, and not seconds
        return ColumnName(" ".join(words), UNITS.get(bracketed))
    units = [
        UNITS[word]
        for word in words
        if word in UNITS and (word not in CALENDAR or (len(words) > 1 and word == words[-1]))
    ]
    if re.fullmatch(r"(1[ ,.]?000s?|k(?=h| )|thousands?( of)?|x ?\d+) ?\w*", bracketed):
        # "(1000 h)" is a unit of its own, which converts to nothing.
        return ColumnName(" ".join(words), bracketed)
    return ColumnName(" ".join(words), UNITS.get(bracketed.removeprefix("in "), units[-1] if units else None))


def true_means(name: str) -> str:
    """What 1, true or yes says in a status column of this name: "failure", "suspension" or "unclear"."""
    words = parsed(name).words
    legend = re.search(r"\b(1|true|yes|y)\s*[=:]\s*(\w+)", name.casefold())
    if legend:
        if _INVERTED.search(legend[2]):
            return "suspension"
        return "failure" if legend[2].startswith(("fail", "dead", "event")) else "unclear"
    # Some tools write 1 there for censored, and others for failed.
    if re.search(rf"\b({UNCLEAR})\b", words):
        return "unclear"
    inverted, negated = bool(_INVERTED.search(words)), "not" in words.split()
    return "suspension" if inverted != negated else "failure"


def says_failure(name: str) -> bool:
    """Whether a header has a word for a failure, in one of the commoner languages, and none that denies it."""
    words = parsed(name).words
    return bool(_FAILURE.search(words)) and not _DENIAL.search(words)


def matching(name: str, header: list[str]) -> list[int]:
    """The columns that the user's `name` means: as written, else ignoring case, else ignoring brackets too."""
    for form in (str, normalised, lambda text: parsed(text).words or text):
        if found := [index for index, title in enumerate(header) if form(title) == form(name)]:
            return found
    return []
