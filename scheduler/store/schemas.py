"""Every table's schema: the one source of its columns, their types and the data dictionary."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "number", "whole", "flag", "time"]


@dataclass(frozen=True)
class Column:
    """`unit` is in terms of "age", the data's own unit. A name that ends in * stands for a set of columns."""

    name: str
    kind: Kind
    unit: str
    meaning: str
    bounded: bool = False

    def with_bounds(self) -> list[str]:
        return [self.name, f"{self.name}_lower", f"{self.name}_upper"] if self.bounded else [self.name]


@dataclass(frozen=True)
class Table:
    """A run has this table if its job has one of the things that the table `needs`.

    A table of populations is filled by the analysis of the same name, for the `kinds` of data named.
    """

    name: str
    row: str
    needs: str
    columns: tuple[Column, ...]
    kinds: str = ""

    def wanted(self, has: set[str]) -> bool:
        return bool(has & set(self.needs.split()))

    def names(self) -> Iterator[tuple[str, Kind]]:
        return ((name, column.kind) for column in self.columns for name in column.with_bounds())


def _text(name: str, meaning: str) -> Column:
    return Column(name, "text", "", meaning)


def _flag(name: str, meaning: str) -> Column:
    return Column(name, "flag", "", meaning)


def _whole(name: str, meaning: str, unit: str = "") -> Column:
    return Column(name, "whole", unit, meaning)


def _number(name: str, unit: str, meaning: str) -> Column:
    return Column(name.removesuffix("±"), "number", unit, meaning, name.endswith("±"))


_ANY = "lives recurrent totals demands"
_AGE = _number("age", "age", "The age that the row is about.")
_REASON = _text("reason", "Why the row has no numbers, or what to know about them.")
_FIT_STATUS = _text(
    "status", "`ok`, `no_failures`, `no_maximum` or `not_converged`. Only `ok` rows carry estimates."
)
_DISTRIBUTION = _text("distribution", "The family of the life model.")
_BASIS = _text("basis", "The distribution used, or `pooled`.")
_RELIABILITY = _number("reliability±", "", "The chance of surviving to this age.")
_FAILURES = _whole("failures", "Failures in the records.")
_EXPOSURE = _number("exposure", "age", "Observed service, summed over the units.")
_RATE = _number("rate±", "per age", "Failures / exposure, with chi-square bounds (binomial for demands).")
_LOGLIK = _number("loglik", "", "The log-likelihood at the estimate.")
_B10 = _number("b10±", "age", "The age by which 10% have failed.")
_POSITION = _text("position", "Its values of the `position` columns, joined with `/`.")
_SYSTEM = _text("system", "The system's name.")
_MODEL = _text("model", "The model's name: its file's stem, unless the job names it.")
_SCENARIO = _whole("scenario", "The scenario's number within its model, from 1.")
_RATE_SET = _whole("rate_set", "The number of its combination of rates, from 1.")
_INTERVALS = _whole("interval_*", "The interval of each check.", "steps")
_OFFSETS = _whole("offset_*", "The offset of each check that has a list of them.", "steps")
_MEASURES = (
    _number("average_per_hour", "per hour", "Σ P(k) / Nτ: the average probability per flight hour."),
    _number("occurrence_per_hour", "per hour", "Expected entries into the failure condition / Nτ."),
    _number("unavailability", "", "The time average of the condition's probability (PFDavg)."),
    _number("peak", "", "The largest P(k)."),
)
_CONDITION = _text("condition", "The condition's name; `fails_when` in a model without `[conditions]`.")
_AVERAGED_OVER = _text(
    "averaged_over", "`steps`: the moments at which P(k) is read. `time`: all of the life."
)
_PARAMETERS = {
    "shape": (
        "",
        "Weibull or gamma shape. For a bathtub, that of the rising hazard; for a mixture, of the earlier kind.",
    ),
    "scale": ("age", "Weibull or gamma scale. For an exponential, the mean life."),
    "location": ("age", "Three-parameter Weibull: the age before which nothing fails."),
    "mu": ("ln age, or age", "The mean of ln age (lognormal) or of age (normal)."),
    "sigma": ("ln age, or age", "The standard deviation that goes with `mu`."),
    "early_shape": ("", "Bathtub: the shape of the falling hazard."),
    "early_scale": ("age", "Bathtub: the scale of the falling hazard."),
    "fraction": ("", "Defective: the share that can fail at all. Mixture: the share of the earlier kind."),
    "shape_2": ("", "Mixture: the shape of the later kind."),
    "scale_2": ("age", "Mixture: the scale of the later kind."),
}
# A table's columns keep their order for good. A new parameter joins neither group: it goes at the table's end.
_OF_ONE_KIND = "shape", "scale", "location", "mu", "sigma", "early_shape", "early_scale"
_OF_TWO_KINDS = "fraction", "shape_2", "scale_2"


