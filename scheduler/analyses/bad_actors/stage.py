"""Writes the table `bad_actors` from the table `lives`, which is already in the scheduler."""

from collections.abc import Iterator

from ...presentation.wording import about
from ...store.frames import Frames, frame
from ..base import Context, Stage
from ..fleet.stage import FleetStage
from .figures import unit_figures
from .schemas import BAD_ACTORS


class BadActorStage(Stage):
    schemas = (BAD_ACTORS,)

    def __init__(self, base: FleetStage) -> None:
        self._base, self._leaves_out_events = base, False

    def tables(self, earlier: Frames) -> Frames:
        population, columns, self._leaves_out_events = unit_figures(self._base.fleet, earlier["lives"])
        keys = self._base.populations.keys(population)
        return {"bad_actors": frame(BAD_ACTORS, self._base.context.run_id, columns, keys)}

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        if self._leaves_out_events:
            which = "at a position with no life under observation"
            if self._base.fleet.has_modes:
                which = "that are no failures, and so have no failure mode. To count them, run the job without mode"
            yield f"The table bad_actors leaves out the costs, downtime and unconfirmed removals of events {which}."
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
