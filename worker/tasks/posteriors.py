"""The task that draws one population's rate and Weibull life, to carry their uncertainty into a safety model."""

import numpy as np
import scipy

from ...shared.arrays import Floats
from ...shared.pooling.estimates import posterior_draws
from ...shared.pooling.priors import PriorRanges
from ..messages.codec import Message
from ..messages.fleet import PriorInformation, RecordsTask
from .base import TaskHandler
from .batch import Batch


class PosteriorAnswer(Message, frozen=True):
    """Draws in the records' unit. They are None where neither the records nor other knowledge give any."""

    informed: bool  # by a pool or a prior
    mean_rate: float
    rates: Floats | None
    lives: Floats | None  # shapes and scales


class PosteriorTask(RecordsTask[PosteriorAnswer], frozen=True):
    """Draw at `points` (2, draws) of the unit square: the first side sets the shape, and the second the rate."""

    prior_information: PriorInformation | None
    points: Floats

    def answer_type(self) -> type[PosteriorAnswer]:
        return PosteriorAnswer


def posterior(task: PosteriorTask) -> PosteriorAnswer:
    batch, lives = Batch(task.records, task.fit, task.prior_information), None
    informed, (_, failures, exposure) = bool(batch.pooled[0]), batch.totals
    if batch.has_ages and (informed or (failures[0] and batch.likelihood.survived[0])):
        known = (
            batch.prior_information
            if informed
            else PriorInformation(PriorRanges(*np.full((3, 2, 1), np.nan)))
        )
        drawn = posterior_draws(batch.likelihood, known.priors, known.gaussians, task.points)[:, 0]
        lives = drawn[:2]
        if informed and exposure[0]:
            return PosteriorAnswer(informed, float(drawn[2].mean()), drawn[2], lives)
    # Without other knowledge, the prior is Jeffreys'.
    shape, rate = (
        (batch.rates.failures, batch.rates.exposure)
        if informed and lives is None
        else (failures + 0.5, exposure)
    )
    if not rate[0]:
        return PosteriorAnswer(informed, np.nan, None, lives)
    rates = scipy.special.gammaincinv(shape, task.points[1]) / rate
    return PosteriorAnswer(informed, float(shape[0] / rate[0]), rates, lives)


PROVIDES = [TaskHandler(PosteriorTask, posterior)]
