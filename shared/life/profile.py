"""Profile-likelihood bounds: follows a quantity's profile, for all populations at once, until it falls far enough."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, pick
from ..autodiff import Jet, outer
from ..solver import Objective, OptimizeResult, ascend, maximise
from .families.base import Quantity
from .fitting import Fit

# Log-likelihood that the solver may leave ungained: on the first step, which only aims the second, and after it.
_ROUGH, _FINE = 1e-2, 1e-6


class _Effort(NamedTuple):
    strides: int
    setbacks: int
    iterations: int  # in each stride


# Where a likelihood has many ridges, a walk that loses its own could take minutes. It gives up sooner.
_THOROUGH, _THRIFTY = _Effort(120, 25, 60), _Effort(45, 8, 12)
_LEVEL_SETBACK = 4  # A stride that ends on a level ridge counts as so many, since the next mostly does too.


def _substituted(jet: Jet, slot: int, inner: Jet) -> Jet:
    """Apply the chain rule to `jet`, whose parameter `slot` is replaced by the function `inner` of all parameters."""
    change = np.broadcast_to(inner.gradient, jet.gradient.shape).copy()
    change[slot] -= 1
    cross = outer(jet.hessian[slot] + jet.hessian[slot, slot] * change / 2, change)
    hessian = jet.hessian + cross + cross.swapaxes(0, 1) + jet.gradient[slot] * inner.hessian
    return Jet(jet.value, jet.gradient + jet.gradient[slot] * change, hessian)


def pinned(top: Fit, quantity: Quantity) -> Objective:
    """The log-likelihood, rewritten so that the quantity is one of its parameters and can be held fixed."""
    slot = quantity.slot

    def objective(point: Floats, which: Ints) -> Jet:
        variables, theta = Jet.variables(point), point.copy()
        solved = quantity.solve(variables[slot], variables, which)
        theta[slot] = solved.value
        return _substituted(top.likelihood(theta, which), slot, solved)

    return objective


@dataclass
class Profile:
    """The profile likelihood of one quantity: for each of its values, the maximum over the other parameters."""

    top: Fit
    quantity: Quantity
    which: Ints
    peak: Floats
    tangent: Floats  # how each coordinate changes with the quantity, at the peak
    error: Floats
    sign: Floats  # + where the quantity rises with the parameter that it replaces

    @classmethod
    def at_peak(cls, top: Fit, quantity: Quantity, peak: Floats, which: Ints) -> "Profile":
        variables, slot = Jet.variables(peak), quantity.slot
        slopes = np.broadcast_to(quantity.solve(variables[slot], variables, which).gradient, peak.shape)
        gradient = -slopes / slopes[slot]  # of the quantity in theta
        gradient[slot] = 1 / slopes[slot]
        along = (pick(top.covariance, which) * gradient).sum(axis=1)
        variance = (along * gradient).sum(axis=0)
        tangent = along / variance
        tangent[slot] = 1
        return cls(top, quantity, which, peak, tangent, np.sqrt(variance), np.sign(slopes[slot]))

    def _halley(
        self, optimum: OptimizeResult, side: int, root: Floats, wanted: Floats
    ) -> tuple[Floats, Floats]:
        """The step outward that should bring `root` to `wanted`, and the ridge's direction here."""
        slot = self.quantity.slot
        cross = optimum.jet.hessian[slot]
        along = ascend(optimum.jet.hessian, cross, optimum.moving)[0]
        slope = -side * (optimum.jet.gradient[slot] + (cross * optimum.step).sum(axis=0)) / root
        bend = (-cross[slot] - (cross * along).sum(axis=0) - slope**2) / root
        newton = (wanted - root) / slope
        along = np.where(optimum.converged & np.isfinite(along), along, 0)
        along[slot] = 1
        return newton / np.clip(1 + newton * bend / (2 * slope), 0.5, 2), along

    def follow(self, side: int, radius: Floats, guess: Floats) -> Floats:
        """The distance from the peak at which √(2 · fall in log-likelihood) reaches `radius`, starting at `guess`.

        It is infinite if that never happens. The root is nearly straight in the quantity, so Halley's method
        needs two or three steps. A bracket catches the rest, and strides stay short enough to keep to the ridge.
        """
        slot, count, objective = self.quantity.slot, len(self.which), pinned(self.top, self.quantity)
        others: Bools = self.top.free & (np.arange(len(self.peak)) != slot)
        room = side * (self.quantity.reach[side > 0] - self.peak[slot])
        result = np.where(room > 0, np.nan, np.inf)
        point, tangent, goal = self.peak.copy(), self.tangent.copy(), guess.copy()
        inside, last, outside = np.zeros(count), np.zeros(count), np.full(count, np.inf)
        effort = _THRIFTY if self.top.family.contenders else _THOROUGH
        stall_limit, trusted = np.full(count, effort.setbacks), np.full(count, np.inf)
        active = np.flatnonzero((room > 0) & (goal > 0))
        for gain in [_ROUGH] + [_FINE] * effort.strides:
            if not active.size:
                break
            direction, which = pick(tangent, active), self.which[active]
            stride = 1.5 / np.abs(direction * others[:, None]).max(axis=0)
            if len(self.peak) > 2:  # A parameter that has run off to its limit must not hold the walk back.
                stride = np.maximum(stride, last[active] / 4)
            stride = np.minimum(stride, trusted[active])
            move = np.clip(np.minimum(goal, room)[active] - last[active], -stride, stride)
            distance, start = last[active] + move, pick(point, active) + side * move * direction
            limits = self.top.family.limits
            optimum = maximise(
                objective,
                start,
                which,
                others,
                limits,
                gain=gain,
                distance=np.inf,
                iterations=effort.iterations,
                stall_limit=self.top.family.stall_limit,
            )
            root, wanted = np.sqrt(2 * np.maximum(self.top.loglik[which] - optimum.value, 0)), radius[active]

            # Any point above the floor is inside, whereas only a converged one proves itself outside.
            # One that is far outside may be on another, lower ridge, so the walk comes at it in shorter strides.
            within, exact = root < wanted, gain == _FINE
            good = within | (optimum.converged & (root < wanted + 1))
            trusted[active] = np.where(good, 2 * trusted[active], np.abs(move) / 3)
            if exact:
                inside[active[within]] = distance[within]
                outside[active[good & ~within]] = distance[good & ~within]
            low, high = inside[active], outside[active]
            step, along = self._halley(optimum, side, root, wanted)
            settled = (
                exact & optimum.converged & (np.abs(wanted - root) < 1e-3) & (np.abs(step) < 1e-2 * distance)
            )
            bracketed = (distance + step > low) & (distance + step < np.minimum(high, 4 * distance))
            fallback = np.where(np.isinf(high), np.where(within, 4, 0.5) * distance, (low + high) / 2)
            onward = np.where(settled | bracketed, distance + step, fallback)
            goal[active] = np.where(good, onward, goal[active])

            kept = active[good]
            point[:, kept], tangent[:, kept] = optimum.point[:, good], along[:, good]
            last[kept] = distance[good]
            stall_limit[active[~good]] -= np.where(optimum.level, _LEVEL_SETBACK, 1)[~good]
            settled |= high - low < 1e-9 * low
            endless = exact & within & (distance >= room[active] * (1 - 1e-12)) & ~settled
            result[active[settled]], result[active[endless]] = goal[active[settled]], np.inf
            active = active[~settled & ~endless & (stall_limit[active] > 0)]
        return result
