"""The components that have a `periodic_test` of their own, as an Open-PSA tree gives them."""

from dataclasses import replace

import numpy as np

from ....shared.safety.events import Events
from ....shared.safety.periodic import PeriodicTest
from ....shared.systems.bdd import Diagram
from ....worker.errors import listed, quoted
from .draft import ModelDraft

MOST_TESTS = 10_000  # in a mission. Those that fall together count once.
_MOST_WORK = 2e8  # tests × nodes of the diagram: about a minute
_NODES_AN_EVENT = 10  # An event's own chance costs as much as these.


def periodic_tests(model: ModelDraft, used: list[str]) -> dict[str, PeriodicTest]:
    """The periodic test of each `used` component that has one. An invalid one is refused."""
    file, tests = model.file, {}
    for name in used:
        part, key = (file.components or {})[name], f"components.{name}.periodic_test"
        if part.periodic_test is None:
            continue
        if part.probability is not None:
            raise model.refuse(key, "a component has a probability or a periodic_test, not both")
        try:
            test = tests[name] = PeriodicTest.of(part.periodic_test)
        except ValueError:
            remedy = "Give the arguments of the Open-PSA law without the time, such as [rate, interval, first test]."
            raise model.refuse(key, "these numbers make no periodic test", remedy) from None
        if file.checks or (file.life_steps or 1) > 1:
            remedy = (
                f"Write rate = {test.rate:g} in its place, and add a check that repairs {quoted(name)} with "
                f"every_hours = {test.interval:g} and an offset of as many steps as make {test.first:g} hours."
                + (" A check takes no time and mends at once." if len(part.periodic_test) > 3 else "")
            )
            if test.first > test.interval:
                remedy = "Keep the model to one step: no check can wait longer than its interval for the first test."
            raise model.refuse(key, "this is only for a model of one step, without checks", remedy)
    at_the_end = [
        each for limits in model.limits.values() for each in limits if each in ("peak", "average_per_hour")
    ]
    if tests and at_the_end:
        remedy = "For PFDavg, put the limit on unavailability."
        if all(test.first <= test.interval for test in tests.values()):
            remedy += " For the worst hour, take shorter steps, "
            remedy += "and give each a rate and a check in place of periodic_test."
        model.caution(
            f"{at_the_end[0]} is read at hour {file.step_hours:g} alone, "
            f"which may be soon after a periodic test of {listed(tests)}",
            remedy,
        )
    return tests


def _are_too_many(events: Events, diagram: Diagram, hours: float) -> bool:
    tests = {each.test for each in events.tested}
    if any(hours - test.first > MOST_TESTS * test.interval for test in tests):
        return True
    count = len(np.unique(np.concatenate([test.breakpoints(hours) for test in tests])))
    return count > min(MOST_TESTS, _MOST_WORK / (diagram.size + _NODES_AN_EVENT * len(events)))


def fix_chances_if_too_many_tests(model: ModelDraft, events: Events, diagram: Diagram) -> Events:
    """The same events; or, where their tests would take too long to follow, with their chances at the mission's end."""
    hours = model.file.step_hours
    if not events.tested or not _are_too_many(events, diagram, hours):
        return events
    model.caution(
        f"the periodic tests are too many to follow, so they are fixed at their values for hour {hours:g}, "
        "and only the result for that hour (peak) is exact",
        "Soon after a test it is far below the average. To get the average, take a shorter mission, "
        "or let tests fall together.",
    )
    constant = events.constant.copy()
    for each in events.tested:
        constant[each.event] = each.share * each.test.chance(np.array([hours]))[0]
    return replace(events, constant=constant, tested=[])
