"""The table `bad_actors`."""

from ...store.schemas import number, table, text, whole

# fmt: off
BAD_ACTORS = table(
    "bad_actors", "population and id",
    "runs with a [history](histories.md) of spells, work orders, repairs or stoppages",
    text("id", "The unit or asset."),
    whole("failures", "Its failures under observation."),
    whole("removals", "Those, and its unconfirmed removals."),
    number("exposure", "age", "Its observed service."),
    number("expected", "", "The removals of a typical unit with that service, at the same ages."),
    number("q_value", "", "For having more removals than that. At 0.05 or less it is named as a rogue."),
    number("cost", "cost", "The cost of all its events, failures or not."),
    number("cost_share", "", "Its share of the cost in the whole table."),
    number("downtime_hours", "hours", "The downtime of all its events."),
    number("mttr_hours", "hours", "The mean downtime of those of its failures that have one."),
    number("availability", "", "1 − downtime / calendar time observed. Null if that would be below 0."),
    whole("rank", "Its place in the fleet, from 1: by the evidence for too many removals, and then by cost."),
)
# fmt: on
TABLES = [BAD_ACTORS]
