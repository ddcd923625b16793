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
    number("expected_failures±", "", "Over the horizon. The bounds cover chance and the fit's uncertainty."),
    whole("spares", "The fewest that meet the service level if the fit is right."),
    whole("spares_cautious", "The same, allowing for the fit's uncertainty."),
    number("unadjusted_failures", "", "With `adjust`: what would be expected if all its units were alike."),
)
# fmt: on
TABLES = [FORECASTS]
