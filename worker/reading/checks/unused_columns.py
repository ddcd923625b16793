"""Unused columns that behave like an age at entry, a unit's id or a second end date."""

from collections.abc import Iterator

import numpy as np

from ...errors import quoted
from ...messages.questions import Question
from ..cells.headers import says_failure
from ..cells.patterns import ends_each_group, is_earlier_age
from ..cells.window import Window
from .first_rows import FirstRows


def earlier_ages(rows: FirstRows) -> Iterator[Question]:
    """A column that is never above the age. Left out, the time before a late entry counts as service."""
    settings = rows.settings
    if not rows.has_ages or not rows.lacks("entry") or "installed" in rows.roles:
        return
    for index in filter(rows.sample.is_numeric, rows.unused):
        name, numbers = rows.header[index], rows.sample.numbers(index)
        is_named_so = rows.is_named_like(index, "lower", "entry") and (numbers < rows.age).any()
        if not is_earlier_age(numbers, rows.age) and not (is_named_so and not (numbers > rows.age).any()):
            continue
        choices = [settings.choice(f"{quoted(name)} is the age at which observation began", entry=name)]
        if rows.layout.name == "ages" and "lower" not in settings.columns:
            inspection = f"{quoted(name)} is the age at the last good inspection"
            choices.append(settings.choice(inspection, lower=name, time=rows.reader.column("time")))
            if np.isnan(numbers[~rows.failed]).all() or rows.is_named_like(index, "lower"):
                choices.reverse()
        choices.append(settings.as_read("every unit was observed from new", entry="none"))
        yield Question(rows.place(index), "this is not used, but it is never above the age", choices)


def ids(rows: FirstRows) -> Iterator[Question]:
    """A column whose values each have several rows, the oldest of which is the only failure or the only suspension."""
    settings = rows.settings
    if not rows.has_ages or not rows.lacks("id") or settings.repeats or rows.layout.name != "ages":
        return
    for index in rows.unused:
        name = rows.header[index]
        if not 2 < len(set(rows.sample.texts(index))) < 0.8 * rows.size:
            continue
        unit, age, is_good = rows.groups(index), np.nan_to_num(rows.age), np.isfinite(rows.age)
        if ends_each_group(~rows.failed & is_good, age, unit):
            choice = settings.choice(
                f"rows with one {quoted(name)} are the repairs of one unit", id=name, recurrent=True
            )
        elif ends_each_group(rows.failed & is_good, age, unit):
            choice = settings.choice(
                f"rows with one {quoted(name)} are snapshots of one unit", id=name, repeats="readings"
            )
        else:
            continue
        cause = (
            "each row is counted as a unit, but the rows that share a value here look like one unit's record"
        )
        yield Question(
            rows.place(index), cause, [choice, settings.as_read("each row is a unit of its own", id="none")]
        )


def second_end_date(rows: FirstRows) -> Iterator[Question]:
    """A column of past dates in rows that have no other end date. Left out, those units would run on."""
    settings, ends = rows.settings, [role for role in ("removed", "failed_on") if role in rows.roles]
    missing = "removed" if ends == ["failed_on"] else "failed_on"
    if "installed" not in rows.roles or len(ends) != 1 or "failed_on" not in rows.layout.may_have:
        return
    for index in () if missing in settings.columns else rows.dates_with_gaps:
        start, end, other = map(rows.days, (rows.roles["installed"], rows.roles[ends[0]], index))
        alone = other[np.isnan(end) & ~np.isnan(other)]
        is_past = len(alone) and Window.of(settings).is_later(alone).mean() <= 0.1
        if not is_past or ((other < start) | (other < np.floor(end))).mean() > 0.02:
            continue
        used, unused = rows.reader.column(ends[0]), rows.header[index]
        pairs = [(used, unused)] if missing == "removed" else [(used, unused), (unused, used)]
        no_status = {"status": "none"} if "status" in settings.columns else {}
        choices = [
            settings.choice(
                f"{quoted(failure)} is the date of a failure, and {quoted(removal)} that of leaving unfailed",
                failed_on=failure,
                removed=removal,
                **no_status,
            )
            for failure, removal in sorted(pairs, key=lambda pair: not says_failure(pair[0]))
        ]
        choices.append(
            settings.as_read(f"{quoted(unused)} does not end a unit's service", **{missing: "none"})
        )
        cause = (
            f"this is not used, but it has a date for units that have none in {quoted(used)} and so run on"
        )
        yield Question(rows.place(index), cause, choices)
