"""The components that have a `periodic_test` of their own, as an Open-PSA tree gives them."""

from collections.abc import Iterable

from ....shared.markov.periodic import PeriodicTest
from ....worker.errors import listed, quoted
from .file import Model

MOST_TESTS = 10_000


def too_many(tests: Iterable[PeriodicTest], hours: float) -> bool:
    """Tests that fall together count once."""
    timings = {(test.interval, test.first, test.duration) for test in tests}
    return sum(max(hours - first, 0) / interval for interval, first, _ in timings) > MOST_TESTS


def periodic_tests(model: Model, used: list[str]) -> dict[str, PeriodicTest]:
    """Those of the `used` components, checked."""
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
            raise model.refuse(
                key,
                "this is only for a model of one step, without checks",
                f"Write rate = {test.rate:g} in its place, and add a check that repairs {quoted(name)} with "
                f"every_hours = {test.interval:g} and an offset of as many steps as make {test.first:g} hours."
                + (" A check takes no time and mends at once." if len(part.periodic_test) > 3 else ""),
            )
    if too_many(tests.values(), file.step_hours):
        raise model.refuse(
            "components", f"the periodic tests are past the limit of {MOST_TESTS:,} in a mission"
        )
    at_the_end = [
        each for own in model.limits.values() for each in own if each in ("peak", "average_per_hour")
    ]
    if tests and at_the_end:
        model.caution(
            f"{at_the_end[0]} is read at hour {file.step_hours:g} alone, "
            f"which may be soon after a periodic test of {listed(tests)}",
            "For PFDavg, put the limit on unavailability. "
            "For the worst hour, take shorter steps, and give each a rate and a check in place of periodic_test.",
        )
    return tests
