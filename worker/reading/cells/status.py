"""Statuses as people write them. A word's meaning can depend on the column's other words, so all are read together."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ....shared.arrays import Ints
from ...messages.codec import Message
from ...text import normalised
from .chunk import Cells
from .headers import true_means

# EXACT, LEFT and INTERVAL are failures too: at the age given, before it, and between two ages.
SUSPENSION, FAILURE, EXACT, LEFT, INTERVAL, EMPTY, UNKNOWN = range(7)
FAILURES = (FAILURE, EXACT, LEFT, INTERVAL)
MEANING_WORDS = (
    "suspension",
    "failure",
    "exact failure",
    "failure before the age",
    "failure within an interval",
    "missing",
    "unknown",
)
_OPPOSITE = {SUSPENSION: FAILURE, FAILURE: SUSPENSION, UNKNOWN: UNKNOWN}
_FAILED = {
    "failed",
    "failure",
    "fail",
    "dead",
    "died",
    "broken",
    "defective",
    "faulty",
    "event",
    "uncensored",
}
_SURVIVED = {
    "s",
    "c",
    "suspended",
    "suspension",
    "censored",
    "right censored",
    "running",
    "operating",
    "operational",
    "working",
    "in service",
    "in operation",
    "active",
    "alive",
    "ok",
    "survived",
    "not failed",
    "no failure",
    "unfailed",
    "still running",
}
_TRUE = {"1", "true", "t", "yes", "y", "wahr", "vrai", "ja", "oui"}
_FALSE = {"0", "false", "no", "n", "falsch", "faux", "nein", "non"}
_CENSORING = {
    word: meaning
    for meaning, stem in ((SUSPENSION, "right"), (LEFT, "left"), (INTERVAL, "interval"), (EXACT, "exact"))
    for word in (
        stem,
        *(f"{stem}{end}" for end in (" censored", "censored", " censoring", " censor", " failure", " time")),
    )
}
_CENSORING |= {"observed": EXACT, "complete": EXACT, "not censored": EXACT}
_NO_VALUE = ("", "na", "n/a", "nan", "null", "#error", "#n/a")
MOST_VALUES = 1000  # Past this many different ones, the column is something else.


def spelling(text: str) -> str:
    """A value without what does not matter: case, spacing, and the zeros of 1.00 or of a decimal's 0E-10."""
    text = normalised(unicodedata.normalize("NFKC", text))
    if re.fullmatch(r"-?[0-9]{1,9}(\.[0-9]{0,40})?e[+-]?[0-9]{1,2}", text) and float(text).is_integer():
        return str(int(float(text)))
    words = re.sub(r"[\s_]+|(?<=\w)-", " ", text)
    return re.sub(r"(?<=\d)[.,]0*$", "", words).removesuffix(".")


def looks_like_status(texts: Iterable[str]) -> bool:
    """Whether a column has several words for a status, or one mark among blanks.

    "Left" and "right" alone are likelier to be sides than kinds of censoring.
    """
    every = {spelling(text) for text in texts}
    words, known = every - {""}, _FAILED | _SURVIVED | _TRUE | _FALSE | _CENSORING.keys() | {"f"}
    if len(words) == 1 and "" in every:
        return words <= known - {"left", "right"} or len(min(words)) == 1
    return len(words) > 1 and words != {"left", "right"} and words <= known | {"*", "-1", "x", "+"}


def is_usual_word(texts: Iterable[str]) -> bool:
    return {spelling(text) for text in texts} <= _FAILED | _SURVIVED | _TRUE | _FALSE | {"f"}


def is_flag(word: str) -> bool:
    """Whether a word, as `spelling` gives it, says only yes or no."""
    return word in _TRUE or word in _FALSE


def means_running(text: str) -> bool:
    """Whether a cell says in words that its unit has not failed. A single letter could be anything."""
    return len(text) > 1 and spelling(text) in _SURVIVED


def _censoring(words: set[str]) -> dict[str, int]:
    """Alone among other words, "left" may be a unit that left the fleet, and "complete" a closed work order."""
    if words & {"right", "exact", "interval"}:
        return _CENSORING
    return {
        word: meaning for word, meaning in _CENSORING.items() if word not in ("left", "complete", "observed")
    }


