"""Models with every kind of component, gate, check and condition, against a plain enumeration and algebra."""

import itertools

import numpy as np
import pytest
from enumeration import Life, events_of
from hypothesis import given, settings
from hypothesis import strategies as st
from models import model_text, random_part, random_rule
from scipy.stats import binom
from support import close, swept, write

from fleetrel.shared.safety.sweep import MEASURES


def random_model(seed):
    """A model of at most 8 events, and for each condition a function of the set of failed components."""
    random = np.random.default_rng(seed)
    names = list("abcd")[: random.integers(2, 5)]
    model = {"step_hours": 3.0, "life_steps": int(random.choice([1, 9, 45, 130])), "visit_cost": 7}
    if random.random() < 0.5:
        model["phases"] = {"up": 0.5, "on": 2.25, "down": 0.25}
    phases = list(model.get("phases", ()))
    model["components"] = {name: random_part(random, phases) for name in names}
    if random.random() < 0.4:
        model["components"]["b"] = model["components"]["a"]
        model["common_cause"] = {"both": {"members": ["a", "b"], "beta": float(random.choice([0.02, 0.4]))}}
    model["checks"] = {}
    for number in range(random.integers(0, 4)):
        check = {
            "every": int(random.choice([1, 1, 4, 17, 60])),
            "offset": int(random.choice([0, 5])),
            "cost": number,
        }
        verb = "replaces" if random.random() < 0.3 else "repairs"
        check[verb] = [name for name in names if random.random() < 0.5] or names[:1]
        if verb == "repairs":
            check |= {
                "detection": float(random.choice([1, 1, 0.9, 0.4, 0.1])),
                "coverage": float(random.choice([1, 1, 0.6, 0.9])),
            }
        model["checks"][f"c{number}"] = check
    if len(events_of(model)) > 8:
        return random_model(seed + 10**7)
    negation = random.choice([0, 0.3])
    gate, gate_holds = random_rule(random, names, 1, negation)
    model["gates"], model["conditions"], tests = {"g": gate}, {}, {}
    for name in ("one", "two"):
        rule, holds = random_rule(random, [*names, "g"], 2, negation)
        model["conditions"][name] = {"fails_when": rule} | (
            {"phase": str(random.choice(phases))} if phases else {}
        )
        tests[name] = lambda failed, holds=holds: holds(failed | ({"g"} if gate_holds(failed) else set()))
    model["conditions"]["two"]["limits"] = {"unavailability": 1.0}
    return model, tests


def check_causes(life, sets, importance, *, by_steps):
    """Events are named in the product's way, so they are matched by their figures."""
    failed, weights = (
        (life.read, np.full(life.read.shape[1], 1 / life.read.shape[1]))
        if by_steps
        else (life.moments, life.weights)
    )
    mean = life.chance(failed) @ weights
    exact = sorted(
        (failed[sorted(each)].prod(axis=0) @ weights for each in life.minimal_cut_sets()), reverse=True
    )
    np.testing.assert_allclose(sets["probability"], exact, rtol=1e-9, atol=1e-15 * mean)
    assert sorted(sets["order"]) == sorted(map(len, life.minimal_cut_sets()))
    if not 1e-200 < mean < 0.9:
        return
    own = np.eye(len(failed), dtype=bool)[:, :, None]
    always, never = (
        np.array([life.chance(np.where(each, q, failed)) @ weights for each in own]) for q in (1, 0)
    )
    for column, values, neutral in (
        ("birnbaum", always - never, 0),
        ("fussell_vesely", 1 - never / mean, 0),
        ("risk_achievement", always / mean, 1),
    ):
        found = np.append(importance[column], [neutral] * (len(failed) - len(importance[column])))
        np.testing.assert_allclose(np.sort(found), np.sort(values), rtol=1e-8, atol=1e-11)
    with np.errstate(divide="ignore"):
        found = np.append(1 / importance["risk_reduction"], [1] * (len(failed) - len(importance["event"])))
    np.testing.assert_allclose(np.sort(found), np.sort(never / mean), rtol=1e-8, atol=1e-14)


def check_against_enumeration(seed):
    model, tests = random_model(seed)
    work = swept(write("model.toml", model_text(model)))
    rows, tables = work.conditions(), work.explanation.tables()
    for place, (name, holds) in enumerate(tests.items()):
        life = Life(model, holds, model["conditions"][name].get("phase"))
        # The chance that an event has not failed is known to an absolute 1e-16, which shows only under a `not`.
        slack = 0 if work.model.conditions[name].core.diagram.monotone else 1e-15
        expected = life.measures()
        for measure, value in zip(MEASURES, expected):
            noise = 1e-15 * expected[-1] if measure == "occurrence_per_hour" else 0
            np.testing.assert_allclose(
                rows[measure][place], value, rtol=1e-10, atol=slack + noise, err_msg=measure
            )
        if not place:
            np.testing.assert_allclose(
                work.trace["probability"], life.chance(life.read), rtol=1e-10, atol=slack
            )
        sets, importance = (
            {key: values[tables[table]["condition"] == name] for key, values in tables[table].items()}
            for table in ("cut_sets", "event_importance")
        )
        check_causes(life, sets, importance, by_steps=name == "one")
    assert work.columns["cost_per_hour"][0] == close(life.cost / life.hours, 1e-13)


