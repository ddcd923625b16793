"""Adds up each unit's lives and events, and tests its removals against those of its population."""

import numpy as np

from ....shared.arrays import Columns, Floats, Segments, index_in, rounded, runs
from ....shared.life.dated_lives import instants
from ....shared.maintenance.rogues import clustering, excess_p_values, expected_failures
from .event_totals import KEYS

_BLOCK_ROWS = 100_000  # lives that are worked on at once, to save memory


def _removals(lives: Columns, populations: Segments, units: Segments, unconfirmed: Floats) -> Columns:
    """`units` groups the `lives`, and `populations` the units."""
    entry, age, failed = lives["entry"], lives["age"], lives["failed"]
    failures = units.keep(np.flatnonzero(failed))
    exposure, removals = units.sum(age - entry), failures.sizes + unconfirmed
    expected = np.empty(len(age))
    for _, rows, block in Segments(populations.sum(units.sizes)).blocks(_BLOCK_ROWS):
        expected[rows] = expected_failures(block, entry[rows], age[rows], failed[rows])
    expected = units.sum(expected)
    # Unconfirmed removals say nothing of the part, so they come at one rate whatever its age.
    expected += exposure * populations.spread(
        populations.sum(unconfirmed) / np.maximum(populations.sum(exposure), 1e-300)
    )
    dispersion: Floats = np.ones(populations.count)
    if "ended" in lives:
        dispersion = clustering(populations, failures, instants(lives["ended"][failed]))
    return {
        "failures": failures.sizes,
        "removals": removals,
        "exposure": exposure,
        "expected": expected,
        "p_value": excess_p_values(populations, removals, expected, dispersion),
    }


def _downtime(lives: Columns, units: Segments, totals: Columns, observed_from: float) -> Columns:
    columns = {"downtime_hours": totals["downtime"], "mttr_hours": totals["repair_hours"] / totals["repairs"]}
    if "ended" in lives:
        days = units.max(lives["ended"]) - np.maximum(units.min(lives["started"]), observed_from)
        availability = 1 - totals["downtime"] / (24 * days)
        columns["availability"] = np.where(availability < -1e-9, np.nan, np.maximum(availability, 0))
    return columns


@np.errstate(all="ignore")
def unit_figures(populations: Segments, lives: Columns, events: Columns, observed_from: float) -> Columns:
    """For each `population` and `id`, the columns of `bad_actors` that do not depend on the rest of the fleet.

    Each id's `lives` lie together within its population. The `events` are those `of_populations`.
    """
    units = runs(populations.segment_ids, lives["id"])
    population, ids = populations.segment_ids[units.starts], lives["id"][units.starts]
    totals: Columns = {}
    if events:
        row = index_in(population << 32 | ids, events["population"] << 32 | events["id"])
        # Rounding makes the sums the same in whichever order the rows stood.
        for name in events.keys() - {*KEYS, "population"}:
            totals[name] = rounded(np.bincount(row, events[name], units.count) + 0.0)
    columns = {"population": population.astype(np.int32), "id": ids.astype(np.int32)}
    columns |= _removals(
        lives, populations.keep(units.starts), units, totals.get("unconfirmed", np.zeros(units.count))
    )
    columns |= {"cost": totals["cost"]} if "cost" in totals else {}
    return columns | (_downtime(lives, units, totals, observed_from) if "downtime" in totals else {})
