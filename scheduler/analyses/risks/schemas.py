"""The table `risks`."""

from ...store.schemas import flag, number, table, text, whole
from ..columns import POSITION

# fmt: off
RISKS = table(
    "risks", "running unit, in each population that it counts in, the oldest first",
    "runs with `[forecast]` whose records have an `id`",
    text("id", "The unit or asset. Null where its row names none."),
    POSITION,
    whole("units", "How many like units the row stands for."),
    number("age", "age", "Its age now."),
    text("basis", "As in `forecasts`."),
    number("probability±", "", "The chance that it fails within the horizon; if repairable, at least once."),
    number("expected_failures", "", "Its share of the population's in `forecasts`."),
    number("remaining_median", "age", "The further service by which it has an even chance to have failed."),
    number("remaining_b10", "age", "The same for a chance of 10%."),
    whole("rank", "Its place in the fleet by `probability`, from 1. With `adjust`, ties at 1 go by expected failures."),
    flag("overdue", "It has reached its `optimal_age`. Null where nothing is decided."),
    number("optimal_age", "age", "That of `replacements`; with `adjust`, its own. Null if it should run to failure."),
    number("multiplier", "", "With `adjust`: its hazard over that of a typical unit of its population and age."),
    whole("past_failures", "With `history`: the failures on its record."),
    number("past_expected", "", "Those of a typical unit with its service and conditions."),
    text("reason", "With `covariates`: why one of them is not taken as it stands."),
    flag("extrapolation", "With `covariates`: it has a value far outside the data."),
    text("level_*", "Its level of each covariate that is a category."),
    number("value_*", "", "Its value of each other covariate. A temperature for `arrhenius` is in °C."),
    number("multiplier_*", "", "Each covariate's factor in `multiplier`. The rest comes from its record."),
)
# fmt: on
TABLES = [RISKS]
