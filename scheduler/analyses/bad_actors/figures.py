"""Adds up each unit's lives and events, and tests its removals against those of its population."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ....shared.arrays import Columns, Floats, Ints, Segments, index_in, rounded, runs
from ....shared.life.fdr import q_values
from ....shared.maintenance.rogues import clustering, excess_p_values, expected_failures
from ....worker.reading import Fleet
from ...store.frames import Values, coded


class UnitFigures(NamedTuple):
    """The columns of `bad_actors`, and each row's population in the fleet."""

    population: Ints
    columns: dict[str, Values]
    leaves_out_events: bool  # which belong to no population


_DAY = np.timedelta64(1, "D")
_BLOCK_ROWS = 100_000  # lives that are worked on at once, to save memory


def _days(times: "pd.Series[pd.Timestamp]") -> Floats:
    """Days since 1970. NaN where the history has no dates."""
    return np.asarray((times.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / _DAY)


def _removals(
    lives: pd.DataFrame, populations: Segments, units: Segments, unconfirmed: Floats
) -> tuple[Columns, Floats]:
    """The columns about removals, and their p-values. `units` groups the `lives`, and `populations` the units."""
    entry, age, failed = lives.entry.to_numpy(), lives.age.to_numpy(), lives.failed.to_numpy(bool)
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
    days = _days(lives.ended[failed])
    dispersion = (
        np.ones(populations.count) if np.isnan(days).any() else clustering(populations, failures, days)
    )
    p_values = excess_p_values(populations, removals, expected, dispersion)
    columns: Columns = {
        "failures": failures.sizes,
        "removals": removals,
        "exposure": exposure,
        "expected": expected,
    }
    return columns | {"q_value": q_values(p_values)}, p_values


@np.errstate(all="ignore")
def _amounts(lives: pd.DataFrame, units: Segments, totals: Columns, observed_from: float) -> Columns:
    columns: Columns = {}
    if "cost" in totals:
        columns |= {"cost": totals["cost"], "cost_share": totals["cost"] / totals["cost"].sum()}
    if "downtime" in totals:
        days = units.max(_days(lives.ended)) - np.maximum(units.min(_days(lives.started)), observed_from)
        availability = 1 - totals["downtime"] / (24 * days)
        columns |= {
            "downtime_hours": totals["downtime"],
            "mttr_hours": totals["repair_hours"] / totals["repairs"],
            "availability": np.where(availability < -1e-9, np.nan, np.maximum(availability, 0)),
        }
    return columns


def _totals(fleet: Fleet, population: Ints, ids: Ints) -> Columns:
    """The totals of the events of each pair of `population` and id, and before them those of no such pair."""
    assert fleet.history
    names, (of_totals, totals) = fleet.history.ids, fleet.event_totals()
    if not totals:
        return {}
    row = index_in(population * len(names) + ids, of_totals * len(names) + coded(totals["id"], names).codes)
    # Rounding makes the sums the same in whichever order the rows stood.
    return {
        name: rounded(np.bincount(row + 1, totals[name], len(ids) + 1) + 0.0)
        for name in totals.keys() - {"id", "position", "group", "mode", "day"}
    }


def unit_figures(fleet: Fleet, lives: pd.DataFrame) -> UnitFigures:
    """The figures of each population and id, from a history's table `lives` and the totals of its events."""
    assert fleet.history
    population, ids = (lives[name].cat.codes.to_numpy() for name in ("population", "id"))
    units = runs(population, ids)
    population, ids = population[units.starts].astype(np.int64), ids[units.starts]
    all_totals = _totals(fleet, population, ids)
    totals = {name: column[1:] for name, column in all_totals.items()}
    columns, p_values = _removals(
        lives, runs(population), units, totals.get("unconfirmed", np.zeros(units.count))
    )
    columns |= _amounts(lives, units, totals, fleet.history.observed_from)
    order = np.lexsort([-totals.get("cost", columns["removals"]), np.nan_to_num(p_values, nan=1)])
    columns["rank"] = np.empty(units.count, dtype=np.int64)
    columns["rank"][order] = np.arange(units.count) + 1
    left_out = any(column[0] for column in all_totals.values())
    return UnitFigures(population, {**columns, "id": lives.id.array[units.starts]}, left_out)
