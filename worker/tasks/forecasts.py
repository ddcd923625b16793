"""The table of failures to expect, and of spares."""

from functools import lru_cache

import numpy as np

from ...shared.arrays import Ints, texts
from ...shared.life.fitting import REASON
from ...shared.life.models import perturbed_parameters
from ...shared.maintenance.forecast import (
    PERTURBATION,
    at_constant_rate,
    first_failures,
    of_rates,
    of_weibulls,
    repeated_failures,
)
from .batch import POOLED, Batch, Rows, joined


def _only_totals(batch: Batch) -> str:
    uncounted = ", and with no count column each row is taken as one running unit"
    return "only totals are known" + ("" if batch.task.units_known else uncounted)


@lru_cache(maxsize=1)  # `risks` must add up to the same.
def forecasts(batch: Batch) -> Rows:
    assert batch.task.forecast_settings
    horizon, level = batch.task.forecast_settings.horizon, batch.task.forecast_settings.service_level
    confidence, parts, modelled = batch.options.confidence, [], batch.pooled.copy()
    if batch.pooled.any():
        which: Ints = np.flatnonzero(batch.pooled)
        if batch.has_ages:
            running, repaired = batch.running_rows.take(which), batch.kind == "recurrent"
            columns = of_weibulls(
                batch.pooled_weibulls, running, horizon, level, confidence, repaired=repaired
            )
        else:
            columns = of_rates(batch.rates.take(which), batch.running[which] * horizon, level, confidence)
            columns["reason"] = texts(len(which), _only_totals(batch))
        parts.append((which, columns | {"basis": texts(len(which), POOLED)}))
    for model, which in batch.decision_models():
        method = repeated_failures if batch.kind == "recurrent" else first_failures
        points, running = (
            perturbed_parameters(model.fit, PERTURBATION)[:, :, which],
            batch.running_rows.take(which),
        )
        basis = "power law" if batch.kind == "recurrent" else model.family.name
        columns = method(model.family, points, running, horizon, level, confidence)
        parts.append((which, columns | {"basis": texts(len(which), basis)}))
        modelled[which] = True

    which = np.flatnonzero(~modelled)
    _, failures, exposure = (total[which] for total in batch.totals)
    reason = texts(len(which), _only_totals(batch))
    if batch.has_ages:
        reason = "there is no life model: " + REASON[batch.ranking.models[0].fit.outcome[which]]
    reason[exposure == 0] = "there is no exposure to take a rate from"
    columns = at_constant_rate(failures, exposure, batch.running[which] * horizon, level, confidence)
    if batch.kind == "lives":  # Each running unit can have only one first failure.
        columns = {name: np.minimum(values, batch.running[which]) for name, values in columns.items()}
    columns = {name: np.where(exposure > 0, values, np.nan) for name, values in columns.items()}
    population_index, columns = joined(
        [*parts, (which, columns | {"basis": texts(len(which), "constant rate"), "reason": reason})]
    )
    return population_index, columns | {
        "running": batch.running[population_index],
        "horizon": np.full(len(population_index), horizon),
    }
