"""Calibrated bounds, against exact pivots and against the truth of simulated populations."""

import numpy as np
import pandas as pd
import pytest
from fleets import field_data, misses, stopped_tests
from scipy import stats
from support import assert_same_tables, cli, close, fleet, records, suspended

from fleetrel.scheduler import fit, load
from fleetrel.shared.life.bootstrap import replicas_of
from fleetrel.shared.life.families import FAMILIES, WEIBULL
from fleetrel.shared.life.models import B10, FitOptions, Model
from fleetrel.worker.errors import InputError

CALIBRATED = FitOptions(bounds="calibrated")


def test_a_complete_lognormal_sample_has_students_and_the_chi_square_bounds():
    logs = np.random.default_rng(0).normal(7, 0.5, (40, 5))
    found = Model(
        FAMILIES["lognormal"], records(*(suspended(np.exp(each), True) for each in logs)), CALIBRATED
    ).columns()
    mean, deviation = logs.mean(axis=1), logs.std(axis=1, ddof=1)
    for end, level in (("lower", 0.05), ("upper", 0.95)):
        scores = (found[f"mu_{end}"] - mean) / deviation * 5**0.5
        assert stats.t.cdf(scores, 4).mean() == pytest.approx(level, abs=0.007)
        assert stats.chi2.sf(4 * (deviation / found[f"sigma_{end}"]) ** 2, 4).mean() == pytest.approx(
            level, abs=0.007
        )


def test_a_held_shape_has_the_chi_square_bounds():
    lives = np.random.default_rng(1).exponential(size=(40, 4))
    found = Model(
        FAMILIES["exponential"], records(*(suspended(each, True) for each in lives)), CALIBRATED
    ).columns()
    for end, level in (("lower", 0.05), ("upper", 0.95)):
        assert stats.chi2.sf(2 * lives.sum(axis=1) / found[f"scale_{end}"], 8).mean() == pytest.approx(
            level, abs=0.007
        )


@pytest.mark.slow
@pytest.mark.parametrize(("simulate", "failures", "units"), [(stopped_tests, 3, 30), (field_data, 5, 20)])
def test_each_side_misses_as_stated(simulate, failures, units):
    p = np.array([2.0, 1000])
    data = simulate(WEIBULL, p, failures, units, 2000)
    found = pd.DataFrame(Model(WEIBULL, data, CALIBRATED).columns())[data.failures >= 3]
    for name, truth in (("shape", 2), ("b10", WEIBULL.age_at(p, B10))):
        assert all(0.03 <= side <= 0.07 for side in misses(found, name, truth)), name


def test_replicas_are_observed_as_the_population_was():
    random = np.random.default_rng(2)
    life, entry = 1000 * random.weibull(2, 60), random.uniform(100, 900, 60)
    seen = tuple(
        each[life > entry] for each in (*suspended(np.minimum(life, entry + 200), life < entry + 200), entry)
    )
    data = records(seen)
    fitted = Model(WEIBULL, data, FitOptions()).fit
    replicas = replicas_of(WEIBULL, fitted.parameters, data, 500)
    assert set(replicas.units) == set(data.units)
    assert replicas.failures.std() > 1 and replicas.entry.min() > 100
    assert [replicas.failures.mean(), replicas.exposure.mean()] == close(
        [data.failures[0], data.exposure[0]], 0.15
    )


def test_runs_repeat_and_estimates_stay():
    data, options = fleet(units=12), {"by": "part", "dist": ["weibull", "gamma"], "bounds": "calibrated"}
    tables = fit(data, **options)
    assert_same_tables(tables, fit(data.sample(frac=1, random_state=0), batch_size=12, **options))
    fits, plain = tables["fits"], fit(data, **options | {"bounds": "likelihood"})["fits"]
    weibull = fits.distribution == "weibull"
    pd.testing.assert_series_equal(fits.b10, plain.b10)
    pd.testing.assert_frame_equal(fits[~weibull].filter(like="_lower"), plain[~weibull].filter(like="_lower"))
    assert (fits.b10_lower != plain.b10_lower)[weibull].all()
    in_days = fit(data.assign(hours=data.hours / 24), **options)["fits"]
    np.testing.assert_allclose(in_days.b10_lower * 24, fits.b10_lower, rtol=1e-4)


def test_curves_agree_with_b10():
    data = fleet(1, 12)
    ends = fit(data, bounds="calibrated")["fits"].loc[0, ["b10_lower", "b10_upper"]].to_list()
    curves = fit(data, bounds="calibrated", at=ends)["curves"]
    assert [curves.reliability_lower[0], curves.reliability_upper[1]] == close([0.9, 0.9], 0.02)


def test_few_failures_bring_advice_that_works():
    fleet(1, 12).to_csv("a.csv", index=False)
    assert "too narrow" in (said := cli("fit", "a.csv").stderr) and "--bounds calibrated" in said
    narrow = load()["fits"].b10_lower[0]
    assert "too narrow" not in cli("fit", "a.csv", "--bounds", "calibrated").stderr
    assert load()["fits"].b10_lower[0] < narrow
    assert "cannot be calibrated" in cli("fit", "a.csv", "--bounds", "calibrated", "--dist", "gamma").stderr
    with pytest.raises(InputError, match="rank regression"):
        fit("a.csv", bounds="calibrated", method="rry")
