"""Counts that are left out or misread: of identical units, of repairs, and in life tables."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....shared.arrays import Floats
from ...errors import quoted
from ...messages.questions import Question
from ..cells.headers import parsed
from ..cells.patterns import consecutive_ages, is_tabulated, rises_within
from ..cells.sample import SAMPLE_ROWS
from ..layouts.counts_beside_ages import as_life_table, could_be_ages, could_be_at_risk, free_counts
from .first_rows import FirstRows

# Names that are too vague to make a column the count, but enough to ask.
_MAYBE_COUNTS = (
    "n",
    "number",
    "units",
    "freq",
    "frequency",
    "weight",
    "weights",
    "anzahl",
    "nombre",
    "cantidad",
)
_FEWEST_AGES = 4  # that show a pattern in a life table


def identical_units(rows: FirstRows) -> Iterator[Question]:
    """Whole numbers beside rows that look grouped: no two are alike, or only the suspensions come in numbers."""
    settings = rows.settings
    if not rows.has_ages or rows.layout.kind != "lives" or not rows.lacks("count"):
        return
    suspects = [index for index in rows.unused if parsed(rows.header[index]).words in _MAYBE_COUNTS]
    counts = [] if "id" in rows.roles else free_counts(rows.evidence)
    if counts and (good := np.isfinite(rows.age)).any():
        others = [rows.roles[role] for role in ("status", "entry", "mode", "installed") if role in rows.roles]
        kind = rows.groups(*others, *rows.reader.column_map.covariates)
        ages = (
            [rows.age] if "lower" not in rows.roles else [rows.lower, np.where(rows.failed, rows.age, np.inf)]
        )
        is_grouped = is_tabulated([each[good] for each in ages], kind[good])
        suspects += [index for index in counts if is_grouped or _counts_suspensions(rows, index)]
    if suspects:
        names = dict.fromkeys(rows.header[index] for index in suspects)
        choices = [settings.choice(f"{quoted(name)} counts identical units", count=name) for name in names]
        choices.append(settings.as_read("each row is one unit", count="none"))
        yield Question(rows.place(suspects[0]), "this is not used, so each row is taken as one unit", choices)


def _counts_suspensions(rows: FirstRows, index: int) -> bool:
    """Whether nearly every failure has a 1 in the column, and the suspensions have much more."""
    failed, unfailed = (rows.sample.numbers(index)[mask] for mask in (rows.failed, ~rows.failed))
    if len(failed) < 5 or not len(unfailed) or not unfailed.min() >= 1:
        return False
    return bool((failed == 1).mean() > 0.8 and unfailed.mean() > 2 * failed.mean())


def repairs_in_a_row(rows: FirstRows) -> Iterator[Question]:
    """Small numbers on every failure of a repairable unit, and none above 1 where its observation ends."""
    settings = rows.settings
    if not rows.has_ages or rows.layout.kind != "recurrent" or not rows.lacks("count"):
        return
    for index in free_counts(rows.evidence):
        numbers = rows.sample.numbers(index)
        repairs, ends = numbers[rows.failed], numbers[~rows.failed]
        is_small = len(repairs) >= 5 and repairs.min() >= 1 and 0.1 < (repairs == 1).mean() < 1
        if (
            is_small
            and len(ends) > 2
            and not (ends > 1).any()
            and not rises_within(numbers, rows.groups(rows.roles["id"]))
        ):
            choices = [
                settings.choice(
                    f"{quoted(rows.header[index])} counts the failures in each row", count=rows.header[index]
                ),
                settings.as_read("each row is one failure", count="none"),
            ]
            yield Question(
                rows.place(index), "this is not used, but it has a small count on every failure", choices
            )


def totals_or_table(rows: FirstRows) -> Iterator[Question]:
    """Totals whose exposures may be the ages of a life table."""
    settings = rows.settings
    if rows.layout.name != "totals" or "exposure" in settings.columns:
        return
    time, failures = rows.roles["exposure"], rows.roles["failures"]
    evidence = replace(rows.evidence, named={"time": time, "failures": failures})
    if not rows.is_named_like(time, "exposure") and could_be_ages(evidence):
        as_read = settings.as_read("each row is a total of service", exposure=rows.header[time])
        choices = [*as_life_table(evidence, time, failures), as_read]
        yield Question(rows.reader.label, "the rows are taken as totals, which give rates only", choices)


def suspensions_of_table(rows: FirstRows) -> Iterator[Question]:
    """A life table whose suspensions include other units, or leave out some that were at risk."""
    if rows.layout.name != "life table" or "at_risk" in rows.roles:
        return
    found = _sum_of_two(rows) if "suspensions" in rows.roles else None
    if found is None and rows.lacks("at_risk") and "mode" not in rows.roles:
        found = _units_that_remain(rows) or _falling_suspensions(rows)
    if found:
        yield found


def _counts(rows: FirstRows, index: int | None) -> Floats:
    return np.zeros(rows.size) if index is None else np.nan_to_num(rows.sample.numbers(index))


def _sum_of_two(rows: FirstRows) -> Question | None:
    failures, suspensions = (_counts(rows, rows.roles[role]) for role in ("failures", "suspensions"))
    total, settings = rows.reader.column("suspensions"), rows.settings
    for index in filter(rows.sample.is_whole, rows.unused):
        if np.count_nonzero(failures) > 1 and (failures + _counts(rows, index) == suspensions).all():
            name = rows.header[index]
            return Question(
                rows.reader.label,
                f"on every row, {quoted(total)} is {quoted(rows.reader.column('failures'))} plus {quoted(name)}, "
                "so it counts the failures too",
                [
                    settings.choice(f"{quoted(name)} counts the units that left unfailed", suspensions=name),
                    settings.as_read(f"{quoted(total)} counts those", suspensions=total),
                ],
            )
    return None


def _at_risk_question(rows: FirstRows, index: int, cause: str) -> Question:
    settings = rows.settings
    unnamed = {"suspensions": "none"} if settings.has_column("suspensions") else {}
    choices = [
        settings.choice(
            f"{quoted(rows.header[index])} counts the units at risk", at_risk=rows.header[index], **unnamed
        ),
        settings.as_read("no column counts the units at risk", at_risk="none"),
    ]
    return Question(rows.place(index), cause, choices)


def _units_that_remain(rows: FirstRows) -> Question | None:
    """A number at risk with more units than the table ends. It is refused if the table's other rows add up exactly."""
    time, failures = rows.roles["time"], rows.roles["failures"]
    age, leaving = (
        rows.sample.numbers(time),
        _counts(rows, failures) + _counts(rows, rows.roles.get("suspensions")),
    )
    before, after = consecutive_ages(age, rows.groups())
    for index in rows.unused if rows.size < SAMPLE_ROWS else ():
        if not could_be_at_risk(rows.evidence, index, failures, time):
            continue
        at_risk, is_age = _counts(rows, index), np.isfinite(age)
        units, ended = at_risk[is_age].sum() - at_risk[after].sum(), leaving[is_age].sum()
        cause = f"this has {units:,.0f} units at risk, but only {ended:,.0f} fail or are suspended"
        if units > ended and (at_risk[before] - leaving[before] == at_risk[after]).all():
            raise _at_risk_question(rows, index, cause)
        if units > ended and is_age.sum() >= _FEWEST_AGES:
            return _at_risk_question(rows, index, cause)
    return None


def _falling_suspensions(rows: FirstRows) -> Question | None:
    index = rows.roles.get("suspensions")
    if index is None or not (rows.size > _FEWEST_AGES + 1 or rows.is_named_like(index, "at_risk")):
        return None
    if not could_be_at_risk(rows.evidence, index, rows.roles["failures"], rows.roles["time"]):
        return None
    cause = "this is taken as the suspensions at each age, but it falls as a number at risk does"
    return _at_risk_question(rows, index, cause)
