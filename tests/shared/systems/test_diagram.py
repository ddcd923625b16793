"""Decision diagrams, against truth tables and algebra."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import diagram_of, random_rule
from support import close

from fleetrel.scheduler.jobs.rules import built
from fleetrel.shared.systems import bdd_build
from fleetrel.shared.systems.boolean_expression import parse
from fleetrel.shared.systems.network import network_of


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_chances_importance_and_inflow_equal_a_truth_table(seed):
    random = np.random.default_rng(seed)
    text, holds = random_rule(random, list("abcdefghi"), 3, random.choice([0, 0.3]))
    diagram = built(network_of(parse(text), {}), with_falls=True)
    failed, arising, clearing = random.random((3, len(diagram.names)))
    chance, inflow, birnbaum = 0, 0, np.zeros(len(failed))
    for state in itertools.product([False, True], repeat=len(failed)):
        down, each = set(itertools.compress(diagram.names, state)), np.where(state, failed, 1 - failed)
        chance += each.prod() * holds(down)
        for place, name in enumerate(diagram.names):
            if holds(down ^ {name}) and not holds(down):
                others = each.prod() / each[place]
                inflow += others * (clearing if state[place] else arising)[place]
                birnbaum[place] += -others if state[place] else others
    chances = failed[:, None], 1 - failed[:, None]
    found = [*diagram.inflow(chances[0], arising[:, None], clearing[:, None])]
    found += [diagram.probability(*chances), 1 - diagram.probability(*chances, of_failure=False)]
    np.testing.assert_allclose(np.ravel(found), [chance, inflow, chance, chance], rtol=1e-12, atol=1e-15)
    for of_failure in (True, False):
        np.testing.assert_allclose(
            diagram.birnbaum(*chances, of_failure=of_failure)[:, 0], birnbaum, atol=1e-14
        )


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_extremes_hold_the_chance_at_any_point_between_the_ends(seed):
    random = np.random.default_rng(seed)
    diagram = diagram_of(random_rule(random, list("abcdefg"), 3, random.choice([0, 0.3]))[0])
    ends = np.sort(random.random((2, len(diagram.names), 1)), axis=0)
    failed = np.where(random.random((len(diagram.names), 200)) < 0.5, *ends)
    chances, (least, most) = diagram.probability(failed, 1 - failed), diagram.extremes(ends)[:, 0]
    assert least - 1e-14 <= chances.min() and chances.max() <= most + 1e-14
    assert diagram.extremes(np.array([failed, failed])) == close(np.array([chances, chances]), 1e-9)


@pytest.mark.parametrize("points", [0, 1, 16384, 16385, 50_001])
def test_every_point_is_evaluated_however_they_are_divided(points):
    diagram = diagram_of("a and (b or c)")
    failed = np.random.default_rng(points).random((3, points))
    a, b, c = (failed[diagram.names.index(name)] for name in "abc")
    np.testing.assert_allclose(diagram.probability(failed, 1 - failed), a * (b + c - b * c), rtol=1e-14)


def chance_at(diagram, q):
    failed = np.full((len(diagram.names), 1), q)
    return diagram.probability(failed, 1 - failed)[0]


A, B = ([f"{letter}{number}" for number in range(24)] for letter in "ab")
PAIRS = " or ".join(f"({a} and {b})" for a, b in zip(A, B))


@pytest.mark.parametrize(
    "rule",
    [
        f"({' and '.join(A)} and x) or {PAIRS}",
        f"({' or '.join(A)} or x) and ({PAIRS})",
        f"({' and '.join(A)}) or ({' and '.join(B)}) or {PAIRS}",
        f"({' or '.join(A)}) and ({' or '.join(B)}) and ({PAIRS})",
        f"atleast(23, {', '.join(A + B)}) or {PAIRS}",
    ],
    ids=range(5),
)
def test_rules_that_are_huge_in_the_order_typed(rule):
    diagram = diagram_of(rule)
    assert diagram.size < 3000
    assert chance_at(diagram, 0.01) == close(-np.expm1(24 * np.log1p(-1e-4)), 1e-12)


@pytest.mark.slow
def test_gates_twenty_thousand_deep():
    # With s working, the chain comes down to an `or` of all its events. With s failed, to its first event.
    gates = {"g5000": "e5000"}
    for number in range(5000):
        gates |= {f"g{number}": f"e{number} or h{number}", f"h{number}": f"not i{number}"}
        gates |= {f"i{number}": f"s or j{number}", f"j{number}": f"not g{number + 1}"}
    q = 1e-4
    assert chance_at(diagram_of("g0", **gates), q) == close(q * q + (1 - q) * (1 - (1 - q) ** 5001), 1e-10)


def test_a_diagram_past_its_memory_is_refused(monkeypatch):
    monkeypatch.setattr(bdd_build, "BUDGETS", (2**12, 2**14))
    random = np.random.default_rng(0)
    rule = " or ".join(" and ".join(f"e{each}" for each in random.choice(80, 3)) for _ in range(150))
    with pytest.raises(bdd_build.TooLarge, match="past the limit"):
        diagram_of(rule)
