import numpy as np
import pandas as pd

from fleetrel.shared.periods.rolling import alert_levels, window_sums

TABLE, FIRST = np.random.default_rng(0).exponential(size=(40, 3)), np.array([0, 7, 39])
SINCE_FIRST = pd.DataFrame(np.where(np.arange(40)[:, None] >= FIRST, TABLE, np.nan))


def test_a_window_needs_all_its_periods():
    for size in 1, 3, 12, 50:
        found = window_sums(SINCE_FIRST.fillna(0).to_numpy(), FIRST, size)
        np.testing.assert_allclose(found, SINCE_FIRST.rolling(size).sum(), rtol=1e-12)


def test_the_alert_level_is_that_of_the_baseline_before_the_window():
    past = SINCE_FIRST.rolling(10)
    found = alert_levels(SINCE_FIRST.to_numpy(), FIRST, gap=3, baseline=10, sigmas=2.5)
    np.testing.assert_allclose(found, (past.mean() + 2.5 * past.std()).shift(3), rtol=1e-12)


def test_idle_periods_are_left_out_until_they_are_most_of_the_baseline():
    rates = np.array([1, np.nan, 3, np.nan, np.nan, 7, 0])[:, None]
    found = alert_levels(rates, np.array([0]), gap=1, baseline=4, sigmas=1)[:, 0]
    np.testing.assert_allclose(found, [np.nan] * 4 + [2 + 2**0.5, np.nan, 5 + 8**0.5])
