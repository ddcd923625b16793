"""Gaussians in u = ln shape and v = ln scale, in canonical (information) form, in which to multiply is to add.

A Gaussian is an array whose first axis holds (uu, uv, vv, hu, hv, c), for the logarithm

    c + hu·u + hv·v − (uu·u² + 2·uv·u·v + vv·v²) / 2.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats

_LOG_TWO_PI = float(np.log(2 * np.pi))


class Moments(NamedTuple):
    """The covariance and the mean of (u, v)."""

    uu: Floats
    uv: Floats
    vv: Floats
    u: Floats
    v: Floats


def _inverted(uu: Floats, uv: Floats, vv: Floats, u: Floats, v: Floats) -> Moments:
    """The matrix's inverse, and that times the vector. It turns either form of a normal into the other."""
    size = uu * vv - uv * uv
    return Moments(vv / size, -uv / size, uu / size, (vv * u - uv * v) / size, (uu * v - uv * u) / size)


def moments_of(gaussian: Floats) -> Moments:
    return _inverted(*gaussian[:5])


def gaussian_of(moments: Moments, log_weight: Floats | float = 0.0) -> Floats:
    """The density with these moments, times a weight."""
    uu, uv, vv, hu, hv = _inverted(*moments)
    constant = (np.log(uu * vv - uv * uv) - hu * moments.u - hv * moments.v) / 2 - _LOG_TWO_PI
    return np.array(np.broadcast_arrays(uu, uv, vv, hu, hv, constant + log_weight))


def given_shape(gaussian: Floats, u: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean and the variance of v at each u, and the logarithm of the Gaussian's integral over v."""
    uu, uv, vv, hu, hv, constant = gaussian
    mean = (hv - uv * u) / vv
    return mean, 1 / vv, constant + u * (hu - uu * u / 2) + (mean * mean * vv + _LOG_TWO_PI - np.log(vv)) / 2


def squared_distance(one: Moments, other: Moments) -> Floats:
    """Between the two means, in standard deviations of their difference."""
    du, dv = one.u - other.u, one.v - other.v
    scaled = _inverted(one.uu + other.uu, one.uv + other.uv, one.vv + other.vv, du, dv)
    return du * scaled.u + dv * scaled.v


def mixed(parts: Moments, weights: Floats) -> Moments:
    """The moments of a mixture over the last axis, whose weights add up to 1."""
    u, v = ((weights * mean).sum(axis=-1) for mean in (parts.u, parts.v))
    du, dv = parts.u - u[..., None], parts.v - v[..., None]
    second = parts.uu + du * du, parts.uv + du * dv, parts.vv + dv * dv
    uu, uv, vv = ((weights * each).sum(axis=-1) for each in second)
    return Moments(uu, uv, vv, u, v)


def quotient(moments: Moments, divisor: Floats) -> Floats:
    """The Gaussian whose product with `divisor` has these moments, for one population in each column.

    Along an axis on which it would curve upwards it is made straight, and the mean is kept.
    """
    uu, uv, vv = gaussian_of(moments)[:3] - divisor[:3]
    sizes, axes = np.linalg.eigh(np.nan_to_num([[uu, uv], [uv, vv]]).transpose(2, 0, 1))
    kept = np.maximum(sizes, 0)
    gaussian = np.array([(axes[:, i] * axes[:, j] * kept).sum(axis=1) for i, j in ((0, 0), (0, 1), (1, 1))])
    uu, uv, vv = gaussian + divisor[:3]
    hu = uu * moments.u + uv * moments.v - divisor[3]
    hv = uv * moments.u + vv * moments.v - divisor[4]
    return np.array([*gaussian, hu, hv, np.zeros(len(hu))])
