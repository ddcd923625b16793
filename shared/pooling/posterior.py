"""The posterior of a population's Weibull (its likelihood times a mixture of Gaussians), and draws from it."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..arrays import Floats, Ints
from .gaussians import Moments, given_shape, mixed, moments_of
from .reduced_likelihood import LEAST, MOST, ReducedLikelihood
from .scale_likelihood import ScaleLikelihood

_SHAPES, _MOST_ZOOMS = 20, 12
_FALL = 12.0  # in log density, beyond which nothing is left
# Where the levels lie between the peak and the two ends. They are closer near the peak.
_SIDE = np.linspace(0, 1, 10) ** 1.3
NEVER = -1e300  # stands for a logarithm that could not be worked out, far from all that matters


def log_sum(values: Floats) -> Floats:
    """ln Σ e^values over the last axis."""
    top = values.max(axis=-1)
    return np.asarray(top + np.log(np.exp(values - top[..., None]).sum(axis=-1)))


def under(likelihood: ReducedLikelihood, gaussian: Floats, u: Floats) -> tuple[ScaleLikelihood, Floats]:
    """The likelihood of the level at each ln shape under a Gaussian prior, and the log weight of that shape."""
    mean, variance, log_weight = given_shape(gaussian, u)
    return likelihood.scale_likelihood(u, mean, variance), log_weight


@dataclass(frozen=True)
class ShapeGrid:
    """Evenly spaced ln shapes, (populations, shapes), that cover the mass of each likelihood times one Gaussian."""

    likelihood: ReducedLikelihood
    gaussian: Floats
    u: Floats
    peak: Floats
    variance: Floats
    log_density: Floats

    @classmethod
    def over(cls, likelihood: ReducedLikelihood, gaussian: Floats) -> "ShapeGrid":
        """Find the grids. Each one is narrowed until the posterior's mass fills most of it."""
        prior = moments_of(gaussian)
        low, high = np.clip(prior.u + np.array([[-6], [6]]) * np.sqrt(prior.uu), LEAST, MOST)[:, :, None]
        u = low + (high - low) * np.linspace(0, 1, _SHAPES)
        found, active = np.empty((3, *u.shape)), np.arange(len(likelihood))
        for zoom in range(_MOST_ZOOMS):
            of_active = likelihood.take(active) if len(active) < len(likelihood) else likelihood
            scale_likelihood, log_weight = under(of_active, gaussian[:, active, None], u[active])
            peak, variance, log_mass = scale_likelihood.laplace()
            density = np.fmax(log_mass + log_weight, NEVER)
            found[:, active] = peak, variance, density
            matters = density >= density.max(axis=1, keepdims=True) - _FALL
            first = np.maximum(matters.argmax(axis=1) - 1, 0)
            last = np.minimum(_SHAPES - matters[:, ::-1].argmax(axis=1), _SHAPES - 1)
            # Strong evidence may lie beyond the prior's own reach. Then the search begins again, over all shapes.
            beyond = (matters[:, 0] & (u[active, 0] > LEAST)) | (matters[:, -1] & (u[active, -1] < MOST))
            beyond &= zoom == 0
            loose = (last - first < 0.7 * _SHAPES) | beyond
            if not loose.any() or zoom == _MOST_ZOOMS - 1:
                break
            active = active[loose]
            low = np.where(beyond[loose], LEAST, u[active, first[loose]])[:, None]
            high = np.where(beyond[loose], MOST, u[active, last[loose]])[:, None]
            u[active] = low + (high - low) * np.linspace(0, 1, _SHAPES)
        return cls(likelihood, gaussian, u, *found)

    @property
    def log_mass(self) -> Floats:
        """ln ∫∫ likelihood × Gaussian."""
        return np.asarray(log_sum(self.log_density) + np.log(self.u[:, 1] - self.u[:, 0]))

    def moments(self) -> Moments:
        """The posterior's approximate moments. At each shape, the level's mode stands in for its mean."""
        shape, none = np.exp(self.u), np.zeros(self.u.shape)
        v = self.likelihood.log_oldest[:, None] - self.peak / shape
        weights = np.exp(self.log_density - log_sum(self.log_density)[:, None])
        return mixed(Moments(none, none, self.variance / shape**2, self.u, v), weights)

    def scale_likelihood(self) -> tuple[Floats, Floats, Floats]:
        """At each shape: levels in standard deviations from the peak and their log density, and its log mass."""
        scale_likelihood, log_weight = under(self.likelihood, self.gaussian[:, :, None], self.u)
        top, error = scale_likelihood.density(self.peak)[0], np.sqrt(self.variance)
        reach, share = np.sqrt(2 * _FALL) * error, _FALL / np.exp(scale_likelihood.log_served + self.peak)
        ends = np.array([-reach, np.fmin(reach, np.log1p(share + np.sqrt(2 * share)))])
        for _ in range(2):  # The fall is convex, so Newton's steps cannot go astray.
            value, slope, _ = scale_likelihood.density(self.peak + ends)
            ends = ends + (top - _FALL - value) / slope
        steps = np.concatenate([_SIDE[:0:-1, None, None] * ends[0], _SIDE[:, None, None] * ends[1]])
        density = np.moveaxis(scale_likelihood.density(self.peak + steps)[0] - top, 0, -1)
        steps = np.moveaxis(steps / error, 0, -1)
        area = _areas(steps, density).sum(axis=-1) * error / np.sqrt(2 * np.pi * scale_likelihood.variance)
        return steps, density, np.fmax(top + np.log(area) + log_weight, NEVER)


