"""The questions to ask where counts stand beside ages, since that may be a life table, readouts or totals."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...errors import InputError, listed, quoted
from ...messages.questions import Choice, Question
from ..cells.headers import parsed
from ..cells.patterns import is_at_risk
from .ages import ONE_COLUMN_OF_AGES
from .base import HeaderEvidence, InputLayout

INSPECTION = re.compile(r"inspect|readout|read out|read ?point|checked|interval|found")
PLAINLY_AN_AGE = re.compile(rf"\b(age|life|lifetime|ttf|time to|in service)\b|{INSPECTION.pattern}")
PLAINLY_COUNTED = re.compile(r"\b(number|no|num|n|qty|count|units)\b|s$")
PLAINLY_UNFAILED = re.compile(r"suspen|censor|unfailed")
_IF_SURVIVORS = (
    "If a column counts survivors, add a column Suspensions with the number that left at each age; on the last row "
    "it includes all that remain. If each row is a sample of its own that was inspected once, write it as lower, "
    "upper and count."
)
_MOST_COLUMNS = 4  # that are offered as counts


def words_of(evidence: HeaderEvidence, index: int) -> str:
    return parsed(evidence.header[index]).words


def could_be_at_risk(evidence: HeaderEvidence, index: int, failures: int, time: int) -> bool:
    numbers = evidence.sample.numbers
    age = numbers(time)
    group = evidence.sample.groups(evidence.by, len(age))
    return evidence.sample.is_whole(index) and is_at_risk(
        numbers(index), np.nan_to_num(numbers(failures)), age, group
    )


def free_counts(evidence: HeaderEvidence) -> list[int]:
    """The free columns that could count units or failures, the smallest first."""
    sample = evidence.sample
    counts = [
        index
        for index in evidence.free()
        if evidence.header[index] and sample.could_count(index) and not parsed(evidence.header[index]).unit
    ]
    return sorted(counts, key=lambda index: float(np.nanmedian(sample.numbers(index))))


def as_life_table(evidence: HeaderEvidence, time: int, failures: int) -> Iterator[Choice]:
    """The ways to read a column as the failures at each age, by what then gives the suspensions."""
    header, choice = evidence.header, evidence.settings.choice
    keys = {} if "failures" in evidence.named else {"failures": header[failures]}
    others = [index for index in free_counts(evidence) if index not in (time, failures)]
    others.sort(key=lambda index: index not in evidence.hints.get("suspensions", ()))
    at_risk = [index for index in others if could_be_at_risk(evidence, index, failures, time)]
    table = f"{quoted(header[failures])} counts the failures at each age"
    for index in at_risk:
        yield choice(f"{table}, and {quoted(header[index])} the units at risk", **keys, at_risk=header[index])
    for index in [index for index in others if index not in at_risk][:_MOST_COLUMNS]:
        left = f"{quoted(header[index])} the units that left unfailed"
        yield choice(f"{table}, and {left}", **keys, suspensions=header[index])
    yield choice(f"{table}, and all units failed", **keys, suspensions="none")


def as_totals(evidence: HeaderEvidence, time: int, failures: int) -> Choice:
    header = evidence.header
    keys = {} if "failures" in evidence.named else {"failures": header[failures]}
    meaning = f"each row is a total of service, and {quoted(header[failures])} counts its failures"
    return evidence.settings.choice(meaning, **keys, exposure=header[time])


def table_question(evidence: HeaderEvidence, place: str, cause: str, failures: int) -> Question:
    """A question whose answers are the ways to read counts of failures beside a column that is named like an age."""
    time = evidence.indices("time")[0]
    choices = [*as_life_table(evidence, time, failures), as_totals(evidence, time, failures)]
    has_other_counts = set(free_counts(evidence)) - {time, failures}
    return Question(place, cause, choices, _IF_SURVIVORS if has_other_counts else "")


def ask_for_ages(evidence: HeaderEvidence) -> None:
    """Ask which column has the ages, where there are failures and suspensions but no layout fits."""
    failures = evidence.indices("failures") or evidence.hints["failures"]
    suspensions = evidence.hints["suspensions"]
    if failures and suspensions and not evidence.has("time") and not evidence.has("installed"):
        names = evidence.header[failures[0]], evidence.header[suspensions[0]]
        ages = [index for index in evidence.possible_ages() if index not in (failures[0], suspensions[0])]
        raise Question(
            evidence.label,
            f"cannot tell which column is the time among {listed(filter(None, evidence.header), 20)}",
            evidence.choices("time", ages),
            f"If {quoted(names[0])} and {quoted(names[1])} hold the ages themselves: {ONE_COLUMN_OF_AGES}",
        )


def ask_about_table(evidence: HeaderEvidence) -> None:
    settings = evidence.settings
    if settings.readouts and settings.resolution:
        raise InputError(
            settings.place("resolution"), "readouts are intervals already", "Leave this setting out."
        )
    if settings.readouts and evidence.has("lower"):
        raise InputError(
            settings.place("readouts"), "each row has its own lower end already", "Leave this setting out."
        )
    if evidence.has("at_risk"):
        for other in evidence.named.keys() & {"suspensions", "mode"}:
            cause = f"the suspensions follow from the number at risk, so it cannot stand beside the {other}"
            raise InputError(settings.place("at_risk"), cause, "Leave out one of the two.")
    elif not evidence.has("suspensions") and not evidence.is_absent("suspensions"):
        cause = "cannot tell which column counts the units that left unfailed"
        raise table_question(evidence, evidence.label, cause, evidence.indices("failures")[0])
    time = evidence.indices("time")[0]
    undecided = settings.readouts is None and not settings.resolution and not evidence.has("lower")
    if undecided and INSPECTION.search(words_of(evidence, time)):
        raise Question(
            f"{evidence.label}, column {quoted(evidence.header[time])}",
            "these are ages at inspections, so the failures may have happened before them",
            [
                settings.choice("each row's failures happened since the previous inspection", readouts=True),
                settings.choice("they happened at exactly its age", readouts=False),
            ],
        )


def _groups_of_ages(evidence: HeaderEvidence) -> list[list[float]]:
    """In the first rows of totals: each population's numbers, in the column that is named like a time."""
    sample, (time, *_) = evidence.sample, evidence.indices("time")
    groups: dict[tuple[str, ...], list[float]] = {}
    for age, *key in zip(sample.numbers(time).tolist(), *map(sample.texts, evidence.by)):
        if np.isfinite(age):
            groups.setdefault(tuple(key), []).append(age)
    return list(groups.values())


