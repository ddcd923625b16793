"""The table `rates`."""

from ...store.schemas import flag, number, table, text, whole
from ..columns import EXPOSURE, FAILURES, RATE

# fmt: off
RATES = table(
    "rates", "population", "runs with records",
    whole("units", "Units in the records, each once however many lives it had. Null for totals without a count."),
    FAILURES, EXPOSURE,
    text("unit", "The unit of age and exposure, where it is known."),
    RATE,
    number("mtbf±", "age", "1 / rate. Null where that is infinite."),
    flag("few_failures", "Fewer than 5 failures: read the bounds, not the estimate."),
    number("factor±", "", "The environment factor. A class has only the two ends of its range."),
    number("adjusted_rate±", "per age", "The rate times the factor. Null where no factor is given."),
    number("adjusted_mtbf±", "age", "1 / adjusted rate."),
    text("strategy", "The rule of thumb for this rate, where the unit converts to hours."),
)
# fmt: on
TABLES = [RATES]
