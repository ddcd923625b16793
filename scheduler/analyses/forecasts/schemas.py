"""The table `forecasts`."""

from ...store.schemas import number, table, text, whole
from ..columns import REASON

# fmt: off
FORECASTS = table(
    "forecasts", "population", "runs with `[forecast]`",
    whole("running", "Units in service."),
    number("horizon", "age", "The further service of each."),
    text("basis", "The distribution used, `pooled`, `power law` or `constant rate`."),
    REASON,
    number("expected_failures±", "", "First failures over the horizon. The bounds cover chance and the fit."),
    whole("spares", "The fewest that cover those at the service level, if the fit is right."),
    whole("spares_cautious", "The same, allowing for the fit's uncertainty."),
    number("unadjusted_failures", "", "With `adjust`: what would be expected if all its units were alike."),
    number("demand±", "", "All failures over the horizon, those of replacements too. The bounds are on the count."),
    whole("stock", "The fewest spares that cover the demand at the service level, if none comes back from repair."),
)
# fmt: on
TABLES = [FORECASTS]
