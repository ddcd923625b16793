"""Repeatable draws of one population's parameters, to carry its uncertainty into other results."""

from dataclasses import replace
from functools import cache

import numpy as np
import scipy

from ..arrays import Floats, Ints
from ..solver import find_roots
from .likelihood import Likelihood
from .models import Model
from .records import Records

DRAWS = 2048
_MANY_FAILURES = 1000  # From here on the likelihood is as good as normal.
_MANY_ROWS = 2000
_FURTHEST = 30.0  # in multiples of the normal draw


@cache
def _normal_points(parameters: int) -> Floats:
    """Evenly spread standard normal points, (parameters, draws)."""
    return np.asarray(scipy.special.ndtri(scipy.stats.qmc.Sobol(parameters, rng=0).random(DRAWS)).T)


def _coarse(records: Records) -> Records:
    """Records with the younger suspensions rounded to 0.5%, which keeps the likelihood's shape."""
    if records.populations.rows <= _MANY_ROWS:
        return records
    oldest = records.lower.max()

    def rounded(age: Floats) -> Floats:
        return np.where(records.failed, age, oldest * np.exp(np.round(np.log(age / oldest) * 200) / 200))

    return replace(records, lower=rounded(records.lower), entry=rounded(records.entry)).merged()


@np.errstate(all="ignore")
def draws(model: Model, seed: int) -> Floats:
    """The estimate and then `DRAWS` draws, (parameters, 1 + draws), for a model of one population.

    A normal draw at z standard errors is moved along its ray to where the log-likelihood has fallen
    by z²/2. The draws so take the likelihood's own skew, which is strong when failures are few.
    Equal seeds give equal draws; different seeds pair them independently.
    """
    top, family = model.top, model.family
    z = _normal_points(max(len(top.free), 4))[: top.free.sum()]
    rays = np.einsum("ap,ad->pd", top.axes()[top.free, :, 0], z)

    def along(stretch: Floats, which: Ints) -> Floats:
        return np.asarray(np.clip(top.theta + stretch * rays[:, which], *family.limits[:, :, None]))

    stretch, everyone = np.ones(DRAWS), np.arange(DRAWS)
    if model.records.failures[0] < _MANY_FAILURES and model.options.bounds != "fisher":
        records = _coarse(model.records)
        copies = int(np.clip(500_000 // records.populations.rows, 1, DRAWS))
        likelihood = Likelihood(family, records.take(np.zeros(copies, dtype=np.int64)))
        peak = likelihood(top.theta, np.arange(1)).value

        def excess(log_stretch: Floats, which: Ints) -> Floats:
            parts = np.array_split(along(np.exp(log_stretch), which), -(-len(which) // copies), axis=1)
            value = np.concatenate([likelihood(part, np.arange(part.shape[1])).value for part in parts])
            fall = np.clip(np.nan_to_num(2 * (peak - value), nan=1e6), 1e-12, 1e6)
            return np.asarray(np.log(fall / (z[:, which] ** 2).sum(axis=0)))

        limit = np.full(DRAWS, np.log(_FURTHEST))
        found = np.exp(find_roots(excess, -limit, limit, tolerance=1e-4))
        stretch = np.where(np.isnan(found), np.where(excess(limit, everyone) < 0, _FURTHEST, 1), found)
    theta = along(stretch, everyone) + (model.fit.theta - top.theta)
    sample = np.clip(top.natural(theta), -1e300, 1e300)[:, np.random.default_rng(seed).permutation(DRAWS)]
    return np.concatenate([model.fit.parameters, sample], axis=1)