def meanings(
    words: set[str], column: str, failed: Iterable[str] = (), suspended: Iterable[str] = ()
) -> dict[str, int]:
    """What each of a column's `words` means. `failed` and `suspended` are the user's own."""
    named = {spelling(word): FAILURE for word in failed} | {spelling(word): SUSPENSION for word in suspended}
    true = {"failure": FAILURE, "suspension": SUSPENSION, "unclear": UNKNOWN}[true_means(column)]
    # Naming one of a pair of codes settles the other: with 0 for failed, 1 is running. But where the failures
    # have a code of their own, 1 for a suspension does not make 0 one of them.
    for word, meaning in named.items():
        if word in _FALSE or (word in _TRUE and (meaning == FAILURE or FAILURE not in named.values())):
            true = meaning if word in _TRUE else _OPPOSITE[meaning]
    codes = {word for word, meaning in named.items() if meaning == FAILURE and word.lstrip("-").isdigit()}
    if codes and not codes & {"0", "1"} and "0" not in words:  # 1 and 2, as R has them
        true = SUSPENSION
    false = _OPPOSITE[true]
    rest = SUSPENSION if FAILURE in named.values() else UNKNOWN
    # F is a failure beside S, and false beside T.
    beside_t, beside_s = bool(words & {"t", "true"}), bool(words & _SURVIVED) or bool(named)
    letter = UNKNOWN
    if beside_t and not words & _SURVIVED:
        letter = false
    elif beside_s and not beside_t:
        letter = FAILURE
    usual = (
        dict.fromkeys(_TRUE, true)
        | dict.fromkeys(_FALSE, false)
        | dict.fromkeys(_FAILED, FAILURE)
        | dict.fromkeys(_SURVIVED, SUSPENSION)
    )
    known = usual | _censoring(words) | {"f": letter} | dict.fromkeys(_NO_VALUE, EMPTY) | named
    # A flag that is a mark or blank: once the marks are named as failures, the blanks are the rest.
    if (
        "" not in named
        and FAILURE in named.values()
        and all(named.get(word) == FAILURE for word in words - {*_NO_VALUE})
    ):
        known[""] = SUSPENSION
    return {word: known.get(word, rest) for word in words}


class StatusesState(Message, frozen=True):
    counts: dict[str, int]
    first: dict[str, tuple[str, int]]
    used: list[tuple[str, int]]


@dataclass
class Statuses:
    """Reads one file's status column. `company` are further words that the column is known to have, in other rows."""

    column: str
    failed: list[str]
    suspended: list[str]
    company: set[str] = field(default_factory=set)
    counts: Counter[str] = field(default_factory=Counter)
    first: dict[str, tuple[str, int]] = field(default_factory=dict)  # each word as first written, and its row
    _used: set[tuple[str, int]] = field(default_factory=set)

    def mapping(self) -> dict[str, int]:
        every = meanings(self.company | self.counts.keys(), self.column, self.failed, self.suspended)
        return {word: every[word] for word in self.counts}

    def settle(self, others: set[str]) -> bool:
        """Use the `others` read with this file to decide what a lone F means. True if no row need be read again."""
        self.company |= others if self.counts.keys() - {""} == {"f"} else self.counts.keys()
        return self._used <= set(self.mapping().items())

    def state(self) -> StatusesState:
        return StatusesState(self.counts, self.first, sorted(self._used))

    def merge(self, later: StatusesState) -> None:
        self.counts.update(later.counts)
        self.first |= {word: first for word, first in later.first.items() if word not in self.first}
        self._used.update(later.used)

    def read(self, cells: Cells, rows: Ints) -> Ints:
        texts, index = cells.distinct()
        written = texts.to_pylist()
        words = [spelling(text) for text in written]
        for column_index, (word, count) in enumerate(zip(words, np.bincount(index).tolist())):
            if word not in self.first and len(self.first) < MOST_VALUES:
                self.first[word] = written[column_index].strip(), int(rows[(index == column_index).argmax()])
            if word in self.first:
                self.counts[word] += count
        mapping = self.mapping()
        self._used |= set(mapping.items())
        return np.array([mapping.get(word, UNKNOWN) for word in words], dtype=np.int8)[index]
