"""Ranks the units as at a past cut-off, from the records that were known then, and counts their failures since."""

import numpy as np

from ...shared.arrays import Ints
from ...shared.life.records import Records
from ...shared.maintenance.ranking_check import FollowUp, binned, risk_bins, stated_failures
from ..messages.codec import Message
from ..messages.records import SentRecords
from .base import BatchHandler
from .batch import Batch, BatchTables
from .risks import unit_risks

BY_AGE, AS_RANKED = "bins by age alone", "bins as ranked"


class RankingCheckRequest(Message, frozen=True):
    cutoff: float
    end: float
    horizon: float


def _past_batch(batch: Batch, follow_up: FollowUp, known: Records) -> tuple[Batch, Ints]:
    """The populations that had a unit running at the cut-off, as they were then; and their rows among the `known`."""
    which = np.flatnonzero(known.populations.any(follow_up.running))
    records, rows = known.take(which), known.populations.take(which)[1]
    sent = SentRecords(
        batch.kind,
        records.populations.sizes,
        records.lower,
        records.upper,
        entry=records.entry,
        count=records.count,
        covariates=records.covariates,
        retired=~follow_up.running[rows],
        units=None if batch.sent.units is None else batch.sent.units[which],
        unit_id=follow_up.unit_id[rows],
    )
    prior, adjusting = (
        batch.prior and batch.prior.take(which),
        batch.adjusting and batch.adjusting.take(which),
    )
    return Batch(sent, batch.options, prior, adjusting), rows


def ranking_check(request: RankingCheckRequest, batch: Batch) -> BatchTables:
    """Sums over units of like risk, since only the whole fleet shows which of them rank first."""
    assert batch.sent.dated
    horizon, repaired = request.horizon, batch.kind == "recurrent"
    follow_up = FollowUp.of(batch.sent.dated, request.cutoff, request.end, horizon, repaired=repaired)
    if not follow_up.running.any():
        return {}
    past, rows = _past_batch(batch, follow_up, follow_up.known.records())
    running = follow_up.running[rows]
    rankings = {BY_AGE: (past.plain_predictors, past.rows.where(running), rows[running])}
    if past.adjusting:
        rankings[AS_RANKED] = (
            past.predictors,
            past.running_units,
            rows[past.unit_rows.source[past.unit_rows.running]],
        )
    expected = np.empty(past.size)
    for predictor, which in past.plain_predictors:
        expected[which] = predictor.forecast(past.running_rows.take(which), horizon, 0.5)["expected_failures"]
    tables: BatchTables = {}
    for name, (predictors, units, of_units) in rankings.items():
        risks, shape = (
            unit_risks(predictors, units, horizon, expected),
            units.populations.spread(past.baseline.shape),
        )
        service = follow_up.service[of_units]
        stated = stated_failures(risks, units.count, units.lower, service, shape, horizon, repaired=repaired)
        bins = binned(
            risk_bins(risks, units.count),
            {"units": units.count, "stated": stated, "actual": follow_up.failures[of_units]},
        )
        tables[name] = np.zeros(len(bins["rank"]), dtype=np.int64), bins
    return tables


PROVIDES = [BatchHandler(RankingCheckRequest, ranking_check)]
