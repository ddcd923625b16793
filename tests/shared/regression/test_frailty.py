"""The likelihood with a gamma frailty, against quadrature and differences."""

import numpy as np
import pytest
import scipy

from fleetrel.shared.arrays import Segments
from fleetrel.shared.life.records import Records
from fleetrel.shared.regression.frailty import FrailtyLikelihood

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

# Three units, with three, one and two lives.
AGE, ENTRY = np.array([0.3, 0.5, 0.2, 1.0, 0.7, 0.1]), np.array([0.1, 0, 0, 0, 0.2, 0])
FAILED, TERM, UNITS = (
    np.array([1, 1, 0, 0, 1, 0]) > 0,
    np.array([1.0, 1, 1, -2, 0.5, 0]),
    Segments(np.array([3, 1, 2])),
)


def likelihood(upper=AGE, prior=(0.0, 0.0)):
    records = Records.of(np.array([6]), AGE, np.where(FAILED, upper, np.inf), ENTRY, covariates=TERM[None])
    return FrailtyLikelihood(records, UNITS, np.ones(1), *np.array(prior)[:, None])


def by_quadrature(a, log_shape, effect, v):
    shape, factor, total = np.exp(log_shape), np.exp(effect * TERM - a), 0
    for rows in np.split(np.arange(6), UNITS.ends[:-1]):
        hazards = (factor * shape * AGE ** (shape - 1))[rows][FAILED[rows]]
        accrued = (factor * (AGE**shape - ENTRY**shape))[rows].sum()
        frailty = scipy.stats.gamma(1 / v, scale=v)
        total += np.log(
            frailty.expect(lambda z, h=hazards, e=accrued: np.prod(z * h) * np.exp(-z * e), epsabs=1e-12)
        )
    return total


@pytest.mark.parametrize("v", [0.05, 0.8])
def test_the_frailty_is_integrated_out(v):
    theta = np.array([[-0.4], [0.3], [0.2], [v]])
    # The term −Σ ln age of the failures is the same for all parameters, and is left out.
    assert likelihood().at(theta).value[0] - np.log(AGE[FAILED]).sum() == pytest.approx(
        by_quadrature(*theta[:, 0])
    )


@pytest.mark.parametrize("v", [0, 5e-4, 0.8])
@pytest.mark.parametrize("upper", [AGE, AGE + 0.1])
def test_the_derivatives_are_those_of_the_value(v, upper):
    theta, at = np.array([[-0.4], [0.3], [0.2], [v]]), likelihood(upper, (2.0, 0.7)).at
    for index, step in enumerate(1e-6 * np.eye(4)[:, :, None]):
        above, below = at(theta + step), at(theta - step)
        assert (above.value - below.value) / 2e-6 == pytest.approx(at(theta).gradient[index], abs=1e-6)
        assert (above.gradient - below.gradient) / 2e-6 == pytest.approx(at(theta).hessian[index], abs=1e-5)


def test_the_correlation_score_is_a_sum_over_pairs_of_lives():
    residual = FAILED - (AGE - ENTRY)  # at a constant rate of 1
    pairs = np.array([residual[i] * residual[j] for i, j in ((0, 1), (0, 2), (1, 2), (4, 5))])
    assert likelihood().correlation_score(np.zeros((4, 1)))[:, 0] == pytest.approx(
        [pairs.sum(), (pairs**2).sum()]
    )
