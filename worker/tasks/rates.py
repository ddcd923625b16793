"""The table `rates`: each population's constant failure rate and MTBF, with any environment factor."""

import numpy as np

from ...shared.arrays import Floats, bounded
from ...shared.life.rates import FEW_FAILURES, strategy
from ..messages.codec import Message
from .base import BatchHandler
from .batch import Batch, BatchTables


class RatesRequest(Message, frozen=True):
    factors: Floats  # the least and the greatest, (2, populations); NaN where the job gives none
    counts_units: bool = True  # False for totals without a count
    unit_hours: float | None = None


def rates(request: RatesRequest, batch: Batch) -> BatchTables:
    units, failures, exposure = batch.totals
    rate, lower, upper = batch.own_rate
    least, most = request.factors
    factor = np.where(least == most, least, np.nan)  # An environment class gives a range, not a number.
    columns = {
        "units": units if request.counts_units else np.full(batch.size, np.nan),
        "failures": failures,
        "exposure": exposure,
        **bounded("rate", rate, lower, upper),
        **bounded("mtbf", 1 / rate, 1 / upper, 1 / lower),
        "few_failures": failures < FEW_FAILURES,
        **bounded("factor", factor, least, most),
        **bounded("adjusted_rate", rate * factor, lower * least, upper * most),
        **bounded("adjusted_mtbf", 1 / (rate * factor), 1 / (upper * most), 1 / (lower * least)),
        "strategy": strategy(rate / (request.unit_hours or np.nan)),
    }

    return {"rates": (batch.all_populations, columns)}


PROVIDES = [BatchHandler(RatesRequest, rates)]
