"""The intervals of a model's checks, and the life that they may stand for."""

import math

import numpy as np

from ....shared.arrays import Floats, Ints
from ....worker.errors import quoted
from .draft import ModelDraft
from .file import MOST_SCENARIOS, MOST_STEPS, Check, Range


def intervals_of(model: ModelDraft, name: str, check: Check) -> tuple[Ints, Floats]:
    """A check's intervals in whole steps, ascending; and for each, the longest stated one that rounds down to it."""
    given, key = (
        (check.every, f"checks.{name}.every")
        if check.every
        else (check.every_hours, f"checks.{name}.every_hours")
    )
    if given is None or (check.every and check.every_hours):
        raise model.refuse(f"checks.{name}", "a check needs exactly one of every and every_hours")
    if isinstance(given, Range):
        if given.to < given.first:
            raise model.refuse(key, "this range ends before it starts")
        count = (given.to - given.first) / given.step * (1 + 1e-12) + 1
        if count >= MOST_SCENARIOS + 1:
            raise model.refuse(
                key, f"this range is past the limit of {MOST_SCENARIOS:,} scenarios", "Use a coarser step."
            )
        values = given.first + given.step * np.arange(int(count))
    else:
        values = np.array(given)
    # 5.7 hours are three steps of 1.9, although 5.7 / 1.9 may come out just below 3.
    stated = np.sort(np.minimum(values if check.every else values / model.file.step_hours, 1e15))
    steps = stated if check.every else np.floor(np.minimum(stated * (1 + 1e-12), 1e15))
    if steps.min() < 1:
        raise model.refuse(
            key,
            f"{values.min():g} is shorter than one step of {model.file.step_hours:g} hours",
            "If a step is one flight, make this a step or longer. If not, you may split the steps. "
            "Make step_hours shorter, and life_steps and any `every` or `offset` as many times larger."
            if check.every_hours
            else "",
        )
    if (steps % 1).any():
        raise model.refuse(key, "this counts whole steps", "Use every_hours for an interval in hours.")
    last = np.diff(steps, append=np.inf) > 0
    return steps[last].astype(np.int64), np.where(stated > steps * (1 + 1e-9), stated, steps)[last]


def check_cycle(model: ModelDraft, left_over: str | None) -> None:
    """Without life_steps, check that one cycle of the checks can stand for all that follow."""
    remedy = "Give the number of steps in a life, for example: life_steps = 36000"
    if left_over:
        raise model.refuse(
            "life_steps", f"this key is required, because {left_over} can outlast the checks", remedy
        )
    for name, offsets in model.offsets.items():
        if (offsets[:, None] % model.intervals[name]).any():
            raise model.refuse(
                "life_steps",
                f"this key is required, because the offset of check {quoted(name)} keeps the checks apart",
                remedy,
            )
    if math.prod(int(steps.max()) for steps in model.intervals.values()) <= MOST_STEPS:
        return
    cycles = np.ones(1, dtype=np.int64)
    for steps in model.intervals.values():
        too_many = len(cycles) * len(steps) > MOST_SCENARIOS
        if not too_many:
            cycles = np.unique(np.lcm.outer(cycles, np.minimum(steps, MOST_STEPS + 1)))
        if too_many or cycles.max() > MOST_STEPS:
            raise model.refuse(
                "life_steps",
                f"this key is required, because a full cycle of the checks is past the limit of {MOST_STEPS:,} steps",
                remedy,
            )
