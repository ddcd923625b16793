"""The tables of reliability and hazard by age: `curves` by the best fit, `points` and `hazards` with no model."""

from ...shared.life import nonparametric
from ...shared.life.rates import rates_by_age
from ..messages.codec import Message
from .base import BatchHandler
from .batch import Batch, BatchTables


class CurvesRequest(Message, frozen=True):
    most_points: int  # for each population


def curves(request: CurvesRequest, batch: Batch) -> BatchTables:
    options, tables = batch.options, BatchTables()
    if batch.kind == "lives":
        tables["curves"] = batch.ranking.curves()
        tables["points"] = nonparametric.points(
            batch.ranking.records, options.confidence, options.ranks, request.most_points
        )
    if batch.has_ages:
        tables["hazards"] = rates_by_age(batch.records, options.confidence)
    return tables


PROVIDES = [BatchHandler(CurvesRequest, curves)]
