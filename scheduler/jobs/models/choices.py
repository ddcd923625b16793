"""The intervals and offsets to choose from, and whether they are few enough to list, or to search."""

import math

import numpy as np

from .draft import ModelDraft
from .file import MOST_OPTIONS, MOST_SCENARIOS, MOST_SEARCHED_CHECKS, MOST_SEARCHED_RATES
from .intervals import intervals_of

_SEARCH = "use fleetrel sweep --search, or set search = true above the model's first table"


def _searching(model: ModelDraft) -> str:
    """The advice on how to have the model searched."""
    return f"To find the best schedule without listing them all, {_SEARCH}." + (
        "" if any(model.limits.values()) else f" {_limit(model)}"
    )


def _limit(model: ModelDraft) -> str:
    if model.file.conditions:
        return "A search needs a limit in a condition, for example: limits = { average_per_hour = 1e-9 }"
    return "A search needs a target above the first table, for example: target = 1e-9"


def _too_many(model: ModelDraft, remedy: str) -> Exception:
    cause = f"the grid of intervals and rates is past the limit of {MOST_SCENARIOS:,} scenarios"
    return model.refuse("checks", cause, remedy)


def _check_search(model: ModelDraft) -> None:
    checks = len(model.file.checks)
    if not checks:
        remedy = (
            "Add [checks], each with a list of intervals; or leave out the search. "
            "An Open-PSA tree takes checks once fleetrel import has written it as a model."
        )
        raise model.refuse("checks", "there is no check, so there is no schedule to search for", remedy)
    if not any(model.limits.values()):
        key = "conditions" if model.file.conditions else "target"
        raise model.refuse(key, "without a limit, no schedule is the best", _limit(model))
    if checks > MOST_SEARCHED_CHECKS:
        cause = f"{checks:,} checks are past the limit of {MOST_SEARCHED_CHECKS:,} for a search"
        raise model.refuse("checks", cause, "Let one check repair all that is done together.")


def fill_choices(model: ModelDraft) -> None:
    if model.searched:
        _check_search(model)
    scenarios, options = 1, 0
    for name, check in model.file.checks.items():
        intervals, model.stated[name] = intervals_of(model, name, check)
        model.intervals[name] = intervals
        offsets = model.offsets[name] = np.array(list(dict.fromkeys(check.offset)), dtype=np.int64)
        scenarios, options = scenarios * len(intervals), options + len(intervals) * len(offsets)
        if model.searched and options > MOST_OPTIONS:
            cause = (
                f"the intervals, times their offsets, add up past the limit of {MOST_OPTIONS:,} for a search"
            )
            raise model.refuse("checks", cause, "Use coarser steps.")
        if not model.searched and len(offsets) > 1:
            raise model.refuse(
                f"checks.{name}.offset", "only a search takes a list of offsets", _searching(model)
            )
        if not model.searched and scenarios > MOST_SCENARIOS:
            raise _too_many(model, f"Use coarser steps. {_searching(model)}")


def check_rates(model: ModelDraft) -> None:
    sets = math.prod(len(rates) for rates in model.inputs.values())
    if model.searched and sets > MOST_SEARCHED_RATES:
        cause = f"the lists of rates have over {MOST_SEARCHED_RATES} combinations, which is the limit for a search"
        key = "transitions" if model.file.components is None else "components"
        raise model.refuse(key, cause, "Each is searched apart, so give fewer rates.")
    if not model.searched and sets * math.prod(map(len, model.intervals.values())) > MOST_SCENARIOS:
        raise _too_many(
            model, "Use coarser steps." + (f" {_searching(model)}" if sets <= MOST_SEARCHED_RATES else "")
        )
