"""Confidence bounds on any quantity of any fit, by profile likelihood or by its curvature (Fisher)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.shared.arrays import Bools, Floats, Ints
from fleetrel.shared.jets import Jet, outer
from fleetrel.shared.life.families.base import LOG_RANGE, Quantity
from fleetrel.shared.life.fitting import Fit
from fleetrel.shared.solver import Objective, ascend, maximise


def normal_score(confidence: float) -> float:
    """The z that leaves (1 − confidence) / 2 in each tail. Its square is χ²(confidence; 1)."""
    return float(special.ndtri((1 + confidence) / 2))


@dataclass
class Region:
    """The parameters around the peak `top` whose log-likelihood is at least `floor`."""

    top: Fit
    floor: Floats
    fisher: bool = False

    @classmethod
    def around(cls, top: Fit, estimate: Fit, confidence: float, *, fisher: bool = False) -> "Region":
        """The floor lies χ²/2 below the estimate, which for rank regression is not the peak."""
        return cls(top, estimate.loglik - normal_score(confidence) ** 2 / 2, fisher)

    def parameter(self, name: str) -> tuple[Floats, Floats]:
        return self.bounds(self.top.family.quantities(self.top.theta, self.top.likelihood.origin)[name])

    @np.errstate(all="ignore")
    def life(self, cumulative: float) -> tuple[Floats, Floats]:
        """Bounds on the age at which the cumulative hazard reaches a value."""
        family, origin = self.top.family, self.top.likelihood.origin
        estimate = family.coordinate(family.age_at(self.top.parameters, cumulative) / origin)

        def level(x: Jet, theta: list[Jet], which: Ints) -> Jet:
            return family.level(theta, x, Jet.constant(np.full(len(which), np.log(cumulative))))

        return self.bounds(Quantity(0, estimate, level, lambda x: origin * family.relative_age(x)))

    @np.errstate(all="ignore")
    def reliability(self, age: Floats) -> tuple[Floats, Floats]:
        """Bounds on the reliability at one age per population. NaN ages are passed over."""
        family = self.top.family
        x = family.coordinate(age / self.top.likelihood.origin)
        estimate = np.log(family.cumulative_hazard(self.top.parameters, age))

        def level(log_cumulative: Jet, theta: list[Jet], which: Ints) -> Jet:
            return family.level(theta, Jet.constant(x[which]), log_cumulative)

        underflow = np.isneginf(estimate) & (age > 0)
        if underflow.any():  # A bound may be in range where the estimate is not.
            exact = family.log_cumulative(Jet.variables(self.top.theta), x).value
            estimate = np.where(underflow & (exact > -1e29), exact, estimate)
        reach = (-40.0, np.log(LOG_RANGE))  # Further out, the reliability is 1 or 0 in floating point.
        lower, upper = self.bounds(Quantity(0, estimate, level, lambda z: np.exp(-np.exp(z)), reach))
        certain = np.isneginf(estimate)
        return np.where(certain & (age == 0), 1, lower), np.where(certain, 1, upper)

    @np.errstate(all="ignore")
    def bounds(self, quantity: Quantity) -> tuple[Floats, Floats]:
        """The least and the greatest value of `quantity` in the region. NaN where the search fails."""
        top, slot = self.top, quantity.slot
        ends = np.full((2, len(self.floor)), np.nan)
        which = np.flatnonzero(
            top.ok & np.isfinite(self.floor) & np.isfinite(quantity.estimate) & top.free[slot]
        )
        if which.size:
            peak = top.theta[:, which]
            peak[slot] = quantity.estimate[which]
            path = _Path.at_peak(top, quantity, peak, which)
            radius = np.sqrt(2 * (top.loglik - self.floor)[which])
            for end, side in zip(ends, (-1, 1)):
                fisher = peak[slot] + side * radius * path.error
                end[which] = fisher if self.fisher else path.follow(side, radius)
        reported = quantity.report(ends[0]), quantity.report(ends[1])
        falling = quantity.report(np.ones(len(self.floor))) < quantity.report(np.zeros(len(self.floor)))
        return np.where(falling, reported[1], reported[0]), np.where(falling, reported[0], reported[1])


def _substituted(jet: Jet, slot: int, inner: Jet) -> Jet:
    """`jet` by the chain rule, once its parameter `slot` is the function `inner` of all of them."""
    change = np.broadcast_to(inner.gradient, jet.gradient.shape).copy()
    change[slot] -= 1
    cross = outer(jet.hessian[slot] + jet.hessian[slot, slot] * change / 2, change)
    hessian = jet.hessian + cross + cross.swapaxes(0, 1) + jet.gradient[slot] * inner.hessian
    return Jet(jet.value, jet.gradient + jet.gradient[slot] * change, hessian)


@dataclass
class _Path:
    """The profile of one quantity: the best that the other parameters can do for each of its values."""

    top: Fit
    quantity: Quantity
    which: Ints
    peak: Floats
    tangent: Floats  # how each coordinate changes with the quantity, at the peak
    error: Floats

    @classmethod
    def at_peak(cls, top: Fit, quantity: Quantity, peak: Floats, which: Ints) -> "_Path":
        variables, slot = Jet.variables(peak), quantity.slot
        slopes = np.broadcast_to(quantity.solve(variables[slot], variables, which).gradient, peak.shape)
        gradient = -slopes / slopes[slot]  # of the quantity in theta
        gradient[slot] = 1 / slopes[slot]
        along = (top.covariance[..., which] * gradient).sum(axis=1)
        variance = (along * gradient).sum(axis=0)
        tangent = along / variance
        tangent[slot] = 1
        return cls(top, quantity, which, peak, tangent, np.sqrt(variance))

    def _objective(self) -> Objective:
        slot = self.quantity.slot

        def pinned(point: Floats, which: Ints) -> Jet:
            variables, theta = Jet.variables(point), point.copy()
            solved = self.quantity.solve(variables[slot], variables, which)
            theta[slot] = solved.value
            return _substituted(self.top.likelihood(theta, which), slot, solved)

        return pinned

    def follow(self, side: int, radius: Floats) -> Floats:
        """Walk out until √(2 · fall in log-likelihood) reaches `radius`; ±infinity if it never does.

        That root is nearly straight in the quantity, so Halley's method needs two or three steps.
        A bracket catches the rest, and strides stay short enough to keep to the ridge.
        """
        slot, count, objective = self.quantity.slot, len(self.which), self._objective()
        others: Bools = self.top.free & (np.arange(len(self.peak)) != slot)
        room = side * (self.quantity.reach[side > 0] - self.peak[slot])
        result = np.where(room > 0, np.nan, side * np.inf)
        point, tangent = self.peak.copy(), self.tangent.copy()
        # All distances are counted outward from the peak.
        inside, outside, last, goal = (
            np.zeros(count),
            np.full(count, np.inf),
            np.zeros(count),
            radius * self.error,
        )
        patience = np.full(count, 12)
        active = np.flatnonzero((room > 0) & (goal > 0))
        for _ in range(120):
            if not active.size:
                break
            direction = tangent[:, active]
            stride = 1.5 / np.abs(direction * others[:, None]).max(axis=0)
            if len(self.peak) > 2:  # A parameter that has run off to its limit must not hold the walk back.
                stride = np.maximum(stride, last[active] / 4)
            move = np.clip(np.minimum(goal, room)[active] - last[active], -stride, stride)
            distance = last[active] + move
            start = point[:, active] + side * move * direction
            summit = maximise(
                objective,
                start,
                self.which[active],
                others,
                self.top.family.limits,
                gain=1e-6,
                distance=np.inf,
                iterations=60,
            )
            fall = self.top.loglik[self.which[active]] - summit.value
            root, wanted = np.sqrt(2 * np.maximum(fall, 0)), radius[active]
            # Any point above the floor is inside, whereas only a converged one proves itself outside.
            within = root < wanted
            good = summit.converged | within
            inside[active[within]] = distance[within]
            outside[active[good & ~within]] = distance[good & ~within]

            cross = summit.jet.hessian[slot]
            along = ascend(summit.jet.hessian, cross, summit.moving)[0]
            slope = -side * (summit.jet.gradient[slot] + (cross * summit.step).sum(axis=0)) / root
            bend = (-cross[slot] - (cross * along).sum(axis=0) - slope**2) / root
            newton = (wanted - root) / slope
            proposal = distance + newton / np.clip(1 + newton * bend / (2 * slope), 0.5, 2)
            low, high = inside[active], outside[active]
            settled = summit.converged & (np.abs(wanted - root) < 2e-4) & (np.abs(newton) < 1e-2 * distance)
            bracketed = (proposal > low) & (proposal < np.minimum(high, 4 * distance))
            fallback = np.where(np.isinf(high), 4 * distance, (low + high) / 2)
            goal[active] = np.where(
                good, np.where(settled | bracketed, proposal, fallback), last[active] + move / 4
            )

            along = np.where(summit.converged & np.isfinite(along), along, 0)
            along[slot] = 1
            kept = active[good]
            point[:, kept], tangent[:, kept], last[kept] = (
                summit.point[:, good],
                along[:, good],
                distance[good],
            )
            patience[active[~good]] -= 1
            settled |= high - low < 1e-9 * low
            endless = within & (distance >= room[active] * (1 - 1e-12)) & ~settled
            result[active[settled]] = (self.peak[slot] + side * goal)[active[settled]]
            result[active[endless]] = side * np.inf
            active = active[~settled & ~endless & (patience[active] > 0)]
        return result
