"""The tables about safety models."""

from ...store.schemas import flag, number, table, text, whole
from ..columns import REASON

_MODEL = text("model", "The model's name: its file's stem, unless the job names it.")
_SCENARIO = whole("scenario", "The scenario's number within its model, from 1.")
_RATE_SET = whole("rate_set", "The number of its combination of rates and other swept inputs, from 1.")
_INTERVALS = whole("interval_*", "The interval of each check.", "steps")
_OFFSETS = whole("offset_*", "The offset of each check that has a list of them.", "steps")
_MEASURES = (
    number("average_per_hour", "per hour", "Σ P(k) / Nτ: the average probability per flight hour."),
    number("occurrence_per_hour", "per hour", "Expected entries into the failure condition / Nτ."),
    number("unavailability", "", "The time average of the condition's probability (PFDavg)."),
    number("peak", "", "The largest P(k)."),
)

_CONDITION = text("condition", "The condition's name; `fails_when` in a model without `[conditions]`.")
_MEASURE = text("measure", "`average_per_hour`, `occurrence_per_hour`, `unavailability` or `peak`.")
_WITH_DRAWS = "runs with [uncertain inputs](../how-to/uncertainty.md)"
_AVERAGED_OVER = text("averaged_over", "`steps`: the moments at which P(k) is read. `time`: all of the life.")


