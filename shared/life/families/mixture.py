"""The mixture of two Weibull distributions, for a population with two kinds of unit."""

import numpy as np

from ...arrays import Bools, Floats
from ..records import Records
from .base import InitialEstimate
from .two_population_base import TwoPopulationFamily, failure_quantiles, line_between
from .weibull import WEIBULL

STEEPEST, FEWEST_OF_A_KIND = 50, 3
_CLUSTERS = 12


def _log_shares(p: Floats, age: Floats) -> tuple[Floats, Floats]:
    """For each kind of unit, the logarithm of the share of all units that are of that kind and work at this age."""
    return np.log(p[2]) - WEIBULL.cumulative_hazard(p, age), np.log1p(-p[2]) - WEIBULL.cumulative_hazard(
        p[3:], age
    )


def _hazards(p: Floats, age: Floats) -> list[Floats]:
    """Each kind of unit's contribution to the hazard."""
    logs = np.maximum(_log_shares(p, age), -1e300)
    shares = np.exp(logs - np.logaddexp(*logs))
    return [
        np.where(share == 0, 0, share * WEIBULL.hazard(kind, age)) for share, kind in zip(shares, (p, p[3:]))
    ]


class Mixture(TwoPopulationFamily):
    """`fraction` is the share of the kind with the smaller scale, which `shape` and `scale` describe.

    The likelihood is infinite wherever one kind is a spike on a single failure, and has lesser peaks on chance
    clusters of two. A proper peak has shapes below `STEEPEST`, and `FEWEST_OF_A_KIND` failures of each kind.
    """

    name, order = "mixture", 90
    parameters = ("shape", "scale", "fraction", "shape_2", "scale_2")
    limits = np.array([[-12.0, -4.0, -1e7, -4.0, -1e7], [20.0, np.log(STEEPEST), 1e7, np.log(STEEPEST), 1e7]])
    weibulls, contenders = 2, 4
    unbounded, handicap = True, 6.0

    def cumulative_hazard(self, p: Floats, age: Floats) -> Floats:
        one, two = (np.expm1(-WEIBULL.cumulative_hazard(kind, age)) for kind in (p, p[3:]))
        failed = -p[2] * one - (1 - p[2]) * two
        return np.where(
            failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.logaddexp(*_log_shares(p, age))
        )

    def hazard(self, p: Floats, age: Floats) -> Floats:
        return np.asarray(np.add(*_hazards(p, age)))

    def age_at(self, p: Floats, cumulative: Floats | float) -> Floats:
        # It lies between the two kinds' own.
        ends = np.clip([np.log(kind[1]) + np.log(cumulative) / kind[0] for kind in (p, p[3:])], -700, 700)
        low, high = ends.min(axis=0), ends.max(axis=0)
        for _ in range(56):
            middle = (low + high) / 2
            short = self.cumulative_hazard(p, np.exp(middle)) < cumulative
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.asarray(np.exp((low + high) / 2))

    def service(self, p: Floats, age: Floats | float) -> Floats:
        return np.asarray(p[2] * WEIBULL.service(p, age) + (1 - p[2]) * WEIBULL.service(p[3:], age))

    def spread(self, p: Floats) -> Floats:
        return np.minimum(WEIBULL.spread(p), WEIBULL.spread(p[3:]))

    def landmarks(self, p: Floats, cumulative: Floats) -> Floats:
        return np.sort(np.vstack([WEIBULL.age_at(kind, cumulative[:, None]) for kind in (p, p[3:])]), axis=0)

    def starts(self, initial: InitialEstimate) -> list[Floats]:
        shape = np.clip(initial.shape, 0.1, 25)
        whole = shape, initial.centre - initial.height / initial.shape
        seen, points = initial.records.failures / initial.records.units, []
        reached = np.maximum(-np.expm1(-np.exp(-shape * whole[1])), seen)
        for share in (0.04, 0.12, 0.3, 0.5, 0.7, 0.9):  # The early failures are of one kind.
            early, (late, x) = line_between(initial, 0, share), line_between(initial, share, 1)
            points.append(self.start(share * reached, early, (late, np.maximum(x, whole[1]))))
            points.append(self.start(share * seen, early, (shape, whole[1] - np.log1p(-share) / shape)))
        # Some cluster amid the rest.
        for x in failure_quantiles(initial, (np.arange(_CLUSTERS) + 0.5) / _CLUSTERS):
            points.append(self.start(0.05 * reached, (np.clip(10 * shape, 12, 30), x), whole))
        for x in failure_quantiles(initial, np.array([0.1, 0.3, 0.5, 0.7, 0.9])):
            points.append(self.start(0.2 * reached, (np.minimum(3 * shape, 30), x), whole))
        for share in (0.1, 0.4):  # Some fail at any age, around the rest.
            points.append(
                self.start(np.full(len(shape), share), (shape / 2.5, whole[1]), (shape * 1.5, whole[1]))
            )
        return points

    def labelled(self, theta: Floats) -> Floats:
        level, one, first, two, second = theta
        swapped = np.array([-level, two, second + 2 * level, one, first + 2 * level])
        return np.where((first + level) * np.exp(-one) > (second + level) * np.exp(-two), swapped, theta)

    def proper(self, p: Floats, failures: Records) -> Bools:
        one, two = _hazards(failures.populations.spread(p), failures.age)
        of_first = failures.populations.sum(failures.count * one / (one + two))
        return np.asarray(np.minimum(of_first, failures.units - of_first) > FEWEST_OF_A_KIND - 0.5)


PROVIDES = [Mixture()]
