"""Writes the table `bad_actors`: each unit's figures come with the listing of its lives, and are ranked here."""

from collections.abc import Iterator

import numpy as np

from ....shared.arrays import Columns
from ....shared.life.fdr import q_values
from ...presentation.wording import about
from ...store.frames import Frames, Values, coded, frame
from ..base import Context, Stage
from ..fleet.stage import FleetStage
from ..histories.stage import HistoryStage
from .schemas import BAD_ACTORS


@np.errstate(all="ignore")
def _against_the_fleet(figures: Columns) -> Columns:
    """The columns that depend on all units."""
    p_values = figures.pop("p_value")
    rank = np.empty(len(p_values), dtype=np.int64)
    rank[np.lexsort([-figures.get("cost", figures["removals"]), np.nan_to_num(p_values, nan=1)])] = np.arange(
        1, len(rank) + 1
    )
    shares = {"cost_share": figures["cost"] / figures["cost"].sum()} if "cost" in figures else {}
    return {"q_value": q_values(p_values), "rank": rank, **shares}


class BadActorStage(Stage):
    schemas = (BAD_ACTORS,)

    def __init__(self, base: FleetStage, listing: HistoryStage) -> None:
        self._base, self._listing, self._leaves_out_events = base, listing, False
        listing.with_figures = True

    def tables(self, earlier: Frames) -> Frames:
        history, answers = self._base.fleet.history, self._listing.answers
        assert history
        self._leaves_out_events = sum(answer.events for _, answer in answers) < history.events_with_amounts
        population = np.concatenate([which[answer.figures.pop("population")] for which, answer in answers])
        figures = {
            name: np.concatenate([answer.figures.pop(name) for _, answer in answers])
            for name in list(answers[0][1].figures)
        }
        columns: dict[str, Values] = {
            **_against_the_fleet(figures),
            **figures,
            "id": coded(figures["id"], history.ids),
        }
        return {
            "bad_actors": frame(
                BAD_ACTORS, self._base.context.run_id, columns, self._base.populations.keys(population)
            )
        }

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        if self._leaves_out_events:
            which = "at a position with no life under observation"
            if self._base.fleet.has_modes:
                which = "that are no failures, and so have no failure mode. To count them, run the job without mode"
            yield f"The table bad_actors leaves out the costs, downtime and unconfirmed removals of events {which}."
        rows = tables["bad_actors"]
        if self._base.fleet.is_dated:
            yield from about(
                rows.id,
                (rows.downtime_hours > 0) & rows.availability.isna(),
                "The downtime is longer than the time observed, so it is in another unit or its events overlap",
            )


def plan(context: Context) -> BadActorStage | None:
    base, listing = context.earlier(FleetStage), context.earlier(HistoryStage)
    if base is None or listing is None or not base.fleet.settings.has_events:
        return None
    return BadActorStage(base, listing)
