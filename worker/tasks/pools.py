"""Pooling, in three steps: reduce each population's likelihood, fit each pool, and combine the two in each batch."""

import numpy as np

from ...shared.arrays import Bools, Columns, Floats, Ints, Segments, first_that_holds, take_rows, texts
from ...shared.life.fitting import REASON, STATUS, Outcome
from ...shared.life.models import pattern_of
from ...shared.pooling import rates, weibulls
from ...shared.pooling.estimates import without_failures
from ...shared.pooling.priors import PriorRanges
from ...shared.pooling.rates import Rates
from ...shared.pooling.reduced_likelihood import ReducedLikelihood
from ..messages.codec import Message
from ..messages.fleet import RecordsTask
from ..messages.task import Task
from .base import BatchHandler, TaskHandler
from .batch import Batch, BatchTables, Rows, joined

_NO_FAILURES = "neither this population nor any in its pool has failed"
_ONLY_LOWER = "there are no failures, so the prior gives only one-sided lower bounds"
_NO_SURVIVAL = "no unit is known to have survived any service"

# The reasons in the table `pooled` that the scheduler acts on.
NO_PRIOR = "no prior is given for this population, so these are its own estimates"
AT_ODDS = "its own bounds lie wholly outside the prior's range"
OTHER_MODEL = "another distribution fits its records far better, and its decisions use that"


class Reduced(Message, frozen=True):
    """All that a pool needs of some populations. Totals have no `likelihood`."""

    failures: Floats
    exposure: Floats
    likelihood: ReducedLikelihood | None


class ReduceTask(RecordsTask[Reduced], frozen=True):
    def answer_type(self) -> type[Reduced]:
        return Reduced


class PoolAnswer(Message, frozen=True):
    pools: Columns
    gaussians: Floats | None = None
    rates: Rates | None = None


class PoolTask(Task[PoolAnswer], frozen=True):
    """Fit pools of these `sizes`, whose members follow each other. Each has a failure and some survival."""

    sizes: Ints
    members: Reduced
    priors: PriorRanges

    def answer_type(self) -> type[PoolAnswer]:
        return PoolAnswer


class PooledRequest(Message, frozen=True):
    """Asks for the table `pooled`. What the pools and priors say comes with the batch."""


def reduce(task: ReduceTask) -> Reduced:
    batch = Batch(task.records, task.fit)
    _, failures, exposure = batch.totals
    return Reduced(failures, exposure, batch.likelihood if batch.has_ages else None)


def fit_pools(task: PoolTask) -> PoolAnswer:
    members, pools = task.members, Segments(task.sizes)
    if members.likelihood is not None:
        gaussians, columns = weibulls.learn(members.likelihood, pools)
        return PoolAnswer(columns, gaussians=gaussians)
    found, columns = rates.learn(members.failures, members.exposure, task.priors, pools)
    return PoolAnswer(columns, rates=found)


def _at_odds(batch: Batch) -> Bools:
    """The populations whose own evidence contradicts a range that is given for them."""
    priors = batch.prior_information.priors
    if not priors.given.any():
        return priors.given
    pairs = [(priors.rate, batch.own_rate[1:])]
    if batch.has_ages:
        model = batch.ranking.weibull
        pairs = [(priors.shape, model.shape_bounds), (priors.scale, model.parameter_bounds("scale"))]
    apart = [(lower > high) | (upper < low) for (low, high), (lower, upper) in pairs]
    return np.asarray(np.any(apart, axis=0))


def _learnt(batch: Batch) -> Rows:
    if batch.has_ages:
        which, columns = batch.weibulls.which, dict(batch.weibulls.columns)
        columns["pattern"] = pattern_of(columns["shape_lower"], columns["shape_upper"])
    else:
        which = np.flatnonzero(batch.pooled)
        known = batch.rates.take(which)
        columns = known.columns(batch.options.confidence)
        columns["unlike_pool"] = np.where(batch.prior_information.has_pool, known.outlier, np.nan)
    reasons = first_that_holds({OTHER_MODEL: ~batch.pooled[which], AT_ODDS: _at_odds(batch)[which]})
    return which, columns | {"status": texts(len(which), "ok"), "reason": reasons}


def _own(batch: Batch, mask: Bools) -> Columns:
    columns: Columns = dict(zip(("rate", "rate_lower", "rate_upper"), batch.own_rate))
    columns |= {"status": texts(batch.size, "ok"), "reason": texts(batch.size, NO_PRIOR)}
    if batch.has_ages:
        model = batch.ranking.weibull
        columns |= model.parameter_columns() | model.b10_columns() | {"pattern": model.pattern}
        columns["reason"] = np.where(model.fit.ok, NO_PRIOR, REASON[model.fit.outcome])
    return take_rows(columns, mask)


def _unknown(batch: Batch, mask: Bools) -> Columns:
    """Rows without an estimate, although there is a pool or a prior."""
    unfailed, priors = batch.totals[1][mask] == 0, batch.prior_information.priors
    columns: Columns = {"status": STATUS[np.where(unfailed, Outcome.NO_FAILURES, Outcome.ONE_AGE)]}
    causes = {_NO_SURVIVAL: ~unfailed, _ONLY_LOWER: priors.given[mask], _NO_FAILURES: unfailed}
    if batch.has_ages:
        likelihood = batch.likelihood.take(np.flatnonzero(mask))
        bounded = unfailed & priors.given[mask] & likelihood.survived
        shapes = np.where(bounded, priors.shape[:, mask], 1)
        lower = without_failures(likelihood, shapes, batch.options.confidence)
        columns |= {name: np.where(bounded, values, np.nan) for name, values in lower.items()}
    return columns | {"reason": first_that_holds(causes)}


def pooled(request: PooledRequest, batch: Batch) -> BatchTables:
    parts, left = [_learnt(batch)], np.ones(batch.size, dtype=bool)
    left[parts[0][0]] = False
    informed = batch.prior_information.priors.given | batch.prior_information.has_pool
    for mask, columns in ((left & ~informed, _own), (left & informed, _unknown)):
        if mask.any():
            parts.append((np.flatnonzero(mask), columns(batch, mask)))
    return {"pooled": joined(parts)}


PROVIDES = [
    TaskHandler(ReduceTask, reduce),
    TaskHandler(PoolTask, fit_pools),
    BatchHandler(PooledRequest, pooled),
]
