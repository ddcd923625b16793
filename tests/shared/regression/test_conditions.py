"""Covariates as the terms of a prediction."""

import numpy as np
import pytest

from fleetrel.shared.life.records import Records
from fleetrel.shared.regression.conditions import Conditions


def conditions_of(values, levels, failed=(0,), count=None, sizes=None):
    age = np.ones(len(values))
    upper = np.where(np.isin(np.arange(len(values)), failed), 1, np.inf)
    records = Records.of(
        np.array(sizes or [len(values)]), age, upper, count=count, covariates=np.array([values], float)
    )
    return Conditions.of(records, [levels])


def test_every_level_has_a_centred_term_and_a_missing_one_is_at_the_centre():
    found = conditions_of([0, 1, 1, 1, np.nan], 3)
    assert found.terms.tolist() == [[0.75, -0.25, -0.25, -0.25, 0], [-0.75, 0.25, 0.25, 0.25, 0], [0] * 5]
    assert found.varies[:, 0].tolist() == [True, True, False] and found.failures[:, 0].tolist() == [1, 0, 0]
    assert found.term_of_row.tolist() == [[0, 1, 1, 1, -1]]


def test_a_number_is_scaled_within_its_population():
    found = conditions_of([1, 3, 5, 5, np.nan], 0, sizes=[2, 2, 1])
    assert found.terms.tolist() == [[-1, 1, 0, 0, 0]] and found.varies.tolist() == [[True, False, False]]


@pytest.mark.parametrize("odd", [-500, 9999])
def test_a_value_far_out_takes_the_nearest_within_the_data(odd):
    found = conditions_of([*range(20, 80), odd], 0)
    assert np.flatnonzero(found.far_out[0]).tolist() == [60]
    assert found.terms[0, 60] == found.terms[0, 0 if odd < 0 else 59]


def test_a_value_at_which_a_unit_has_failed_is_within_the_data():
    assert not conditions_of([*range(20, 80), 900, 1000], 0, failed=[61]).far_out.any()


def test_a_count_weighs_as_that_many_rows():
    assert not conditions_of([0, 1, 2, 3, 50], 0, count=np.array([1.0, 1, 1, 1, 9])).far_out.any()
    assert conditions_of([0, 1, 2, 3, 50], 0).far_out[0, 4]
