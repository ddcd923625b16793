"""The questions to ask where counts stand beside ages, since that may be a life table, readouts or totals."""

import re
from collections import Counter

import numpy as np

from ...errors import InputError, listed, quoted
from ..cells.headers import parsed
from ..cells.sample import SAMPLE_ROWS
from .ages import ONE_COLUMN_OF_AGES
from .base import HeaderEvidence, InputLayout

INSPECTION = re.compile(r"inspect|readout|read out|read ?point|checked|interval|found")
PLAINLY_AN_AGE = re.compile(rf"\b(age|life|lifetime|ttf|time to|in service)\b|{INSPECTION.pattern}")
PLAINLY_COUNTED = re.compile(r"\b(number|no|num|n|qty|count|units)\b|s$")
PLAINLY_UNFAILED = re.compile(r"suspen|censor|unfailed")
_STILL_THERE = re.compile(r"(.* )?(at risk|risk|surviv\w+|remaining|inspected|tested|on test|entering)( .*)?")


def words_of(evidence: HeaderEvidence, index: int) -> str:
    return parsed(evidence.header[index]).words


def _still_there(evidence: HeaderEvidence) -> list[int]:
    """The columns that count the units at risk, or the survivors."""
    return [
        index
        for index in evidence.free()
        if index not in evidence.indices("lower") + evidence.indices("time")
        and _STILL_THERE.fullmatch(words_of(evidence, index))
        and evidence.sample.holds_counts(index)
    ]


def _refuse_survivors(evidence: HeaderEvidence) -> None:
    if indices := _still_there(evidence):
        name = evidence.header[indices[0]]
        raise InputError(
            f"{evidence.label}, column {quoted(name)}",
            "this counts units that had not failed, but not when they left",
            f"If it is how many left unfailed at each age: {evidence.settings.spell('suspensions', name)}. "
            f"Otherwise add a column Suspensions with that number; on the last row it includes all that remain. "
            "If each row is a sample of its own that was inspected once, write it as lower, upper and count.",
        )


def _check_none_remain(evidence: HeaderEvidence) -> None:
    """Refuse a table whose units at risk do not all leave, since it omits those that outlive its last row."""
    sample, indices = evidence.sample, _still_there(evidence)
    ages = sample.numbers(evidence.indices("time")[0])
    if not indices or len(ages) == SAMPLE_ROWS or np.isnan(ages).all():
        return
    last = int(np.nanargmax(ages))
    counts = [*evidence.indices("failures")[:1], *evidence.indices("suspensions")[:1]]
    leaving = np.nansum([sample.numbers(index)[last] for index in counts])
    there = sample.numbers(indices[0])[last]
    if there > leaving:
        raise InputError(
            f"{evidence.label}, column {quoted(evidence.header[indices[0]])}",
            f"this has {there:,.0f} units at the last age, but only {leaving:,.0f} fail or are suspended there",
            "Add those that remain to the last row's suspensions. If the column means something else, rename it.",
        )


def ask_for_ages(evidence: HeaderEvidence) -> None:
    """Ask which column has the ages, where there are failures and suspensions but no layout fits."""
    failures = evidence.indices("failures") or evidence.hints["failures"]
    suspensions = evidence.hints["suspensions"]
    if failures and suspensions and not evidence.has("time") and not evidence.has("installed"):
        names = evidence.header[failures[0]], evidence.header[suspensions[0]]
        raise InputError(
            evidence.label,
            f"cannot tell which column is the time among {listed(filter(None, evidence.header), 20)}",
            f"Name it, for example: {evidence.settings.spell('time', 'COLUMN')}. "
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
        _refuse_survivors(evidence)
        raise InputError(
            evidence.label,
            "cannot tell which column counts the units that left unfailed",
            f"Name it, for example: {settings.spell('suspensions', 'COLUMN')}; "
            f"if every unit failed: {settings.spell('suspensions', 'none')}",
        )
    time = evidence.indices("time")[0]
    if not evidence.by and evidence.has("failures") and not evidence.has("at_risk"):
        _check_none_remain(evidence)
    undecided = settings.readouts is None and not settings.resolution and not evidence.has("lower")
    if undecided and INSPECTION.search(words_of(evidence, time)):
        raise InputError(
            f"{evidence.label}, column {quoted(evidence.header[time])}",
            "these are ages at inspections, so the failures may have happened before them",
            f"If each row's failures happened since the previous inspection: {settings.spell('readouts', True)}. "
            f"If at exactly its age: {settings.spell('readouts', False)}",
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


def as_life_table(evidence: HeaderEvidence) -> str:
    sample, setting = evidence.sample, evidence.settings.spell
    used = {*evidence.indices("time"), *evidence.indices("failures")}
    counts = [
        index
        for index in evidence.hints["suspensions"] or evidence.free()
        if index not in used and sample.is_whole(index)
    ]
    all_failed = f"if all units failed: {setting('suspensions', 'none')}"
    if not counts:
        return f"If each row is an age with the failures at it, add a column of suspensions, or {all_failed}"
    name = evidence.header[counts[0]]
    return (
        f"If each row is an age with the failures at it, and {quoted(name)} counts the units that left unfailed: "
        f"{setting('suspensions', name)}; or {all_failed}"
    )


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
            _refuse_survivors(evidence)
            raise InputError(
                f"{evidence.label}, column {quoted(evidence.header[counts[0]])}",
                "this holds counts, and not the status of one unit",
                f"If it counts failures: {evidence.settings.spell('failures', evidence.header[counts[0]])}",
            )
        return
    if not could_be_ages(evidence):
        return
    time, groups = evidence.indices("time")[0], _groups_of_ages(evidence)
    steps = Counter(round(step, 9) for ages in groups for step in np.diff(sorted(ages)).tolist())
    step, times = steps.most_common(1)[0]
    regular = step > 0 and times >= max(3, 0.6 * steps.total())
    ascending = steps.total() >= 2 and all((np.diff(ages) > 0).all() for ages in groups)
    named_so = PLAINLY_AN_AGE.search(words_of(evidence, time))
    if regular or (ascending and (named_so or steps.total() >= 5)) or (ascending and _still_there(evidence)):
        _refuse_survivors(evidence)
        name = evidence.header[time]
        raise InputError(
            evidence.label,
            f"cannot tell whether {quoted(name)} holds ages or totals of service",
            f"{as_life_table(evidence)}. If each row is a total: {evidence.settings.spell('exposure', name)}",
        )