def could_be_ages(evidence: HeaderEvidence) -> bool:
    """Whether the exposures of totals may be the ages of a life table."""
    if evidence.has("exposure") or not evidence.has("time") or not evidence.has("failures"):
        return False
    sample, time = evidence.sample, evidence.indices("time")[0]
    if (
        re.search(r"total|cumul|accum", words_of(evidence, time))
        or sample.largest(evidence.indices("failures")[0]) <= 1
    ):
        return False
    names_each_row = any(
        index != time
        and not sample.is_numeric(index)
        and len(set(sample.filled(index))) == len(sample.texts(index))
        for index in evidence.free()
    )
    return not names_each_row and max(map(len, _groups_of_ages(evidence)), default=0) > 1


def ask_about_other(evidence: HeaderEvidence, chosen: InputLayout) -> None:
    """Ask where counts beside ages would be taken as totals, or as statuses."""
    if chosen.name == "ages":
        counts = [
            index
            for index in evidence.hints["failures"] + evidence.candidates["failures"]
            if index not in evidence.named.values()
        ]
        if not counts:
            return
        statuses = [
            index
            for index in evidence.indices("status")
            if index in evidence.named.values() or not evidence.sample.holds_counts(index)
        ]
        if statuses or evidence.settings.failed or evidence.is_absent("status"):
            return
        if any(
            evidence.sample.holds_counts(index) and evidence.sample.largest(index) > 2 for index in counts
        ):
            place = f"{evidence.label}, column {quoted(evidence.header[counts[0]])}"
            raise table_question(
                evidence, place, "this holds counts, and not the status of one unit", counts[0]
            )
        return
    if not could_be_ages(evidence) or (chosen.recognise(evidence) or evidence).has("date"):
        return  # A life table has no dates.
    time, groups = evidence.indices("time")[0], _groups_of_ages(evidence)
    steps = Counter(round(step, 9) for ages in groups for step in np.diff(sorted(ages)).tolist())
    step, times = steps.most_common(1)[0]
    regular = step > 0 and times >= max(3, 0.6 * steps.total())
    ascending = steps.total() >= 2 and all((np.diff(ages) > 0).all() for ages in groups)
    named_so = PLAINLY_AN_AGE.search(words_of(evidence, time))
    failures = evidence.indices("failures")[0]
    has_at_risk = any(could_be_at_risk(evidence, index, failures, time) for index in free_counts(evidence))
    if regular or (ascending and (named_so or steps.total() >= 5 or (has_at_risk and steps.total() >= 3))):
        cause = f"cannot tell whether {quoted(evidence.header[time])} holds ages or totals of service"
        raise table_question(evidence, evidence.label, cause, failures)
