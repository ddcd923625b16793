"""The table `risks`: each running unit's chance to fail. Its rows answer the units that were sent, in their order."""

import numpy as np

from ...shared.arrays import take_rows
from ..messages.codec import Message
from ..messages.records import SentRecords
from .base import BatchHandler
from .batch import Batch, BatchTables, joined


class RisksRequest(Message, frozen=True):
    horizon: float
    units: SentRecords  # those in service, as suspensions


def risks(request: RisksRequest, batch: Batch) -> BatchTables:
    units, parts = request.units.unpacked(), []
    population_index, forecasts = batch.tables["forecasts"]
    expected = forecasts["expected_failures"][population_index.argsort()]
    for predictor, which in batch.predictors:
        columns = predictor.unit_risks(units.take(which), request.horizon, expected[which])
        parts.append((units.populations.take(which)[1], columns))
    rows, columns = joined(parts)
    return {"risks": (units.populations.segment_ids, take_rows(columns, np.argsort(rows, kind="stable")))}


PROVIDES = [BatchHandler(RisksRequest, risks)]
