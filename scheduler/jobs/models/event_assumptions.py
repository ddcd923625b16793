"""Assumptions about what mends a fault, and about what a measure counts, which can turn a miss into a pass."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....shared.arrays import Bools, Floats
from ....shared.safety.events import Events
from ....shared.safety.schedule import Scenarios
from ....shared.safety.sweep import MEASURES
from ....worker.errors import listed
from ....worker.tasks.sweeps import Components
from .draft import ModelDraft
from .model import Alternative, Assumption, FailureCondition, Origin, SafetyModel, Timing

_OCCURRENCE = MEASURES.index("occurrence_per_hour")


def _with_events(
    model: SafetyModel, words: str, changed: Callable[[FailureCondition], Events], scenarios: Scenarios
) -> Alternative:
    """The same scenarios, with each condition's events `changed`."""
    cores = [
        # What a check can bring about was worked out for the old events, so those entries cannot be counted.
        replace(
            condition.core,
            events=changed(condition),
            induced_entries=[] if condition.core.induced_entries == [] else None,
        )
        for condition in model.conditions.values()
    ]
    timing = Timing(np.ones(len(scenarios)), scenarios.every, scenarios.offset, scenarios.steps)
    return Alternative(lambda _: words, [timing], Components(cores))


def _checks_by_kind(model: ModelDraft, members: Sequence[str]) -> list[Bools]:
    """The different sets of checks that these members have. That of the member checked most rarely comes first."""
    checks = model.file.checks.values()
    longest = np.array([steps.max() for steps in model.intervals.values()], dtype=float)
    kinds = dict.fromkeys(
        tuple(member in check.components for check in checks) for member in reversed(members)
    )
    return sorted(map(np.array, kinds), key=lambda has_check: -longest[has_check].min(initial=np.inf))


def _unevenly_checked(model: ModelDraft) -> dict[Origin, list[Bools]]:
    """The common events whose members have different checks, each with those sets of checks."""
    origins = {origin for condition in model.conditions.values() for origin in condition.origins}
    found = {
        origin: _checks_by_kind(model, origin.members)
        for group, cause in (model.file.common_cause or {}).items()
        for origin in origins
        if origin.group == group and cause.cleared_by is None and model.file.checks
    }
    return {origin: kinds for origin, kinds in found.items() if len(kinds) > 1}


def _cleared_only_by(acting: dict[Origin, Bools], condition: FailureCondition) -> Events:
    events = condition.core.events
    idle = np.zeros(events.missed.shape, dtype=bool)
    for index, origin in enumerate(condition.origins):
        if origin in acting:
            idle[:, index] = ~acting[origin]
    return replace(
        events, missed=np.where(idle, 1, events.missed), renewed=events.renewed & ~idle[:, events.worn]
    )


def _common_causes(model: ModelDraft) -> Iterator[Assumption]:
    uneven, checks = _unevenly_checked(model), np.array(list(model.file.checks), dtype=object)
    groups = dict.fromkeys(origin.group for origin in uneven)
    remedy = "Under the common cause, name the checks after which all its members work again, as cleared_by = [...]."
    cause = f"a check of one member is taken to mend the common cause {listed(groups)} for all"

    def alternatives(finished: SafetyModel, scenarios: Scenarios) -> Iterator[Alternative]:
        for turn in range(max(map(len, uneven.values()))):
            acting = {origin: kinds[turn % len(kinds)] for origin, kinds in uneven.items()}
            mending = checks[np.any(list(acting.values()), axis=0)]
            changed = partial(_cleared_only_by, acting)
            if not finished.worn_past_limit(events_of=changed):
                otherwise = f"If only {listed(mending)} mends it" if len(mending) else "If no check mends it"
                yield _with_events(finished, f"{cause}. {otherwise}", changed, scenarios)
            else:  # It would wear beyond what can be computed.
                yield Alternative(lambda _: cause, caveat=cause)

    if groups:
        model.warn(f"{cause}, although its members have different checks. {remedy}")
        yield Assumption(alternatives, remedy)


