"""The reduced likelihood of a population, against the textbook one."""

import numpy as np
import pytest
import slow
from fleets import KINDS, population
from scipy import special
from slow import loglik_on
from support import records

from fleetrel.shared.pooling.reduced_likelihood import reduce_likelihood
from fleetrel.shared.pooling.scale_likelihood import poisson_peak

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def test_the_peak_of_a_count_under_a_normal_prior():
    z = np.append(np.linspace(-40, 40, 2001), np.geomspace(1, 1e20, 200))
    np.testing.assert_allclose(
        poisson_peak(0 * z, 0 * z, z, 1 + 0 * z), np.log(special.wrightomega(z)), atol=1e-6
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("units", [6, 400])
def test_evidence_is_the_likelihood(kind, units):
    data = records(population(kind, units, 1))
    evidence, random = reduce_likelihood(data), np.random.default_rng(0)
    u, v = random.normal(np.log([[2], [1000]]), 0.8 / units**0.5, (2, 30))
    levels = evidence.scale_likelihood(u[None], v[None], np.ones(1))
    reduced = levels.density(levels.mean)[0][0]
    plain = [slow.loglik("weibull", p, data) for p in np.exp([u, v]).T]
    assert np.ptp(reduced - plain) < (0.1 if data.interval.any() else 1e-2)


@pytest.mark.parametrize("kind", KINDS[2:])
def test_no_shape_however_steep_gets_a_likelihood_above_the_real_maximum(kind):
    u, v = np.meshgrid(np.linspace(-3.9, 6.9, 40), np.linspace(3, 9, 300))
    for seed, scale in enumerate([100, 300, 1000] * 3):
        data = records(population(kind, 30, seed, scale=scale))
        levels = reduce_likelihood(data).scale_likelihood(u.reshape(1, -1), v.reshape(1, -1), np.ones(1))
        reduced = levels.density(levels.mean)[0] - np.log(data.lower[data.exact]).sum()
        assert reduced.max() < loglik_on(u, v, data).max() + 1
