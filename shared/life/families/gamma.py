"""The gamma distribution."""

import numpy as np
import scipy

from ...arrays import Bools, Floats, Ints
from ...autodiff import Jet, chain_two
from ...solver import Objective
from ..terms import Terms
from .base import Family, InitialEstimate, Quantity
from .incomplete_gamma import log_gamma, tail_ratio


def _log_tail(k: Floats, log_y: Floats) -> tuple[Bools, Floats, tuple[Floats, Floats], tuple[Floats, ...]]:
    """Which tail is the shorter at y = age / scale, and its logarithm with derivatives in (k, ln y)."""
    y = np.exp(log_y)
    upper, (ratio, ratio_k, ratio_kk) = tail_ratio(k, y)
    gammaln, digamma, trigamma = log_gamma(k)
    slope = np.where(upper, -1, 1) * np.exp(-ratio)
    curvatures = ratio_kk - trigamma, -slope * ratio_k, slope * (k - y - slope)
    return upper, k * log_y - y - gammaln + ratio, (log_y - digamma + ratio_k, slope), curvatures


def _log_cumulative(k: Jet, log_y: Jet) -> Jet:
    upper, *derivatives = _log_tail(*np.broadcast_arrays(k.value, log_y.value))
    tail = chain_two(k, log_y, *derivatives)  # type: ignore[arg-type]
    # Where the fraction failed is tiny, H equals it and only its logarithm is safe.
    return tail.where(~upper & (tail.value < -40), (-tail.where(upper, tail.log_complement())).log())


def _log_quantile(k: Floats, log_cumulative: Floats) -> Floats:
    """ln y at which ln H has this value."""
    cumulative = np.exp(log_cumulative)
    lower = scipy.special.gammaincinv(k, -np.expm1(-cumulative))
    upper = scipy.special.gammainccinv(k, np.exp(-cumulative))
    log_failed = np.where(log_cumulative < -40, log_cumulative, np.log(-np.expm1(-cumulative)))
    near_zero = (log_failed + scipy.special.gammaln(k + 1)) / k
    return np.where(near_zero < -40, near_zero, np.log(np.where(cumulative < 1, lower, upper)))


def _width(log_shape: Jet) -> Jet:
    """√(1 + k) / k, about the spread of ln age. Measuring the level in it straightens the likelihood's ridge."""
    return (log_shape.softplus() * 0.5 - log_shape).exp()


def _log_rate(theta: list[Jet]) -> Jet:
    """ln(origin / scale)."""
    return theta[1] - theta[0] * _width(theta[1])


def _level(log_shape: Jet, log_rate: Jet) -> Jet:
    return (log_shape - log_rate) * (log_shape - log_shape.softplus() * 0.5).exp()


