"""Safety models as a user meets them: limits, tables, warnings, refusals, and tonight's lives."""

import re

import numpy as np
import pytest
from models import GEAR, PAIR
from support import assert_same_tables, cli, close, fleet, write

from fleetrel.scheduler import InputError, load, run, sweep
from fleetrel.scheduler.jobs.model_reading import read_model
from fleetrel.scheduler.jobs.models.model import FittedInput
from fleetrel.shared.safety import causes
from fleetrel.shared.safety.schedule import Scenarios
from fleetrel.shared.safety.sweep import MEASURES
from fleetrel.shared.systems import bdd_build, cut_sets


def warnings_of(text):
    return "".join(sweep(write("m.toml", text))["runs"].warnings.dropna())


def test_a_scenario_meets_its_target_when_every_limit_holds():
    loose = sweep(write("m.toml", GEAR.replace("1.41e-7", "1")))
    assert loose["runs"].warnings.isna().all()
    silent = loose["conditions"].query("condition == 'silent'")
    assert silent.meets_limits.isna().all()
    limit = float(np.sort(silent.unavailability)[1:3].mean())
    tables = sweep(write("m.toml", f"{GEAR}limits = {{ unavailability = {limit!r} }}"))
    scenarios, conditions = tables["scenarios"], tables["conditions"].set_index("condition")
    stuck, silent = conditions.loc["stuck"], conditions.loc["silent"]
    np.testing.assert_array_equal(scenarios[list(MEASURES)], stuck[list(MEASURES)])
    margin = np.max(
        [stuck.average_per_hour / 1.41e-7, stuck.peak / 1e-6, silent.unavailability / limit], axis=0
    )
    assert list(scenarios.margin) == list(margin)
    assert (
        list(scenarios.meets_target)
        == list(margin <= 1)
        == list(stuck.meets_limits.array & silent.meets_limits.array)
    )
    assert 0 < stuck.meets_limits.sum() < 4 and 0 < silent.meets_limits.sum() < 4
    assert list(scenarios.best) == list(scenarios.cost_per_hour == scenarios.cost_per_hour[margin <= 1].min())


def test_the_summary_names_measures_limits_and_causes():
    said = cli("sweep", write("m.toml", GEAR)).stdout
    assert re.search(r'Condition "stuck" meets its limits: average_per_hour \S+ against 1.41e-07; peak', said)
    assert 'Leading cut sets: "pumps[0-70%]"' in said and "Most important events" in said
    assert (
        "The measure judged is peak."
        in cli("sweep", write("p.toml", 'target = 1\ntarget_on = "peak"' + PAIR)).stdout
    )


def test_a_missed_limit_is_explained_by_the_closest_scenario():
    cli("sweep", write("m.toml", GEAR))
    said = cli(
        "sweep", write("m.toml", GEAR.replace("1.41e-7", "1e-9")), "--fail-on-alert", "--report", expect=3
    ).stdout
    tables = load("results")
    assert 'Condition "stuck" misses a limit' in said and "Leading cut sets" in said
    assert set(tables["cut_sets"].scenario) == {tables["scenarios"].margin.argmin() + 1}
    assert list(tables["alerts"].kind) == ["target_missed", "intervals_fail"]
    assert 'no longer meet the target of "stuck"' in tables["alerts"].message[1]


def test_real_workers_give_the_same(testbed):
    testbed.start_worker(2)
    assert_same_tables(
        sweep(write("m.toml", GEAR)), sweep("m.toml", broker=testbed.url, batch_size=1), rtol=1e-12
    )


def test_visits_cost_once_in_a_chain_too():
    chain = """
        step_hours = 1
        life_steps = 60
        visit_cost = 5
        initial = "ok"
        failed = "down"
        transitions = [{ from = "ok", to = "down", rate = 1e-3 }]
        checks.a = { moves = { down = "ok" }, every = [4, 30] }
        checks.b = { moves = { down = "ok" }, every = 6 }
    """
    assert list(sweep(write("m.toml", chain))["scenarios"].cost_per_hour) == close(
        [5 * 20 / 60, 5 * 10 / 60], 1e-15
    )


def test_a_model_without_checks_is_one_mission():
    path = write("m.toml", 'fails_when = "a"\ncomponents.a.rate = 1e-5')
    for hours, given in ((8760, None), (100, 100)):
        assert sweep(path, mission_hours=given)["scenarios"].peak[0] == close(-np.expm1(-1e-5 * hours), 1e-14)
    assert (
        "takes no mission time" in cli("sweep", write("n.toml", PAIR), "--mission-hours", 5, expect=2).stderr
    )


def test_a_limit_that_looks_like_pfd():
    said = warnings_of("target = 1e-3" + PAIR)
    advice = re.findall(r'target_on = "\w+"', said)
    assert "PFDavg" in said and len(advice) == 2
    assert not any(warnings_of(f"target = 1e-3\n{line}{PAIR}") for line in advice)
    assert not warnings_of("target = 1e-7" + PAIR)


