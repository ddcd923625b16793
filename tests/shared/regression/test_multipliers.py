"""The fit of each unit's multiplier, against a plain likelihood and against made-up fleets."""

from dataclasses import replace

import numpy as np
import pytest
import scipy
from frail import UnevenFleet
from support import close

from fleetrel.shared.life.families import WEIBULL
from fleetrel.shared.life.fitting import maximum_likelihood
from fleetrel.shared.life.records import Records
from fleetrel.shared.regression.unit_regression import Baseline, UnitRegression

POSITIONS = UnevenFleet("positions", units=4000, service=2, site=2.1, frailty=0.5)


def fitted(rows, *, history=True, sites=True, inspected_every=0):
    rows = rows.sort_values("id", kind="stable")
    age, failed = rows.hours.to_numpy(), rows.failed.to_numpy() > 0
    lower = np.where(failed, age // inspected_every * inspected_every, age) if inspected_every else age
    records = Records.of(np.array([len(rows)]), lower, np.where(failed, lower + inspected_every, np.inf))
    fit = maximum_likelihood(WEIBULL, records)
    if sites:
        records = replace(records, covariates=np.array([rows.site == "coastal"], float))
    baseline = Baseline(*fit.parameters, fit.covariance[1, 1], np.array([np.inf]))
    return rows, UnitRegression(
        records, [2] * sites, rows.id.to_numpy() if history else None, baseline, repaired=False
    ).fit()


def test_many_records_give_the_maximum_of_a_plain_likelihood():
    rows, found = fitted(POSITIONS.draw()[0])
    age, failed, unit = rows.hours.to_numpy(), rows.failed.to_numpy() > 0, rows.id.to_numpy()
    coastal, n = (rows.site == "coastal").to_numpy(), np.bincount(unit, failed)

    def cumulative(p):
        return (age / np.exp(p[0])) ** p[1] * np.exp(p[2] * coastal)

    def minus_loglik(p):
        k, gammaln = 1 / p[3], scipy.special.gammaln
        of_units = (
            gammaln(k + n)
            - gammaln(k)
            + k * np.log(k)
            - (k + n) * np.log(k + np.bincount(unit, cumulative(p)))
        )
        return -np.log(p[1] * cumulative(p) / age)[failed].sum() - of_units.sum()

    best = scipy.optimize.minimize(minus_loglik, [7, 2, 0.5, 0.5], method="Nelder-Mead", tol=1e-6).x
    assert [found.shape[0], found.frailty_variance[0]] == close(best[[1, 3]], 2e-3)
    frailty = ((1 + best[3] * n) / (1 + best[3] * np.bincount(unit, cumulative(best))))[unit]
    assert found.multiplier * (age / found.scale) ** found.shape == close(frailty * cumulative(best), 0.02)
    assert found.past[0].tolist() == n[unit].tolist()


def test_failures_found_at_inspections_give_the_true_effect():
    _, found = fitted(
        UnevenFleet(units=20_000, service=2, site=3).draw()[0], history=False, inspected_every=700
    )
    assert found.factors.max() / found.factors.min() == close(3, 0.06) and found.shape[0] == close(2, 0.04)


def test_units_that_do_not_differ_seldom_get_a_frailty_and_never_much():
    fleets = (replace(POSITIONS, units=500, site=1, frailty=0, seed=seed) for seed in range(30))
    variances = np.array([fitted(each.draw()[0], sites=False)[1].frailty_variance[0] for each in fleets])
    assert (variances == 0).mean() >= 0.75 and variances.max() < 0.12


def test_lives_that_are_not_weibull_are_no_frailty():
    rows, _ = replace(POSITIONS, units=30_000, site=1, frailty=0).draw()
    lives = np.random.default_rng(0).lognormal(np.log(1000), 0.6, (30_000, 12))
    ends, served = lives.cumsum(axis=1), rows.groupby("id").served.first().to_numpy()[:, None]
    kept = ends - lives < served
    lognormal = rows.iloc[np.zeros(kept.sum(), int)].assign(
        id=np.nonzero(kept)[0],
        hours=(np.minimum(ends, served) - ends + lives)[kept],
        failed=(ends < served)[kept],
    )
    _, found = fitted(lognormal, sites=False)
    assert not found.adjusted[0] and found.multiplier == pytest.approx(1)
