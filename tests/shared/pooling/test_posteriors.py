"""Pooled and prior-informed estimates, against plain sums over fine grids of the textbook likelihood."""

import numpy as np
import pytest
from fleets import KINDS, population
from scipy import optimize, stats
from slow import loglik_on
from support import close, records

from fleetrel.shared.arrays import Segments
from fleetrel.shared.life.models import B10
from fleetrel.shared.pooling import rates, weibulls
from fleetrel.shared.pooling.estimates import Weibulls, without_failures
from fleetrel.shared.pooling.priors import PriorRanges
from fleetrel.shared.pooling.reduced_likelihood import reduce_likelihood

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
LEVELS = np.array([0.05, 0.5, 0.95])


def ranges(size=1, **given):
    return PriorRanges(
        *(
            np.tile(np.array(given.get(name, [np.nan] * 2), dtype=float)[:, None], size)
            for name in PriorRanges.__annotations__
        )
    )


def errors(found, place, u, v, density):
    """How far the chance of each lower bound, estimate and upper bound under `density` is from its level."""
    quantities = {"shape": u, "scale": v, "b10": v + np.log(B10) / np.exp(u)}
    chances = [
        [
            (density * (values < np.log(found.columns[name + end][place]))).sum()
            for end in ("_lower", "", "_upper")
        ]
        for name, values in quantities.items()
    ]
    return np.abs(np.array(chances) / density.sum() - LEVELS)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("units", [4, 15, 150])
@pytest.mark.parametrize("given", [{"shape": [1.5, 3.5]}, {"shape": [0.8, 4], "scale": [500, 5000]}])
def test_a_prior_alone(kind, units, given):
    data = records(population(kind, units, 3))
    found = Weibulls.of(reduce_likelihood(data), ranges(**given), None, 0.9)
    reach = {4: 2.5, 15: 1.2, 150: 0.6}[units]
    u, v = np.meshgrid(
        np.log(2) + reach * np.linspace(-1.6, 1, 401), np.log(1000) + reach * np.linspace(-1, 2, 150)
    )
    v = v + 3 * reach / 149 * (np.arange(401) * 0.618 % 1 - 0.5)  # so that no two scales are equal
    log_density = loglik_on(u, v, data)
    for name, (low, high) in given.items():
        deviation = np.log(high / low) / np.ptp(stats.norm.ppf(LEVELS))
        log_density += stats.norm.logpdf(u if name == "shape" else v, np.log(low * high) / 2, deviation)
    off = errors(found, 0, u, v, np.exp(log_density - log_density.max()))
    assert off[:, ::2].max() < 0.012
    assert off[:2, 1].max() < 0.03  # B10 is not a median, but follows from these two.


def test_without_evidence_the_ranges_come_back():
    given = {"shape": [1.8, 3.0], "scale": [2000, 9000]}
    found = Weibulls.of(reduce_likelihood(records(([1e-3], [np.inf]))), ranges(**given), None, 0.9).columns
    for name, ends in given.items():
        assert [found[f"{name}_lower"][0], found[f"{name}_upper"][0]] == close(ends, 0.01)


def test_a_narrow_range_without_failures_is_a_held_shape():
    ages = np.array([800.0, 1500, 2100])
    lower = without_failures(reduce_likelihood(records((ages, np.inf))), np.array([[1.999], [2.001]]), 0.9)
    assert lower["scale_lower"][0] == close(((ages**2).sum() / -np.log(0.1)) ** 0.5, 2e-3)


