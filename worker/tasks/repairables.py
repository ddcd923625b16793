"""The tables about repairable units: `mcf`, the mean cumulative function, and `growth`, the power-law process."""

import numpy as np

from ...shared.life.recurrent import mean_cumulative
from ..messages.codec import Message
from .base import BatchHandler
from .batch import Batch, BatchTables, Rows


class RepairablesRequest(Message, frozen=True):
    most_points: int  # for each population


def _growth(batch: Batch) -> Rows:
    model = batch.ranking.weibull  # A power-law process has the Weibull's hazard, and so its likelihood.
    words = {"wear-out": "worsening", "infant mortality": "improving", "random": "steady", None: None}
    trend = np.array([words[pattern] for pattern in model.pattern], dtype=object)
    return batch.all_populations, model.parameter_columns() | {"loglik": model.fit.loglik, "trend": trend}


def repairables(request: RepairablesRequest, batch: Batch) -> BatchTables:
    if batch.kind != "recurrent":
        return {}
    return {
        "mcf": mean_cumulative(batch.histories, batch.options.confidence, request.most_points),
        "growth": _growth(batch),
    }


PROVIDES = [BatchHandler(RepairablesRequest, repairables)]
