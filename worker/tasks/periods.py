"""Each population's service and failures by period, and what its ages said of the future at each cut-off.

The scheduler makes the tables of these, since the season and the outlook's weights are learnt from the whole fleet.
"""

import numpy as np

from ...shared.arrays import Columns
from ...shared.periods.age_model import AgeModel
from ...shared.periods.calendar import Calendar
from ...shared.periods.counts import PeriodCounts
from ...shared.periods.replay import replay, replay_of_totals
from ...shared.periods.service import PlannedService, metered_until
from ..messages.codec import Message
from .base import BatchHandler
from .batch import Batch, BatchTables


class PeriodsRequest(Message, frozen=True):
    calendar: Calendar
    ahead: int | None
    plan: PlannedService | None = None


def periods(request: PeriodsRequest, batch: Batch) -> BatchTables:
    """The arrays of a `PeriodCounts` and of an `AgeForecast`, whose last axis is the populations.

    The counts let meters run on after their last readings. `recorded` is the exposure without that.
    """
    assert batch.sent.dated
    recorded, calendar, ahead = batch.sent.dated.in_order(), request.calendar, request.ahead
    lives, forecast = metered_until(recorded, calendar.now), None
    if batch.has_ages:
        model = AgeModel.fitted(lives)
        counts, variance = PeriodCounts.of(lives, calendar, model), model.variance
        if ahead:
            repaired, adjustment = (
                batch.kind == "recurrent",
                batch.adjusting.adjustment if batch.adjusting else None,
            )
            forecast = replay(
                lives, calendar, ahead, repaired=repaired, plan=request.plan, adjustment=adjustment
            )
    else:
        counts, variance = PeriodCounts.of_totals(lives, calendar), np.zeros(batch.size)
        if ahead:
            forecast = replay_of_totals(counts, calendar, ahead)
    others: Columns = {
        "recorded": (counts if lives is recorded else PeriodCounts.of(recorded, calendar, model)).exposure,
        "shape_variance": variance,
    }
    parts = {
        "period_counts": vars(counts),
        "period_others": others,
        "age_forecast": vars(forecast) if forecast else {},
    }
    return {name: (batch.all_populations, columns) for name, columns in parts.items()}


PROVIDES = [BatchHandler(PeriodsRequest, periods)]
