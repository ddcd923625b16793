"""Systems, against enumeration, simulation, algebra and the values in ../shared/reference.md."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import diagram_of, random_rule
from support import assert_same_tables, cli, close, fleet, write

from fleetrel.scheduler import InputError, run
from fleetrel.shared.life.families import WEIBULL
from fleetrel.shared.systems.components import Life, Standby

PAIR = (
    "components.a = { weibull = { shape = 1.537905411, scale = 2193.819371 } "
    "}\ncomponents.b = { weibull = { shape = 2.302464541, scale = 2855.723269 } }"
)


def system(name, rule, body, at="[1000]"):
    return f'[[systems]]\nname = "{name}"\nfails_when = "{rule}"\nat = {at}\n{body}\n'


def fitted(*systems, data=None):
    return run(
        write("job.toml", '[data]\nby = "part"\n[fit]\nat = [400, 1000]\n' + "".join(systems)),
        fleet(3, 40) if data is None else data,
    )


@given(st.integers(0, 10**6))
def test_rules_equal_enumeration(seed):
    random = np.random.default_rng(seed)
    text, holds = random_rule(random, list("abcdefg"), depth=3)
    diagram = diagram_of(text)
    failed = 10 ** random.uniform(-12, 0, len(diagram.names))
    chance = {True: 0.0, False: 0.0}
    for state in itertools.product([False, True], repeat=len(failed)):
        chance[holds(set(itertools.compress(diagram.names, state)))] += np.where(
            state, failed, 1 - failed
        ).prod()
    for outcome, expected in chance.items():
        assert diagram.probability(failed[:, None], 1 - failed[:, None], of_failure=outcome)[0] == close(
            expected, 1e-12
        )


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(2, 4))
@pytest.mark.slow
def test_standby_equals_simulation(seed, members):
    random, size = np.random.default_rng(seed), 400_000
    p = np.array([random.uniform(0.5, 6, members), random.uniform(200, 2000, members)])
    dormant, switch = random.choice([0, 1e-4, 1e-3]), random.choice([1, 0.9])
    lives = p[1][:, None] * random.weibull(p[0][:, None], (members, size))
    end, stopped = lives[0], np.zeros(size, dtype=bool)
    for life in lives[1:]:
        ready = ~stopped & (random.random(size) < np.exp(-dormant * end))
        stopped |= ready & (random.random(size) > switch)
        end = end + life * (ready & ~stopped)
    ages = np.quantile(end, [0.02, 0.3, 0.7, 0.98])
    failed, working = Standby([Life(WEIBULL, each[:, None]) for each in p.T], dormant, switch).chances(ages)
    np.testing.assert_allclose(failed[0], [0.02, 0.3, 0.7, 0.98], atol=4.5 * 0.5 / size**0.5)
    np.testing.assert_allclose(failed + working, 1, atol=1e-12)


def test_reference_systems():
    standby = (
        "components.a = { rate = 1e-3 }\ncomponents.b = { rate = 5e-4, "
        'factor = 2 }\ncomponents.g = { standby = ["a", "b"], dormant_rate = 1e-4, switch_success = 0.98 }'
    )
    tables = run(
        write(
            "job.toml",
            system("series", "a or b", PAIR)
            + system("parallel", "a and b", PAIR)
            + system("standby", "g", standby),
        )
    )
    curves, summary = tables["system_curves"], tables["systems"]
    assert list(curves.reliability) == close([0.67841526, 0.97794532, 0.71096134], 1e-8)
    assert list(summary.mttf) == close([1516.88711, 2987.84316, 1000 + 0.98 / 1.1e-3], 1e-7)
    assert summary["scale"][0] == close(1720.9425, 1e-7)
    assert list(curves.equivalent_rate) == close(list(-np.log(curves.reliability) / 1000), 1e-8)
    importance = tables["importance"].query("system == 'series'")
    assert list(importance.birnbaum) == close(list(importance.reliability[::-1]), 1e-12)
    ages = np.linspace(1, 9000, 9000)
    exact = np.exp(-((ages / 2193.819371) ** 1.537905411) - (ages / 2855.723269) ** 2.302464541)
    assert summary.weibull_error[0] == close(
        np.abs(np.exp(-((ages / summary["scale"][0]) ** summary["shape"][0])) - exact).max(), 1e-4
    )


def test_bridge_by_algebra():
    parts = "\n".join(f"components.{name} = {{ rate = 1e-3 }}" for name in "abcde")
    tables = run(
        write(
            "job.toml",
            system("bridge", "(a and b) or (c and d) or (a and e and d) or (b and e and c)", parts),
        )
    )
    r = np.exp(-1)
    assert tables["system_curves"].reliability[0] == close(2 * r**2 + 2 * r**3 - 5 * r**4 + 2 * r**5, 1e-12)
    assert tables["systems"].mttf[0] == close(49 / 60 * 1000, 1e-10)


@pytest.mark.slow
def test_bounds_follow_the_fits_and_are_shared_and_repeatable():
    def uses(*populations):
        return "\n".join(
            f'components.{name} = {{ population = "{each}" }}' for name, each in zip("ab", populations)
        )

    data = fleet(1, 40)
    data = pd.concat([data, data.assign(part="twin")])
    systems = (
        system("single", "a", uses("p000"), "[400, 1000]"),
        system("shared", "a or b", uses("p000", "p000")),
        system("apart", "a or b", uses("p000", "twin")),
        system("envelope", "a or b", uses("p000", "twin") + '\nbounds = "envelope"'),
    )
    tables = fitted(*systems, data=data)
    ends = ["reliability_lower", "reliability_upper"]
    own, found = tables["curves"][ends].to_numpy()[:2], tables["system_curves"].set_index("system")[ends]
    np.testing.assert_allclose(found.loc["single"], own, atol=0.01)
    np.testing.assert_allclose(found.loc["shared"], found.loc["single"].iloc[1] ** 2, rtol=1e-5)
    np.testing.assert_allclose(found.loc["envelope"], own[1] ** 2, rtol=1e-9)
    assert np.ptp(found.loc["apart"].to_numpy()) < 0.8 * np.ptp(found.loc["shared"].to_numpy())
    assert_same_tables(tables, fitted(*systems, data=data.sample(frac=1, random_state=1)))


def test_components_from_transfers_and_totals():
    transfer = '[[transfers]]\nfrom = "p000"\nto = "p001"\napply = ["p000"]\n'
    tables = fitted(transfer, system("s", "a", 'components.a = { transfer = "p000" }'))
    # Applied to its own lab data, a transfer gives the field fit back.
    assert tables["systems"].b10[0] == close(tables["fits"].b10[1], 1e-9)
    totals = pd.DataFrame({"part": ["x"], "exposure": [1e5], "failures": [20]})
    assert fitted(system("s", "a", 'components.a = { population = "x" }'), data=totals)["systems"].mttf[
        0
    ] == close(5000, 1e-9)


def test_a_population_without_a_fit_spoils_only_its_own_system():
    data = fleet(2, 40)
    data.loc[data.part == "p001", "status"] = 0
    rows = fitted(
        *(system(name, "a", f'components.a = {{ population = "{name}" }}') for name in ("p000", "p001")),
        data=data,
    )["systems"]
    assert list(rows.status) == ["ok", "no_fit"] and "no failures" in rows.reason[1]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('components.a = { population = "p01" }', 'Did you mean "p001"'),
        ('unit = "days"\ncomponents.a = { population = "p001" }', "mixes units of time"),
        ("components.a = { weibul = { shape = 1, scale = 2 } }", 'Did you mean "weibull"'),
        (
            "components.a = { weibull = { shape = -1, scale = 2 } }",
            'key "systems[1].components.a.weibull.shape"',
        ),
        ('components.a = { rate = 1, population = "p001" }', "exactly one of"),
        ('components.a = { standby = ["b", "b"] }\ncomponents.b = { rate = 1 }', "no other place"),
        ('components.a = { transfer = "p001" }', "exactly one transfer"),
    ],
)
def test_bad_systems(body, words):
    with pytest.raises(InputError) as error:
        fitted(system("s", "a", body))
    assert words in str(error.value)


def test_gates_and_the_order_of_components():
    body = 'gates = { pair = "z and b", off = false }\ncomponents = { a.rate = 1e-5, b.rate = 2e-4, z.rate = 3e-4 }'
    tables = run(write("job.toml", system("s", "pair or a or off", body)))
    a, b, z = -np.expm1(-1000 * np.array([1e-5, 2e-4, 3e-4]))
    assert tables["system_curves"].reliability[0] == close((1 - a) * (1 - b * z), 1e-13)
    assert list(tables["importance"].component) == ["z", "b", "a"]
    assert list(tables["importance"].birnbaum) == close([b * (1 - a), z * (1 - a), 1 - b * z], 1e-13)


def test_a_system_that_a_further_failure_mends_has_no_life():
    path = write("job.toml", system("s", "a and not b", "components = { a.rate = 1e-3, b.rate = 2e-3 }"))
    tables = run(path)
    assert tables["system_curves"].unreliability[0] == close(-np.expm1(-1) * np.exp(-2), 1e-13)
    assert list(tables["importance"].birnbaum) == close([np.exp(-2), np.expm1(-1)], 1e-13)
    assert tables["systems"][["mttf", "b10"]].isna().all(axis=None)
    assert "no MTTF or B10" in cli("run", path, "--report").stdout