@settings(max_examples=60)
@given(st.integers(0, 10**6))
@pytest.mark.slow
def test_random_models_with_every_feature_equal_an_enumeration(seed):
    check_against_enumeration(seed)


def solved(model, batch_size=None):
    work = swept(write("model.toml", model_text(model)), batch_size, explain=False)
    return np.array([work.columns[name] for name in (*MEASURES, "cost_per_hour")]).T


def test_a_sweep_equals_its_scenarios_one_by_one():
    model = {
        "step_hours": 2.0,
        "life_steps": 700,
        "visit_cost": 11,
        "fails_when": "a and (b or c)",
        "components": {
            "a": {"rate": [1e-5, 3e-3]},
            "b": {"rate": [1e-5, 3e-3]},
            "c": {"weibull": {"shape": 2, "scale": 9e3}},
        },
        "common_cause": {"ab": {"members": ["a", "b"], "beta": 0.1}},
        "checks": {
            "x": {"repairs": ["a", "c"], "every": [1, 6], "detection": 0.8, "cost": 1},
            "y": {"replaces": ["b", "c"], "every": [1, 9, 200], "offset": 2},
        },
    }
    whole, singles = solved(model), []
    np.testing.assert_allclose(solved(model, 5), whole, rtol=1e-12)
    for rate, x, y in itertools.product([1e-5, 3e-3], [1, 6], [1, 9, 200]):
        model["components"]["a"]["rate"] = model["components"]["b"]["rate"] = rate
        model["checks"]["x"]["every"], model["checks"]["y"]["every"] = x, y
        singles.append(solved(model)[0])
    np.testing.assert_allclose(whole, singles, rtol=1e-12)


def test_a_check_on_each_of_ten_million_flights():
    # P(k) = q (1 − e^−λkτ), where q is the checked component's chance of failing within one flight.
    steps, q, rate = 10_000_000, -np.expm1(-2e-5), 2e-8
    model = {"step_hours": 2, "life_steps": steps, "fails_when": "a and b"}
    model["components"] = {"a": {"rate": 1e-5}, "b": {"rate": rate / 2}}
    model["checks"] = {"a": {"repairs": ["a"], "every": [1, steps]}}
    mean = 1 + np.expm1(-rate * steps) / np.expm1(rate) / steps
    average, occurrence, _, peak, _ = solved(model)[0]
    assert [average, occurrence, peak] == close(
        [q * mean / 2, q * mean / 2, -q * np.expm1(-rate * steps)], 1e-11
    )


def test_a_peak_between_checks():
    model = {"step_hours": 1, "life_steps": 20_000, "fails_when": "a and not b"}
    model["components"] = {"a": {"rate": 1e-4}, "b": {"rate": 3.7e-4}}
    k = np.arange(1, 20_001)
    assert solved(model)[0, 3] == close((-np.expm1(-1e-4 * k) * np.exp(-3.7e-4 * k)).max(), 1e-13)


@pytest.mark.parametrize("rate", [1e-7, 1e-4, 3e-3])
@pytest.mark.parametrize("least", [2, 12, 70])
def test_a_high_order_by_the_binomial(rate, least):
    names = [f"c{number}" for number in range(90)]
    model = {"step_hours": 1, "life_steps": 1500, "components": {name: {"rate": rate} for name in names}}
    # The second part has paths of order 90, which hardly count.
    model["fails_when"] = f"atleast({least}, {', '.join(names)}) xor ({' and '.join(names)})"
    q = -np.expm1(-rate * np.arange(1, 1501))
    exact = binom.sf(least - 1, 90, q) - q**90
    average, _, _, peak, _ = solved(model)[0]
    assert [average, peak] == close([exact.mean(), exact.max()], 1e-11)


def test_cut_sets_are_ranked_by_the_average_of_the_product():
    # a and b rise together, and c and d in turns. By the product of averages, c and d would lead.
    rates = {"a": 1e-6, "b": 1e-6, "c": 1.1e-6, "d": 1.1e-6}
    model = {"step_hours": 1, "life_steps": 100_000, "fails_when": "a and b or c and d", "max_cut_sets": 1}
    model["components"] = {name: {"rate": rate} for name, rate in rates.items()}
    model["checks"] = {
        "x": {"repairs": ["a", "b", "c"], "every": 1000},
        "y": {"repairs": ["d"], "every": 1000, "offset": 500},
    }
    sets = swept(write("model.toml", model_text(model))).explanation.tables()["cut_sets"]
    assert list(sets["events"]) == ["a, b"]
    assert sets["probability"][0] == close((np.expm1(-1e-6 * np.arange(1, 1001)) ** 2).mean(), 1e-12)
