"""The base of the location-scale families, each of which is a straight line on its own probability paper."""

from abc import abstractmethod

import numpy as np

from ...arrays import Floats
from ...autodiff import Jet
from .base import Family, Quantity


class LocationScaleFamily(Family):
    """A family in which z = b·x − a has one fixed distribution, with theta = (a, ln b).

    Without late entry the log-likelihood is concave in (a, b), so it has at most one peak.
    """

    limits = np.array([[-1e7, -9.0], [1e7, 35.0]])

    @abstractmethod
    def paper(self, cumulative: Floats) -> Floats:
        """z, the height on probability paper, from the cumulative hazard."""

    def line(self, theta: list[Jet], x: Floats | Jet) -> Jet:
        return theta[1].exp() * x - theta[0]

    def crossing(self, theta: Floats) -> Quantity:
        """The x at which z = 0."""
        return Quantity(0, theta[0] * np.exp(-theta[1]), lambda psi, t, _: t[1].exp() * psi)
