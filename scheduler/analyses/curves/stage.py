"""Asks each batch for its curves."""

from ....worker.tasks.curves import CurvesRequest
from ..base import Context
from ..fleet.stage import FleetStage, PopulationStage
from .schemas import CURVES, HAZARDS, POINTS


class CurveStage(PopulationStage):
    schemas = CURVES, POINTS, HAZARDS

    def request(self, first: int, last: int) -> CurvesRequest:
        return CurvesRequest(self.base.most_points)


def plan(context: Context) -> CurveStage | None:
    base = context.earlier(FleetStage)
    return CurveStage(base) if base else None