@pytest.mark.parametrize(
    "text",
    [
        PAIR + 'checks.PST = { repairs = ["a"], every = 5, detection = 0.6 }',
        PAIR + 'checks.quick = { repairs = ["a"], every = 5, detection = 0.6 }',
        'target = 0.01\ntarget_on = "unavailability"' + PAIR.replace("= 30", "= 30, detection = 0.6"),
    ],
)
def test_a_partial_test_entered_as_detection(text):
    assert "write coverage = 0.6 in its place" in warnings_of(text)
    assert not warnings_of(text.replace("detection", "coverage"))
    assert not warnings_of(text.replace("detection", "coverage = 1, detection"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("every = 30", "every = 30, detection = 0.9", ""),
        ("every = 30", "every = 700", 'check "b" is never due'),
        ("rate = 2e-5", "probability = 0.1", "no check changes it"),
        ("rate = 2e-5", "rate = 2e-5, age = 9", "its age has no effect"),
        ('repairs = ["b"]', 'replaces = ["b"], coverage = 0.5', "only replaces"),
        ("a and b", "a or not b", "holds while nothing has failed"),
        ("a and b", "a and b and not a", "can never hold"),
        ('"a and b"', '"a and b"\ngates.spare = "a"', 'gate "spare" is not in fails_when'),
    ],
)
def test_other_warnings(old, new, words):
    said = warnings_of(PAIR.replace(old, new))
    assert words in said and bool(words) == bool(said)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            '"left or lock"',
            '"left or main"',
            'line 7, key "gates.main": these gates form a cycle: "main" → "main"',
        ),
        (
            "or lever",
            "or leaver",
            'line 8, key "gates.spare": "leaver" is not a component or a gate.\nDid you mean "lever"',
        ),
        ("spare =", "lamp =", 'line 8, key "gates.lamp": "lamp" is defined twice'),
        ("spare =", "main =", "line 8: this is not valid TOML: a name is defined twice"),
        ('"left or lock"', "3", 'line 7, key "gates.main": this should be a rule'),
        (
            "taxi = 0.5",
            "taxi = 0.4",
            'line 4, key "phases": the phases add up to 1.9 hours, and step_hours is 2',
        ),
        (
            "right = { rate = 1e-5",
            "right = { rate = 2e-5",
            'line 19, key "common_cause.pumps.members": "left" and "right" have unequal rates',
        ),
        ('"left", "right"]', '"left", "left"]', '"left" is a member of "pumps" already'),
        ("taxi = 3e-6", "taxy = 3e-6", 'line 13, key "components.lock.rate.taxy": there is no phase "taxy"'),
        ('"*" = 1e-7, ', "", 'there is no rate for "flight"'),
        ('phase = "taxi"', 'phase = "gate"', 'line 33, key "conditions.silent.phase"'),
        (
            "5e4",
            "5e-8",
            'line 14, key "components.bottle": at the age of 2600 hours, the hazard of "bottle" is past',
        ),
        ("age = 800", "rate = 1", "a rate or a weibull, not both"),
        ("probability = 2e-4", "probability = 2", 'line 15, key "components.lever.probability"'),
        ("probability = 2e-4", "probability = 0.1, repair_hours = 1", "has no repair"),
        ("probability = 2e-4", "", '"lever" needs a rate'),
        (
            'replaces = ["bottle"]',
            'replaces = ["spare"]',
            'line 25, key "checks.swap.replaces": "spare" is not a component',
        ),
        ("peak = 1e-6", "pfd = 1e-6", 'line 29, key "conditions.stuck.limits.pfd": this key is not known'),
        ("visit_cost = 30", "target = 1e-6", "[conditions] takes the place of this key"),
        ("life_steps = 900", "", "can outlast the checks"),
    ],
)
def test_bad_models_are_refused_by_name_and_line(old, new, words):
    assert words in cli("sweep", write("m.toml", GEAR.replace(old, new)), expect=2).stderr


def test_entries_that_are_too_many_to_count_are_null(monkeypatch):
    monkeypatch.setattr(bdd_build, "SPARING_NODES", 8)
    text = PAIR.replace('"a and b"', '"a xor b"').replace("every = 30", "every = 30, detection = 0.5")
    text = text.replace('repairs = ["b"]', 'repairs = ["a", "b"]')
    tables = sweep(write("m.toml", text))
    assert tables["scenarios"].occurrence_per_hour.isna().all() and (tables["scenarios"].peak > 0).all()
    assert "occurrence_per_hour is null" in tables["runs"].warnings[0]
    with pytest.raises(InputError, match="too large for its entries"):
        sweep(write("m.toml", 'target = 1\ntarget_on = "occurrence_per_hour"' + text))


