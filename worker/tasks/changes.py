"""The tables `baselines`, which a run leaves for the next one, and `changes`, which compares with the last run's."""

import numpy as np

from ...shared.arrays import Columns, Floats, Ints, first_that_holds, texts
from ...shared.life.families import FAMILIES, Family
from ...shared.life.models import perturbed_parameters
from ...shared.maintenance.change_detection import accrued, surprise, surprise_at_constant_rate
from ...shared.maintenance.forecast import PERTURBATION
from ..messages.codec import Message
from ..messages.fleet import TableRows
from .base import BatchHandler
from .batch import Batch, BatchTables, Rows, joined

# Records that hold less exposure than this share of the previous run's are not a continuation of them.
_KEPT_EXPOSURE = 0.99


class ChangesRequest(Message, frozen=True):
    previous: TableRows | None  # the last run's baselines


def _baselines(batch: Batch) -> Rows:
    parts, modelled = [], np.zeros(batch.size, dtype=bool)
    for model, which in batch.best_models():
        if model.family.held_shape:  # It would take for granted that the hazard never rises.
            model = batch.ranking.weibull
            which = which[model.fit.ok[which]]
        points = perturbed_parameters(model.fit, PERTURBATION)[:, :, which]
        for point, (p, total) in enumerate(
            zip(points, accrued(model.family, points, batch.records.take(which)))
        ):
            columns: Columns = {
                "distribution": texts(len(which), model.family.name),
                "point": np.full(len(which), point),
            }
            parts.append((which, columns | {"accrued_hazard": total} | dict(zip(model.family.parameters, p))))
        modelled[which] = True
    which = np.flatnonzero(~modelled)
    population_index, columns = joined([*parts, (which, {"point": np.zeros(len(which), dtype=np.int64)})])
    return population_index, columns | {
        "failures": batch.totals[1][population_index],
        "exposure": batch.totals[2][population_index],
    }


def _accrued(batch: Batch, family: Family, sent: TableRows, rows: Ints) -> tuple[Ints, Floats, Floats]:
    """The populations that had this family, and its accrued hazard at each point: then, and now."""
    previous = sent.columns
    which, column = np.unique(sent.population_index[rows], return_inverse=True)
    point = previous["point"][rows].astype(np.int64)
    before = np.full((point.max() + 1, len(which)), np.nan)
    points = np.full((len(before), len(family.parameters), len(which)), np.nan)
    before[point, column] = previous["accrued_hazard"][rows]
    points[point, :, column] = np.transpose([previous[name][rows] for name in family.parameters])
    return which, before, accrued(family, points, batch.records.take(which))


def _changes(batch: Batch, sent: TableRows) -> Rows:
    population_index, previous = sent.population_index, sent.columns
    earlier, exposed = np.full((2, batch.size), np.nan)
    earlier[population_index], exposed[population_index] = previous["failures"], previous["exposure"]
    _, failures, exposure = batch.totals
    new = failures - earlier
    expected, p_value = surprise_at_constant_rate(new, earlier, exposed, exposure)
    for name, family in FAMILIES.items():
        rows = np.flatnonzero(previous["distribution"] == name)
        if rows.size and batch.has_ages:
            which, before, now = _accrued(batch, family, sent, rows)
            expected[which], p_value[which] = surprise(new[which], earlier[which], before, now)
    if batch.kind == "lives":  # Past the end of a steep fit, hazard accrues without limit; failures cannot.
        expected = np.minimum(expected, np.maximum(new, 0) + batch.records.suspended_rows.units)
    discontinued = (new < 0) | (exposure < _KEPT_EXPOSURE * exposed)
    causes = {
        "it is new since the previous run": np.isnan(earlier),
        "its records do not continue those of the previous run": discontinued,
        "the previous run had no exposure to compare with": np.isnan(expected + p_value),
    }
    untested = np.any(list(causes.values()), axis=0)
    return batch.all_populations, {
        "new_failures": new,
        "new_exposure": exposure - exposed,
        "expected_failures": np.where(untested, np.nan, expected),
        "p_value": np.where(untested, np.nan, p_value),
        "previous_rate": earlier / exposed,
        "reason": first_that_holds(causes),
    }


def changes(request: ChangesRequest, batch: Batch) -> BatchTables:
    compared = {"changes": _changes(batch, request.previous)} if request.previous else {}
    return compared | {"baselines": _baselines(batch)}


PROVIDES = [BatchHandler(ChangesRequest, changes)]
