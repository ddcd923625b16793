"""The random deviates of made-up Open-PSA trees, against SciPy's distributions and algebra."""

import numpy as np
import pytest
from openpsa import TIME, A, B, C, T, event, gate, model, tag, tree
from scipy import stats
from support import cli, close, write

from fleetrel.scheduler import InputError, sweep

P = '<parameter name="p"/>'
SIGMA = np.log(3) / stats.norm.ppf(0.95)


def drawn(*lines, top=A, **options):
    return sweep(write("tree.xml", model(tree(gate("top", top)), *lines)), uncertainty=True, **options)


def parameter(expression):
    return tag('define-parameter name="p"', expression)


@pytest.mark.parametrize(
    ("deviate", "exact"),
    [
        (tag("uniform-deviate", 0.1, 0.3), stats.uniform(0.1, 0.2)),
        (tag("normal-deviate", 0.2, 0.03), stats.norm(0.2, 0.03)),
        (tag("lognormal-deviate", 1e-3, 3, 0.95), stats.lognorm(SIGMA, scale=1e-3 * np.exp(-(SIGMA**2) / 2))),
        (tag("lognormal-deviate", -7, 0.5), stats.lognorm(0.5, scale=np.exp(-7))),
        (tag("gamma-deviate", 2, 1e-3), stats.gamma(2, scale=1e-3)),
        (tag("beta-deviate", 3, 7), stats.beta(3, 7)),
        (
            tag("histogram", 1, tag("bin", 2, 0.1), tag("bin", 5, 0.3)),
            stats.rv_discrete(values=([0.1, 0.3], [0.25, 0.75])),
        ),
    ],
)
def test_each_deviate(deviate, exact):
    tables = drawn(event("a", deviate))
    row = tables["uncertainty"].iloc[0]
    assert [row.point, row["mean"], row.p05, row.p95] == close(
        [exact.mean()] * 2 + list(exact.ppf([0.05, 0.95])), 3e-3
    )
    assert "counts as its mean" not in "".join(tables["runs"].warnings.dropna())
    assert list(tables["uncertainty_importance"].input) == ["a"]


@pytest.mark.parametrize(
    "expression",
    [
        lambda x: tag("exponential", x, TIME),
        lambda x: tag("GLM", 0.01, x, 0, TIME),
        lambda x: tag("GLM", 0, x, 0.1, TIME),
        lambda x: tag("Weibull", tag("div", 1, x), 2, 0, TIME),
        lambda x: tag("periodic-test", x, 720, 100, TIME),
        lambda x: tag("sub", 1, tag("exp", tag("neg", tag("mul", x, T)))),
        lambda x: tag("switch", tag("case", tag("gt", x, 2.5e-5), tag("add", x, 0.5)), x),
    ],
)
def test_a_quantile_of_a_rising_expression_is_its_value_at_that_of_the_deviate(expression):
    row = drawn(parameter(tag("uniform-deviate", 1e-5, 3e-5)), event("a", expression(P)), samples=1024)[
        "uncertainty"
    ].iloc[0]
    fixed = [
        drawn(parameter(rate), event("a", expression(P)))["scenarios"].peak[0] for rate in (1.1e-5, 2.9e-5)
    ]
    assert [row.p05, row.p95] == close(fixed, 5e-3)


def test_a_parameter_is_drawn_once_and_a_deviate_that_no_gate_needs_not_at_all():
    deviate = tag("beta-deviate", 2, 98)
    tables = drawn(
        parameter(deviate), event("a", P), event("b", P), event("c", deviate), top=tag("and", A, B)
    )
    assert tables["uncertainty"]["mean"][0] == close(2 * 3 / (100 * 101), 5e-3)
    assert list(tables["uncertainty_importance"].input) == ["p"]


def test_a_groups_probability_and_factor_are_drawn():
    parts = (
        tag("members", A, B, C),
        tag("distribution", tag("uniform-deviate", 0, 2e-5)),
        tag("factor", tag("uniform-deviate", 0, 0.2)),
    )
    tables = drawn(tag('define-CCF-group name="g" model="beta-factor"', *parts), top=tag("and", A, B, C))
    row = tables["uncertainty"].iloc[0]
    assert [row["mean"], row.p50 / 4e-6 * (1 - np.log(row.p50 / 4e-6))] == close([1e-6, 0.5], 5e-3)
    assert sorted(tables["uncertainty_importance"].input) == ["g", "g (2)"]


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        (tag("lognormal-deviate", 1e-3, 0.5, 0.95), "line 6: an error factor is at least 1"),
        (tag("lognormal-deviate", 0.3, 10, 0.95), "line 6: .*weight is on a probability above 1"),
        (tag("normal-deviate", 0.1, -1), "<normal-deviate> has no draws for 0.1, -1"),
        (
            tag("exponential", tag("normal-deviate", 1e-6, 1e-6), TIME),
            "<exponential> has no value in over 0.2%",
        ),
    ],
)
def test_bad_deviates_are_refused_only_when_they_are_drawn(expression, words):
    with pytest.raises(InputError, match=words):
        drawn(event("a", expression))
    assert "with --uncertainty" in " ".join(cli("sweep", "tree.xml").stderr.split())


def test_a_tree_without_deviates_says_that_nothing_was_drawn():
    tables = drawn(event("a", 0.1))
    assert "uncertainty" not in tables and "nothing was drawn" in tables["runs"].warnings[0]
