"""The normal distribution of age, and the lognormal: the normal distribution of its logarithm."""

from dataclasses import replace

import numpy as np
import scipy

from ...arrays import Floats, Ints
from ...autodiff import Jet
from ...solver import Objective
from ..terms import Terms
from .base import InitialEstimate, Quantity
from .location_scale import LocationScaleFamily

LOG_ROOT_TWO_PI = float(np.log(2 * np.pi) / 2)


def _hazard(z: Floats) -> Floats:
    """φ(z) / (1 − Φ(z)), without the cancellation of the upper tail."""
    return np.asarray(np.sqrt(2 / np.pi) / scipy.special.erfcx(z / np.sqrt(2)))


def _cumulative(z: Floats) -> tuple[Floats, Floats, Floats]:
    """The standard normal's H, H′ and H″, from one call of the error function."""
    scaled, half_square = scipy.special.erfcx(np.abs(z) / np.sqrt(2)) / 2, z * z / 2
    gaussian = np.exp(-half_square)
    tail, upper = scaled * gaussian, z > 0
    value = np.where(upper, half_square - np.log(scaled), -np.log1p(-tail))
    hazard = np.where(upper, 1 / scaled, gaussian / (1 - tail)) / np.sqrt(2 * np.pi)
    return value, hazard, hazard * (hazard - z)


def _log_cumulative(z: Floats) -> tuple[Floats, Floats, Floats]:
    """ln H and its two derivatives. Far below the mean H underflows, and equals Φ(z)."""
    cumulative, hazard, _ = _cumulative(z)
    value, slope, deep = np.log(cumulative), hazard / cumulative, z < -30
    value[deep], slope[deep] = scipy.special.log_ndtr(z[deep]), _hazard(-z[deep])
    return value, slope, slope * (hazard - z - slope)


def _score(log_cumulative: Floats) -> Floats:
    """z, from ln H."""
    deep = log_cumulative < -40
    return np.where(deep, 1, -1) * scipy.special.ndtri_exp(
        np.where(deep, log_cumulative, -np.exp(log_cumulative))
    )


class Lognormal(LocationScaleFamily):
    name, order = "lognormal", 30
    parameters = ("mu", "sigma")
    states_density = calibrated = True
    logarithmic = 1.0  # ln(age / origin) = logarithmic · x: the change of variable in the density

    def cumulative_hazard(self, p: Floats, age: Floats) -> Floats:
        return np.asarray(-scipy.special.log_ndtr((p[0] - np.log(age)) / p[1]))

    def hazard(self, p: Floats, age: Floats) -> Floats:
        return np.where(age > 0, _hazard((np.log(age) - p[0]) / p[1]) / (p[1] * age), 0.0)

    def age_at(self, p: Floats, cumulative: Floats | float) -> Floats:
        return np.asarray(np.exp(p[0] - p[1] * scipy.special.ndtri_exp(-cumulative)))

    def service(self, p: Floats, age: Floats | float) -> Floats:
        z = (np.log(age) - p[0]) / p[1]
        survivors = np.where(np.isinf(age), 0, age * scipy.special.ndtr(-z))
        return np.asarray(np.exp(p[0] + p[1] ** 2 / 2 + scipy.special.log_ndtr(z - p[1])) + survivors)

    def paper(self, cumulative: Floats) -> Floats:
        return _score(np.log(cumulative))

    def log_cumulative(self, theta: list[Jet], x: Floats) -> Jet:
        z = self.line(theta, x)
        return z.chain(*_log_cumulative(z.value))

    def log_hazard(self, theta: list[Jet], x: Floats) -> Jet:
        z = self.line(theta, x)
        return (
            z.chain(*_cumulative(z.value)) - z * z * 0.5 + theta[1] - (self.logarithmic * x + LOG_ROOT_TWO_PI)
        )

    def level(self, theta: list[Jet], x: Jet, log_cumulative: Jet) -> Jet:
        z = _score(log_cumulative.value)
        _, slope, curvature = _log_cumulative(z)
        return theta[1].exp() * x - log_cumulative.chain(z, 1 / slope, -curvature / slope**3)

    def starts(self, initial: InitialEstimate) -> list[Floats]:
        # The tangent to the Weibull line at the centre of the failures.
        slope = initial.shape / _log_cumulative(_score(initial.height))[1]
        return [self.through(initial.centre, initial.height, np.log(slope * each)) for each in (1, 0.1, 10)]

    def quantities(self, theta: Floats, origin: Floats) -> dict[str, Quantity]:
        return {
            "mu": replace(self.crossing(theta), report=lambda x: x + np.log(origin), reach=(-1e6, 1e6)),
            "sigma": Quantity(1, theta[1], report=lambda b: np.exp(-b), reach=tuple(self.limits[:, 1])),
        }

    def failure_sum(self, failures: Terms) -> Objective:
        count, total = failures.moments(np.ones(failures.segments.rows), 1)
        mean = total / np.maximum(count, 1)
        squares = failures.add((failures.data[0] - failures.segments.spread(mean)) ** 2)

        def log_density(point: Floats, which: Ints) -> Jet:
            theta = Jet.variables(point)
            z = self.line(theta, mean[which])
            each = theta[1] - z * z * 0.5 - (self.logarithmic * mean[which] + LOG_ROOT_TWO_PI)
            return each * count[which] - (theta[1] * 2).exp() * (squares[which] / 2)

        return log_density

    def hazard_sum(self, ages: Terms, theta: Floats, which: Ints) -> Jet:
        def terms(line: Floats, block: Terms) -> list[Floats]:
            a, b = block.segments.spread(line)
            value, slope, curvature = _cumulative(b * block.data[0] - a)
            return [block.add(value), *block.moments(slope, 1), *block.moments(curvature, 2)]

        b = np.exp(theta[1])
        value, s0, s1, c0, c1, c2 = ages.sums(terms, np.array([theta[0], b]), which)
        return Jet(value, np.array([-s0, b * s1]), np.array([[c0, -b * c1], [-b * c1, b * (s1 + b * c2)]]))


