"""The tables `effects` and `predictions`. Transfers add rows of their own to the second."""

from ...store.schemas import flag, number, table, text
from ..columns import B10, REASON, parameters

# fmt: off
EFFECTS = table(
    "effects", "population, model and term", "runs with `covariates`",
    text("model", "`cox`, `weibull` or `lognormal`; for repairable units, `power law`."),
    text("term", "A numeric covariate (`temp`), or a level against its baseline (`site=field`)."),
    text("status", "`ok`, `constant`, `collinear`, `no_failures`, `no_maximum` or `needs_exact_ages`."),
    REASON,
    number("coefficient±", "", "Per unit of the term: the change in ln hazard (Cox), or in ln life (the others)."),
    number("std_error", "", "The coefficient's standard error."),
    number("hazard_ratio±", "", "The factor on the hazard per unit of the term. A lognormal has none."),
    number("proportional_p_value", "", "Cox: a small value means that the effect changes with age."),
    number("linear_p_value", "", "Weibull, for a number with few values: if small, its effect is not linear."),
)
PREDICTIONS = table(
    "predictions", "population and model or transfer", "runs with `covariates` or `[[transfers]]`",
    text("model", "`weibull`, `lognormal`, `transfer`, or `power law`, whose lives are to the first failure."),
    text("status", "`ok`, `no_failures`, `no_maximum`, `not_estimable` or `no_fit`."),
    REASON,
    flag("extrapolation", "The conditions lie outside the data. Always true of a transfer."),
    *parameters("", "shape", "scale", "mu", "sigma"), B10,
    number("median±", "age", "The age by which half have failed."),
    text("learned_from", "Transfer: the lab population."),
    text("learned_to", "Transfer: the field population."),
    number("shape_change", "", "Transfer: x, where the hazard is multiplied by age^x · e^y."),
    number("log_factor", "", "Transfer: y."),
)
# fmt: on
TABLES = [EFFECTS, PREDICTIONS]
