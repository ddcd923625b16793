"""Adds up each unit's lives and events, and tests its removals against those of its population."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....shared.arrays import Columns, Floats, Ints, Segments, index_in, rounded, runs
from ....shared.life.fdr import q_values
from ....shared.maintenance.rogues import clustering, excess_p_values, expected_failures
from ...presentation.wording import about
from ...store.frames import Frames, Values, coded, frame
from ..base import Context, Stage
from ..fleet.stage import FleetStage
from .schemas import BAD_ACTORS

_DAY = np.timedelta64(1, "D")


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
    expected = units.sum(expected_failures(Segments(populations.sum(units.sizes)), entry, age, failed))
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


class BadActorStage(Stage):
    schemas = (BAD_ACTORS,)

    def __init__(self, base: FleetStage) -> None:
        assert base.fleet.history
        self._base, self._fleet, self._history = base, base.fleet, base.fleet.history
        self._has_unassigned = False

    def _totals(self, population: Ints, ids: Ints) -> Columns:
        """The totals of the events of each pair of `population` and id."""
        fleet, totals, names = self._fleet, self._history.totals, self._history.ids
        if not totals:
            return {}
        modes = fleet.mode.max() + 2
        of_totals = index_in(
            fleet.group * modes + fleet.mode, totals["group"] * modes + totals.get("mode", -1)
        )
        row = index_in(
            population * len(names) + ids, of_totals * len(names) + coded(totals["id"], names).codes
        )
        amounts = {name: totals[name] for name in totals.keys() - {"id", "position", "group", "mode"}}
        self._has_unassigned = any(each[row < 0].any() for each in amounts.values())
        # Rounding makes the sums the same in whichever order the rows stood.
        return {
            name: rounded(np.bincount(row + 1, each, len(ids) + 1)[1:] + 0.0)
            for name, each in amounts.items()
        }

    def tables(self, earlier: Frames) -> Frames:
        lives = earlier["lives"]
        population, ids = (lives[name].cat.codes.to_numpy() for name in ("population", "id"))
        units = runs(population, ids)
        population, ids = population[units.starts].astype(np.int64), ids[units.starts]
        totals = self._totals(population, ids)
        columns, p_values = _removals(
            lives, runs(population), units, totals.get("unconfirmed", np.zeros(units.count))
        )
        columns |= _amounts(lives, units, totals, self._history.observed_from)
        rank = np.empty(units.count, dtype=np.int64)
        rank[np.lexsort([-totals.get("cost", columns["removals"]), np.nan_to_num(p_values, nan=1)])] = (
            np.arange(units.count) + 1
        )
        named: dict[str, Values] = {"id": lives.id.array[units.starts], "rank": rank}
        keys = self._base.populations.keys(population)
        return {"bad_actors": frame(BAD_ACTORS, self._base.context.run_id, {**columns, **named}, keys)}

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        if self._has_unassigned:
            yield (
                "Events that are no failures have no failure mode, so bad_actors leaves out their costs, downtime "
                "and unconfirmed removals. To count them, run the job without mode."
            )
        rows = tables["bad_actors"]
        if tables["lives"].ended.notna().any():
            yield from about(
                rows.id,
                (rows.downtime_hours > 0) & rows.availability.isna(),
                "The downtime is longer than the time observed, so it is in another unit or its events overlap",
            )


def plan(context: Context) -> BadActorStage | None:
    base = context.earlier(FleetStage)
    if (
        base is None
        or base.fleet.history is None
        or base.fleet.settings.history_kind in ("latest", "readings")
    ):
        return None
    return BadActorStage(base)
