"""The tables `functions` and `subsystems`."""

from ...store.schemas import flag, number, table, text, whole

_WHEN = "`sil`, and runs with `[[registers]]`"
_NAMES = text("register", "The register's name."), text("function", "The safety function.")

# fmt: off
FUNCTIONS = table(
    "functions", "safety function", _WHEN,
    *_NAMES,
    number("pfd_avg", "", "The exact mean probability of failure on demand."),
    number("pfd_simplified", "", "The same by IEC 61508-6, Annex B: the sum over its groups."),
    number("pfh", "per hour", "The mean frequency of dangerous failure, likewise."),
    number("risk_reduction", "", "1 / `pfd_avg`."),
    whole("sil", "The SIL whose low-demand limit `pfd_avg` is below, or 0. It is the probability requirement alone."),
    whole("target_sil", "As listed."),
    flag("meets_target", "Whether `sil` is at least that. Null without a target, or with a bad row."),
    whole("longest_test_months", "The longest for all its groups, up to 120, that meets the target.", "months"),
    text("weakest_subsystem", "The group with the largest `share`."),
    number("tests_per_year", "", "Proof tests, added up over its groups."),
    number("fewest_tests_per_year", "", "The same at `longest_test_months`."),
    text("reason", "Why any value is null, and what limits a function that no interval helps."),
)
SUBSYSTEMS = table(
    "subsystems", "voting group", _WHEN,
    *_NAMES,
    text("subsystem", "The group's name, or else its row."),
    text("voting", "Such as `2oo3`."),
    number("pfd_avg", "", "The group's exact mean probability of failure on demand."),
    number("pfd_simplified", "", "The same by Annex B."),
    number("pfh", "per hour", "The mean frequency of dangerous failure, by Annex B."),
    number("share", "", "Its part of the sum of `pfd_avg` over the function's groups."),
    number("lambda_du", "per hour", "The rate that was used: the sheet's, or the field rate's upper bound."),
    number("lambda_dd", "per hour", "As read."),
    number("beta", "", "As read."),
    number("beta_d", "", "As read."),
    number("mttr_hours", "hours", "As read."),
    number("test_months", "months", "As read."),
    number("coverage", "", "As read, or 1."),
    number("life_years", "years", "As read, where the coverage is below 1."),
    text("population", "The population that gave `lambda_du`."),
    whole("field_failures", "Its failures."),
    number("assumed_lambda_du", "per hour", "The sheet's rate, where the field rate took its place."),
    whole("row", "The row, numbered as in `rejected`."),
    text("reason", "Why any result is null."),
)
# fmt: on
TABLES = [FUNCTIONS, SUBSYSTEMS]
