"""The tables `effects` and `predictions`: how covariates change life, by Cox's model and by regression."""

import numpy as np

from ...shared.arrays import Floats
from ...shared.life.recurrent import POWER_LAW, between_repairs
from ...shared.regression.design import design
from ...shared.regression.effects import REGRESSIONS, Regression, cox_effects
from ..messages.codec import Message
from .base import BatchHandler
from .batch import Batch, BatchTables, joined


class CovariateTerms(Message, frozen=True):
    """The terms of the environment models, and each one's value under the conditions to predict for."""

    names: list[str]
    sources: list[tuple[int, int]]  # the covariate, and the level or −1 for the number itself
    use: Floats
    predict: bool


def effects(terms: CovariateTerms, batch: Batch) -> BatchTables:
    is_repaired, confidence = batch.kind == "recurrent", batch.options.confidence
    records = between_repairs(batch.rows)[0] if is_repaired else batch.with_covariates
    records = records.where(~np.isnan(records.covariates.sum(axis=0)))
    if batch.options.intervals == "midpoint":
        records = records.at_midpoints()
    matrix = design(records, terms.sources, terms.use)
    regressions = [Regression.fit(name, matrix) for name in ([POWER_LAW] if is_repaired else REGRESSIONS)]
    by_cox = [] if is_repaired else [cox_effects(matrix, terms.names, confidence)]
    tables = {"effects": joined([*by_cox, *(each.effects(terms.names, confidence) for each in regressions)])}
    if terms.predict:
        tables["predictions"] = joined(
            [(batch.all_populations, each.predictions(confidence)) for each in regressions]
        )
    return tables


PROVIDES = [BatchHandler(CovariateTerms, effects)]
