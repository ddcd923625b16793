"""The tables `mcf` and `growth`."""

from ...store.schemas import number, table, text, whole
from ..columns import AGE, FIT_STATUS, LOGLIK, REASON

# fmt: off
MCF = table(
    "mcf", "population of repairable units and failure age", "runs with `recurrent` records",
    AGE,
    whole("at_risk", "Units under observation at this age."),
    number("mcf±", "", "Mean failures per unit up to this age."),
)
GROWTH = table(
    "growth", "population of repairable units", "runs with `recurrent` records",
    FIT_STATUS, REASON,
    number("shape±", "", "Mean failures per unit are (age / scale) to this power."),
    number("scale±", "age", "The age by which a unit has had one failure on average."),
    LOGLIK,
    text("trend", "`improving`, `steady` or `worsening`, by the bounds on shape."),
)
# fmt: on
TABLES = [MCF, GROWTH]
