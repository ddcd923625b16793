"""The ways to divide the values of a status column into failures and suspensions."""

import itertools
from dataclasses import replace

from ...errors import quoted
from ...messages.questions import Choice
from ...messages.read_settings import ReadSettings
from ..cells.headers import says_failure
from ..cells.status import EMPTY, FAILURE, FAILURES, SUSPENSION, UNKNOWN, is_flag
from .description import named_statuses
from .scan import Scan

_NEVER_FAILED = {"", "0", "-1"}  # unless it is one of only two values
_MOST_OPEN = 3  # values whose meanings are offered in every combination


def status_choices(scan: Scan) -> list[Choice]:
    """Each reading of the values that neither the user has named nor speak for themselves. Empty if they are many."""
    settings, written, meaning = scan.settings, dict[str, str](), dict[str, int]()
    for statuses in filter(None, (reader.statuses for reader in scan.readers)):
        written = {word: statuses.first[word][0] for word in statuses.counts} | written
        meaning |= statuses.mapping()
    named = named_statuses(scan)
    has_codes = any(meaning[word] == UNKNOWN and word.lstrip("-").isdigit() for word in meaning)
    # Beside a known flag, a stray word or a blank leaves the flag's meaning as it is.
    flags_are_open = has_codes or not {UNKNOWN, EMPTY} & set(meaning.values()) or len(meaning) == 2
    is_open = {
        word: meaning[word] in (UNKNOWN, EMPTY) or (is_flag(word) and flags_are_open and word not in named)
        for word in sorted(meaning, key=lambda word: (says_failure(word), word), reverse=True)
    }
    open_words = [word for word in is_open if is_open[word]]
    possible = [word for word in open_words if len(meaning) == 2 or word not in _NEVER_FAILED]
    if len(possible) > _MOST_OPEN:
        return []
    known = {meaning[word] for word in meaning if not is_open[word]}
    choices = []
    for size in range(0 if known & set(FAILURES) or len(meaning) == 1 else 1, len(possible) + 1):
        for failures in itertools.combinations(possible, size):
            rest = [word for word in open_words if word not in failures]
            if size > 1 and not rest and (all(map(is_flag, failures)) or _NEVER_FAILED & set(failures)):
                continue  # Of two opposites, only one can be the failure.
            failed, suspended = ([written[word] for word in words] for words in (failures, rest))
            choice = _choice(settings, failed, sorted(suspended))
            is_as_read = all(
                meaning[word] == (FAILURE if word in failures else SUSPENSION) for word in open_words
            )
            choices.append(replace(choice, is_as_read=is_as_read))
    return choices


def _choice(settings: ReadSettings, failed: list[str], suspended: list[str]) -> Choice:
    keys = {"failed": [*settings.failed, *failed], "suspended": [*settings.suspended, *suspended]}
    meaning = f"{_means(failed)} failed" if failed else f"{_means(suspended)} unfailed"
    return settings.choice(meaning, **{key: words for key, words in keys.items() if words})


def _means(words: list[str]) -> str:
    names = " and ".join(quoted(word) if word else "an empty status" for word in words)
    return f"{names} {'means' if len(words) == 1 else 'mean'}"
