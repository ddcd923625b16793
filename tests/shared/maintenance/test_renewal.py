import numpy as np
import pytest
from support import close

from fleetrel.shared.maintenance.renewal import renewal_function, with_replacements


def simulated(shape, ages, horizon, runs=200_000):
    """The mean failures at positions whose units are of these ages, for a scale of 1."""
    random = np.random.default_rng(0)
    ages = np.resize(ages, runs)
    clock, failures = (ages**shape + random.exponential(size=runs)) ** (1 / shape) - ages, 0
    while (clock <= horizon).any():
        failures += (clock <= horizon).sum()
        clock += random.weibull(shape, runs)
    return failures / runs


@np.errstate(all="ignore")
def test_an_exponential_renews_at_its_rate():
    service = np.array([0, 0.001, 0.3, 5, 300])
    assert list(renewal_function(np.ones(5), service)) == close(list(service), 0.01)


@pytest.mark.parametrize("shape", [0.7, 1.5, 4])
@pytest.mark.parametrize("horizon", [0.5, 3])
@np.errstate(all="ignore")
def test_replacements_fail_as_in_a_simulation(shape, horizon):
    ages, service = np.array([0, 0.4, 0.9]), np.linspace(0, horizon, 13)[1:, None]
    first = np.diff(-np.expm1(ages**shape - (ages + service) ** shape).sum(axis=1), prepend=0)[:, None]
    found = with_replacements(np.array([shape]), np.array([3.0]), first, service)[-1, 0]
    assert found / 3 == close(simulated(shape, ages, horizon), 0.02)
