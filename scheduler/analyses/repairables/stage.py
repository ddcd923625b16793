"""Asks each batch of repairable units for its mean cumulative functions and power-law fits."""

from ....worker.tasks.repairables import RepairablesRequest
from ..base import Context
from ..fleet.stage import FleetStage, PopulationStage
from .schemas import GROWTH, MCF


class RepairableStage(PopulationStage):
    schemas = MCF, GROWTH

    def request(self, first: int, last: int) -> RepairablesRequest:
        return RepairablesRequest(self.base.most_points)


def plan(context: Context) -> RepairableStage | None:
    base = context.earlier(FleetStage)
    return RepairableStage(base) if base and base.fleet.settings.recurrent else None
