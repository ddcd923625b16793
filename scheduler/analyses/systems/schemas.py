"""The tables about systems."""

from ...store.schemas import number, table, text
from ..columns import AGE, REASON, RELIABILITY

_SYSTEM = text("system", "The system's name.")

# fmt: off
SYSTEMS = table(
    "systems", "system", "runs with `[[systems]]`",
    _SYSTEM,
    text("status", "`ok`, or `no_fit` where a component has no usable fit."),
    REASON,
    text("unit", "The unit of age, where it is known."),
    number("mttf", "age", "Mean time to the system's failure, with no repair."),
    number("equivalent_rate", "per age", "1 / MTTF."),
    number("b10", "age", "The age by which 10% of systems have failed."),
    number("shape", "", "The equivalent Weibull's shape."),
    number("scale", "age", "Its scale: the age by which 63.2% have failed."),
    number("weibull_error", "", "Its largest error in reliability."),
)
SYSTEM_CURVES = table(
    "system_curves", "system and age", "runs with `[[systems]]`",
    _SYSTEM, AGE, RELIABILITY,
    number("unreliability", "", "1 − reliability, with all its digits."),
    number("equivalent_rate", "per age", "−ln(reliability) / age."),
)
IMPORTANCE = table(
    "importance", "system, component and age", "runs with `[[systems]]`",
    _SYSTEM,
    text("component", "The component's name."),
    AGE,
    number("reliability", "", "The component's own reliability."),
    number("birnbaum", "", "The gain in the system's reliability per gain in the component's."),
)
SYSTEM_GRID = table(
    "system_grid", "system or component, and age on an even grid for plotting", "runs with `[[systems]]`",
    _SYSTEM,
    text("component", "Null for the system itself, which alone has bounds."),
    AGE, RELIABILITY,
)
# fmt: on
TABLES = [SYSTEMS, SYSTEM_CURVES, IMPORTANCE, SYSTEM_GRID]
