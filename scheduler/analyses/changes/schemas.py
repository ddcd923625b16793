"""The tables `changes` and `baselines`."""

from ...store.schemas import number, table, whole
from ..columns import DISTRIBUTION, EXPOSURE, FAILURES, OF_TWO_KINDS, REASON, parameters

# fmt: off
CHANGES = table(
    "changes", "population, if there was a previous run", "runs with records",
    whole("new_failures", "Failures since the previous run."),
    number("new_exposure", "age", "Exposure since the previous run."),
    number("expected_failures", "", "The failures that the previous run's fit expected in that exposure."),
    number("p_value", "", "The chance of so many or more, if nothing has changed."),
    number("previous_rate", "per age", "The previous run's rate."),
    REASON,
)
BASELINES = table(
    "baselines", "population and point: what the next run compares with", "runs with records",
    DISTRIBUTION,
    whole("point", "0 is the estimate. The others lie 0.01 standard errors from it, along each axis."),
    *parameters(),
    number("accrued_hazard", "", "The cumulative hazard at this point, summed over all observed service."),
    FAILURES, EXPOSURE, *parameters("", *OF_TWO_KINDS),
    is_compared=True,
)
# fmt: on
TABLES = [CHANGES, BASELINES]
