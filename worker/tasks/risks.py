"""The table of running units. Its rows answer those that were sent, in their order."""

from collections.abc import Iterator

import numpy as np

from ...shared.arrays import Columns, Ints, take_rows
from ...shared.life.models import perturbed_parameters
from ...shared.life.records import Records
from ...shared.maintenance.forecast import PERTURBATION
from ...shared.maintenance.risks import by_fit, by_rate, by_weibulls
from .batch import Batch, Rows, joined
from .forecasts import forecasts


def _parts(batch: Batch, units: Records, horizon: float) -> Iterator[tuple[Ints, Columns]]:
    """Populations, and the rows of their units: by the same three ways as their forecasts."""
    confidence, repaired = batch.options.confidence, batch.kind == "recurrent"
    modelled = batch.pooled.copy()
    if batch.pooled.any():
        which: Ints = np.flatnonzero(batch.pooled)
        population_index, forecast = forecasts(batch)
        expected = forecast["expected_failures"][population_index.argsort()][which]
        known, own = batch.pooled_weibulls, units.take(which)
        yield which, by_weibulls(known, own, horizon, confidence, expected, repaired=repaired)
    for model, which in batch.decision_models():
        points = perturbed_parameters(model.fit, PERTURBATION)[:, :, which]
        yield which, by_fit(model.family, points, units.take(which), horizon, confidence, repaired=repaired)
        modelled[which] = True
    which = np.flatnonzero(~modelled)
    _, failures, exposure = (total[which] for total in batch.totals)
    yield which, by_rate(failures, exposure, units.take(which), horizon, confidence, repaired=repaired)


def risks(batch: Batch) -> Rows:
    assert batch.task.forecast_settings and batch.task.running
    units = batch.task.running.unpacked()
    parts = _parts(batch, units, batch.task.forecast_settings.horizon)
    rows, columns = joined([(units.populations.take(which)[1], columns) for which, columns in parts])
    return units.populations.segment_ids, take_rows(columns, np.argsort(rows, kind="stable"))
