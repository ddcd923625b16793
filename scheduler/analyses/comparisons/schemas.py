"""The tables `comparisons` and `comparison_members`."""

from ...store.schemas import number, table, text, whole
from ..columns import REASON

# fmt: off
COMPARISONS = table(
    "comparisons", "set of populations that differ only in the compared column", "runs with `compare`",
    text("group", "What they share: the other `by` values and the mode, joined with `/`; or `all`."),
    text("compared", "The column in which they differ."),
    whole("populations", "The members of the set."),
    whole("failures", "Their failures."),
    number("chi_square", "", "The log-rank statistic."),
    whole("degrees_of_freedom", "One less than the members that were at risk together."),
    number("p_value", "", "The chi-square tail: the chance of so large a difference if they fail alike."),
    number("p_value_cautious", "", "The same, raised where a member expects too few failures for that tail."),
    number("q_value", "", "The share of false alarms among the sets with a cautious p-value this small."),
    text("worst", "The member with the highest lower bound on failures / expected. By chance, unless q is small."),
    text("worst_population", "That member's name."),
    whole("worst_failures", "Its failures."),
    number("worst_expected", "", "Those that it would have if all failed alike."),
    REASON,
)
MEMBERS = table(
    "comparison_members", "member of such a set, with the highest `ratio_lower` first", "runs with `compare`",
    text("group", "As in `comparisons`."),
    text("member", "Its value in the compared column."),
    text("population", "Its name. Null where it has never failed by the set's mode, and so is no population."),
    whole("failures", "Its failures."),
    number("expected", "", "Those that it would have if all failed alike. Null where the set is not tested."),
    number("ratio±", "", "Failures over expected."),
)
# fmt: on
TABLES = [COMPARISONS, MEMBERS]
