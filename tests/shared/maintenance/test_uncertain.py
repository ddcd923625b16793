"""Replacement ages under uncertainty, and their bounds, against plain searches."""

import numpy as np
import pytest
import slow
from fleets import population
from scipy import optimize, stats
from support import close, records

from fleetrel.shared.life.families import FAMILIES, WEIBULL
from fleetrel.shared.life.models import FitOptions, Model
from fleetrel.shared.maintenance.age_bounds import optimal_age_bounds
from fleetrel.shared.maintenance.bayesian_replacement import (
    least_expected_cost,
    per_service_of_draws,
    weibull_optimum,
)
from fleetrel.shared.maintenance.counts import count_quantiles
from fleetrel.shared.maintenance.replacement import optimal_age, per_service


def test_the_quick_weibull_optimum_is_the_general_one():
    shape, failure = (
        each.ravel() for each in np.meshgrid([0.7, 1, 1.1, 1.4, 2, 5, 30], [0.5, 1.3, 2, 5, 100, 1e5])
    )
    p, planned = np.array([shape, np.full(len(shape), 1000)]), np.ones(len(shape))
    quick, general = weibull_optimum(p, planned, failure), optimal_age(WEIBULL, p, planned, failure)
    near = general < 5000
    np.testing.assert_allclose(quick[near], general[near], rtol=1e-4)
    assert (quick[~near] > 5000).all()


@pytest.mark.parametrize(("shape", "spread"), [(1.6, 0.3), (2.2, 0.2), (3, 0.8), (15, 0.1), (2, 1e-6)])
@pytest.mark.parametrize("failure", [3.0, 50.0])
def test_the_least_expected_cost_is_that_of_a_fine_grid(shape, spread, failure):
    draws = np.random.default_rng(0).lognormal(np.log([[shape], [1000]]), [[spread / 2], [spread]], (2, 128))
    ages, costs = np.geomspace(20, 20_000, 2000), (np.ones(1), np.full(1, failure))
    expected = per_service(WEIBULL, draws[:, None], ages[:, None], *costs).mean(axis=1)
    age = least_expected_cost(draws[:, None], weibull_optimum(draws[:, None], *costs), *costs)
    assert per_service_of_draws(draws[:, None], age, *costs).mean() == close(expected.min(), 2e-4)
    assert age[0] == close(ages[expected.argmin()], 0.03)


@pytest.mark.parametrize(
    ("name", "units"), [("weibull", 7), ("weibull", 12), ("weibull", 100), ("lognormal", 40), ("gamma", 40)]
)
def test_bounds_are_the_extremes_over_the_likelihood_region(name, units):
    data, costs = records(population("suspended", units, 4, shape=3.5)), (np.ones(1), np.full(1, 8.0))
    model = Model(FAMILIES[name], data, FitOptions())
    p, floor = model.fit.parameters[:, 0], model.fit.loglik[0] - stats.chi2.ppf(0.9, 1) / 2
    edge = []
    for angle in np.linspace(0, 2 * np.pi, 400):
        way = np.array([np.cos(angle) * (0.1 if name == "lognormal" else 1), np.sin(angle)])
        length = optimize.brentq(
            lambda t, way=way: max(slow.loglik(name, p * np.exp(t * way), data), -1e9) - floor, 0, 5
        )
        edge.append(p * np.exp(length * way))
    ages = optimal_age(model.family, np.transpose(edge), *(each.repeat(400) for each in costs))
    assert optimal_age_bounds(model.region, np.arange(1), *costs)[:, 0] == close(
        [ages.min(), ages.max()], 0.01
    )


def test_with_a_held_shape_the_bounds_follow_the_scale():
    model = Model(WEIBULL, records(population("suspended", 20, 4)), FitOptions(shape=2.5))
    ends = optimal_age_bounds(model.region, np.arange(1), np.ones(1), np.full(1, 5.0))[:, 0]
    assert ends == close(0.49304696 * np.ravel(model.parameter_bounds("scale")), 1e-3)


def test_negative_binomial_quantiles():
    mean, size, levels = (
        np.array([0, 0.3, 12, 4000]),
        np.array([1, 0.5, 3, 0.7]),
        np.array([0.05, 0.95, 0.9999]),
    )
    expected = stats.nbinom.ppf(levels[:, None], size, size / (size + mean))
    np.testing.assert_array_equal(count_quantiles(mean, 1 + mean / size, levels), expected)


def test_quantiles_of_counts_that_vary_no_more_than_by_chance():
    trials, chance, levels = (
        np.array([1, 7, 300, 5000]),
        np.array([0.2, 0.6, 0.1, 0.5]),
        np.array([0.05, 0.95]),
    )
    mean = trials * chance
    assert (
        count_quantiles(mean, 1 - chance, levels) == stats.binom.ppf(levels[:, None], trials, chance)
    ).all()
    assert (count_quantiles(mean, np.ones(4), levels) == stats.poisson.ppf(levels[:, None], mean)).all()
