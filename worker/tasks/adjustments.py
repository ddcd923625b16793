"""The table `adjustments`, and the evidence from which a pool learns the effects that its populations share."""

import numpy as np

from ...shared.arrays import texts
from ...shared.regression.shrinkage import Evidence
from ..messages.codec import Message
from ..messages.fleet import Adjusting, PriorInformation, RecordsTask
from .base import BatchHandler, TaskHandler
from .batch import Batch, BatchTables

NO_MAXIMUM = "the likelihood of the regression has no maximum"


class EvidenceAnswer(Message, frozen=True):
    evidence: Evidence


class EvidenceTask(RecordsTask[EvidenceAnswer], frozen=True):
    prior_information: PriorInformation
    adjusting: Adjusting

    def answer_type(self) -> type[EvidenceAnswer]:
        return EvidenceAnswer


class AdjustmentsRequest(Message, frozen=True):
    """What to adjust for comes with the batch, since other analyses predict by it."""


def evidence(task: EvidenceTask) -> EvidenceAnswer:
    assert task.adjusting.priors
    batch = Batch(task.records, task.fit, task.prior_information, task.adjusting)
    return EvidenceAnswer(batch.regression.evidence(task.adjusting.priors))


def adjustments(request: AdjustmentsRequest, batch: Batch) -> BatchTables:
    assert batch.adjusting
    fitted, conditions, rows = batch.multipliers, batch.regression.conditions, batch.unit_rows
    populations, count = rows.records.populations, rows.records.count
    least, greatest = populations.extremes(np.where(rows.running, fitted.multiplier, np.nan))
    columns = {
        "adjusted": fitted.adjusted,
        "reason": np.where(np.isnan(fitted.gain), NO_MAXIMUM, texts(batch.size)),
        "shape": np.where(fitted.adjusted, fitted.shape, np.nan),
        "scale": np.where(fitted.adjusted, fitted.scale, np.nan),
        "frailty_variance": fitted.frailty_variance
        if batch.adjusting.adjustment.history
        else np.full(batch.size, np.nan),
        "least_multiplier": least,
        "greatest_multiplier": greatest,
        "incomplete_records": populations.sum(count * (conditions.term_of_row < 0).any(axis=0)),
        "unknown_units": populations.sum(count * rows.running * ~fitted.is_known),
        "extrapolated_units": populations.sum(count * rows.running * conditions.far_out.any(axis=0)),
    }
    return {"adjustments": (batch.all_populations, columns)}


PROVIDES = [TaskHandler(EvidenceTask, evidence), BatchHandler(AdjustmentsRequest, adjustments)]
