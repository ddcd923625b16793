"""The Weibull distribution, H = (age / scale)^shape, and the exponential, whose shape is 1."""

from dataclasses import replace

import numpy as np
import scipy

from ...arrays import Bools, Floats, Ints
from ...autodiff import Jet
from ...solver import Objective
from ..records import Records
from ..terms import Terms
from .base import InitialEstimate, Quantity
from .location_scale import LocationScaleFamily


def power_sums(ages: Terms, shape: Floats, which: Ints) -> list[Floats]:
    """Σ e^(shape·x) and its first two derivatives in shape. There may be several rows of shapes."""

    def terms(shape: Floats, block: Terms) -> list[Floats]:
        power = block.segments.spread(shape)
        power *= block.data[0]
        return block.moments(np.exp(power, out=power), 2)

    return [total.reshape(shape.shape) for total in ages.sums(terms, np.atleast_2d(shape), which)]


class Weibull(LocationScaleFamily):
    name, order = "weibull", 10
    parameters = ("shape", "scale")
    calibrated = True

    def cumulative_hazard(self, p: Floats, age: Floats) -> Floats:
        return np.asarray(np.exp(p[0] * np.log(age / p[1])))

    def hazard(self, p: Floats, age: Floats) -> Floats:
        return np.asarray(p[0] / p[1] * (age / p[1]) ** (p[0] - 1))

    def age_at(self, p: Floats, cumulative: Floats | float) -> Floats:
        return np.asarray(p[1] * cumulative ** (1 / p[0]))

    def service(self, p: Floats, age: Floats | float) -> Floats:
        share = scipy.special.gammainc(1 / p[0], (age / p[1]) ** p[0])
        return np.asarray(p[1] * scipy.special.gamma(1 + 1 / p[0]) * share)

    def paper(self, cumulative: Floats) -> Floats:
        return np.log(cumulative)

    def log_cumulative(self, theta: list[Jet], x: Floats) -> Jet:
        return self.line(theta, x)

    def log_hazard(self, theta: list[Jet], x: Floats) -> Jet:
        return self.line(theta, x) + theta[1] - x

    def level(self, theta: list[Jet], x: Jet, log_cumulative: Jet) -> Jet:
        return theta[1].exp() * x - log_cumulative

    def starts(self, initial: InitialEstimate) -> list[Floats]:
        shapes = (initial.shape * factor for factor in (1, 0.1, 10))
        return [np.array([b * initial.centre - initial.height, np.log(b)]) for b in shapes]

    def quantities(self, theta: Floats, origin: Floats) -> dict[str, Quantity]:
        return {
            "shape": Quantity(1, theta[1], reach=tuple(self.limits[:, 1])),
            "scale": replace(self.crossing(theta), report=lambda x: origin * np.exp(x)),
        }

    def single_peak(self, records: Records) -> Bools:
        # With exact ages the profile likelihood of the shape is concave, late entry or not.
        return super().single_peak(records) | ~records.populations.any(records.interval)

    def failure_sum(self, failures: Terms) -> Objective:
        count, total = failures.moments(np.ones(failures.segments.rows), 1)
        mean = total / np.maximum(count, 1)
        return lambda theta, which: self.log_hazard(Jet.variables(theta), mean[which]) * count[which]

    def hazard_sum(self, ages: Terms, theta: Floats, which: Ints) -> Jet:
        # No age is past the origin, so x ≤ 0 and the powers cannot overflow.
        shape, factor = np.exp(theta[1]), np.exp(-theta[0])
        plain, first, second = power_sums(ages, shape, which)
        value, slope = factor * plain, factor * shape * first
        curvature = slope + factor * shape**2 * second
        return Jet(value, np.array([-value, slope]), np.array([[value, -slope], [-slope, curvature]]))


class Exponential(Weibull):
    name, order = "exponential", 20
    held_shape = 1.0


WEIBULL = Weibull()
PROVIDES = [WEIBULL, Exponential()]
