"""The question to ask where no header names a role that is needed. Its answers are the columns whose values fit."""

import itertools
from collections.abc import Iterator

import numpy as np

from ...errors import listed, quoted
from ...messages.questions import Choice, Question
from ..layouts.base import HeaderEvidence

_MOST_COLUMNS = 6  # that are offered


def missing_role(evidence: HeaderEvidence, role: str, taken: list[int]) -> Question:
    """The question about a `role`, where the columns in `taken` have others."""
    columns = [index for index in _fitting(evidence, role) if index not in taken][:_MOST_COLUMNS]
    choices = evidence.choices(role, columns)
    if role == "time" and evidence.settings.history_kind == "plain":  # The layout may be another altogether.
        choices = [*_pairs(evidence, columns), *choices]
    return Question(
        evidence.label,
        f"cannot tell which column is the {role} among {listed(filter(None, evidence.header), 20)}",
        choices,
        f"Any column can be named: {evidence.settings.spell(role, 'COLUMN')}",
    )


def _fitting(evidence: HeaderEvidence, role: str) -> list[int]:
    sample, free = evidence.sample, evidence.free()
    if role in ("installed", "removed", "date", "period"):
        return evidence.dates() or [index for index in free if sample.holds_dates(index, serials=True)]
    if role in ("failures", "demands"):
        counts = [index for index in free if sample.is_whole(index) and np.nanmin(sample.numbers(index)) >= 0]
        return sorted(counts, key=sample.largest, reverse=role == "demands")
    if role == "id":
        dates = evidence.dates()
        names = [
            each
            for each in free
            if each not in dates and (sample.is_whole(each) or not sample.is_numeric(each))
        ]
        # An id is needed only where it repeats, and it has more values than a kind or a site.
        distinct = {index: len(set(sample.texts(index))) for index in names}
        return sorted(
            names, key=lambda index: (distinct[index] > 0.9 * len(sample.texts(index)), -distinct[index])
        )
    return evidence.possible_ages()


def _pairs(evidence: HeaderEvidence, ages: list[int]) -> Iterator[Choice]:
    """Two dates as a unit's service, and two ages as an interval if the later one is open for some units."""
    header, sample, choice = evidence.header, evidence.sample, evidence.settings.choice
    for start, end in itertools.permutations(evidence.dates()[:3], 2):
        if not sample.has_gaps(start):
            meaning = f"a unit served from {quoted(header[start])} to {quoted(header[end])}"
            yield choice(meaning, installed=header[start], removed=header[end])
    for lower, upper in itertools.permutations(ages, 2):
        start_age, end_age = sample.numbers(lower), sample.numbers(upper)
        is_closed = np.isfinite(end_age) & (end_age >= 0)
        if not is_closed.all() and not (start_age > end_age)[is_closed].any():
            meaning = f"a unit failed between {quoted(header[lower])} and {quoted(header[upper])}"
            yield choice(meaning, lower=header[lower], upper=header[upper])