class Gamma(Family):
    """theta = (ln(mean / origin) in units of the spread, ln shape)."""

    name, order = "gamma", 50
    parameters = ("shape", "scale")
    # Past a shape of 10^7 (lives equal to 0.03%), rounding takes the digits that the fit needs.
    limits = np.array([[-1e7, -9.0], [1e7, 16.1]])
    states_density = True

    def cumulative_hazard(self, p: Floats, age: Floats) -> Floats:
        k, y = np.broadcast_arrays(p[0], age / p[1])
        result = np.array(-np.log1p(-scipy.special.gammainc(k, y)))
        late = (result > 3) & (y < np.inf)
        result[late] = np.exp(_log_cumulative(Jet.constant(k[late]), Jet.constant(np.log(y[late]))).value)
        return result

    def hazard(self, p: Floats, age: Floats) -> Floats:
        log_density = scipy.special.xlogy(p[0] - 1, age / p[1]) - age / p[1] - scipy.special.gammaln(p[0])
        return np.asarray(np.exp(log_density + self.cumulative_hazard(p, age)) / p[1])

    def age_at(self, p: Floats, cumulative: Floats | float) -> Floats:
        return np.asarray(p[1] * np.exp(_log_quantile(p[0], np.asarray(np.log(cumulative)))))

    def service(self, p: Floats, age: Floats | float) -> Floats:
        survivors = np.where(np.isinf(age), 0, age * scipy.special.gammaincc(p[0], age / p[1]))
        return np.asarray(p[0] * p[1] * scipy.special.gammainc(p[0] + 1, age / p[1]) + survivors)

    def log_cumulative(self, theta: list[Jet], x: Floats) -> Jet:
        return _log_cumulative(theta[1].exp(), _log_rate(theta) + x)

    def log_hazard(self, theta: list[Jet], x: Floats) -> Jet:
        return self._log_density(theta, x, np.exp(x)) + self.log_cumulative(theta, x).exp()

    def _log_density(self, theta: list[Jet], x: Floats, age: Floats) -> Jet:
        k, log_rate = theta[1].exp(), _log_rate(theta)
        return k * (log_rate + x) - log_rate.exp() * age - k.chain(*log_gamma(k.value)) - x

    def level(self, theta: list[Jet], x: Jet, log_cumulative: Jet) -> Jet:
        k = theta[1].exp()
        root = _log_quantile(k.value, log_cumulative.value)
        # Implicit differentiation of ln H(k, ln y) = z gives the derivatives of ln y in (k, z).
        at = _log_cumulative(*Jet.variables(np.array([k.value, root])))
        (f_k, f_y), ((f_kk, f_ky), (_, f_yy)) = at.gradient, at.hessian
        by_k, by_z = -f_k / f_y, 1 / f_y
        mixed = f_ky + f_yy * by_k
        curvatures = -(f_kk + by_k * (f_ky + mixed)) * by_z, -mixed * by_z**2, -f_yy * by_z**3
        return _level(theta[1], chain_two(k, log_cumulative, root, (by_k, by_z), curvatures) - x)

    def starts(self, initial: InitialEstimate) -> list[Floats]:
        # The shapes agree in the far left tail; in the middle the gamma's is about the Weibull's squared.
        power = np.where(initial.shape > 1, 1 + 1 / (1 + np.abs(initial.height) / 2), 1.1)
        log_shapes = (np.clip(power * np.log(initial.shape) + shift, -8, 15) for shift in (0, -3, 4))
        return [self.through(initial.centre, initial.height, each) for each in log_shapes]

    def quantities(self, theta: Floats, origin: Floats) -> dict[str, Quantity]:
        log_scale = -_log_rate(Jet.variables(theta)).value
        return {
            "shape": Quantity(1, theta[1], reach=tuple(self.limits[:, 1])),
            "scale": Quantity(
                0, log_scale, lambda psi, t, _: _level(t[1], -psi), lambda x: origin * np.exp(x)
            ),
        }

    def failure_sum(self, failures: Terms) -> Objective:
        count, total = failures.moments(np.ones(failures.segments.rows), 1)
        x, age = np.array([total, failures.add(np.exp(failures.data[0]))]) / np.maximum(count, 1)
        return lambda theta, which: (
            self._log_density(Jet.variables(theta), x[which], age[which]) * count[which]
        )

    def hazard_sum(self, ages: Terms, theta: Floats, which: Ints) -> Jet:
        def terms(plain: Floats, block: Terms) -> list[Floats]:
            k, log_rate = block.segments.spread(plain)
            upper, tail, (by_k, by_y), (kk, ky, yy) = _log_tail(k, log_rate + block.data[0])
            # H is −tail where that is the upper one, and −ln(1 − e^tail) otherwise.
            odds = 1 / np.expm1(-tail)
            slope, bend = np.where(upper, -1, odds), np.where(upper, 0, odds * (1 + odds))
            parts = [np.where(upper, -tail, np.log1p(odds)), slope * by_k, slope * by_y]
            parts += [
                slope * kk + bend * by_k**2,
                slope * ky + bend * by_k * by_y,
                slope * yy + bend * by_y**2,
            ]
            return [block.add(part) for part in parts]

        variables = Jet.variables(theta)
        k, log_rate = variables[1].exp(), _log_rate(variables)
        value, by_k, by_y, *curvatures = ages.sums(terms, np.array([k.value, log_rate.value]), which)
        return chain_two(k, log_rate, value, (by_k, by_y), tuple(curvatures))


PROVIDES = [Gamma()]
