"""The PFDavg, the SIL and the longest interval of safety functions, against a plain integral and algebra."""

import numpy as np
import pandas as pd
import pytest
from registers import ALL_VOTINGS, as_arrays, plain_pfd, register
from support import close

from fleetrel.shared.sil import annex_b
from fleetrel.shared.sil.verification import (
    DETECTED,
    MISSED_BY_TESTS,
    UNDETECTED,
    pfd_by_interval,
    sil_of,
    verify,
)

VALVE = {
    "function": "f",
    "voting": "1oo1",
    "lambda_du": 1e-6,
    "lambda_dd": 0.0,
    "beta": 0.1,
    "beta_d": 0.05,
    "mttr_hours": 8,
    "test_months": 12,
    "target_sil": 2,
    "coverage": 1.0,
    "life_years": 20,
}


def sheet(*changes):
    return pd.DataFrame([VALVE | each for each in changes])


def verified(rows):
    return verify(*as_arrays(rows))


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_every_voting_against_a_plain_integral(scale):
    rows = sheet(*({"function": each, "voting": each, "lambda_dd": 3e-6} for each in ALL_VOTINGS))
    rows = rows.assign(lambda_du=rows.lambda_du * scale, coverage=[1, 0.9, 0] * 12, beta=[0.05, 0] * 18)
    rows["beta_d"] = rows.beta / 2
    expected = [plain_pfd(each) for _, each in rows.groupby("function", sort=False)]
    assert verified(rows)[0]["pfd_avg"] == close(expected, 1e-11)


def test_functions_against_a_plain_integral():
    rows = register(30, votings=ALL_VOTINGS, imperfect=0.5)
    rows["test_months"] = rows.test_months.where(rows.index % 7 > 0, 1.5)
    functions, groups = verified(rows)
    assert functions["has_common_cycle"].all()
    assert functions["pfd_avg"] == close([plain_pfd(each) for _, each in rows.groupby("function")], 1e-11)
    assert groups["share"].reshape(-1, 3).sum(axis=1) == close(np.ones(30))


def test_one_valve_by_algebra():
    accrued = 1e-6 * 8760
    functions, _ = verified(sheet({}))
    assert functions["pfd_avg"] == close([1 + np.expm1(-accrued) / accrued], 1e-12)
    assert (functions["sil"], functions["longest_test_months"]) == (2, 27)


def test_a_group_with_a_perfect_test_is_averaged_over_whole_intervals():
    """Over the valve's life of 5 years alone, the sensor would seem to be down for far less of the time."""
    rows = sheet({"test_months": 96}, {"coverage": 0.9, "life_years": 5})
    assert verified(rows)[0]["pfd_avg"] == close([plain_pfd(rows)], 1e-11)


@pytest.mark.parametrize(
    "others", [[{"test_months": 36, "coverage": 0.9}], [{"test_months": 119}, {"test_months": 0.25}]]
)
def test_without_a_common_cycle_tests_fall_at_unrelated_times(others):
    rows = sheet({"test_months": 18}, *others)
    functions, _ = verified(rows)
    assert not functions["has_common_cycle"].any()
    assert plain_pfd(rows) <= functions["pfd_avg"][0] <= 1.001 * plain_pfd(rows)


def test_a_limit_belongs_to_the_band_below():
    pfd = np.array([1, 0.1, 0.0999, 1e-2, 1e-3, 1e-4, 9.9e-5, 1e-9, 0, np.nan])
    np.testing.assert_array_equal(sil_of(pfd), [0, 0, 1, 1, 2, 3, 4, 4, 4, np.nan])


@pytest.mark.parametrize("imperfect", [0, 1])
def test_the_longest_interval_against_trying_all(imperfect):
    rows = register(24, seed=3, imperfect=imperfect)
    rows["lambda_du"] *= np.where(rows.target_sil == 1, 20, 1)
    groups, functions, targets = as_arrays(rows)
    found, months = np.nan_to_num(verified(rows)[0]["longest_test_months"]), np.arange(1, 121)
    for start, target, longest in zip(functions.starts, targets, found):
        meets = pfd_by_interval(groups.take(slice(start, start + 3)), months) < 10**-target
        assert longest == months[meets].max(initial=0)
    assert len(set(found)) > 10


@pytest.mark.parametrize(
    ("valve", "cause"),
    [
        ({"lambda_du": 1e-4}, UNDETECTED),
        ({"coverage": 0.8}, MISSED_BY_TESTS),
        ({"lambda_dd": 1e-4, "mttr_hours": 200}, DETECTED),
    ],
)
def test_what_limits_a_function(valve, cause):
    rows = sheet({"lambda_du": 1e-7}, valve)
    functions, _ = verified(rows)
    assert np.isnan(functions["longest_test_months"]).all()
    assert (functions["limiting_group"], functions["limiting_cause"]) == (1, cause)
    assert functions["monthly_pfd"] == close([plain_pfd(rows.assign(test_months=1))], 1e-11)


def test_annex_b_written_out():
    du, dd, beta, beta_d, test, life, found, mttr = 1e-6, 4e-6, 0.1, 0.05, 8760, 87600, 0.9, 8

    def down_time(parts):
        waits = found * (test / parts + mttr) + (1 - found) * (life / parts + mttr)
        return (du * waits + dd * mttr) / (du + dd)

    t_ce, t_ge, t_g2e = map(down_time, (2, 3, 4))
    own = (1 - beta) * du + (1 - beta_d) * dd
    common = beta_d * dd * mttr + beta * du * (found * (test / 2 + mttr) + (1 - found) * (life / 2 + mttr))
    expected = {
        "1oo1": ((du + dd) * t_ce, du),
        "2oo2": (2 * (du + dd) * t_ce, 2 * du),
        "1oo2": (2 * own**2 * t_ce * t_ge + common, 2 * own * (1 - beta) * du * t_ce + beta * du),
        "2oo3": (6 * own**2 * t_ce * t_ge + common, 6 * own * (1 - beta) * du * t_ce + beta * du),
        "1oo3": (
            6 * own**3 * t_ce * t_ge * t_g2e + common,
            6 * own**2 * (1 - beta) * du * t_ce * t_ge + beta * du,
        ),
    }
    rows = sheet(*({"voting": each} for each in expected)).assign(lambda_dd=dd, coverage=found, life_years=10)
    result = annex_b.simplified(as_arrays(rows)[0])
    np.testing.assert_allclose(np.transpose([result["pfd_simplified"], result["pfh"]]), [*expected.values()])


@pytest.mark.parametrize(
    ("valve", "reason"),
    [
        ({"voting": "2oo4"}, annex_b.NO_EQUATION),
        ({"voting": "3oo3"}, annex_b.NO_EQUATION),
        ({"lambda_du": 3e-5}, annex_b.LIKELY_FAULT),
        ({"test_months": 1, "mttr_hours": 168}, annex_b.SLOW_REPAIR),
    ],
)
def test_annex_b_is_null_where_it_does_not_hold(valve, reason):
    functions, groups = verified(sheet({}, valve))
    assert list(groups["reason"]) == [None, reason]
    assert np.isnan([functions["pfd_simplified"], functions["pfh"]]).all()
    assert np.isfinite(functions["pfd_avg"]).all()