def metropolis(members, prior, outliers, random, chains=300, sweeps=700):
    """Draws (2, members, draws) of u and v from the whole hierarchy, by the plainest of Markov chains."""

    def density(theta, h):
        u, v = theta
        a, b, rho = (u - h[0]) / np.exp(h[2]), (v - h[1]) / np.exp(h[3]), np.tanh(h[4])
        usual = np.exp(-(a * a - 2 * rho * a * b + b * b) / (2 - 2 * rho**2) - h[2] - h[3])
        wide = sum(
            np.exp(c + hu * u + hv * v - (uu * u * u + 2 * uv * u * v + vv * v * v) / 2)
            for uu, uv, vv, hu, hv, c in outliers
        )
        return np.log(0.96 * usual / (2 * np.pi * np.sqrt(1 - rho**2)) + wide)

    def likelihood(theta):
        return np.array([loglik_on(u, v, data) for u, v, data in zip(*theta, members)])

    def whole(theta, h, own):
        return (own + density(theta, h)).sum(axis=0) - (((h - prior).T / weibulls.DEVIATION) ** 2).sum(
            axis=1
        ) / 2

    def step(*shape):
        return random.normal(size=shape) * random.choice([0.05, 0.15, 0.5], shape[1:])

    h = prior + step(5, chains)
    theta, kept = h[:2, None] + step(2, len(members), chains), []
    own = likelihood(theta)
    for sweep in range(sweeps):
        moved = theta + step(*theta.shape)
        new = likelihood(moved)
        taken = np.log(random.random(own.shape)) < new + density(moved, h) - own - density(theta, h)
        theta, own = np.where(taken, moved, theta), np.where(taken, new, own)
        for together in (0, 0, 1):  # The pool moves alone, or takes its members along.
            change = step(5, chains)
            moved = theta + together * change[:2, None]
            new = likelihood(moved) if together else own
            taken = np.log(random.random(chains)) < whole(moved, h + change, new) - whole(theta, h, own)
            h, theta, own = (
                np.where(taken, h + change, h),
                np.where(taken, moved, theta),
                np.where(taken, new, own),
            )
        if sweep > sweeps // 2:
            kept.append(theta)
    return np.concatenate(kept, axis=-1)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "scale"), [(0, 1200), (1, 1200), (2, 3000)])
def test_a_small_pool_carries_its_own_uncertainty(seed, scale):
    random = np.random.default_rng(seed)
    members = [
        population(
            kind, units, 10 * seed + units, random.lognormal(0.7, 0.2), random.lognormal(np.log(scale), 0.4)
        )
        for kind, units in zip(KINDS, (30, 12, 8, 5, 3))
    ]
    evidence, pools = reduce_likelihood(records(*members)), Segments(np.array([5]))
    gaussians, _ = weibulls.learn(evidence, pools)
    found = Weibulls.of(evidence, ranges(5), gaussians, 0.9)
    prior = weibulls.pool_prior(evidence, pools)
    u, v = metropolis([records(each) for each in members], prior, gaussians[:, 0, -2:].T, random)
    # One bell stands for all of the pool's draws, which is good to about 0.02 in a tail.
    off = np.array([errors(found, place, u[place], v[place], np.ones(u.shape[1])) for place in range(5)])
    assert off[:, :, ::2].mean() < 0.02
    assert off[:, :2, 1].mean() < 0.08


def test_a_large_pool_of_rates_is_the_negative_binomials_maximum():
    random = np.random.default_rng(0)
    exposure = random.lognormal(9, 1, 3000)
    failures = random.poisson(exposure * random.gamma(2.0, 1e-4, 3000)).astype(float)
    found, pool = rates.learn(failures, exposure, ranges(3000), Segments(np.array([3000])))

    def loss(h):
        size = np.exp(h[1])
        return -stats.nbinom.logpmf(failures, size, size / (size + np.exp(h[0]) * exposure)).sum()

    mean, size = np.exp(optimize.minimize(loss, [-8, 1], method="Nelder-Mead").x)
    assert [pool["rate"][0], pool["rate_spread"][0]] == close([mean, size**-0.5], 0.05)
    usual = ~found.outlier
    assert usual.mean() > 0.995
    expected = (size + failures) / (size / mean + exposure)
    np.testing.assert_allclose(found.columns(0.9)["rate"][usual], expected[usual], rtol=0.08)


def test_a_range_of_rates_is_a_gamma_prior():
    found = rates.Rates.alone(np.array([0.0, 3]), np.array([0.0, 1e4]), ranges(2, rate=[1e-5, 2e-4]))
    columns = found.columns(0.9)
    assert [columns["rate_lower"][0], columns["rate_upper"][0]] == close([1e-5, 2e-4])
    assert [*np.diff(found.failures), *np.diff(found.exposure)] == close([3, 1e4])