def _areas(nodes: Floats, log_density: Floats) -> Floats:
    """The mass in each cell, where the log density is straight between the nodes."""
    rise, density = np.diff(log_density), np.exp(log_density)
    level = np.abs(rise) < 1e-6
    return np.asarray(np.diff(nodes) * np.where(level, density[..., 1:], np.diff(density) / rise))


@dataclass(frozen=True)
class _Densities:
    """Densities, (densities, nodes), whose logarithm is straight within each cell."""

    nodes: Floats
    log_density: Floats
    areas: Floats  # (densities, cells)

    def quantile(self, which: Ints, chance: Floats) -> tuple[Ints, Floats, Floats]:
        """The cell in which the density `which` reaches each chance, the share of its width, and the value."""
        cells = self.areas.shape[1]
        after: Floats = np.cumsum(self.areas, axis=1)
        bits = cells.bit_length()
        wanted = chance * after[:, -1].take(which)
        padded = np.pad(after, ((0, 0), (1, 2**bits - cells - 1)), constant_values=np.inf)
        cell = which << bits
        for bit in reversed(range(bits)):
            cell += (padded.take(cell + (1 << bit)) < wanted) * (1 << bit)
        cell -= which << bits
        flat = which * cells + cell
        left = 1 - (after.take(flat) - wanted) / self.areas.take(flat)
        rise = np.clip(np.diff(self.log_density), -30, 30)
        rise = np.where(np.abs(rise) < 1e-9, 1e-9, rise)
        share = np.log1p(np.clip(left, 0, 1) * np.expm1(rise).take(flat)) / rise.take(flat)
        return cell, share, self.nodes.take(flat + which) + share * np.diff(self.nodes).take(flat)


@cache
def even_points(count: int) -> Floats:
    """Sobol's points (2, count) in the unit square. They are the middles of equal shares of each side.

    `count` is a power of two. The first half or quarter of them is evenly spread too. SciPy's own would have every
    worker import `scipy.stats`, which is slow.
    """
    points = np.array([[0b0101010101010101 % count], [0b0011001100110011 % count]])
    first = second = count // 2
    while first:
        points = np.hstack([points, points ^ [[first], [second]]])
        first, second = first // 2, second ^ second // 2
    return np.asarray((points + 0.5) / count)


class Posterior:
    """The posteriors of many populations.

    `gaussians` are (6, populations, parts), and a prior is the sum of its parts.
    """

    def __init__(self, likelihood: ReducedLikelihood, gaussians: Floats) -> None:
        self.likelihood, self._gaussians = likelihood, gaussians
        size, parts = gaussians.shape[1:]
        grid = ShapeGrid.over(likelihood.take(np.repeat(np.arange(size), parts)), gaussians.reshape(6, -1))
        steps, density, log_mass = grid.scale_likelihood()
        steps, density = (each.reshape(-1, each.shape[-1]) for each in (steps, density))
        self._levels = _Densities(steps, density, _areas(steps, density))
        # The grids of a population's parts are laid end to end, with no mass between them.
        u, log_mass = grid.u.reshape(size, -1), log_mass.reshape(size, -1)
        log_mass = np.maximum(log_mass - log_mass.max(axis=1, keepdims=True), -600)
        areas = _areas(u, log_mass)
        areas[:, _SHAPES - 1 :: _SHAPES] = 0
        self._shapes = _Densities(u, log_mass, areas)

    @cached_property
    def first_share(self) -> Floats:
        """The probability of each population's first part."""
        areas = self._shapes.areas
        return np.asarray(areas[:, :_SHAPES].sum(axis=1) / areas.sum(axis=1))

    def draws(self, points: Floats) -> tuple[Floats, Floats]:
        """The ln shapes and the levels (populations, draws) at `points` (2, draws) of the unit square."""
        population = np.repeat(np.arange(len(self.likelihood))[:, None], points.shape[1], axis=1)
        cell, share, u = self._shapes.quantile(population, points[0])
        nearest = population * self._shapes.nodes.shape[1] + cell + (share > 0.5)
        step = self._levels.quantile(nearest, points[1])[2]
        gaussian = self._gaussians.reshape(6, -1).take(
            population * self._gaussians.shape[2] + cell // _SHAPES, axis=1
        )
        scale_likelihood = under(self.likelihood, gaussian, u)[0]
        peak = scale_likelihood.peak()
        return u, peak + step / np.sqrt(scale_likelihood.density(peak)[2])