class Normal(Lognormal):
    """The normal distribution.

    Its part below age zero counts as failed before the first inspection, as in other tools.
    """

    name, order = "normal", 40
    logarithmic, calibrated = 0.0, False

    def cumulative_hazard(self, p: Floats, age: Floats) -> Floats:
        return np.asarray(-scipy.special.log_ndtr((p[0] - age) / p[1]))

    def hazard(self, p: Floats, age: Floats) -> Floats:
        return np.asarray(_hazard((age - p[0]) / p[1]) / p[1])

    def age_at(self, p: Floats, cumulative: Floats | float) -> Floats:
        return np.asarray(p[0] - p[1] * scipy.special.ndtri_exp(-cumulative))

    def service(self, p: Floats, age: Floats | float) -> Floats:
        def beyond(z: Floats) -> Floats:
            return np.where(z > 38, 0, np.exp(-z * z / 2 - LOG_ROOT_TWO_PI) - z * scipy.special.ndtr(-z))

        return np.asarray(p[1] * (beyond(-p[0] / p[1]) - beyond((age - p[0]) / p[1])))

    def mean(self, p: Floats) -> Floats:
        return np.asarray(p[0])

    def coordinate(self, relative_age: Floats) -> Floats:
        return relative_age - 1

    def relative_age(self, x: Floats) -> Floats:
        return x + 1

    def starts(self, initial: InitialEstimate) -> list[Floats]:
        failed = initial.records.failed_rows
        x = self.coordinate(failed.age / failed.populations.spread(initial.origin))
        mean = failed.populations.sum(failed.count * x) / failed.units
        variance = (
            failed.populations.sum(failed.count * (x - failed.populations.spread(mean)) ** 2) / failed.units
        )
        sigma = np.sqrt(variance + mean**2 / 9 + 1e-20)
        return [self.through(mean, initial.height, -np.log(sigma * each)) for each in (1, 0.1, 10)]

    def quantities(self, theta: Floats, origin: Floats) -> dict[str, Quantity]:
        mu, sigma = super().quantities(theta, origin).values()
        return {
            "mu": replace(mu, report=lambda x: origin * (1 + x)),
            "sigma": replace(sigma, report=lambda b: origin * np.exp(-b)),
        }


PROVIDES = [Lognormal(), Normal()]
