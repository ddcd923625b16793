"""Helpers for the layouts whose rows are the lives of units."""

import numpy as np

from ....shared.arrays import Bools, Columns, Floats
from ...messages.read_settings import ReadSettings
from ..cells.rows import Column, Rows

OPTIONAL = ("status", "count", "entry", "mode", "id")
AT_AGE_ZERO = "a failure at age zero has no life to model"


def exact_lives(rows: Rows, age: Floats, failed: Bools, role: str, step: float | None = None) -> Columns:
    """Units that failed or were suspended at `age`, which comes from the column of `role` in any known `step`."""
    if rows.reader.settings.resolution:
        return interval_lives(rows, age, np.where(failed, age, np.inf), role)
    _reject_age_zero(rows, age, failed, role, step)
    return {"lower": age, "failed": failed} | _entry(rows, age, age, failed) | _retired(rows)


def interval_lives(rows: Rows, lower: Floats, upper: Floats, role: str) -> Columns:
    """Units that worked at `lower` and had failed by `upper`, which comes from the column of `role`."""
    upper = upper + (rows.reader.settings.resolution or 0)
    failed = np.isfinite(upper)
    last = np.where(failed, upper, lower)
    _reject_age_zero(rows, last, failed, role)
    return {"lower": lower, "upper": upper} | _entry(rows, lower, last, failed) | _retired(rows)


def counted_lives(
    rows: Rows, failures: dict[Column, tuple[Floats, Floats]], age: Floats, suspensions: Floats
) -> Columns:
    """Several records from each row: for each column of `failures` their age and number, and `suspensions` at `age`."""
    resolution = rows.reader.settings.resolution or 0
    for column, (at, count) in failures.items():
        _reject_age_zero(rows, at + resolution, count > 0, column)
    failure_ages, counts = zip(*failures.values())
    return {
        "row": np.tile(np.arange(len(rows)), len(failures) + 1),
        "lower": np.concatenate([*failure_ages, age]),
        "upper": np.concatenate([*failure_ages, np.full(len(rows), np.inf)]) + resolution,
        "count": np.concatenate([*counts, suspensions]),
    }


def if_rounded(settings: ReadSettings, step: float) -> str:
    return f"If ages are rounded down, so that 0 means under {step:g}: {settings.spell('resolution', step)}."


def _reject_age_zero(
    rows: Rows, age: Floats, failed: Bools, column: Column, step: float | None = None
) -> None:
    at_zero = failed & (age == 0)
    if not at_zero.any():
        return
    remedy, settings = "Give each its true age, however small.", rows.reader.settings
    step = step or _step(age[np.isfinite(age) & ~rows.bad])
    if step and not settings.recurrent and not settings.readouts:
        remedy = f"{if_rounded(settings, step)} Otherwise give each its true age."
    rows.reject(at_zero, column, AT_AGE_ZERO, remedy, in_outcome=True)


def _step(ages: Floats) -> float | None:
    """The coarsest step, of a hundredth or more, of which all ages are multiples."""
    hundredths = np.round(ages * 100)
    if hundredths.max(initial=0) > 1e15 or not np.allclose(hundredths, ages * 100, rtol=1e-12, atol=0):
        return None
    return int(np.gcd.reduce(hundredths.astype(np.int64))) / 100 or 1.0


def _retired(rows: Rows) -> Columns:
    """Which units have left service, if the user has named the statuses of those that have not."""
    running = rows.reader.settings.running
    return {} if running is None else {"retired": ~rows.has_status(running)}


def _entry(rows: Rows, lower: Floats, last: Floats, failed: Bools) -> Columns:
    """The age at entry, if there is one. It must leave some life before each unit's `last` known age."""
    if not rows.has("entry"):
        return {}
    entry = rows.age("entry", empty=0.0)
    # A failure before the first inspection starts at the entry.
    no_room = (entry == last) | ((lower > 0) & (entry > lower))
    rows.reject((entry > last) | (failed & (lower < last) & no_room), "entry", "the entry is after the exit")
    return {"entry": entry}
