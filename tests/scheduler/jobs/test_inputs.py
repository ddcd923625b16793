"""Lists of inputs in a safety model."""

import numpy as np
import pytest
from support import cli, write

from fleetrel.scheduler import sweep
from fleetrel.shared.safety.sweep import MEASURES

MIXED = """
    step_hours = 5
    life_steps = 200
    target = 1
    target_on = "occurrence_per_hour"
    fails_when = "a and b or c and lamp or lever"
    common_cause.pair = {{ members = ["a", "b"], beta = {beta}, cleared_by = "test" }}
    checks.test = {{ repairs = ["a", "b", "c"], every = [20, 50], coverage = 0.9 }}
    [components]
    a = {{ {member}, probability = {probability} }}
    b = {{ {member}, probability = {probability} }}
    c = {{ rate = {rate} }}
    lamp = {{ {member}, repair_hours = {repair_hours} }}
    lever = {{ probability = 1e-5 }}
"""
LISTS = {"beta": [0, 0.1], "probability": [0, 1e-3], "rate": [1e-5, 3e-4], "repair_hours": [2, 40]}
COLUMNS = ["beta_pair", "probability_a", "rate_c", "repair_hours_lamp"]


@pytest.mark.parametrize("member", ["rate = 1e-4", "weibull = { shape = 2, scale = 4e3 }"])
def test_lists_give_what_each_of_their_values_gives_alone(member):
    together = sweep(write("m.toml", MIXED.format(member=member, **LISTS)))["scenarios"]
    assert (len(together), together.rate_set.max(), together.best.sum()) == (32, 16, 16)
    for values, rows in list(together.groupby(COLUMNS))[::3]:
        alone = sweep(write("one.toml", MIXED.format(member=member, **dict(zip(LISTS, values)))))["scenarios"]
        np.testing.assert_allclose(rows[list(MEASURES)], alone[list(MEASURES)], rtol=1e-11)


def test_the_verdict_names_the_values_that_it_is_about():
    printed = " ".join(
        cli("sweep", write("m.toml", MIXED.format(member="rate = 1e-4", **LISTS))).stdout.split()
    )
    assert (
        "at rates c = 1.00e-05 per hour with probability of a = 0, beta of pair = 0, repair_hours of lamp = 40"
        in printed
    )


def test_a_search_and_the_causes_take_the_values_of_their_own_set():
    text = MIXED.format(member="rate = 1e-4", **LISTS).replace("target = 1", "target = 2e-5")
    listed, searched = (sweep(write("m.toml", text), search=each)["scenarios"] for each in (False, True))
    assert list(searched.query("best").interval_test) == list(listed.query("best").interval_test)
    static = 'fails_when = "a"\ntarget = 1\ntarget_on = "peak"\ncomponents.a.probability = [0.25, 0.5]'
    assert list(sweep(write("m.toml", static))["cut_sets"].probability) == [0.25]
