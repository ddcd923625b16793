import numpy as np
from scipy import stats
from support import close

from fleetrel.shared.periods.calendar import Calendar
from fleetrel.shared.periods.counts import PeriodCounts
from fleetrel.shared.periods.seasons import Seasons
from fleetrel.shared.periods.trends import trends

CALENDAR = Calendar.of("month", 0, 1825, 0)  # five years
WINTER = np.exp(0.7 * np.cos(2 * np.pi * np.arange(61) / 12))[:, None]
SERVICE = np.append(np.ones(60), 0)[:, None]


def found(failures):
    """The trends in counts at a constant rate."""
    failures = failures * SERVICE
    exposure = SERVICE + 0 * failures
    counts = PeriodCounts(failures, exposure, exposure * failures.sum(axis=0) / 60, 0 * exposure)
    with np.errstate(all="ignore"):
        return trends(counts, np.zeros(failures.shape[1]), CALENDAR)


def test_at_a_constant_rate_it_is_the_exact_test_of_two_counts():
    failures = np.full((61, 1), 4.0)
    failures[57:] = 12
    trend = found(failures)
    assert (trend.periods[0], trend.failures[0], trend.expected[0]) == close((3, 36, 12), 1e-12)
    assert trend.p_value[0] == close(6 * stats.binom.sf(35, 57 * 4 + 36, 3 / 60), 1e-9)


def test_an_excess_counts_for_as_long_as_it_lasts():
    failures = np.full((61, 2), 4.0)
    failures[36:, 0] = failures[36:56, 1] = 12
    trend = found(failures)
    assert trend.periods[0] == 24 and trend.p_value[0] < 1e-12 and trend.p_value[1] > 0.5


def test_chance_and_a_usual_season_give_few_small_p_values():
    random = np.random.default_rng(0)
    for means in (
        np.full((61, 2000), 4),
        4 * np.roll(WINTER, -2) * np.ones(2000),
        random.gamma(4, 10, (61, 2000)),
    ):
        assert (found(random.poisson(means)).p_value < 0.01).mean() < 0.015


def test_a_season_is_learnt_from_the_fleet_and_a_drift_is_none():
    random, drift = np.random.default_rng(1), np.exp(np.arange(61) / 30)[:, None]
    for season in WINTER, np.ones((61, 1)):
        failures = random.poisson(0.5 * drift * season * np.ones(300)).astype(float)
        factor, dispersion = Seasons(failures, np.ones(failures.shape), CALENDAR).before(60)
        np.testing.assert_allclose(np.median(factor, axis=1), season[:12, 0] / season[:12].mean(), atol=0.15)
        assert np.median(dispersion) < 1.1
