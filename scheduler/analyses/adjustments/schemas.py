"""The table `adjustments`."""

from ...store.schemas import flag, number, table, text, whole

# fmt: off
ADJUSTMENTS = table(
    "adjustments", "population", "runs with `adjust` under `[forecast]`",
    flag("adjusted", "Its units differ. Otherwise each has the population's figure."),
    text("reason", "Says so if the regression could not be fitted."),
    number("shape", "", "The shape of the Weibull or the power law, once the differences are allowed for."),
    number("scale", "age", "The scale of a unit whose multiplier is 1."),
    number("frailty_variance", "", "With `history`: the variance of the units' own factors. 0 where none shows."),
    number("least_multiplier", "", "The least among its running units."),
    number("greatest_multiplier", "", "The greatest."),
    whole("incomplete_records", "Records that lack the value of a covariate."),
    whole("unknown_units", "Running units that lack one, or whose level has had no failure. No covariate applies."),
    whole("extrapolated_units", "Running units with a value far outside the data."),
)
# fmt: on
TABLES = [ADJUSTMENTS]
