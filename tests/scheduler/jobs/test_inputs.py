"""Lists, parameters and distributions as inputs of a safety model."""

import numpy as np
import pytest
from support import cli, close, write

from fleetrel.scheduler import InputError, sweep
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


def both(a, b="probability = 1", more=""):
    text = (
        f'fails_when = "a and b"\nstep_hours = 10\ncomponents.a = {{ {a} }}\ncomponents.b = {{ {b} }}\n{more}'
    )
    return sweep(write("m.toml", text))


@pytest.mark.parametrize(
    ("distribution", "mean"),
    [
        ("lognormal = { median = 1e-3, error_factor = 3 }", 1.249884e-3),
        ("lognormal = { median = 1e-3, error_factor = 1 }", 1e-3),
        ("gamma = { shape = 2.5, rate = 1e3 }", 2.5e-3),
        ("beta = { alpha = 2, beta = 8 }", 0.2),
    ],
)
def test_the_point_value_of_a_distribution_is_its_mean(distribution, mean):
    assert both(f"probability = {{ {distribution} }}")["scenarios"].peak[0] == close(mean)
    assert both(f"rate = {{ {distribution} }}")["scenarios"].peak[0] == close(-np.expm1(-10 * mean))


def test_all_that_name_a_parameter_take_the_same_of_its_values():
    tables = both('probability = "p"', 'probability = "p"', "parameters = { p = [0.1, 0.5], spare = 1 }")
    assert list(tables["scenarios"].peak) == close([0.01, 0.25])
    assert list(tables["scenarios"].parameter_p) == [0.1, 0.5]
    assert 'names the parameter "spare"' in tables["runs"].warnings[0]


@pytest.mark.parametrize(
    ("part", "more", "words"),
    [
        (
            "rate.lognormal = { median = 1e-6, error_factor = 0.5 }",
            "",
            r"line 3.*error_factor.*at least 1, not 0.5",
        ),
        ("rate = { median = 1e-6, error_factor = 3 }", "", '(?s)not known.*"lognormal"'),
        ("rate.weibull = { shape = 1 }", "", "rate.weibull.*not known"),
        ("rate.gamma = { shape = 1, scale = 2 }", "", "gamma.scale.*not known"),
        ("probability = {}", "", "just one of lognormal, gamma and beta"),
        (
            "probability.lognormal = { median = 0.1, error_factor = 10 }",
            "",
            "weight is on a probability above 1",
        ),
        ('probability = "p"', "parameters.p.gamma = { shape = 2, rate = 4 }", "a.probability.*above 1"),
        ('probability = "p"', "parameters.p = 2", "a probability is at most 1, not 2"),
        ('rate = "pmp"', "parameters.pump = 2", '(?s)no parameter "pmp".*"pump"'),
        ('rate = "1e-6"', "", "A number takes no quotes"),
    ],
)
def test_bad_distributions(part, more, words):
    with pytest.raises(InputError, match=words):
        both(part, more=more)
