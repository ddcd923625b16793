"""The one solver: Newton's method on many small maximisation problems at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Bools, Floats, Ints, pick
from .autodiff import Jet, diagonal, outer

Objective = Callable[[Floats, Ints], Jet]
"""Values and derivatives at points (k, m), for the m problems with the given ascending numbers."""

# A parameter with a larger standard error than this is not fixed by the data at all.
FLAT = 1e3
_NOTHING = 1e-9  # as a gain


@dataclass
class OptimizeResult:
    """The result of `maximise`: where the search ended for each problem, and whether that is a maximum."""

    point: Floats
    value: Floats
    jet: Jet  # at the last point evaluated, which is `step` short of `point`
    step: Floats
    free: Bools
    moving: Bools  # the parameters that were neither held nor pressed against a limit
    converged: Bools
    level: Bools  # It ran out of patience on a ridge that no longer rises.

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of minus the Hessian (k, k, n), with zeros for parameters that did not move."""
        size = len(self.point)
        units = np.broadcast_to(np.eye(size)[:, :, None], self.jet.hessian.shape)
        return ascend(self.jet.hessian, units, self.moving)[0]

    @cached_property
    def variance(self) -> Floats:
        return diagonal(self.covariance)

    @cached_property
    def runaway(self) -> Bools:
        """Whether a free parameter ended against a limit, or the objective hardly changes along some direction."""
        fixed = self.variance < (FLAT * np.maximum(1, np.abs(self.point))) ** 2
        return np.asarray(~(fixed & (self.moving == self.free)).all(axis=0))

    @property
    def peaked(self) -> Bools:
        return self.converged & ~self.runaway


def ascend(hessian: Floats, slopes: Floats, moving: Bools) -> tuple[Floats, Bools]:
    """Solve −hessian · x = slopes (..., k, n) in the `moving` parameters, and say where it is concave.

    Elimination takes each pivot's size, so x leads uphill even where the surface is not concave.
    """
    size = len(hessian)
    matrix = np.where(moving[:, None] & moving[None, :], -hessian, np.eye(size)[:, :, None])
    result = np.where(moving, slopes, 0.0)
    concave = np.ones(hessian.shape[-1], dtype=bool)
    for row in range(size):
        concave &= matrix[row, row] > 0
        pivot = np.maximum(np.abs(matrix[row, row]), 1e-150)
        result[..., row, :] /= pivot
        if row + 1 < size:
            rest = slice(row + 1, None)
            matrix[row, rest] /= pivot
            result[..., rest, :] -= matrix[rest, row] * result[..., row, None, :]
            matrix[rest, rest] -= outer(matrix[rest, row], matrix[row, rest])
    for row in range(size - 1, 0, -1):
        result[..., :row, :] -= matrix[:row, row] * result[..., row, None, :]
    return result, concave


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    start: Floats,
    which: Ints,
    free: Bools,
    limits: Floats,
    *,
    gain: float = 1e-8,
    distance: float = 1e-5,
    iterations: int = 300,
    stall_limit: int | None = None,
) -> OptimizeResult:
    """Maximise each of the problems `which` from `start` (k, m), moving the `free` parameters within `limits` (2, k).

    A problem has converged when the surface is concave, and the Newton step is shorter than `distance`
    and promises less than `gain`. The step's length is what tells a maximum from a ridge that rises
    for ever more slowly. Finished problems leave the iteration, and so do those that have gained nothing
    in `stall_limit` steps.
    """
    size, count = start.shape
    low, high = limits[0][:, None], limits[1][:, None]
    free = np.broadcast_to(free.reshape(size, -1), start.shape)
    point = np.where(free, np.clip(start, low, high), start)
    jet = objective(point, which)
    step, stride = np.zeros(start.shape), np.ones(count)
    moving, converged = free.copy(), np.zeros(count, dtype=bool)
    active = np.flatnonzero(_finite(jet))
    record, last_rise, level = jet.value.copy(), np.zeros(count), np.zeros(count, dtype=bool)
    for iteration in range(iterations):
        here, local, held = pick(point, active), jet[active], ~pick(free, active)
        slope, at_low, at_high = local.gradient, here <= low, here >= high
        loose = ~(held | (at_low & (slope < 0)) | (at_high & (slope > 0)))
        newton, concave = ascend(local.hessian, slope, loose)
        blocked = (at_low & (newton < 0)) | (at_high & (newton > 0))
        if blocked.any():
            loose &= ~blocked
            newton, concave = ascend(local.hessian, slope, loose)
        promise = (newton * slope).sum(axis=0)
        noise = 1e-13 * np.abs(local.value)
        reach = (np.abs(newton) / (1 + np.abs(here) / 4)).max(axis=0)
        converged[active] = done = concave & (promise < gain + noise) & (reach < distance)
        moving[:, active], step[:, active] = loose, np.where(done, newton, 0)
        if stall_limit:
            risen = local.value > record[active] + _NOTHING
            record[active[risen]], last_rise[active[risen]] = local.value[risen], iteration
            level[active] = ~done & (iteration - last_rise[active] > stall_limit)
            done = done | level[active]
        going = np.flatnonzero(~done & (stride[active] > 1e-9) & np.isfinite(reach) & (reach > 0))
        if not going.size:
            break
        trial = np.where(
            held, here, np.clip(here + stride[active] * np.minimum(1, 2 / reach) * newton, low, high)
        )
        # Close to the top, rounding hides the rise while the derivatives still point the way.
        floor = local.value - noise - np.where(concave & (promise < 1e-6) & (reach < 1e-2), 1e-7, 0)
        active, trial = active[going], pick(trial, going)
        found = objective(trial, which[active])
        better = _finite(found) & (found.value >= floor[going])
        taken = np.flatnonzero(better)
        point[:, active[taken]], jet[active[taken]] = pick(trial, taken), found[taken]
        stride[active] = np.where(better, np.minimum(1, stride[active] * 4), stride[active] / 4)
    value = np.where(_finite(jet), jet.value + (step * jet.gradient).sum(axis=0) / 2, -np.inf)
    return OptimizeResult(point + step, value, jet, step, free, moving, converged, level)