# fmt: off
SCENARIOS = table(
    "scenarios", "scenario", "runs with a safety model",
    _MODEL, _SCENARIO,
    _RATE_SET, _INTERVALS,
    number("rate_*", "per hour", "The rate of each component or transition that is swept or fitted."),
    whole("steps", "N, the length of the life.", "steps"),
    number("step_hours", "hours", "τ, the length of a step."),
    *_MEASURES,
    number("cost_per_hour", "cost per hour", "The cost of all checks and visits / Nτ."),
    number("checks_per_hour", "per hour", "The number of all checks / Nτ."),
    number("target", "", "The limit, if the model has one. With `[conditions]`, the first of the first."),
    text("target_on", "The measure that it limits."),
    flag("meets_target", "Every limit holds. Null without any."),
    flag("pareto", "With these rates, no scenario is better in cost or risk without being worse in the other."),
    flag("best", "With these rates, the cheapest that meets the target."),
    REASON,
    number("margin", "", "The largest ratio of a measure to its limit: 1 or less meets them all."),
    number("shape_*", "", "The Weibull shape of each component whose life is fitted."),
    number("scale_*", "hours", "Its scale."),
    _OFFSETS,
    number("probability_*", "", "The probability of each component that has a list of them."),
    number("beta_*", "", "The beta of each common cause that has a list of them."),
    number("repair_hours_*", "hours", "The repair time of each component that has a list of them."),
    number("parameter_*", "", "The value of each parameter that has a list of them."),
    number("assurance", "", "The chance with which limits must be met. `margin` is then not exceeded with it."),
    number("chance_met", "", "The chance that every limit holds, where inputs are uncertain."),
    is_compared=True,
)
CONDITIONS = table(
    "conditions", "scenario and condition of a model with `[conditions]`", "runs with a safety model",
    _MODEL, _SCENARIO, _RATE_SET,
    text("condition", "The condition's name."),
    _INTERVALS, *_MEASURES,
    *(number(f"limit_{each.name}", each.unit, "The limit on that measure, if it has one.") for each in _MEASURES),
    number("margin", "", "The largest ratio of a measure to its limit."),
    flag("meets_limits", "All of this condition's limits hold. Null without any."),
    _OFFSETS,
    number("chance_met", "", "The chance that all of its limits hold, where inputs are uncertain."),
)
SEARCHES = table(
    "searches", "searched model and set of rates", "runs with a [search](../how-to/search.md)",
    _MODEL, _RATE_SET,
    whole("scenario", "The best one in `scenarios`, or the closest if none complies."),
    number("combinations", "", "The schedules to choose from; at most 1e308 is shown."),
    whole("evaluated", "Those that were computed exactly."),
    number("cost_per_hour", "cost per hour", "Of the best. Null if none that complies was found."),
    number("cost_bound", "cost per hour", "No schedule that complies is cheaper. Null if none can comply."),
    number("gap", "", "1 − bound / best: the most that a better schedule could save."),
    flag("proven", "The best is the cheapest of all; or, where there is no best, no schedule complies."),
    text("minimised", "What `gap` and `saving` are of: `cost_per_hour`, or without costs `checks_per_hour`."),
    number("checks_per_hour", "per hour", "Of the best."),
    whole("uniform_interval", "The cheapest one interval for all checks that complies, if any does.", "steps"),
    number("uniform_cost_per_hour", "cost per hour", "Its cost."),
    number("saving", "", "1 − best / uniform."),
    number("search_seconds", "seconds", "The time that the search was allowed."),
)
SCHEDULES = table(
    "schedules", "check of a search's best or closest scenario", "runs with a [search](../how-to/search.md)",
    _MODEL, _RATE_SET, _SCENARIO,
    text("check", "The check's name."),
    whole("interval", "Between two of them.", "steps"),
    number("interval_hours", "hours", "The same."),
    whole("offset", "Its offset.", "steps"),
    whole("first_step", "The step after which it is first due. Null if that is past the life's end."),
    whole("times", "How often it is due in the life."),
    number("cost_per_hour", "cost per hour", "Its own cost, without visits."),
    whole("longer_interval", "The next in its list. Null at the longest, or for lack of time.", "steps"),
    number("longer_saving", "cost per hour", "What that alone would save, with visits. It may be negative."),
    number("longer_margin", "", "The largest ratio of a measure to its limit that it would bring."),
    flag("longer_meets_target", "Every limit would hold."),
)
CUT_SETS = table(
    "cut_sets", "minimal cut set of a single, best or closest scenario: the likeliest, up to `max_cut_sets`",
    "runs with a safety model",
    _MODEL, _SCENARIO, _CONDITION,
    whole("rank", "Its place within the condition, from 1."),
    text("events", "Their names, joined by commas. A name with a comma is in double quotes."),
    whole("order", "The number of events."),
    number("probability", "", "The chance that all of them are failed at once, averaged over the life."),
    number("share", "", "That over the condition's own average. Shares overlap, so their sum may exceed 1."),
    _AVERAGED_OVER,
    flag("limit_reached", "The condition's list ends at a limit, such as `max_cut_sets`. There may be more."),
)
EVENT_IMPORTANCE = table(
    "event_importance", "condition and event of that scenario, by falling `fussell_vesely`",
    "runs with a safety model",
    _MODEL, _SCENARIO, _CONDITION,
    text("event", "A component, a common cause, or a share of one, as in `valve[65-95%]`."),
    number("probability", "", "The event's own chance, averaged over the life."),
    number("birnbaum", "", "P₁ − P₀: the condition's average with the event always failed, and never."),
    number("fussell_vesely", "", "(P − P₀) / P, where P is the condition's average as it is."),
    number("risk_achievement", "", "P₁ / P."),
    number("risk_reduction", "", "P / P₀. Null where the condition cannot hold without the event."),
    _AVERAGED_OVER,
)
GATES = table(
    "gates", "gate or component near the top of a condition, for drawing", "runs with a safety model",
    _MODEL, _CONDITION,
    whole("node", "Its number within the condition; 1 is the top."),
    whole("parent", "The node that it is an input of."),
    text("name", "Null for a part of a rule that has none."),
    text("operator", "`and`, `or`, `xor`, `not`, `2 of 3` and so on, `true` or `false`. Null for a component."),
    whole("inputs", "How many it has, whether or not they have rows."),
)
FAULT_TREES = table(
    "fault_trees", "condition, gate or component that a model uses", "runs with a safety model",
    _MODEL,
    whole("node", "Its number within the model."),
    text("kind", "`condition`, `gate` or `component`."),
    text("name", "Null for a part of a rule that has none."),
    text("operator", "A gate's, as in `gates`."),
    text("inputs", "Their nodes, joined by commas. A condition's one input is its top gate."),
    text("common_cause", "The group that a component is a member of."),
)
TRACES = table(
    "traces", "step of a single or best scenario", "runs with a safety model",
    _MODEL, _SCENARIO,
    whole("step", "k, from 1."),
    number("hours", "hours", "kτ."),
    number("probability", "", "P(k): the chance of the failure condition after step k, before any check."),
)
SEQUENCES = table(
    "sequences", "scenario, initiating event and sequence of an event tree",
    "runs with an [event tree](../how-to/event-trees.md)",
    _MODEL, _SCENARIO,
    text("initiator", "The initiating event's name."),
    text("sequence", "The sequence's name."),
    number("probability", "", "Its chance if the initiating event comes at the mission's end (`peak`)."),
    text("condition", "The name that it has in the other tables."),
)
UNCERTAINTY = table(
    "uncertainty", "scenario, condition, and measure with a limit (or else `peak`)", _WITH_DRAWS,
    _MODEL, _SCENARIO, _RATE_SET, _CONDITION, _MEASURE,
    number("point", "", "The measure at the point values of the inputs."),
    number("mean", "", "Its mean over the draws."),
    number("mean_error", "", "The standard error of that mean, from the number of draws."),
    number("p05", "", "Its 5th percentile."),
    number("p50", "", "Its median."),
    number("p95", "", "Its 95th percentile."),
    number("limit", "", "The limit on it, if it has one."),
    number("chance_met", "", "The share of the draws that are within that limit."),
    number("chance_error", "", "The standard error of that share."),
    whole("samples", "The number of draws."),
)
UNCERTAINTY_IMPORTANCE = table(
    "uncertainty_importance", "such measure and uncertain input of a single, best or closest scenario", _WITH_DRAWS,
    _MODEL, _SCENARIO, _CONDITION, _MEASURE,
    text("input", "The name of the component, transition, parameter or population."),
    text("kind", "`rate`, `probability`, `parameter`, `population`, or Open-PSA's `deviate`."),
    number("share", "", "Of the measure's variance, what knowing it alone would remove. Null without variance."),
)
UNCERTAINTY_CURVES = table(
    "uncertainty_curves", "point of the distribution of each such measure in that scenario", _WITH_DRAWS,
    _MODEL, _SCENARIO, _CONDITION, _MEASURE,
    number("chance", "", "That the measure is no more than `value`."),
    number("value", "", "The measure."),
)
# fmt: on
OF_SEARCHES, OF_DRAWS = [SEARCHES, SCHEDULES], [UNCERTAINTY, UNCERTAINTY_IMPORTANCE, UNCERTAINTY_CURVES]
TABLES = [
    SCENARIOS,
    CONDITIONS,
    *OF_SEARCHES,
    CUT_SETS,
    EVENT_IMPORTANCE,
    GATES,
    FAULT_TREES,
    TRACES,
    *OF_DRAWS,
    SEQUENCES,
]
