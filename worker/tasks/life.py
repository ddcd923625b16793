"""The tables that describe populations: rates, fits, curves and the effects of their environment."""

import numpy as np

from ...shared.arrays import bounded
from ...shared.life import nonparametric as model_free
from ...shared.life.rates import FEW_FAILURES, rates_by_age, strategy
from ...shared.life.recurrent import mean_cumulative
from ...shared.regression.effects import cox_effects
from .batch import Batch, Rows, joined


def rates(batch: Batch) -> Rows:
    units, failures, exposure = batch.totals
    rate, lower, upper = batch.own_rate
    least, most = np.full((2, batch.size), np.nan) if batch.task.factors is None else batch.task.factors
    factor = np.where(least == most, least, np.nan)  # An environment class gives a range, not a number.
    return batch.all_populations, {
        "units": units if batch.task.units_known else np.full(batch.size, np.nan),
        "failures": failures,
        "exposure": exposure,
        **bounded("rate", rate, lower, upper),
        **bounded("mtbf", 1 / rate, 1 / upper, 1 / lower),
        "few_failures": failures < FEW_FAILURES,
        **bounded("factor", factor, least, most),
        **bounded("adjusted_rate", rate * factor, lower * least, upper * most),
        **bounded("adjusted_mtbf", 1 / (rate * factor), 1 / (upper * most), 1 / (lower * least)),
        "strategy": strategy(rate / (batch.task.unit_hours or np.nan)),
    }


def fits(batch: Batch) -> Rows:
    return batch.ranking.fits()


def curves(batch: Batch) -> Rows:
    return batch.ranking.curves()


def points(batch: Batch) -> Rows:
    options = batch.options
    return model_free.points(batch.ranking.records, options.confidence, options.ranks, batch.task.most_points)


def hazards(batch: Batch) -> Rows:
    return rates_by_age(batch.records, batch.options.confidence)


def mcf(batch: Batch) -> Rows:
    return mean_cumulative(batch.histories, batch.options.confidence, batch.task.most_points)


def growth(batch: Batch) -> Rows:
    model = batch.ranking.weibull  # A power-law process has the Weibull's hazard, and so its likelihood.
    words = {"wear-out": "worsening", "infant mortality": "improving", "random": "steady", None: None}
    trend = np.array([words[pattern] for pattern in model.pattern], dtype=object)
    return batch.all_populations, model.parameter_columns() | {"loglik": model.fit.loglik, "trend": trend}


def effects(batch: Batch) -> Rows:
    assert batch.task.terms
    names, confidence = batch.task.terms.names, batch.options.confidence
    regressions = [regression.effects(names, confidence) for regression in batch.regressions]
    return joined([cox_effects(batch.design, names, confidence), *regressions])


def predictions(batch: Batch) -> Rows:
    if batch.task.terms is None or not batch.task.terms.predict:
        return joined([])
    return joined(
        [
            (batch.all_populations, regression.predictions(batch.options.confidence))
            for regression in batch.regressions
        ]
    )
