"""The tables `curves`, `points` and `hazards`."""

from ...store.schemas import number, table, text
from ..columns import AGE, DISTRIBUTION, EXPOSURE, FAILURES, RATE, RELIABILITY

# fmt: off
CURVES = table(
    "curves", "population and age, by the best fit", "runs with records",
    DISTRIBUTION, AGE, RELIABILITY,
    number("hazard", "per age", "The failure rate of units that have reached this age."),
)
POINTS = table(
    "points", "population and failure age, with no model", "runs with records",
    text("method", "`kaplan-meier`, or `turnbull`, which has no bounds."),
    AGE, RELIABILITY,
    number("position", "", "The fraction failed at which to draw this age on probability paper."),
)
HAZARDS = table(
    "hazards", "population and band of age", "runs with records",
    number("age_from", "age", "The band's start, not included."),
    number("age_to", "age", "The band's end, included."),
    FAILURES, EXPOSURE, RATE,
)
# fmt: on
TABLES = [CURVES, POINTS, HAZARDS]
