"""The table `ranking_checks`."""

from ...store.schemas import Column, number, table

# fmt: off
RANKING_CHECKS = table(
    "ranking_checks", "leading share of the units that were running at a past cut-off",
    "runs with `risks` and dated records",
    Column("cutoff", "time", "date", "The first day that the ranking did not know."),
    number("share", "", "The share of those units that ranked first: 0.01, 0.05, 0.1, 0.2, 0.5 and 1."),
    number("units", "", "Their number. Units that tie count in proportion, here and below."),
    number("stated", "", "The failures that were stated for them, for as much of the horizon as they have served."),
    number("actual", "", "The failures that they had in it."),
    number("by_age_alone", "", "With `adjust`: the failures of as many units that ranked first without it."),
)
# fmt: on
TABLES = [RANKING_CHECKS]
