"""Markov models, against a flight-by-flight loop over a 60-digit matrix exponential, and against algebra."""

import itertools
import math

import numpy as np
import pytest
import slow
from hypothesis import given, settings
from hypothesis import strategies as st
from models import PAIR, model_text, random_rule
from support import cli, close, swept, write

from fleetrel.scheduler import InputError, sweep
from fleetrel.shared.safety.sweep import MEASURES, choose

CHAIN = """
step_hours = 1.0
initial = "ok"
failed = ["down"]
transitions = [{ from = "ok", to = "worn", rate = 1e-3 }, { from = "worn", to = "down", rate = 1e-2 }]
checks.look = { moves = { worn = "ok", down = "ok" }, every = 10 }
"""


def solve(model, batch_size=None):
    """A model's columns and trace, with its tasks run in this process for speed."""
    text = model if isinstance(model, str) else model_text(model)
    work = swept(write("model.toml", text), batch_size)
    return work.columns, work.trace


def measures(columns):
    return np.array([columns[name] for name in MEASURES]).T


@settings(max_examples=25)
@given(st.integers(0, 10**6))
@pytest.mark.slow
def test_components_equal_transitions_and_a_loop(seed):
    random, names = np.random.default_rng(seed), list("abcd")[: 2 + seed % 3]
    rule, holds = random_rule(random, names)
    rates = {name: float(10 ** random.uniform(-9, random.choice([-4, -2, 1]))) for name in names}
    common = {"step_hours": float(random.uniform(0.5, 9)), "life_steps": int(random.integers(1, 500))}
    checks = {
        f"c{number}": {
            "every": int(random.integers(1, 150)),
            "offset": int(random.choice([0, 7, 200])),
            "detection": float(random.choice([1, 0.7])),
        }
        for number in range(random.integers(0, 4))
    }
    repairs = {check: [name for name in names if random.random() < 0.6] or names for check in checks}
    as_components = common | {
        "fails_when": rule,
        "components": {name: {"rate": rate} for name, rate in rates.items()},
    }
    as_components["checks"] = {name: check | {"repairs": repairs[name]} for name, check in checks.items()}

    states = [
        frozenset(each) for size in range(len(names) + 1) for each in itertools.combinations(names, size)
    ]
    label = {state: "s" + "".join(sorted(state)) for state in states}
    flows, failed = np.zeros((len(states), len(states))), np.array([holds(state) for state in states])
    transitions, moves, matrices = [], {}, []
    for state, name in ((state, name) for state in states for name in names if name not in state):
        flows[states.index(state), states.index(state | {name})] = rates[name]
        transitions.append({"from": label[state], "to": label[state | {name}], "rate": rates[name]})
    for check, name in [(each, name) for each in checks for name in repairs[each]]:
        moves[f"{check}_{name}"] = checks[check] | {
            "moves": {label[state]: label[state - {name}] for state in states if name in state}
        }
        found, same = checks[check]["detection"], np.eye(len(states))
        matrices.append(
            (
                checks[check]["every"],
                checks[check]["offset"],
                (1 - found) * same + found * same[[states.index(state - {name}) for state in states]],
            )
        )
    as_chain = common | {
        "initial": "s",
        "failed": [label[state] for state in states if holds(state)],
        "transitions": transitions,
        "checks": moves,
    }

    trace, expected = slow.flight_by_flight(
        flows, failed, common["step_hours"], matrices, common["life_steps"]
    )
    for model in (as_components, as_chain):
        columns, found = solve(model)
        np.testing.assert_allclose(measures(columns)[0], expected, rtol=1e-10)
        np.testing.assert_allclose(found["probability"], trace, rtol=1e-10)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([3, 6, 26]))
