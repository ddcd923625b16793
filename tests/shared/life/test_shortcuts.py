"""Each family's quick sums against the jets of its plain formulas, and the solver's patience."""

import numpy as np
import pytest
from support import fleet, records, suspended

from fleetrel.shared.autodiff import Jet
from fleetrel.shared.life.families import FAMILIES, Family
from fleetrel.shared.life.likelihood import Likelihood
from fleetrel.shared.solver import maximise


@pytest.mark.parametrize("name", ["weibull", "weibull3", "bathtub"])
def test_quick_sums_have_the_derivatives_of_the_plain_formulas(name):
    family, parts = FAMILIES[name], fleet(4).groupby("part")
    own = records(*((*suspended(each.hours, each.status), 0, 1 + each.index % 3) for _, each in parts))
    likelihood, which = Likelihood(family, own), np.array([0, 3])
    theta = np.random.default_rng(0).normal(size=(len(family.parameters), 2))
    failures, ages = likelihood.failures, likelihood.survivals
    pairs = [
        (family.failure_sum(failures)(theta, which), Family.failure_sum(family, failures)(theta, which)),
        (family.hazard_sum(ages, theta, which), Family.hazard_sum(family, ages, theta, which)),
    ]
    for quick, plain in pairs:
        for part in ("value", "gradient", "hessian"):
            np.testing.assert_allclose(
                *np.broadcast_arrays(getattr(quick, part), getattr(plain, part)), 1e-10, 1e-11
            )


def test_a_level_ridge_is_left_and_a_peak_is_not():
    """−e^−x rises for ever, and −(x − 3)² peaks at 3."""
    steps = np.zeros(2)

    def objective(point, which):
        steps[which] += 1
        (x,) = Jet.variables(point)
        return (-(-x).exp()).where(which == 0, -(x - 3) * (x - 3))

    limits = np.array([[-1e3], [1e3]])
    optimum = maximise(
        objective, np.zeros((1, 2)), np.arange(2), np.ones(1, dtype=bool), limits, stall_limit=10
    )
    assert list(optimum.level) == [True, False] and list(optimum.peaked) == [False, True]
    assert optimum.point[0, 1] == 3 and optimum.value[0] > -1e-9 and steps[0] < 40
