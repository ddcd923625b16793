"""The table `forecasts`: the failures to expect in each population, and the spares that cover them."""

import numpy as np

from ...shared.arrays import Texts, texts
from ...shared.life.fitting import REASON
from ...shared.maintenance.demand import demand_columns
from ..messages.codec import Message
from .base import BatchHandler
from .batch import Batch, BatchTables, joined

DEMAND = "demand"  # rows with the fields of `Demand`, which are in no table


class ForecastRequest(Message, frozen=True):
    horizon: float
    service_level: float
    counts_units: bool = True  # False for totals without a count


def _reasons(request: ForecastRequest, batch: Batch) -> Texts:
    """Why a population's forecast takes no account of age, where it does not."""
    if batch.has_ages:
        reasons = "there is no life model: " + REASON[np.maximum(batch.ranking.models[0].fit.outcome, 1)]
        reasons[batch.pooled | (batch.ranking.best >= 0)] = None
    else:
        uncounted = ", and with no count column each row is taken as one running unit"
        reasons = texts(batch.size, "only totals are known" + ("" if request.counts_units else uncounted))
    reasons[(batch.totals[2] == 0) & ~batch.pooled] = "there is no exposure to take a rate from"
    return np.asarray(reasons)


def forecasts(request: ForecastRequest, batch: Batch) -> BatchTables:
    parts, demands = [], []
    for predictor, which in batch.predictors:
        units = batch.running_units.take(which)
        columns = predictor.forecast(units, request.horizon, request.service_level)
        demand = predictor.demand(units, request.horizon, columns["expected_failures"])
        columns |= demand_columns(
            demand, columns, request.service_level, batch.options.confidence, repaired=batch.kind != "lives"
        )
        parts.append((which, columns | {"basis": texts(len(which), predictor.basis)}))
        demands.append((which, demand._asdict()))
    population_index, columns = joined(parts)
    columns |= {
        "reason": _reasons(request, batch)[population_index],
        "running": batch.running_units.units[population_index],
        "horizon": np.full(batch.size, request.horizon),
    }
    return {"forecasts": (population_index, columns), DEMAND: joined(demands)}


PROVIDES = [BatchHandler(ForecastRequest, forecasts)]
