"""Carrying one part's change from lab to field over to another part."""

import numpy as np

from ..arrays import Floats


@np.errstate(all="ignore")
def hazard_change(lab: Floats, field: Floats) -> tuple[Floats, Floats]:
    """x and y such that the field hazard is the lab hazard times age^x · e^y. Arguments are (shape, scale)."""
    return field[0] - lab[0], _log_coefficient(field) - _log_coefficient(lab)


@np.errstate(all="ignore")
def transferred(other: Floats, x: Floats, y: Floats) -> Floats:
    """The Weibull whose hazard is that of `other` times age^x · e^y. NaN where its shape would not be positive."""
    shape = np.where(other[0] + x > 0, other[0] + x, np.nan)
    return np.array([shape, np.exp((np.log(shape) - _log_coefficient(other) - y) / shape)])


def _log_coefficient(p: Floats) -> Floats:
    """ln c, where the hazard is c · age^(shape − 1)."""
    return np.asarray(np.log(p[0]) - p[0] * np.log(p[1]))
