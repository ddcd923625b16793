"""The tables `periods`, `trends`, `outlook` and `backtests`."""

from ...store.schemas import Column, flag, number, table, text, whole

_PERIOD = Column("period", "time", "date", "The period's first day.")
_WITH_AHEAD = "runs with `ahead` under `[periods]`"

# fmt: off
PERIODS = table(
    "periods", "population and period, from its first", "runs with `[periods]`",
    _PERIOD,
    flag("complete", "`as_of` has reached its last day. Only these periods have rolling figures."),
    number("exposure", "age", "Observed service in the period."),
    whole("failures", "Failures in the period."),
    whole("removals", "Those, and the unconfirmed removals."),
    number("rate±", "per `per` of age", "Removals / exposure, with chi-square bounds (binomial for demands)."),
    number("rate_*", "per `per` of age", "The same over the last so many periods, for each window of `rolling`."),
    number("mtbf", "age", "Exposure / failures, over the longest window."),
    number("mtbur", "age", "Exposure / removals, over the longest window."),
    number("expected_failures", "", "What the units' ages explain, by a Weibull that is fitted to all periods."),
    number("alert_level", "per `per` of age", "Mean + `sigmas` × standard deviation of the `baseline` rates."),
    flag("above_level", "The shortest window's rate is above the alert level."),
    number("cost", "cost", "The cost of the period's events."),
    number("downtime_hours", "hours", "The whole downtime of the events that began in the period."),
)
TRENDS = table(
    "trends", "population", "runs with `[periods]`",
    Column("since", "time", "date", "The start of the window with the clearest excess. Null if none can be tested."),
    whole("failures", "Failures from then to the end of the last complete period."),
    number("expected_failures", "", "What ages and the season explain there, at the level of the time before."),
    number("p_value", "", "The chance of such an excess in any of the windows, if nothing has changed."),
    number("q_value", "", "The same, allowing for the number of populations. At 0.05 or less it raises an alert."),
)
OUTLOOK = table(
    "outlook", "population and period ahead", _WITH_AHEAD,
    _PERIOD,
    whole("step", "1 is the first period that is not complete, with the failures seen in it so far."),
    number("failures±", "", "At the positions in service, replacements included. The bounds are on the count."),
    number("cumulative±", "", "The same, from step 1 to this one."),
    number("removals", "", "The failures, and unconfirmed removals at the rate of the last year."),
    text("basis", "What it mostly rests on: `age`, `constant rate`, `recent rate`, `season`. Or why not."),
    text("reason", "Says so if the population's back-tests fail, or if it has none."),
)
BACKTESTS = table(
    "backtests", "population and past cut-off: the last 12", _WITH_AHEAD,
    Column("cutoff", "time", "date", "The first day that the forecast did not know."),
    whole("steps", "The periods that it is for: `ahead`, or half of all complete ones if that is less."),
    number("forecast±", "", "The failures in those periods, as the outlook would have given them then."),
    whole("actual", "The failures that came."),
    flag("inside", "They lie within the bounds."),
    number("by_age_alone", "", "The forecast of a Weibull alone; for totals, of a constant rate."),
    number("by_recent_rate", "", "The forecast of the last quarter's rate alone."),
)
# fmt: on
TABLES = [PERIODS, TRENDS, OUTLOOK, BACKTESTS]
