"""Two conventions that can understate a schedule's risk: a rounded interval, and a cycle that is cut short."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from ....shared.arrays import Floats, Ints
from ....shared.safety.schedule import Scenarios, steps_of
from ....worker.errors import quoted
from .draft import ModelDraft
from .file import MOST_STEPS
from .model import Alternative, Assumption, SafetyModel, Timing

_NOTABLE = 0.05  # An interval that loses this share is worth a warning, whatever the verdict.
_NEVER = 10  # An interval of over this many times the life stands for a check that is never done.
_LONGEST_CHECKS = 4


def _rounding(hours: float, name: str, steps: int, stated: float) -> str:
    return f"check {quoted(name)} is rounded down to whole steps, from {stated * hours:,g} to {steps * hours:,g} hours"


def _at_stated_hours(model: SafetyModel, scenarios: Scenarios) -> Iterator[Alternative]:
    """The measures between whole steps, by interpolation: the checks go up a step in turn, the most rounded first."""
    every, names = scenarios.every, list(model.intervals)
    stated: Floats = np.array(
        [
            model.stated[name][np.searchsorted(model.intervals[name], steps)]
            for name, steps in zip(names, every)
        ]
    )
    shares = np.log(stated / every) / np.log1p(1 / every)
    levels = np.vstack([-np.sort(-shares, axis=0), np.zeros(len(scenarios))])
    timings = []
    for level, lower in itertools.pairwise(levels):
        longer = every + (shares >= level)
        # Without a stated life, the new intervals' common cycle may be far too long. The old one then stands in.
        cycle = np.where(
            longer.astype(float).prod(axis=0) <= MOST_STEPS, steps_of(longer, None), scenarios.steps
        )
        life = scenarios.steps if model.file.life_steps else cycle
        timings.append(Timing(level - lower, longer, scenarios.offset, life))

    def words(index: int) -> str:
        check = int((stated / every)[:, index].argmax())
        rounding = _rounding(model.file.step_hours, names[check], every[check, index], stated[check, index])
        return f"{rounding}. At the stated hours"

    yield Alternative(words, timings)


def _whole_cycles(scenarios: Scenarios, cycle: Ints, start: Ints, longest: int) -> list[Timing]:
    """The lives of whole cycles on either side of the true one, each from the step `start`. None is past `longest`."""
    whole, left = np.divmod(scenarios.steps, cycle)
    is_cut = ((left > 0) | (start % cycle > 0)) & (cycle <= longest)
    longer = np.where(whole > 0, left / cycle * ((whole + 1) * cycle <= longest), 1)
    offset = (scenarios.offset - start) % scenarios.every
    return [
        Timing(np.where(is_cut, 1 - longer, 0.0), scenarios.every, offset, whole * cycle),
        Timing(np.where(is_cut, longer, 0.0), scenarios.every, offset, (whole + 1) * cycle),
    ]


def _cut_short(names: list[str], checks: Ints | None, life: int, index: int) -> str:
    what = "the checks" if checks is None else f"check {quoted(names[checks[index]])}"
    return f"a cycle of {what} is cut short by the life of {life:,} steps. Over whole cycles"


def _over_whole_cycles(model: SafetyModel, scenarios: Scenarios) -> Iterator[Alternative]:
    """The scenarios over lives that end with a whole cycle.

    There is one alternative for each of the longest checks that are cut short, and one for the cycle of all together.
    """
    every, life, names = scenarios.every, int(scenarios.steps[0]), list(model.intervals)
    offset, columns = np.broadcast_to(scenarios.offset, every.shape), np.arange(len(scenarios))
    longest = life * _NEVER
    # Wear far past the life is very slow to compute.
    if any(condition.worn for condition in model.conditions.values()):
        longest = life if model.worn_past_limit(2 * life) else 2 * life
    is_cut = (life % every > 0) | (offset % every > 0)
    for checks in np.argsort(-every * is_cut, axis=0, kind="stable")[:_LONGEST_CHECKS]:
        timings = _whole_cycles(scenarios, every[checks, columns], offset[checks, columns], longest)
        yield Alternative(partial(_cut_short, names, checks, life), timings)
    common = np.ones(len(scenarios), dtype=np.int64)
    for interval in np.minimum(every, life + 1):
        common = np.minimum(np.lcm(common, interval), life + 1)
    common[(common > life) | (common == every.max(axis=0))] = life  # so that nothing is computed
    yield Alternative(
        partial(_cut_short, names, None, life), _whole_cycles(scenarios, common, 0 * common, longest)
    )


def _remedy_for_rounding(model: ModelDraft) -> str:
    """The advice on a rounded interval. Phases and average_per_hour are tied to the step, which must then stay."""
    keeps_steps = model.file.phases or any("average_per_hour" in limits for limits in model.limits.values())
    return "If the check does come after whole steps, give it as `every`. If not, " + (
        "give the next larger number of steps as `every`, which errs on the safe side."
        if keeps_steps
        else "choose a step_hours that divides its hours, and make life_steps and any `every` or `offset` "
        "as many times larger."
    )


def timing_assumptions(model: ModelDraft) -> Iterator[Assumption]:
    kept = {name: steps / model.stated[name] for name, steps in model.intervals.items()}
    for name, shares in kept.items():
        if shares[worst := shares.argmin()] < 1 - _NOTABLE:
            rounding = _rounding(
                model.file.step_hours, name, model.intervals[name][worst], model.stated[name][worst]
            )
            model.warn(f"{rounding}, so its risk comes out too low. {_remedy_for_rounding(model)}")
    if any(shares.min() < 1 for shares in kept.values()):
        yield Assumption(_at_stated_hours, _remedy_for_rounding(model))
    if model.file.life_steps and model.intervals:
        remedy = "Unless the system is surely retired then, make life_steps a multiple of every interval."
        if any(steps.any() for steps in model.offsets.values()):
            remedy += " An offset cuts cycles short whatever the life: for that, go by the figure over whole cycles."
        yield Assumption(_over_whole_cycles, remedy)