def _parameters(suffix: str = "", *names: str) -> list[Column]:
    return [_number(name + suffix, *_PARAMETERS[name]) for name in names or _OF_ONE_KIND]


def _table(name: str, row: str, needs: str, *columns: Column, kinds: str = "") -> Table:
    return Table(name, row, needs, columns, kinds)


# fmt: off
_TABLES = (
    _table(
        "runs", "run", "always",
        _text("job", "The job's name."),
        Column("started_at", "time", "UTC", "When the run began."),
        Column("finished_at", "time", "UTC", "When its results were complete."),
        _text("version", "The version of fleetrel."),
        _whole("format_version", "The version of the store's format."),
        _text("input_hash", "SHA-256 over the data and model files."),
        _text("settings", "The job as JSON, with its defaults filled in."),
        _text("unit", "The unit of age, where it is known."),
        _number("confidence", "", "The two-sided confidence of all bounds."),
        _whole("rows_read", "Rows of data: those used plus those rejected."),
        _whole("rows_used", "Rows that are not rejected. For a history, `row_counts` has the detail."),
        _whole("rows_rejected", "Rows in `rejected`."),
        _whole("populations", "Populations analysed."),
        _whole("scenarios", "Scenarios computed."),
        _text("executor", "`local` or `celery`."),
        _whole("batches", "Tasks in the run."),
        _whole("batches_resumed", "Those taken from the checkpoints of an unfinished run."),
        _whole("batches_resent", "Times that lost work was sent again."),
        _number("read_seconds", "seconds", "Reading and checking the input."),
        _number("compute_seconds", "seconds", "Splitting, sending and computing."),
        _number("collect_seconds", "seconds", "Joining the answers into tables."),
        _number("publish_seconds", "seconds", "Writing the other tables."),
        _text("warnings", "The run's warnings, one per line."),
    ),
    _table(
        "rejected", "bad row", "always",
        _text("file", "The file, with its sheet if it is a workbook."),
        _whole("row", "The row as an editor numbers it. In Parquet and DataFrames the first is 1."),
        _text("column", "The column at fault."),
        _text("value", "What it holds."),
        _text("reason", "What is wrong."),
    ),
    _table(
        "alerts", "alert", "always",
        _text("kind", "`rate_limit`, `change`, `target_missed` or `intervals_fail`."),
        _text("subject", "The population or model."),
        _text("message", "What happened, in a sentence."),
    ),
    _table(
        "row_counts", "section of a history", "history",
        _text("section", "`data`, `assets`, `failure_log` or `meters`."),
        _whole("read", "Its rows: the sum of the next five columns."),
        _whole("used", "Rows that open, end or measure a life."),
        _whole("merged", "Rows that add nothing to another: copies, older exports, readings in between."),
        _whole("before_observation", "Rows up to `observed_from`, and those of units first seen as failed."),
        _whole("after_as_of", "Rows after `as_of`."),
        _whole("rejected", "Rows in `rejected`."),
    ),
    _table(
        "lives", "life built from a history, in each population that it counts in", "history",
        _text("id", "The unit or asset."),
        _POSITION,
        Column("started", "time", "UTC", "When it began; for snapshots, its first reading. Null without dates."),
        Column("ended", "time", "UTC", "When it ended, or was last known to run."),
        _number("entry", "age", "The age at which it came under observation in this population."),
        _number("age", "age", "The age at its end. For a failure within an interval, the upper end."),
        _flag("failed", "It ended in a failure; with `mode`, in one of this population's mode."),
        _flag("running", "It is still in service, and so counts in forecasts and plans."),
        _text("file", "The file of the row that ends it, or for a running life its latest row."),
        _whole("row", "That row, numbered as in `rejected`."),
    ),
    _table(
        "rates", "population", "data",
        _whole("units", "Units in the records, each once however many lives it had. Null for totals without a count."),
        _FAILURES, _EXPOSURE,
        _text("unit", "The unit of age and exposure, where it is known."),
        _RATE,
        _number("mtbf±", "age", "1 / rate. Null where that is infinite."),
        _flag("few_failures", "Fewer than 5 failures: read the bounds, not the estimate."),
        _number("factor±", "", "The environment factor. A class has only the two ends of its range."),
        _number("adjusted_rate±", "per age", "The rate times the factor. Null where no factor is given."),
        _number("adjusted_mtbf±", "age", "1 / adjusted rate."),
        _text("strategy", "The rule of thumb for this rate, where the unit converts to hours."),
        kinds=_ANY,
    ),
    _table(
        "fits", "population and distribution", "data",
        _DISTRIBUTION,
        _text("method", "`mle`, `rrx` or `rry`."),
        _FIT_STATUS, _REASON, *_parameters("±"), _B10,
        _number("median", "age", "The age by which half have failed."),
        _number("mean", "age", "Mean life."),
        _LOGLIK,
        _number("aicc", "", "Akaike's criterion for small samples; less is better. Null with too few units."),
        _flag("best", "The population's `ok` fit with the least AICc."),
        _text("pattern", "`infant mortality`, `random` or `wear-out` by "
            "the bounds on the Weibull shape; or `bathtub`."),
        _number("r_squared", "", "Rank regression: the squared correlation on probability paper."),
        _number("fit_p_value", "", "Goodness of fit; small is bad. Null with fewer than 15 failures."),
        _number("misfit", "", "The share of failures that the model puts in the wrong band of age."),
        _flag("poor_fit", "The p-value is below 0.001 and the misfit above 5%."),
        *_parameters("±", *_OF_TWO_KINDS),
        _text("hint", "`defective` where the failures level off sooner than this fit has them, "
            "and `mixture` where they bend away from it."),
        kinds="lives",
    ),
    _table(
        "pooled", "population, with what it has learnt from its pool and its prior", "pool prior",
        _text("pool", "Its values of the `pool` columns, joined with `/`; or `all`. Null without `pool`."),
        _FIT_STATUS, _REASON,
        _number("shape±", "", "The Weibull's shape: the median of what is plausible. Null for totals."),
        _number("scale±", "age", "Its scale, likewise."),
        _B10,
        _number("rate±", "per age", "The failures to expect in the service observed, divided by its exposure."),
        _text("pattern", "`infant mortality`, `random` or `wear-out`, by the bounds on this shape."),
        _flag("unlike_pool", "It is more likely than not a stranger in its pool, and so keeps its own estimate."),
        kinds="lives recurrent totals",
    ),
    _table(
        "pools", "pool", "pool",
        _text("pool", "Its name, as in `pooled`."),
        _whole("populations", "Its members."),
        _whole("failures", "Their failures. Without any, the other columns are null."),
        _number("shape", "", "The median of the members' shapes."),
        _number("shape_spread", "", "The standard deviation of ln shape among them: 0.2 is about ±20%."),
        _number("scale", "age", "The median of their scales."),
        _number("scale_spread", "", "The standard deviation of ln scale."),
        _number("correlation", "", "The correlation of ln shape with ln scale."),
        _number("rate", "per age", "Totals: the mean of the members' rates."),
        _number("rate_spread", "", "Totals: their standard deviation, divided by that mean."),
    ),
    _table(
        "comparisons", "set of populations that differ only in the compared column", "compare",
        _text("group", "What they share: the other `by` values and the mode, joined with `/`; or `all`."),
        _text("compared", "The column in which they differ."),
        _whole("populations", "The members of the set."),
        _whole("failures", "Their failures."),
        _number("chi_square", "", "The log-rank statistic."),
        _whole("degrees_of_freedom", "One less than the members that were at risk together."),
        _number("p_value", "", "The chi-square tail: the chance of so large a difference if they fail alike."),
        _number("p_value_cautious", "", "The same, raised where a member expects too few failures for that tail."),
        _number("q_value", "", "The share of false alarms among the sets with a cautious p-value this small."),
        _text("worst", "The compared value of the member with the highest lower bound on failures / expected."),
        _text("worst_population", "That member's name."),
        _whole("worst_failures", "Its failures."),
        _number("worst_expected", "", "Those that it would have if all failed alike."),
        _REASON,
    ),
    _table(
        "curves", "population and age, by the best fit", "data",
        _DISTRIBUTION, _AGE, _RELIABILITY,
        _number("hazard", "per age", "The failure rate of units that have reached this age."),
        kinds="lives",
    ),
    _table(
        "points", "population and failure age, with no model", "data",
        _text("method", "`kaplan-meier`, or `turnbull`, which has no bounds."),
        _AGE, _RELIABILITY,
        _number("position", "", "The fraction failed at which to draw this age on probability paper."),
        kinds="lives",
    ),
    _table(
        "hazards", "population and band of age", "data",
        _number("age_from", "age", "The band's start, not included."),
        _number("age_to", "age", "The band's end, included."),
        _FAILURES, _EXPOSURE, _RATE,
        kinds="lives recurrent",
    ),
    _table(
        "mcf", "population of repairable units and failure age", "recurrent",
        _AGE,
        _whole("at_risk", "Units under observation at this age."),
        _number("mcf±", "", "Mean failures per unit up to this age."),
        kinds="recurrent",
    ),
    _table(
        "growth", "population of repairable units", "recurrent",
        _FIT_STATUS, _REASON,
        _number("shape±", "", "Mean failures per unit are (age / scale) to this power."),
        _number("scale±", "age", "The age by which a unit has had one failure on average."),
        _LOGLIK,
        _text("trend", "`improving`, `steady` or `worsening`, by the bounds on shape."),
        kinds="recurrent",
    ),
    _table(
        "effects", "population, model and term", "covariates",
        _text("model", "`cox`, `weibull` or `lognormal`."),
        _text("term", "A numeric covariate (`temp`), or a level against its baseline (`site=field`)."),
        _text("status", "`ok`, `constant`, `collinear`, `no_failures`, `no_maximum` or `needs_exact_ages`."),
        _REASON,
        _number("coefficient±", "", "Per unit of the term: the change in ln hazard (Cox), or in ln life (the others)."),
        _number("std_error", "", "The coefficient's standard error."),
        _number("hazard_ratio±", "", "The factor on the hazard per unit of the term. A lognormal has none."),
        _number("proportional_p_value", "", "Cox: a small value means that the effect changes with age."),
        kinds="lives",
    ),
    _table(
        "predictions", "population and model or transfer", "covariates transfers",
        _text("model", "`weibull`, `lognormal` or `transfer`."),
        _text("status", "`ok`, `no_failures`, `no_maximum`, `not_estimable` or `no_fit`."),
        _REASON,
        _flag("extrapolation", "The conditions lie outside the data. Always true of a transfer."),
        *_parameters("", "shape", "scale", "mu", "sigma"), _B10,
        _number("median±", "age", "The age by which half have failed."),
        _text("learned_from", "Transfer: the lab population."),
        _text("learned_to", "Transfer: the field population."),
        _number("shape_change", "", "Transfer: x, where the hazard is multiplied by age^x · e^y."),
        _number("log_factor", "", "Transfer: y."),
        kinds="lives",
    ),
    _table(
        "forecasts", "population", "forecast",
        _whole("running", "Units in service."),
        _number("horizon", "age", "The further service of each."),
        _text("basis", "The distribution used, `pooled`, `power law` or `constant rate`."),
        _REASON,
        _number("expected_failures±", "", "Over the horizon. The bounds cover chance and the fit's uncertainty."),
        _whole("spares", "The fewest that meet the service level if the fit is right."),
        _whole("spares_cautious", "The same, allowing for the fit's uncertainty."),
        kinds=_ANY,
    ),
    _table(
        "risks", "running unit, in each population that it counts in, the oldest first", "risks",
        _text("id", "The unit or asset. Null where its row names none."),
        _POSITION,
        _whole("units", "How many like units the row stands for."),
        _number("age", "age", "Its age now."),
        _text("basis", "As in `forecasts`."),
        _number("probability±", "", "The chance that it fails within the horizon; if repairable, at least once."),
        _number("expected_failures", "", "Its share of the population's in `forecasts`."),
        _number("remaining_median", "age", "The further service by which it has an even chance to have failed."),
        _number("remaining_b10", "age", "The same for a chance of 10%."),
        _whole("rank", "Its place in the fleet by `probability`, from 1."),
        _flag("overdue", "It has reached the `optimal_age` in `replacements`. Null where nothing is decided."),
    ),
    _table(
        "replacements", "population", "replacement",
        _text("policy", "`replace at age` or `run to failure`. Null where no decision can be made."),
        _REASON,
        _number("optimal_age", "age", "The age at which to replace a unit that has not failed."),
        _number("cost_rate", "cost per age", "The long-run cost of one position under the policy."),
        _number("run_to_failure_cost_rate", "cost per age", "The same with no planned replacement."),
        _number("saving", "", "The share of that cost which the policy saves."),
        _number("availability", "", "The long-run share of time in service, where a repair time is given."),
        _number("run_to_failure_availability", "", "The same with no planned replacement."),
        _number("planned_cost", "cost", "The cost of a planned replacement, as given."),
        _number("failure_cost", "cost", "The cost of a failure, as given."),
        _BASIS,
        _number("optimal_age_lower", "age", "The lower bound on the optimal age."),
        _number("optimal_age_upper", "age", "The upper bound. Null where running to failure may be best."),
        kinds=_ANY,
    ),
    _table(
        "plans", "population, policy and period", "replacement",
        _text("policy", "`run to failure`, and `replace at age` where there is an optimal age."),
        _whole("period", "The period's number, from 1."),
        _number("service_from", "age", "Its start, in service from now."),
        _number("service_to", "age", "Its end."),
        _whole("units", "The running units planned for. Where none runs, one new unit."),
        _number("failures", "", "Expected failures, those of replacement units included."),
        _number("replacements", "", "Expected planned replacements."),
        _number("cost", "cost", "The expected cost of both."),
        _REASON, _BASIS,
        kinds="lives",
    ),
    _table(
        "changes", "population, if there was a previous run", "data",
        _whole("new_failures", "Failures since the previous run."),
        _number("new_exposure", "age", "Exposure since the previous run."),
        _number("expected_failures", "", "The failures that the previous run's fit expected in that exposure."),
        _number("p_value", "", "The chance of so many or more, if nothing has changed."),
        _number("previous_rate", "per age", "The previous run's rate."),
        _REASON,
        kinds=_ANY,
    ),
    _table(
        "baselines", "population and point: what the next run compares with", "data",
        _DISTRIBUTION,
        _whole("point", "0 is the estimate. The others lie 0.01 standard errors from it, along each axis."),
        *_parameters(),
        _number("accrued_hazard", "", "The cumulative hazard at this point, summed over all observed service."),
        _FAILURES, _EXPOSURE, *_parameters("", *_OF_TWO_KINDS),
        kinds=_ANY,
    ),
    _table(
        "systems", "system", "systems",
        _SYSTEM,
        _text("status", "`ok`, or `no_fit` where a component has no usable fit."),
        _REASON,
        _text("unit", "The unit of age, where it is known."),
        _number("mttf", "age", "Mean time to the system's failure, with no repair."),
        _number("equivalent_rate", "per age", "1 / MTTF."),
        _number("b10", "age", "The age by which 10% of systems have failed."),
        _number("shape", "", "The equivalent Weibull's shape."),
        _number("scale", "age", "Its scale: the age by which 63.2% have failed."),
        _number("weibull_error", "", "Its largest error in reliability."),
    ),
    _table(
        "system_curves", "system and age", "systems",
        _SYSTEM, _AGE, _RELIABILITY,
        _number("unreliability", "", "1 − reliability, with all its digits."),
        _number("equivalent_rate", "per age", "−ln(reliability) / age."),
    ),
    _table(
        "importance", "system, component and age", "systems",
        _SYSTEM,
        _text("component", "The component's name."),
        _AGE,
        _number("reliability", "", "The component's own reliability."),
        _number("birnbaum", "", "The gain in the system's reliability per gain in the component's."),
    ),
    _table(
        "system_grid", "system or component, and age on an even grid for plotting", "systems",
        _SYSTEM,
        _text("component", "Null for the system itself, which alone has bounds."),
        _AGE, _RELIABILITY,
    ),
    _table(
        "scenarios", "scenario", "sweeps",
        _MODEL, _SCENARIO,
        _RATE_SET, _INTERVALS,
        _number("rate_*", "per hour", "The rate of each component or transition that is swept or fitted."),
        _whole("steps", "N, the length of the life.", "steps"),
        _number("step_hours", "hours", "τ, the length of a step."),
        *_MEASURES,
        _number("cost_per_hour", "cost per hour", "The cost of all checks and visits / Nτ."),
        _number("checks_per_hour", "per hour", "The number of all checks / Nτ."),
        _number("target", "", "The limit, if the model has one. With `[conditions]`, the first of the first."),
        _text("target_on", "The measure that it limits."),
        _flag("meets_target", "Every limit holds. Null without any."),
        _flag("pareto", "With these rates, no scenario is better in cost or risk without being worse in the other."),
        _flag("best", "With these rates, the cheapest that meets the target."),
        _REASON,
        _number("margin", "", "The largest ratio of a measure to its limit: 1 or less meets them all."),
        _number("shape_*", "", "The Weibull shape of each component whose life is fitted."),
        _number("scale_*", "hours", "Its scale."),
        _OFFSETS,
    ),
    _table(
        "conditions", "scenario and condition of a model with `[conditions]`", "sweeps",
        _MODEL, _SCENARIO, _RATE_SET,
        _text("condition", "The condition's name."),
        _INTERVALS, *_MEASURES,
        *(_number(f"limit_{each.name}", each.unit, "The limit on that measure, if it has one.") for each in _MEASURES),
        _number("margin", "", "The largest ratio of a measure to its limit."),
        _flag("meets_limits", "All of this condition's limits hold. Null without any."),
        _OFFSETS,
    ),
    _table(
        "searches", "searched model and set of rates", "search",
        _MODEL, _RATE_SET,
        _whole("scenario", "The best one in `scenarios`, or the closest if none complies."),
        _number("combinations", "", "The schedules to choose from; at most 1e308 is shown."),
        _whole("evaluated", "Those that were computed exactly."),
        _number("cost_per_hour", "cost per hour", "Of the best. Null if none that complies was found."),
        _number("cost_bound", "cost per hour", "No schedule that complies is cheaper. Null if none can comply."),
        _number("gap", "", "1 − bound / best: the most that a better schedule could save."),
        _flag("proven", "The best is the cheapest of all; or, where there is no best, no schedule complies."),
        _text("minimised", "What `gap` and `saving` are of: `cost_per_hour`, or without costs `checks_per_hour`."),
        _number("checks_per_hour", "per hour", "Of the best."),
        _whole("uniform_interval", "The cheapest one interval for all checks that complies, if any does.", "steps"),
        _number("uniform_cost_per_hour", "cost per hour", "Its cost."),
        _number("saving", "", "1 − best / uniform."),
        _number("search_seconds", "seconds", "The time that the search was allowed."),
    ),
    _table(
        "schedules", "check of a search's best or closest scenario", "search",
        _MODEL, _RATE_SET, _SCENARIO,
        _text("check", "The check's name."),
        _whole("interval", "Between two of them.", "steps"),
        _number("interval_hours", "hours", "The same."),
        _whole("offset", "Its offset.", "steps"),
        _whole("first_step", "The step after which it is first due. Null if that is past the life's end."),
        _whole("times", "How often it is due in the life."),
        _number("cost_per_hour", "cost per hour", "Its own cost, without visits."),
        _whole("longer_interval", "The next in its list. Null at the longest, or for lack of time.", "steps"),
        _number("longer_saving", "cost per hour", "What that alone would save, with visits. It may be negative."),
        _number("longer_margin", "", "The largest ratio of a measure to its limit that it would bring."),
        _flag("longer_meets_target", "Every limit would hold."),
    ),
    _table(
        "cut_sets", "minimal cut set of a single, best or closest scenario, likeliest first", "sweeps",
        _MODEL, _SCENARIO, _CONDITION,
        _whole("rank", "Its place within the condition, from 1."),
        _text("events", "Their names, joined by commas. A name with a comma is in double quotes."),
        _whole("order", "The number of events."),
        _number("probability", "", "The chance that all of them are failed at once, averaged over the life."),
        _number("share", "", "That over the condition's own average. Shares overlap, so their sum may exceed 1."),
        _AVERAGED_OVER,
    ),
    _table(
        "event_importance", "condition and event of that scenario, by falling `fussell_vesely`", "sweeps",
        _MODEL, _SCENARIO, _CONDITION,
        _text("event", "A component, a common cause, or a share of one, as in `valve[65-95%]`."),
        _number("probability", "", "The event's own chance, averaged over the life."),
        _number("birnbaum", "", "P₁ − P₀: the condition's average with the event always failed, and never."),
        _number("fussell_vesely", "", "(P − P₀) / P, where P is the condition's average as it is."),
        _number("risk_achievement", "", "P₁ / P."),
        _number("risk_reduction", "", "P / P₀. Null where the condition cannot hold without the event."),
        _AVERAGED_OVER,
    ),
    _table(
        "gates", "gate or component near the top of a condition, for drawing", "sweeps",
        _MODEL, _CONDITION,
        _whole("node", "Its number within the condition; 1 is the top."),
        _whole("parent", "The node that it is an input of."),
        _text("name", "Null for a part of a rule that has none."),
        _text("operator", "`and`, `or`, `xor`, `not`, `2 of 3` and so on, `true` or `false`. Null for a component."),
        _whole("inputs", "How many it has, whether or not they have rows."),
    ),
    _table(
        "traces", "step of a single or best scenario", "sweeps",
        _MODEL, _SCENARIO,
        _whole("step", "k, from 1."),
        _number("hours", "hours", "kτ."),
        _number("probability", "", "P(k): the chance of the failure condition after step k, before any check."),
    ),
)
# fmt: on
TABLES = {table.name: table for table in _TABLES}


def tables_for(needs: str) -> list[Table]:
    return [table for table in _TABLES if table.needs == needs]


# A `by` column with one of these names gets the prefix group_ in every table. One that clashes only with a
# column of an optional table, as "model" does, gets it in that table alone. So does one that clashes only with
# a column that the first release lacked.
RESERVED = {"run_id", "population"} | {
    name for table in _TABLES if table.needs == "data" for name, _ in table.names()
} - {"hint", *(name for column in _parameters("±", *_OF_TWO_KINDS) for name in column.with_bounds())}