@pytest.mark.parametrize(("module", "limit"), [(cut_sets, "MOST_STEPS"), (causes, "_MOST_RIVALS")])
def test_a_search_for_cut_sets_that_is_cut_short_says_so(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 0)
    text = 'max_cut_sets = 2\nstep_hours = 1\nlife_steps = 99\nfails_when = "atleast(3, a, b, c, d, e)"\n'
    text += "".join(f"components.{name}.rate = 1e-3\n" for name in "abcde")
    text += 'checks.x = { repairs = ["a", "b", "c"], every = 50 }\n'
    text += 'checks.y = { repairs = ["d", "e"], every = 50, offset = 20 }'
    assert "may be missing from cut_sets" in warnings_of(text)


def job(links, unit="days", fit=""):
    return write(
        "job.toml",
        f'[data]\nby = "part"\nunit = "{unit}"\n[fit]\n{fit}\n[[sweeps]]\nmodel = "m.toml"\n{links}',
    )


def aged():
    return fleet(2).rename(columns={"hours": "age"})


def test_tonights_weibull_is_a_components_life():
    write("m.toml", GEAR.replace("weibull = { shape = 2.2, scale = 5e4 }, ", ""))
    tables = run(job('lives.bottle = { population = "p001" }'), aged())
    fit, scenarios = tables["fits"].iloc[1], tables["scenarios"]
    shape, scale = float(fit["shape"]), 24 * float(fit.scale)
    assert [scenarios.shape_bottle[0], scenarios.scale_bottle[0]] == [shape, scale]
    by_hand = sweep(
        write("n.toml", GEAR.replace("shape = 2.2, scale = 5e4", f"shape = {shape!r}, scale = {scale!r}"))
    )
    np.testing.assert_array_equal(scenarios[list(MEASURES)], by_hand["scenarios"][list(MEASURES)])


def test_a_population_without_a_fit_leaves_a_reason():
    write("m.toml", GEAR)
    records = aged().assign(status=lambda rows: rows.status * (rows.part == "p000"))
    tables = run(job('lives.bottle.population = "p001"'), records)
    assert "has no Weibull fit" in tables["scenarios"].reason[0] and "target_missed" in set(
        tables["alerts"].kind
    )


@pytest.mark.parametrize("text", [GEAR, GEAR.replace("right or ", "")], ids=["both used", "one unused"])
def test_members_of_a_common_cause_are_linked_together(text):
    write("m.toml", text)
    with pytest.raises(InputError, match="link every member to the same population"):
        run(job('rates.left.population = "p000"'), aged())
    linked = run(job('rates.left.population = "p000"\nrates.right.population = "p000"'), aged())["scenarios"]
    by_hand = sweep(write("n.toml", text.replace("rate = 1e-5", f"rate = {float(linked.rate_left[0])!r}")))[
        "scenarios"
    ]
    np.testing.assert_allclose(linked[list(MEASURES)], by_hand[list(MEASURES)], rtol=1e-13)


@pytest.mark.parametrize(
    ("links", "options", "words"),
    [
        ('lives.bottle.population = "p000"', {"unit": "cycles"}, "does not convert to hours"),
        ('lives.bottle.population = "p000"', {"fit": 'dist = "gamma"'}, 'Add "weibull" to dist'),
        ('lives.botle.population = "p000"', {}, 'Did you mean "bottle"'),
        ('lives.lock.population = "p000"', {}, "has rates by phase"),
        ('lives.lamp.population = "p000"\nrates.lamp.population = "p000"', {}, "is in rates too"),
    ],
)
def test_bad_links(links, options, words):
    write("m.toml", GEAR)
    with pytest.raises(InputError, match=words):
        run(job(links, **options), aged())


def test_other_inputs_give_another_model_and_leave_the_first_as_it_was():
    text = """
        step_hours = 100
        life_steps = 10
        fails_when = "a and b"
        components = { a = { rate = 1e-4 }, b = { weibull = { shape = 2, scale = 5e3 } } }
    """
    links = {"a": FittedInput("rates", "pump", "rate", ""), "b": FittedInput("lives", "fan", "Weibull", "")}
    model = read_model([write("model.toml", text)], None, links)
    first = model.with_inputs({"a": 1e-4}, {"b": (2.0, 5e3)})
    second = first.with_inputs({"a": 3e-4}, {"b": (1.5, 800.0)})
    for each, (rate, shape, scale) in ((first, (1e-4, 2.0, 5e3)), (second, (3e-4, 1.5, 800.0))):
        none = np.zeros((0, 1), dtype=int)
        scenario = Scenarios(none, none, np.array([10]), each.sets(np.arange(1)), np.zeros(1, dtype=int))
        both_failed = np.expm1(-rate * 1000) * np.expm1(-((1000 / scale) ** shape))
        assert each.structure.conditions[0].trace(scenario)[-1] == close(both_failed, 1e-12)
    with pytest.raises(AttributeError):
        first.searched = True
    with pytest.raises(TypeError):
        first.inputs["rate", "a"] = second.inputs["rate", "a"]
    with pytest.raises(ValueError, match="read-only"):
        first.inputs["rate", "a"][0] = 1
    with pytest.raises(KeyError, match="not built with c"):
        first.with_inputs({"c": 1e-4}, {})
