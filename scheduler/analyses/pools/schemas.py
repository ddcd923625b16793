"""The tables `pooled`, about each population, and `pools`, about each pool."""

from ...store.schemas import flag, number, table, text, whole
from ..columns import B10, FIT_STATUS, REASON

# fmt: off
POOLED = table(
    "pooled", "population, with what it has learnt from its pool and its prior", "runs with `pool` or `prior`",
    text("pool", "Its values of the `pool` columns, joined with `/`; or `all`. Null without `pool`."),
    FIT_STATUS, REASON,
    number("shape±", "", "The Weibull's shape: the median of what is plausible. Null for totals."),
    number("scale±", "age", "Its scale, likewise."),
    B10,
    number("rate±", "per age", "The failures to expect in the service observed, divided by its exposure."),
    text("pattern", "`infant mortality`, `random` or `wear-out`, by the bounds on this shape."),
    flag("unlike_pool", "It is more likely than not an outlier in its pool, and so keeps its own estimate."),
)
POOLS = table(
    "pools", "pool", "runs with `pool`",
    text("pool", "Its name, as in `pooled`."),
    whole("populations", "Its members."),
    whole("failures", "Their failures. Without any, the other columns are null."),
    number("shape", "", "The median of the members' shapes."),
    number("shape_spread", "", "The standard deviation of ln shape among them: 0.2 is about ±20%."),
    number("scale", "age", "The median of their scales."),
    number("scale_spread", "", "The standard deviation of ln scale."),
    number("correlation", "", "The correlation of ln shape with ln scale."),
    number("rate", "per age", "Totals: the mean of the members' rates."),
    number("rate_spread", "", "Totals: their standard deviation, divided by that mean."),
)
# fmt: on
TABLES = [POOLED, POOLS]