@pytest.mark.slow
def test_stiff_chains_with_repair_equal_a_loop(seed, n):
    """Repair in minutes and failure in decades. The peak may fall between checks, and a check may do harm."""
    random = np.random.default_rng(seed)
    flows = (random.random((n, n)) < 2 / n) | np.eye(n, k=1, dtype=bool) | np.eye(n, k=1 - n, dtype=bool)
    flows = (flows & ~np.eye(n, dtype=bool)) * 10 ** random.uniform(-7, random.choice([-1, 2]), (n, n))
    failed, target = np.arange(n) == random.integers(1, n), random.integers(0, n, n)
    model = {"step_hours": 3.0, "life_steps": 300, "initial": "s0", "failed": f"s{failed.argmax()}"}
    model["transitions"] = [
        {"from": f"s{i}", "to": f"s{j}", "rate": flows[i, j]} for i, j in zip(*flows.nonzero())
    ]
    model["checks"] = {
        "c": {
            "every": [1, 17, 140],
            "detection": 0.9,
            "moves": {f"s{i}": f"s{j}" for i, j in enumerate(target)},
        }
    }
    for found, every in list(zip(measures(solve(model)[0]), [1, 17, 140]))[n // 26 * 2 :]:
        expected = slow.flight_by_flight(
            flows, failed, 3.0, [(every, 0, 0.1 * np.eye(n) + 0.9 * np.eye(n)[target])], 300
        )[1]
        np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_ten_million_steps_keep_their_digits():
    # Two states: P(t) = λ / (λ + μ) · (1 − e^−(λ + μ)t).
    rate, repair, steps = 3e-9, 2e-7, 10_000_000
    transitions = [{"from": "up", "to": "down", "rate": rate}, {"from": "down", "to": "up", "rate": repair}]
    model = {
        "step_hours": 1,
        "life_steps": steps,
        "initial": "up",
        "failed": "down",
        "transitions": transitions,
    }
    model["transitions"][0]["rate"] = [rate, 1e-3]  # Two scenarios, so that no trace is made.
    both = rate + repair
    average, _, unavailability, peak = measures(solve(model)[0])[0]
    assert peak == close(-rate / both * math.expm1(-both * steps), 1e-11)
    assert unavailability == close(rate / both * (1 + math.expm1(-both * steps) / (both * steps)), 1e-11)
    assert average == close(rate / both * (1 + math.expm1(-both * steps) / math.expm1(both) / steps), 1e-11)


def test_thirty_components_by_algebra():
    names = [f"c{number}" for number in range(30)]
    model = {
        "step_hours": 2,
        "fails_when": f"atleast(4, {', '.join(names)})",
        "components": {name: {"rate": 1e-7} for name in names},
    }
    columns, _ = solve(model | {"checks": {"all": {"repairs": names, "every": 5000}}})
    q = -np.expm1(-2e-7 * np.arange(1, 5001))
    exact = sum(math.comb(30, k) * q**k * (1 - q) ** (30 - k) for k in range(4, 31))
    assert [columns["average_per_hour"][0], columns["peak"][0]] == close([exact.mean() / 2, exact[-1]], 1e-11)


@pytest.mark.parametrize(
    "text",
    [
        PAIR,
        CHAIN,
        CHAIN.replace(
            '"down", rate = 1e-2 }', '"down", rate = 1e-2 }, { from = "down", to = "ok", rate = 0.5 }'
        ),
    ],
)
def test_lists_of_rates_equal_single_runs_in_any_batches(text):
    old = "rate = 1e-5" if text is PAIR else "rate = 1e-3"
    columns, _ = solve(text.replace(old, "rate = [1e-6, 1e-4, 1e-2]"))
    singles = np.vstack(
        [measures(solve(text.replace(old, f"rate = {rate}"))[0]) for rate in (1e-6, 1e-4, 1e-2)]
    )
    np.testing.assert_allclose(measures(columns), singles, rtol=1e-12)
    np.testing.assert_allclose(
        measures(solve(text.replace(old, "rate = [1e-6, 1e-4, 1e-2]"), 1)[0]), singles, rtol=1e-12
    )
    assert sorted(set(columns["rate_a" if text is PAIR else "rate_ok_worn"])) == [1e-6, 1e-4, 1e-2]


def test_intervals_in_hours_ranges_offsets_and_costs():
    columns, _ = solve(
        PAIR.replace("2.0", "1.9").replace(
            "every = [20, 50]", "every_hours = { from = 5.7, to = 17.1, step = 5.7 }, offset = 2"
        )
    )
    assert list(columns["interval_a"]) == [3, 6, 9]
    assert list(columns["cost_per_hour"]) == close(
        [3 * len(range(2, 601, every)) / 1140 for every in (3, 6, 9)], 1e-14
    )


@given(st.lists(st.tuples(st.integers(1, 6), st.integers(1, 6)), min_size=1, max_size=25), st.integers(0, 6))
def test_pareto_and_best_against_all_pairs(pairs, target):
    effort, risk = np.array(pairs * 2, dtype=float).T
    pareto, best = choose(risk, effort, target, 2)
    beaten = [
        any(other != own and other[0] <= own[0] and other[1] <= own[1] for other in pairs) for own in pairs
    ]
    assert list(~pareto) == beaten * 2
    assert [(pairs * 2)[place] for place in np.flatnonzero(best)] == sorted(
        pair for pair in pairs if pair[1] <= target
    )[:1] * 2


def test_summary_gives_the_best_or_the_closest():
    assert (
        "best intervals are a = 50, b = 30 steps"
        in cli("sweep", write("m.toml", "target = 1e-6" + PAIR)).stdout
    )
    missed = cli("sweep", write("n.toml", "target = 1e-12" + PAIR), "--fail-on-alert", expect=3).stdout
    assert "no scenario meets the target" in missed and "closest is a = 20" in missed


def test_trace_is_that_of_the_best_scenario():
    tables = sweep(write("m.toml", 'target = 2e-6\ntarget_on = "peak"' + PAIR))
    best, trace = tables["scenarios"].query("best").iloc[0], tables["traces"]
    assert list(trace.step) == list(range(1, 601)) and set(trace.scenario) == {best.scenario}
    assert [trace.probability.max(), trace.probability.mean() / 2] == close(
        [best.peak, best.average_per_hour], 1e-12
    )


@pytest.mark.parametrize(
    ("text", "old", "new", "words"),
    [
        (PAIR, "a and b", "a and bb", 'key "fails_when": "bb" is not a component'),
        (PAIR, "a and b", "a and (b", 'key "fails_when": expected ")"'),
        (PAIR, "a and b", "__import__('os')", 'key "fails_when"'),
        (PAIR, "a and b", "atleast(3, a, b)", "from 1 to its 2 parts"),
        (PAIR, "1e-5", "-1e-5", 'key "components.a.rate"'),
        (PAIR, "1e-5", "nan", 'key "components.a.rate"'),
        (PAIR, "[20, 50]", "[20, 0]", 'key "checks.a.every[2]"'),
        (PAIR, "every = 30", "every = 2.5", "whole steps"),
        (PAIR, "every = 30", "every_hours = 1.5", 'key "checks.b.every_hours": 1.5 is shorter than one step'),
        (PAIR, "every = 30", "evry = 30", 'Did you mean "every"'),
        (PAIR, '["b"]', '["c"]', 'key "checks.b.repairs"'),
        (PAIR, "repairs", "moves = {}, repairs", "other kind of model"),
        (
            PAIR.replace("life_steps = 600", ""),
            "every = 30",
            "every = 30, detection = 0.9",
            'key "life_steps"',
        ),
        (PAIR.replace("life_steps = 600", ""), "every = 30", "every = 30, offset = 5", 'key "life_steps"'),
        (PAIR.replace("life_steps = 600", ""), "every = 30", "every = 9999991", "past the limit"),
        (CHAIN, ', down = "ok"', "", 'key "life_steps"'),
        (CHAIN, 'from = "worn"', 'from = "warn"', 'nothing leads to the state "warn"'),
        (CHAIN, '["down"]', '["dead"]', 'key "failed"'),
    ],
)
def test_bad_models_name_the_key(text, old, new, words):
    with pytest.raises(InputError) as error:
        solve(text.replace(old, new))
    assert words in str(error.value)
