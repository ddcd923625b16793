"""The table `risks`: each running unit's chance to fail. Its rows answer the units that were sent, in their order."""

import numpy as np

from ...shared.arrays import Columns, Floats, Ints, pick, take_rows
from ...shared.life.records import Records
from ...shared.maintenance.adjusted import UNADJUSTED
from ...shared.maintenance.prediction import Predictor
from ..messages.codec import Message
from ..messages.records import SentRecords
from .base import BatchHandler
from .batch import Batch, BatchTables, joined

# Why a covariate is not taken as it stands. The column `reason` numbers these for each covariate in turn, from 1.
MISSING, UNFAILED_LEVEL, FAR_OUT = REASONS = range(3)


class RisksRequest(Message, frozen=True):
    horizon: float
    units: SentRecords  # those in service, as suspensions


def unit_risks(
    predictors: list[tuple[Predictor, Ints]], units: Records, horizon: float, expected: Floats
) -> Columns:
    """Each unit's risk by its population's predictor. `expected` is each population's plain forecast."""
    rows, columns = joined(
        [
            (
                units.populations.take(which)[1],
                predictor.unit_risks(units.take(which), horizon, expected[which]),
            )
            for predictor, which in predictors
        ]
    )
    return take_rows(columns, np.argsort(rows, kind="stable"))


def _explanations(batch: Batch) -> Columns:
    """What each of the batch's running units is adjusted by. The columns of covariates end in their numbers."""
    assert batch.adjusting
    fitted, conditions, rows = (
        batch.multipliers,
        batch.regression.conditions,
        np.flatnonzero(batch.unit_rows.running),
    )
    columns: Columns = {"multiplier": fitted.multiplier[rows]}
    if batch.adjusting.adjustment.history:
        columns["past_failures"], columns["past_expected"] = pick(fitted.past[:2], rows)
    if len(fitted.factors):
        reasons = {
            MISSING: conditions.term_of_row < 0,
            UNFAILED_LEVEL: fitted.unfailed_level,
            FAR_OUT: conditions.far_out,
        }
        columns |= {
            "reason": np.zeros(len(rows), dtype=np.int64),
            "extrapolation": np.asarray(pick(conditions.far_out, rows).any(axis=0)),
        }
        for reason, of_covariates in reversed(reasons.items()):
            for number, applies in enumerate(pick(of_covariates, rows)):
                columns["reason"][applies] = 1 + len(REASONS) * number + reason
    for number, (factor, values) in enumerate(zip(fitted.factors, batch.regression.records.covariates)):
        columns[f"multiplier {number}"], columns[f"value {number}"] = factor[rows], values[rows]
    return columns


def _sent_order(sent: SentRecords) -> Ints:
    """For each unit that was sent, its place among the batch's running `unit_rows`. Both sort by the same keys."""
    assert sent.unit_id is not None
    units = sent.unpacked()
    place = np.empty(len(units.lower), dtype=np.int64)
    place[units.populations.order(sent.unit_id.astype(float), units.lower, units.count)] = np.arange(
        len(place)
    )
    return place


def risks(request: RisksRequest, batch: Batch) -> BatchTables:
    population_index, forecasts = batch.tables["forecasts"]
    expected = forecasts.get(UNADJUSTED, forecasts["expected_failures"])[population_index.argsort()]
    units = batch.running_units if batch.adjusting else request.units.unpacked()
    columns = unit_risks(batch.predictors, units, request.horizon, expected)
    if batch.adjusting:
        columns = take_rows(columns | _explanations(batch), _sent_order(request.units))
    return {"risks": (units.populations.segment_ids, columns)}


PROVIDES = [BatchHandler(RisksRequest, risks)]
