"""The defective subpopulation model (a bad batch): only a share of the units can fail, and they fail as a Weibull."""

import numpy as np

from ...arrays import Floats
from .base import InitialEstimate
from .two_population_base import TwoPopulationFamily, line_between
from .weibull import WEIBULL


class Defective(TwoPopulationFamily):
    name, order = "defective", 80
    parameters = ("shape", "scale", "fraction")
    limits = np.array([[-9.0, -5.0, -1e7], [30.0, 7.0, 1e7]])
    weibulls, contenders = 1, 1
    endless, handicap = True, 2.0

    def cumulative_hazard(self, p: Floats, age: Floats) -> Floats:
        return np.asarray(-np.log1p(p[2] * np.expm1(-WEIBULL.cumulative_hazard(p, age))))

    def hazard(self, p: Floats, age: Floats) -> Floats:
        left = p[2] * np.exp(-WEIBULL.cumulative_hazard(p, age))
        return np.where(left == 0, 0, WEIBULL.hazard(p, age) * left / (left + 1 - p[2]))

    def age_at(self, p: Floats, cumulative: Floats | float) -> Floats:
        return WEIBULL.age_at(p, -np.log1p(np.maximum(np.expm1(-cumulative) / p[2], -1)))

    def service(self, p: Floats, age: Floats | float) -> Floats:
        return np.asarray(p[2] * WEIBULL.service(p, age) + (1 - p[2]) * age)

    def spread(self, p: Floats) -> Floats:
        return WEIBULL.spread(p)

    def landmarks(self, p: Floats, cumulative: Floats) -> Floats:
        return WEIBULL.landmarks(p, cumulative)

    def starts(self, initial: InitialEstimate) -> list[Floats]:
        seen, (shape, x) = initial.records.failures / initial.records.units, line_between(initial, 0, 1)
        # The bad units may be nearly all gone, or their failures may only have begun to thin out.
        return [
            self.start(seen * 1.1, (shape, x)),
            self.start(np.minimum(seen * 2.5, (1 + seen) / 2), (initial.shape, x + 1 / initial.shape)),
            self.start(
                np.maximum(seen, 0.6),
                (initial.shape, initial.centre - (initial.height + 0.5) / initial.shape),
            ),
        ]


PROVIDES = [Defective()]
