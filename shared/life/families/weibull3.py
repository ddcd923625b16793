"""The three-parameter Weibull distribution: no failures before `location`, and a Weibull from there on."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...autodiff import Jet, chain_two
from ...solver import Objective
from ..records import Records
from ..terms import Terms
from .base import Family, InitialEstimate, Quantity
from .weibull import Weibull

_WEIBULL = Weibull()


class Weibull3(Family):
    """theta = (a, ln shape, logit(location / origin)). The origin is the first failure, which location cannot pass.

    With a shape below 1 the likelihood is infinite at that edge, so only a peak inside counts.
    """

    name, order = "weibull3", 60
    parameters = ("shape", "scale", "location")
    limits = np.array([[-1e7, -5.0, -12.0], [1e7, 12.0, 14.0]])
    unbounded = True

    def cumulative_hazard(self, p: Floats, age: Floats) -> Floats:
        return _WEIBULL.cumulative_hazard(p, np.maximum(age - p[2], 0))

    def hazard(self, p: Floats, age: Floats) -> Floats:
        return np.where(age > p[2], _WEIBULL.hazard(p, np.abs(age - p[2])), 0.0)

    def age_at(self, p: Floats, cumulative: Floats | float) -> Floats:
        return np.asarray(p[2] + _WEIBULL.age_at(p, cumulative))

    def service(self, p: Floats, age: Floats | float) -> Floats:
        return np.asarray(np.minimum(age, p[2]) + _WEIBULL.service(p, np.maximum(age - p[2], 0)))

    def origin(self, records: Records) -> Floats:
        return records.populations.min(records.upper)

    def _elapsed(self, theta: list[Jet], x: Jet) -> Jet:
        """ln((age − location) / origin). Before the location it is a constant that makes H vanish."""
        elapsed = (-theta[2]).logistic() + x.chain(np.expm1(x.value), np.exp(x.value), np.exp(x.value))
        return elapsed.log().where(elapsed.value > 0, Jet.constant(np.array([-1e30])))

    def log_cumulative(self, theta: list[Jet], x: Floats) -> Jet:
        elapsed = self._elapsed(theta, Jet.constant(x))
        return _WEIBULL.line(theta, elapsed).where(elapsed.value > -1e30, elapsed)

    def log_hazard(self, theta: list[Jet], x: Floats) -> Jet:
        elapsed = self._elapsed(theta, Jet.constant(x))
        return _WEIBULL.line(theta, elapsed) + theta[1] - elapsed

    def level(self, theta: list[Jet], x: Jet, log_cumulative: Jet) -> Jet:
        elapsed = self._elapsed(theta, x)
        return _WEIBULL.level(theta, elapsed, log_cumulative) * np.where(elapsed.value > -1e30, 1, np.nan)

    def starts(self, initial: InitialEstimate) -> list[Floats]:
        centre = np.maximum(initial.centre, 0)
        points = []
        for logit in (-2.0, 0.0, 1.5, 3.0, 5.0, 8.0):
            # The same slope at the centre of the failures, with age counted from the location.
            shape = np.maximum(
                initial.shape * (1 - np.exp(-centre) / (1 + np.exp(-logit))), np.minimum(initial.shape, 1)
            )
            points.append(self.through(centre, initial.height, np.log(shape), np.full(len(shape), logit)))
        return points

    def quantities(self, theta: Floats, origin: Floats) -> dict[str, Quantity]:
        location = Quantity(
            2, theta[2], report=lambda x: origin / (1 + np.exp(-x)), reach=tuple(self.limits[:, 2])
        )
        return {**_WEIBULL.quantities(theta, origin), "location": location}

    def failure_sum(self, failures: Terms) -> Objective:
        count = failures.add(np.ones(failures.segments.rows))

        def terms(gap: Floats, block: Terms) -> list[Floats]:
            elapsed = block.segments.spread(gap[0]) + np.expm1(block.data[0])
            return [block.add(part) for part in (np.log(elapsed), 1 / elapsed, -1 / elapsed**2)]

        def log_hazards(point: Floats, which: Ints) -> Jet:
            theta = Jet.variables(point)
            gap = (-theta[2]).logistic()
            logs = gap.chain(*failures.sums(terms, gap.value[None], which))
            return logs * (theta[1].exp() - 1) + (theta[1] - theta[0]) * count[which]

        return log_hazards

    def hazard_sum(self, ages: Terms, theta: Floats, which: Ints) -> Jet:
        def terms(plain: Floats, block: Terms) -> list[Floats]:
            level, gap, shape = block.segments.spread(plain)
            elapsed = gap + np.expm1(block.data[0])
            begun = elapsed > 0
            elapsed[~begun] = 1
            log, inverse = np.log(elapsed), 1 / elapsed
            value = np.exp(shape * log - level) * begun
            over, times = value * inverse, value * log
            return [block.add(part) for part in (value, over, times, over * inverse, over * log, times * log)]

        level, log_shape, logit = Jet.variables(theta)
        gap, shape, b = (-logit).logistic(), log_shape.exp(), np.exp(theta[1])
        value, over, times, twice_over, mixed, twice_times = ages.sums(
            terms, np.array([theta[0], gap.value, b]), which
        )
        curvatures = b * (b - 1) * twice_over, over + b * mixed, twice_times
        # The sums hold the level's value, so that they cannot overflow. The last factor is 1, with its derivatives.
        one: Jet = (-level + theta[0]).exp()
        return chain_two(gap, shape, value, (b * over, times), curvatures) * one

    def single_peak(self, records: Records) -> Bools:
        return np.zeros(records.populations.count, dtype=bool)


PROVIDES = [Weibull3()]
