"""Draws, their summaries and the low-rank shortcut, against algebra."""

import numpy as np
import pytest
from scipy import stats
from support import close

from fleetrel.shared.safety.low_rank import probes, skeleton
from fleetrel.shared.safety.uncertainty import assured, sample_points, summary, variance_shares

POINTS = sample_points(4, 4096)


def test_points_are_repeatable_and_fill_equal_shares():
    np.testing.assert_array_equal(POINTS, sample_points(4, 4096))
    np.testing.assert_array_equal(np.sort((POINTS * 4096).astype(int)), np.tile(np.arange(4096), (4, 1)))
    assert sample_points(2, 1000).shape == (2, 1000)


@pytest.mark.parametrize("inputs", [1, 2, 4])
def test_the_summary_of_a_sum_of_gammas(inputs):
    exact = stats.gamma(1.5 * inputs)
    found = summary(stats.gamma.ppf(POINTS[:inputs], 1.5).sum(axis=0), exact.ppf(0.8))
    assert abs(found["chance_met"] - 0.8) < 0.005
    assert abs(found["mean"] - exact.mean()) < 2 * found["mean_error"] < 0.01 * exact.mean()
    assert [found[each] for each in ("p05", "p50", "p95")] == close(list(exact.ppf([0.05, 0.5, 0.95])), 0.015)
    assert np.isnan(summary(POINTS[0], np.nan)["chance_met"])


def test_the_assured_value_is_within_a_limit_just_when_the_chance_is_enough():
    values = np.arange(1.0, 11)
    assert [assured(values, chance) for chance in (0.8, 0.81, 0.9)] == [8, 9, 9]


def test_shares_of_a_sum_a_product_and_a_constant():
    a, b = np.exp(0.5 * stats.norm.ppf(POINTS[:2]))
    values, spread = np.array([3 * a + 2 * b, a * b, 0 * a + 0.1]), np.expm1(0.25)
    first, both, other = variance_shares([POINTS[:1], POINTS[:2], POINTS[2:3]], values).T
    np.testing.assert_allclose(first, [9 / 13, 1 / (2 + spread), np.nan], atol=0.01)
    np.testing.assert_allclose(both, [1, 1, np.nan], atol=0.001)
    np.testing.assert_allclose(other, [0, 0, np.nan], atol=0.005)


def test_a_few_rows_give_all_the_others_at_draws_that_were_not_probed():
    rates, hours = (
        1e-5 * np.exp(1.4 * stats.norm.ppf(POINTS[:2])),
        np.mgrid[100:4000:20j, 50:900:20j].reshape(2, -1, 1),
    )
    table = np.expm1(-rates[0] * hours[0]) * np.expm1(-rates[1] * hours[1])
    rows, weights = skeleton(table[:, probes(rates.T, 128)])
    assert len(rows) < 30
    np.testing.assert_allclose(weights @ table[rows], table, rtol=1e-4)


def test_a_table_of_full_rank_has_no_skeleton_and_one_of_zeros_an_empty_one():
    assert skeleton(np.random.default_rng(0).random((100, 64))) is None
    assert skeleton(np.zeros((100, 64))).weights.shape == (100, 0)
