"""The errors that end a command, and helpers that put users' text safely into a message."""

import difflib
import re
from collections.abc import Iterable, Sequence

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class InputError(ValueError):
    """Bad input or usage (exit 2). It names the place, the cause and, where there is one, the remedy."""

    def __init__(self, place: str, cause: str, remedy: str = "") -> None:
        super().__init__(place, cause, remedy)
        self.place, self.cause, self.remedy = place, cause, remedy

    def __str__(self) -> str:
        return "\n".join(printable(line) for line in (f"{self.place}: {self.cause}.", self.remedy) if line)


class RunError(RuntimeError):
    """The run could not finish (exit 1). The same command resumes it."""

    def __init__(self, cause: str, remedy: str = "", *more: str) -> None:
        """The message has a line for the `cause`, one for the `remedy`, and one for each of `more`."""
        super().__init__(cause, remedy, *more)
        self.cause, self.remedy = cause, remedy

    def __str__(self) -> str:
        return "\n".join(printable(line) for line in (f"{self.cause}.", *self.args[1:]) if line)


class HeldError(RunError):
    """The guard has held the run, and nothing was published (exit 4). The same command would be held again."""

    def __init__(self, cause: str, *findings: str) -> None:
        super().__init__(cause, *findings)
        self.findings = list(findings)


def missing_extra(place: str, subject: str, extra: str) -> InputError:
    return InputError(
        place, f"{subject} needs an extra package", f'Install it: pip install "fleetrel[{extra}]"'
    )


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that it cannot steer a terminal or forge a log line."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def quoted(text: object) -> str:
    words = str(text)
    return f'"{words if len(words) <= 80 else words[:79] + "…"}"'


def listed(names: Iterable[object], most: int = 8) -> str:
    every = list(names)
    shown = ", ".join(quoted(name) for name in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def listed_sets(sets: Sequence[Iterable[object]], most: int = 3) -> str:
    shown = "; ".join(listed(each, 4) for each in sets[:most])
    return shown if len(sets) <= most else f"{shown}; and {len(sets) - most:,} more"


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def nearest(name: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: its near matches, or else the names that there are."""
    options = list(known)
    folded = {option.casefold(): option for option in options[:20_000]}
    close = difflib.get_close_matches(name.casefold()[:200], folded, n=3)
    if close:
        return f"Did you mean {' or '.join(quoted(folded[match]) for match in close)}?"
    return f"Choose from {listed(options, 16)}." if options else ""
