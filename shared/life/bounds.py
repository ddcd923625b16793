"""Confidence bounds on any quantity of any fit, by profile likelihood or by its curvature (Fisher)."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, Ints, pick
from ..autodiff import Jet
from .calibration import Calibration
from .families.base import LOG_RANGE, Quantity
from .fitting import Fit
from .profile import Profile


def normal_score(confidence: float) -> float:
    """The z that leaves (1 − confidence) / 2 in each tail. Its square is χ²(confidence; 1)."""
    return float(scipy.special.ndtri((1 + confidence) / 2))


@dataclass
class LikelihoodRegion:
    """A confidence region: the parameters around the maximum `top` whose log-likelihood is at least `floor`."""

    top: Fit
    floor: Floats
    fisher: bool = False
    calibration: Calibration | None = None

    def radii(self, which: Ints, correlation: Floats, sign: Floats) -> tuple[Floats, Floats]:
        """How far out each of a quantity's two bounds lies, as √(2 · fall in log-likelihood).

        `correlation` is that of the quantity with the slope parameter, on which calibrated bounds depend.
        """
        radius = np.sqrt(2 * (self.top.loglik - self.floor)[which])
        return (
            self.calibration.radii(which, correlation, sign, radius) if self.calibration else (radius, radius)
        )

    @classmethod
    def around(
        cls, top: Fit, estimate: Fit, confidence: float, *, fisher: bool = False
    ) -> "LikelihoodRegion":
        """The region for a confidence.

        Its floor is χ²/2 below the estimate, which for rank regression is not the maximum.
        """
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
            peak = pick(top.theta, which)
            peak[slot] = quantity.estimate[which]
            path = Profile.at_peak(top, quantity, peak, which)
            correlation = path.tangent[1] * path.error / np.sqrt(top.covariance[1, 1, which])
            down, up = self.radii(which, correlation, path.sign)
            below: Floats = down * path.error
            above: Floats = up * path.error
            if not self.fisher:
                guess, below = below, path.follow(-1, down, below)
                # A profile that is short on one side is long on the other by about as much.
                above = path.follow(1, up, above * np.clip(np.nan_to_num(guess / below, nan=1), 0.7, 1.4))
            ends[:, which] = peak[slot] - below, peak[slot] + above
        reported = quantity.report(ends[0]), quantity.report(ends[1])
        falling = quantity.report(np.ones(len(self.floor))) < quantity.report(np.zeros(len(self.floor)))
        return np.where(falling, reported[1], reported[0]), np.where(falling, reported[0], reported[1])
