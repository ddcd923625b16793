"""The bathtub: the sum of a falling and a rising Weibull hazard."""

import itertools

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...autodiff import Jet, outer
from ...solver import Objective
from ..records import Records
from ..terms import Terms
from .base import Family, InitialEstimate, Quantity
from .weibull import Weibull, power_sums

_WEIBULL = Weibull()
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def _shapes(theta: list[Jet]) -> tuple[Jet, Jet]:
    """The shape of the rising hazard, which is above 1, and that of the falling one, which is below."""
    return theta[1].exp() + 1, theta[2].logistic()


def _shape_slopes(theta: Floats) -> Floats:
    """The two shapes with their first and second derivatives, written out because jets would be too slow here."""
    rise, falling, rest = np.exp(theta[1]), 1 / (1 + np.exp(-theta[2])), 1 / (1 + np.exp(theta[2]))
    fall = falling * rest
    return np.array([[rise + 1, falling], [rise, fall], [rise, fall * (rest - falling)]])


class Bathtub(Family):
    """H = e^−a · (e^(rising·x) + e^(falling·x + d)), with theta = (a, ln(rising − 1), logit(falling), d).

    `shape` and `scale` describe the rising part. Its shape is limited to 50: without a limit, a spike
    of hazard on the oldest failure would make the likelihood as large as one likes.
    """

    name, order = "bathtub", 70
    parameters = ("shape", "scale", "early_shape", "early_scale")
    limits = np.array([[-1e7, -9.0, -6.0, -200.0], [1e7, np.log(49), 9.0, 30.0]])
    stall_limit = 10

    def cumulative_hazard(self, p: Floats, age: Floats) -> Floats:
        return _WEIBULL.cumulative_hazard(p[:2], age) + _WEIBULL.cumulative_hazard(p[2:], age)

    def hazard(self, p: Floats, age: Floats) -> Floats:
        return _WEIBULL.hazard(p[:2], age) + _WEIBULL.hazard(p[2:], age)

    def age_at(self, p: Floats, cumulative: Floats | float) -> Floats:
        # ln H is convex in ln age, so Newton's method closes in from above without fail.
        goal, scales = np.log(cumulative), np.log([p[1], p[3]])
        x = np.minimum(scales[0] + goal / p[0], scales[1] + goal / p[2])
        for _ in range(30):
            rising, falling = np.exp(p[0] * (x - scales[0]) - goal), np.exp(p[2] * (x - scales[1]) - goal)
            x = x - np.log(rising + falling) * (rising + falling) / (p[0] * rising + p[2] * falling)
        return np.asarray(np.exp(x))

    def service(self, p: Floats, age: Floats | float) -> Floats:
        # Gauss-Legendre panels in ln age, counted back from where either part has ended all lives.
        end = np.log(np.minimum(age, np.minimum(_WEIBULL.age_at(p[:2], 40), _WEIBULL.age_at(p[2:], 200))))
        total = np.zeros(end.shape)
        edges = (0, 0.05, 0.15, 0.4, 1, 2, 4, 8, 16, 32, 64)
        for near, far in itertools.pairwise(edges):
            for node, weight in zip(near + (far - near) * (_NODES + 1) / 2, _WEIGHTS * (far - near) / 2):
                total += weight * np.exp(end - node - self.cumulative_hazard(p, np.exp(end - node)))
        return total

    def _log_sum(self, theta: list[Jet], x: Floats | Jet) -> Jet:
        rising, falling = _shapes(theta)
        return falling * x + theta[3] + ((rising - falling) * x - theta[3]).softplus()

    def log_cumulative(self, theta: list[Jet], x: Floats) -> Jet:
        return self._log_sum(theta, x) - theta[0]

    def log_hazard(self, theta: list[Jet], x: Floats) -> Jet:
        rising, falling = _shapes(theta)
        early = falling * x + theta[3] + falling.log()
        return early + (rising * x + rising.log() - early).softplus() - theta[0] - x

    def level(self, theta: list[Jet], x: Jet, log_cumulative: Jet) -> Jet:
        return self._log_sum(theta, x) - log_cumulative

    def starts(self, initial: InitialEstimate) -> list[Floats]:
        early = np.clip(initial.shape, 0.02, 0.6)
        logit = np.log(early / (1 - early))
        points = []
        for shape, share in (
            (np.clip(initial.shape * 2, 2.5, 30), -1.0),
            (6.0, 0.0),
            (1.5, -2.0),
            (45.0, 0.0),
        ):
            rising = np.broadcast_to(shape, early.shape)
            balance = np.maximum(initial.shape - 1, 0) * initial.centre + share
            points.append(self.through(initial.centre, initial.height, np.log(rising - 1), logit, balance))
        return points

    def quantities(self, theta: Floats, origin: Floats) -> dict[str, Quantity]:
        rising, falling = (shape.value for shape in _shapes(Jet.variables(theta)))

        def age(x: Floats) -> Floats:
            return origin * np.exp(x)

        return {
            "shape": Quantity(1, theta[1], report=lambda x: 1 + np.exp(x), reach=tuple(self.limits[:, 1])),
            "scale": Quantity(0, theta[0] / rising, lambda psi, t, _: _shapes(t)[0] * psi, age),
            "early_shape": Quantity(
                2, theta[2], report=lambda x: 1 / (1 + np.exp(-x)), reach=tuple(self.limits[:, 2])
            ),
            "early_scale": Quantity(
                3, (theta[0] - theta[3]) / falling, lambda psi, t, _: t[0] - _shapes(t)[1] * psi, age
            ),
        }

    def single_peak(self, records: Records) -> Bools:
        return np.zeros(records.populations.count, dtype=bool)

    def failure_sum(self, failures: Terms) -> Objective:
        """ln h = early + softplus(gap) − a − x, where both early and gap are straight lines in x."""
        count, total = failures.moments(np.ones(failures.segments.rows), 1)

        def terms(line: Floats, block: Terms) -> list[Floats]:
            start, slope = block.segments.spread(line)
            gap = start + slope * block.data[0]
            odds = np.exp(-np.abs(gap))
            larger = 1 / (1 + odds)
            share = np.where(gap > 0, larger, odds * larger)
            softplus = np.maximum(gap, 0) + np.log1p(odds)
            return [block.add(softplus), *block.moments(share, 1), *block.moments(odds * larger**2, 2)]

        def log_hazards(theta: Floats, which: Ints) -> Jet:
            (rising, falling), (rise, fall), (rise_bend, fall_bend) = _shape_slopes(theta)
            early, zero, n, x = theta[3] + np.log(falling), np.zeros(len(which)), count[which], total[which]
            line = np.array([np.log(rising) - early, rising - falling])
            gaps, late, late_x, *doubts = failures.sums(terms, line, which)
            start, slope = np.array([[zero, rise / rising, falling - 1, zero - 1], [zero, rise, -fall, zero]])
            hessian = outer(start, start * doubts[0] + slope * doubts[1])
            hessian += outer(slope, start * doubts[1] + slope * doubts[2])
            hessian[1, 1] += late * rise / rising**2 + late_x * rise_bend
            hessian[2, 2] += (late - n) * fall + (x - late_x) * fall_bend
            gradient = start * late + slope * late_x + np.array([-n, zero, n * (1 - falling) + x * fall, n])
            return Jet(gaps + (early - theta[0]) * n + (falling - 1) * x, gradient, hessian)

        return log_hazards

    def hazard_sum(self, ages: Terms, theta: Floats, which: Ints) -> Jet:
        shapes, slopes, bends = _shape_slopes(theta)
        sums = np.exp([-theta[0], theta[3] - theta[0]]) * np.array(power_sums(ages, shapes, which))
        early, total, zero = sums[0, 1], sums[0, 0] + sums[0, 1], np.zeros(len(which))
        (rise, fall), (rise_bend, fall_bend) = sums[1] * slopes, sums[2] * slopes**2 + sums[1] * bends
        gradient = np.array([-total, rise, fall, early])
        rows = (
            -gradient,
            [-rise, rise_bend, zero, zero],
            [-fall, zero, fall_bend, fall],
            [-early, zero, fall, early],
        )
        return Jet(total, gradient, np.array(rows))


PROVIDES = [Bathtub()]
