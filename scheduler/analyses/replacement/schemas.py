"""The tables `replacements` and `plans`."""

from ...store.schemas import number, table, text, whole
from ..columns import BASIS, REASON

# fmt: off
REPLACEMENTS = table(
    "replacements", "population", "runs with `[replacement]`",
    text("policy", "`replace at age` or `run to failure`. Null where no decision can be made."),
    REASON,
    number("optimal_age", "age", "The age at which to replace an unfailed unit; if repairable, its economic life."),
    number("cost_rate", "cost per age", "The long-run cost of one position under the policy."),
    number("run_to_failure_cost_rate", "cost per age", "The same with no planned replacement. Null if repairable."),
    number("saving", "", "The share of that cost which the policy saves."),
    number("availability", "", "The long-run share of time in service, where a repair time is given."),
    number("run_to_failure_availability", "", "The same with no planned replacement."),
    number("planned_cost", "cost", "The cost of a planned replacement, as given."),
    number("failure_cost", "cost", "The cost of a failure, as given."),
    BASIS,
    number("optimal_age_lower", "age", "The lower bound on the optimal age."),
    number("optimal_age_upper", "age", "The upper bound. Null where running to failure may be best."),
    whole("running", "Units in service."),
    number("fleet_saving", "cost per age", "The long-run saving in money, over all those units."),
)
PLANS = table(
    "plans", "population, policy and period", "runs with `[replacement]`",
    text("policy", "`run to failure`, and `replace at age` where there is an optimal age."),
    whole("period", "The period's number, from 1."),
    number("service_from", "age", "Its start, in service from now."),
    number("service_to", "age", "Its end."),
    whole("units", "The running units planned for. Where none runs, one new unit."),
    number("failures", "", "Expected failures, those of replacement units included."),
    number("replacements", "", "Expected planned replacements."),
    number("cost", "cost", "The expected cost of both."),
    REASON, BASIS,
)
# fmt: on
TABLES = [REPLACEMENTS, PLANS]
