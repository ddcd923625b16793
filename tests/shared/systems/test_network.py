"""The rule language, and what is made of a rule before its diagram."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import random_rule

from fleetrel.shared.systems.boolean_expression import AtLeast, Cycle, Not, Xor, parse, reached, written
from fleetrel.shared.systems.modules import modules_of
from fleetrel.shared.systems.network import network_of
from fleetrel.shared.systems.variable_order import orders


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("not a and b xor c or d", "(((not a) and b) xor c) or d"),
        ("NOT not a", "a"),
        ("xor(a, b, c)", "a XOR b xor c"),
        ("not(a or b)", "not (a or b)"),
        ("not and xor or not", '"not" and "xor" or "not"'),
    ],
)
def test_spellings(text, same):
    assert parse(text) == parse(same)


@given(st.integers(0, 10**6))
def test_a_written_rule_reads_the_same(seed):
    text, _ = random_rule(np.random.default_rng(seed), ["a", '"or"', '"not"', '"b c"', "d.e-f"], 3, 0.3)
    assert network_of(parse(written(parse(text))), {}).gates == network_of(parse(text), {}).gates


def test_a_cycle_is_named():
    with pytest.raises(Cycle, match='"g" → "h" → "g"'):
        reached("top", {"top": parse("a or g"), "g": parse("h and b"), "h": parse("not g")})


def shuffled(rule, random):
    if isinstance(rule, str):
        return rule
    inputs = tuple(shuffled(rule.inputs[place], random) for place in random.permutation(len(rule.inputs)))
    return (
        AtLeast(rule.least, inputs) if isinstance(rule, AtLeast) else {Not: Not, Xor: Xor}[type(rule)](inputs)
    )


@given(st.integers(0, 10**6))
def test_modules_are_independent_and_orders_do_not_depend_on_the_typing(seed):
    random = np.random.default_rng(seed)
    rule = parse(random_rule(random, [f"e{number}" for number in range(30)], 4, 0.1)[0])
    modules, again = (modules_of(network_of(each, {})) for each in (rule, shuffled(rule, random)))
    assert modules == again
    variables = []
    for module in modules:
        own = sorted({node for gate in module.gates.values() for node in gate.inputs} - set(module.gates))
        assert [sorted(order) for order in orders(module)] == [own] * 4
        variables += own
    assert len(variables) == len(set(variables))
    assert {module.top for module in modules[:-1]} <= set(variables)


@pytest.mark.parametrize(
    ("text", "simpler"),
    [
        ("a or (a and b) or c", "a or c or (b and false)"),
        ("a and (b or (c and (a or d)))", "a and (b or c or (d and false))"),
        ("a or (b and not a)", "a or b"),
    ],
)
def test_an_event_is_a_constant_below_its_own_gate(text, simpler):
    one, other = (network_of(parse(each), {"false": False}) for each in (text, simpler))
    assert (one.top, one.gates) == (other.top, other.gates)
