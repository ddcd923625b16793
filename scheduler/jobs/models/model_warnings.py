"""Warnings where a valid model probably says something other than was meant."""

import re

from ....worker.errors import listed, quoted
from .draft import ModelDraft
from .event_assumptions import choice_of_measure
from .file import Check

# Limits per hour stop here, in IEC 61508 and for a major failure condition in flight. Limits on PFDavg begin here.
_LARGEST_PER_HOUR = 1e-5
_PARTIAL = re.compile(r"partial|stroke|(?<![a-z])pv?st(?![a-z])", re.IGNORECASE)


def _warn_of_measure(model: ModelDraft) -> None:
    target = model.file.target
    if target and target > _LARGEST_PER_HOUR and "target_on" not in model.file.model_fields_set:
        remedy = (
            'If it is one, write target_on = "unavailability" above the first table. '
            'If it is per hour, write target_on = "average_per_hour".'
            + ("" if model.file.checks else ' If it is for the whole mission, write target_on = "peak".')
        )
        cause = (
            f"the target of {target:g} is judged on average_per_hour, but is as large as a limit on PFDavg"
        )
        model.warn(f"{cause}. {remedy}")
        words = f"{cause}. With unavailability in its place"
        model.assumptions.append(choice_of_measure("average_per_hour", "unavailability", words, remedy))


def _looks_partial(model: ModelDraft, name: str, check: Check) -> bool:
    """Whether a check seems to be a partial test: by its name, by the kind of limit, or by a better and rarer check."""
    if _PARTIAL.search(name) or any("unavailability" in limits for limits in model.limits.values()):
        return True
    return any(
        other.detection > check.detection
        and model.intervals[other_name].max() > model.intervals[name].min()
        and not set(other.repairs or ()).isdisjoint(check.repairs or ())
        for other_name, other in model.file.checks.items()
    )


def warn_of_likely_mistakes(model: ModelDraft) -> None:
    for text in model.file.warnings or ():
        model.caution(text.strip().removesuffix("."))
    _warn_of_measure(model)
    if unused := [name for name in model.file.parameters if ("parameter", name) not in model.inputs]:
        model.warn(
            f"no rate or probability that counts names the parameter {listed(unused)}, so it has no effect."
        )
    life = model.file.life_steps
    for name, check in model.file.checks.items():
        if (
            check.repairs
            and 0 < check.detection < 1
            and check.coverage is None
            and _looks_partial(model, name, check)
        ):
            model.caution(
                f"check {quoted(name)} has detection = {check.detection:g}, so repeats find every fault in the end",
                f"If it is a partial test, blind to the rest, write coverage = {check.detection:g} in its place. "
                "If it misses faults at random, add coverage = 1.",
            )
        if check.replaces and not check.repairs and (check.detection < 1 or check.coverage not in (None, 1)):
            model.warn(f"check {quoted(name)} only replaces, so its detection and coverage have no effect.")
        if life and ((model.offsets[name][:, None] - 1) % model.intervals[name] + 1).min() > life:
            model.warn(
                f"check {quoted(name)} is never due within life_steps = {life:,} of {model.file.step_hours:g} hours, "
                "so it has no effect."
            )
