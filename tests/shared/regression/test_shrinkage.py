"""The priors on the effects, where the likelihood is normal and the answers are known."""

import numpy as np
import pytest

from fleetrel.shared.arrays import Segments
from fleetrel.shared.regression.shrinkage import Evidence, PoolEffects, empirical_bayes_variance


@pytest.mark.parametrize("scatter", [0, 0.3])
def test_the_scatter_of_many_levels_is_learnt(scatter):
    levels, noise, random = 2000, 0.04, np.random.default_rng(0)
    estimate = random.normal(0, np.sqrt(scatter**2 + noise), (levels + 1, 1)) / (1 + noise)
    covariance = np.eye(levels + 1)[:, :, None] * noise / (1 + noise)
    variance, signal = empirical_bayes_variance(
        estimate, covariance, np.ones((levels + 1, 1)), np.append(np.zeros(levels, int), 1)
    )
    assert variance[0, 0] == pytest.approx(scatter**2, abs=0.008)
    assert signal[0, 0] == pytest.approx(1 + scatter**2 / noise, rel=0.08)


@pytest.mark.parametrize("scatter", [0, 0.02])
def test_a_pool_learns_the_mean_and_the_scatter_of_an_effect(scatter):
    """The term has a standard deviation of 10, and each population measures its effect to 0.03."""
    size, random = 3000, np.random.default_rng(0)
    measured, none = random.normal(0.05, np.hypot(scatter, 0.03), size), np.zeros(size)
    information = np.zeros((3, 3, size))
    information[1, 1] = 0.03**-2
    search, spread = PoolEffects.start(np.array([0]), 1), np.array([none, none + 10, none])
    while not search.is_settled.all():
        score = information[1] * (measured - search.priors.mean[1])
        evidence = Evidence(
            score, information, spread, none + 5, none[None] + 5, np.array([none, none]), none, none
        )
        search = search.after(evidence, Segments(np.array([size])))
    assert search.priors.mean[:, 0] == pytest.approx([0, measured.mean(), 0], abs=1e-5)
    assert search.priors.variance[1, 0] == pytest.approx(scatter**2, abs=7e-5)
    assert np.isnan(search.priors.variance[[0, 2]]).all()
