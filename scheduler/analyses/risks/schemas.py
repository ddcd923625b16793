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
    whole("rank", "Its place in the fleet by `probability`, from 1."),
    flag("overdue", "It has reached the `optimal_age` in `replacements`. Null where nothing is decided."),
)
# fmt: on
TABLES = [RISKS]