def maximise_where_possible(
    objective: Objective, start: Floats, which: Ints, free: Bools, limits: Floats, *, iterations: int
) -> tuple[OptimizeResult, Bools]:
    """As `maximise`, and which parameters (k, m) have a finite best value.

    Along a ridge that rises for ever, some parameters run away while the rest settle. There the search is made
    again, and stopped once nothing is left to gain, before rounding swamps the curvature.
    """
    optimum = maximise(objective, start, which, free, limits, iterations=iterations)
    settled, ridge = np.tile(optimum.peaked, (len(start), 1)), np.flatnonzero(~optimum.peaked)
    if not ridge.size:
        return optimum, settled
    along = maximise(
        objective,
        start[:, ridge],
        which[ridge],
        free[:, ridge],
        limits,
        gain=1e-10,
        distance=np.inf,
        iterations=iterations,
    )
    unhindered = along.converged & (along.moving == along.free).all(axis=0)
    settled[:, ridge] = unhindered & (np.abs(along.step) < 1e-6) & (along.variance < FLAT**2)
    point, jet, moving = optimum.point.copy(), optimum.jet[np.arange(len(which))], optimum.moving.copy()
    point[:, ridge], jet[ridge], moving[:, ridge] = along.point - along.step, along.jet, along.moving
    return replace(optimum, point=point, jet=jet, moving=moving, converged=optimum.peaked), settled


def _finite(jet: Jet) -> Bools:
    return np.asarray(np.isfinite(jet.value + jet.gradient.sum(axis=0) + jet.hessian.sum(axis=(0, 1))))


def find_roots(
    function: Callable[[Floats, Ints], Floats], low: Floats, high: Floats, tolerance: float = 1e-12
) -> Floats:
    """For each problem, where `function(x, problems)` changes sign between `low` and `high`; else NaN."""
    from scipy.optimize import elementwise  # Slow to import, and a plain fit never needs it.

    if not low.size:
        return low
    found = elementwise.find_root(  # type: ignore[call-overload]
        lambda x, which: function(x, which.astype(np.int64)),
        (low, high),
        args=(np.arange(len(low)),),
        tolerances={"xatol": tolerance},
    )
    return np.where(found.success, found.x, np.nan)
