"""The tables `effects` and `predictions`: how covariates change life, by Cox's model and by regression."""

from ...shared.arrays import Floats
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
    records, confidence = batch.with_covariates, batch.options.confidence
    if batch.options.intervals == "midpoint":
        records = records.at_midpoints()
    matrix = design(records, terms.sources, terms.use)
    regressions = [Regression.fit(name, matrix) for name in REGRESSIONS]
    by_regression = [regression.effects(terms.names, confidence) for regression in regressions]
    tables = {"effects": joined([cox_effects(matrix, terms.names, confidence), *by_regression])}
    if terms.predict:
        tables["predictions"] = joined(
            [(batch.all_populations, each.predictions(confidence)) for each in regressions]
        )
    return tables


PROVIDES = [BatchHandler(CovariateTerms, effects)]
