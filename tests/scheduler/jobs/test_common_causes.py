"""Common causes with MGL, alpha and phi factors, against the formulas of NUREG/CR-5485."""

import itertools

import numpy as np
import pytest
from models import model_text
from openpsa import TIME, A, B, C, T, gate, model, tag, tree, with_import
from support import close, write

from fleetrel.scheduler import InputError, sweep
from fleetrel.shared.safety.common_causes import event_shares, total_and_factors


def voting(part, names="abc", **group):
    return {
        "fails_when": f"atleast(2, {', '.join(names)})",
        "components": dict.fromkeys(names, part),
        "common_cause": {"g": {"members": list(names), **group}},
    }


def solved(keys):
    return sweep(write("m.toml", model_text(keys)))


def two_of_three(chances):
    """By every state of the seven events, where one that fails k members has the chance `chances[k - 1]`."""
    events = [set(each) for size in (1, 2, 3) for each in itertools.combinations("abc", size)]
    return sum(
        np.prod(
            [
                chances[len(event) - 1] if on else 1 - chances[len(event) - 1]
                for event, on in zip(events, state)
            ]
        )
        for state in itertools.product([0, 1], repeat=7)
        if len(set().union(*itertools.compress(events, state))) >= 2
    )


@pytest.mark.parametrize(
    ("group", "shares", "warning"),
    [
        ({"mgl": [0.1, 0.3]}, [0.9, 0.1 * 0.7 / 2, 0.1 * 0.3], ""),
        ({"mgl": [0.1, 1]}, [0.9, 0, 0.1], ""),
        ({"alpha": [0.95, 0.04, 0.01]}, [0.95 / 1.06, 0.04 / 1.06, 0.03 / 1.06], "not staggered"),
        ({"alpha": [0.95, 0.04, 0.01], "staggered": False}, [0.95 / 1.06, 0.04 / 1.06, 0.03 / 1.06], ""),
        ({"alpha": [0.95, 0.04, 0.01], "staggered": True}, [0.95, 0.02, 0.01], ""),
        ({"phi": [0.95, 0.04, 0.01]}, [0.95, 0.04, 0.01], "the whole of the k-th phi factor"),
    ],
)
def test_two_of_three(group, shares, warning):
    tables = solved(voting({"probability": 0.02}, **group))
    assert tables["scenarios"].peak[0] == close(two_of_three(0.02 * np.array(shares)), 1e-12)
    said = "".join(tables["runs"].warnings.dropna())
    assert warning in said and bool(warning) == bool(said)
    assert ("g[a+b]" in set(tables["cut_sets"].events)) == bool(shares[1])


def test_a_check_mends_the_events_of_its_own_members():
    keys = voting({"rate": 1e-4}, mgl=[0.2, 0.3]) | {"step_hours": 100, "life_steps": 10}
    tables = solved(keys | {"checks": {"test": {"repairs": ["a"], "every": 1}}})
    chances = tables["event_importance"].set_index("event").probability
    hours = 100 * np.arange(1, 11)
    assert chances["g[a+b]"] == close(-np.expm1(-7e-6 * 100), 1e-12)
    assert chances["g[b+c]"] == close(-np.expm1(-7e-6 * hours).mean(), 1e-12)
    assert "its members have different checks" in tables["runs"].warnings[0]


@pytest.mark.parametrize(
    ("kind", "factors"),
    [
        ("beta", [0.1]),
        ("mgl", [0.1, 0.4, 0.7]),
        ("mgl", [0.1, 0, 0]),
        *((key, [0.9, 0.05, 0.03, 0.02]) for key in ("alpha", "phi")),
    ],
)
def test_factors_come_back_from_their_shares(kind, factors):
    shares = event_shares(kind, np.array(factors), 4)
    total, found = total_and_factors(kind, 3 * shares)
    assert [total, *found] == close([3, *factors], 1e-12)
    np.testing.assert_array_equal(event_shares(kind, np.array([factors] * 2).T, 4)[:, 1], shares)


@pytest.mark.parametrize(
    ("names", "group", "words"),
    [
        ("abc", {}, "just one of beta, mgl, alpha and phi"),
        ("abc", {"beta": 0.1, "mgl": [0.1, 0.2]}, "just one of"),
        ("abc", {"mgl": [0.1]}, r"g\.mgl.*3 members need 2 mgl factors, not 1"),
        ("abc", {"alpha": [0.9, 0.1]}, "3 members need 3 alpha factors, not 2"),
        ("abc", {"alpha": [0.95, 0.04, 0.02]}, "add up to 1.01"),
        ("abc", {"mgl": [0.1, 1.3]}, "less than or equal to 1"),
        ("abc", {"beta": 0.1, "staggered": True}, "only alpha factors"),
        ("abcdefghijk", {"mgl": [0.1] * 10}, "11 members are past the limit of 10"),
    ],
)
def test_factors_that_do_not_fit(names, group, words):
    with pytest.raises(InputError, match=words):
        solved(voting({"probability": 0.02}, names, **group))


def test_a_member_that_no_rule_uses_changes_nothing_for_the_others():
    keys = voting({"periodic_test": [1e-5, 1000, 500]}, beta=0.1)
    first, last = (
        solved(keys | {"fails_when": rule})["scenarios"].peak[0] for rule in ("a and b", "b and c")
    )
    assert last == close(first, 1e-14)


def in_open_psa(kind, factors, distribution=0.02):
    given = (tag("factor" if level is None else f'factor level="{level}"', each) for level, each in factors)
    group = tag(
        f'define-CCF-group name="g" model="{kind}"',
        *(tag("members", A, B, C), tag("distribution", distribution), tag("factors", *given)),
    )
    return model(tree(gate("top", tag('atleast min="2"', A, B, C))), group)


@pytest.mark.parametrize("distribution", [0.2, tag("exponential", -np.log(0.8) / T, TIME)])
@pytest.mark.parametrize(
    ("kind", "factors", "shares"),
    [
        ("MGL", [(3, 0.3), (2, 0.1)], [0.9, 0.035, 0.03]),
        ("alpha-factor", [(None, 0.95), (None, 0.04), (3, 0.01)], np.array([0.95, 0.04, 0.03]) / 1.06),
        ("phi-factor", [(1, 0.95), (2, 0.04), (3, 0.01)], [0.95, 0.04, 0.01]),
    ],
)
def test_the_format_shares_out_the_probability(kind, factors, shares, distribution):
    tables = with_import(in_open_psa(kind, factors, distribution))
    assert tables["scenarios"].peak[0] == close(two_of_three(0.2 * np.array(shares)), 1e-12)


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ([(2, 0.1)], "line 6.*3 members need 2 mgl factors, not 1"),
        ([(2, 0.1), (2, 0.3)], 'each level from 2 on once, and this has "2"'),
        ([(2, 0.1), (4, 0.3)], 'this has "4"'),
        ([("two", 0.1)], 'this has "two"'),
    ],
)
def test_levels_that_do_not_fit(factors, words):
    with pytest.raises(InputError, match=words):
        sweep(write("tree.xml", in_open_psa("MGL", factors)))