def _idle_tests(model: ModelDraft) -> Iterator[Assumption]:
    """The assumption that a tested component's faults are revealed at once, so that its proof test finds none."""
    parts, used = model.file.components or {}, set(model.used)
    idle = {
        part: name
        for name, check in model.file.checks.items()
        for part in check.repairs or ()
        if part in used
        and min(parts[part].repair_hours or [np.inf]) < model.intervals[name].max() * model.file.step_hours
    }
    if not idle:
        return
    cause = (
        f"repair_hours shows every fault of {listed(idle)} at once, "
        f"which leaves little for check {listed(dict.fromkeys(idle.values()))} to find"
    )
    remedy = (
        "For faults that stay hidden until the check, remove repair_hours. For faults that show at once, take the "
        "component out of `repairs`, and remove a check that is left with none. "
        "For some of each, write two components, joined by `or`."
    )
    model.warn(f"{cause}. {remedy}")

    def hidden(condition: FailureCondition) -> Events:
        events = condition.core.events
        return replace(events, repair=events.repair * [each.source not in idle for each in condition.origins])

    words = f"{cause}. If the faults stay hidden"
    yield Assumption(lambda finished, scenarios: [_with_events(finished, words, hidden, scenarios)], remedy)


def _never_entered(model: ModelDraft) -> Iterator[Assumption]:
    """The assumption that a condition which holds from the start does not count in occurrence_per_hour."""
    cause = (
        "occurrence_per_hour leaves out what fixed probabilities bring about, since that holds from the start"
    )
    remedy = (
        "If they are chances for each step, put the limit on average_per_hour. "
        "If they are chances on demand, join them by `and` to the demand, as a component with a rate."
    )

    def alternatives(finished: SafetyModel, scenarios: Scenarios) -> Iterator[Alternative]:
        at_start = np.array([each.core.at_start(scenarios.rates) for each in finished.conditions.values()])
        added = np.zeros((len(at_start), len(MEASURES), len(scenarios)))
        added[:, _OCCURRENCE] = at_start[:, scenarios.rate_set] / model.file.step_hours
        yield Alternative(
            lambda _: f"{cause}. If it arises anew in each step", adjusted=lambda risks: risks + added
        )

    if model.conditions and any("occurrence_per_hour" in limits for limits in model.limits.values()):
        yield Assumption(alternatives, remedy)


def choice_of_measure(
    measure: str, other: str, words: str, remedy: str, conditions: Bools | slice = slice(None)
) -> Assumption:
    """The assumption that `measure` is the right one to limit. Its alternative takes `other`, where that is larger."""
    limited, theirs = MEASURES.index(measure), MEASURES.index(other)

    def adjusted(risks: Floats) -> Floats:
        risks = risks.copy()
        risks[conditions, limited] = np.fmax(risks[conditions, limited], risks[conditions, theirs])
        return risks

    return Assumption(lambda *_: [Alternative(lambda _: words, adjusted=adjusted)], remedy)


def _measures(model: ModelDraft) -> Iterator[Assumption]:
    """The assumptions that the end of a step is enough to read, although a fault may come and go within it."""
    file = model.file
    at_end = np.array([not each.phase for each in file.conditions.values()] if file.conditions else [True])
    yield choice_of_measure(
        "average_per_hour",
        "occurrence_per_hour",
        "average_per_hour misses a fault that is mended before its step ends. If each one counts",
        "To count each one, put the limit on occurrence_per_hour.",
        at_end,
    )
    yield choice_of_measure(
        "peak",
        "unavailability",
        "peak is read only as each step ends. If the average over all hours stands in for it",
        "To read it after each phase, write the rule as one condition for each, with that `phase` and the limit."
        if file.phases
        else "To read it more often, make step_hours shorter, and all counts of steps as many times larger.",
        at_end,
    )


def event_assumptions(model: ModelDraft) -> Iterator[Assumption]:
    for kind in (_common_causes, _idle_tests, _never_entered, _measures):
        yield from kind(model)
