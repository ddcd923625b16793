"""Made-up fault trees in the Open-PSA format, against the formulas of its specification."""

import contextlib
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from damage import mutated
from models import model_text
from openpsa import DATA, TIME, A, B, C, T, event, gate, model, tag, tree, with_import
from scipy.integrate import quad
from scipy.linalg import expm
from support import cli, close, write

from fleetrel.scheduler import InputError, load, run, sweep
from fleetrel.scheduler.check import check
from fleetrel.worker.progress import Reporter


def peak(text, **options):
    return with_import(text, **options)["scenarios"].peak[0]


def nested(depth):
    return tag("and" if depth % 2 else "or", A if depth % 2 else B, nested(depth - 1)) if depth else C


@pytest.mark.parametrize(
    ("formula", "chance"),
    [
        (tag("and", A, tag("not", B)), 0.08),
        (tag("or", A, B), 0.28),
        (tag('atleast min="2"', A, B, C), 0.098),
        (tag("xor", A, B, C), (1 - 0.8 * 0.6 * 0.4) / 2),
        (tag("nand", A, B, C), 0.994),
        (tag("nor", A, B), 0.72),
        (tag("iff", A, B), 0.74),
        (tag("imply", A, B), 0.92),
        (tag('cardinality min="1" max="2"', A, tag("and", B), C), 1 - 0.504 - 0.006),
        (tag("and", A, '<house-event name="on"/>', tag("not", '<event name="off"/>')), 0.1),
        (tag("or", A, '<constant value="true"/>'), 1),
        ('<house-event name="off"/>', 0),
        (B, 0.2),
        (nested(150), 1 - 0.8 * 0.97),
    ],
    ids=range(14),
)
def test_gates(formula, chance):
    houses = (
        tag('define-house-event name="on"', '<constant value="true"/>') + '<define-house-event name="off"/>'
    )
    assert peak(model(tree(gate("top", formula), houses), DATA)) == close(chance, 1e-14)


def repaired_after_tests(rate, repair, interval, first):
    generator, state, now = np.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]]), np.eye(3)[0], 0
    for moment in range(first, T, interval):
        working, failed, in_repair = state @ expm(generator * (moment - now))
        state, now = np.array([working, 0, failed + in_repair]), moment
    return (state @ expm(generator * (T - now)))[1:].sum()


RATE = '<parameter name="rate"/>'


@pytest.mark.parametrize(
    ("expression", "chance", "keys"),
    [
        (tag("exponential", RATE, TIME), 1 - math.exp(-2e-5 * T), "rate"),
        (tag("exponential", RATE, tag("div", TIME, 4)), 1 - math.exp(-5e-6 * T), "rate"),
        (tag("exponential", RATE, 24), 1 - math.exp(-2e-5 * 24), "probability"),
        (tag("exponential", RATE, tag("add", TIME, 40)), 1 - math.exp(-2e-5 * 8800), "probability"),
        (tag("GLM", 0, 1e-4, 3e-4, TIME), (1 - math.exp(-4e-4 * T)) / 4, "rate repair_hours"),
        (tag("GLM", 0.01, RATE, 0, TIME), 1 - 0.99 * math.exp(-2e-5 * T), "rate probability"),
        (tag("GLM", 0.05, 1e-4, 3e-4, TIME), 0.25 - 0.2 * math.exp(-4e-4 * T), "probability"),
        (tag("Weibull", 2e4, 3, 0, TIME), 1 - math.exp(-((T / 2e4) ** 3)), "weibull"),
        (tag("Weibull", 2e4, 3, 760, TIME), 1 - math.exp(-(0.4**3)), "probability"),
        (tag("periodic-test", RATE, 1000, 300, TIME), 1 - math.exp(-2e-5 * 460), "periodic_test"),
        (tag("periodic-test", RATE, 730, 0, TIME), 1 - math.exp(-2e-5 * 730), "periodic_test"),
        (
            tag("periodic-test", 1e-3, 2e-3, 500, 90, TIME),
            repaired_after_tests(1e-3, 2e-3, 500, 90),
            "periodic_test",
        ),
        (
            tag("sub", 1, tag("exp", tag("mul", tag("neg", RATE), TIME))),
            1 - math.exp(-2e-5 * T),
            "probability",
        ),
        (
            tag(
                "mean",
                tag("uniform-deviate", 0.1, 0.3),
                tag("gamma-deviate", 2, 0.05),
                tag("beta-deviate", 3, 7),
            ),
            0.2,
            "probability",
        ),
        (tag("histogram", 0, tag("bin", 1, 0.1), tag("bin", 4, 0.5)), 0.4, "probability"),
        (
            tag("switch", tag("case", tag("gt", RATE, 1), 0.9), tag("ite", '<bool value="true"/>', 0.3, 0.4)),
            0.3,
            "probability",
        ),
    ],
    ids=range(16),
)
def test_laws(expression, chance, keys):
    parameters = tag('define-parameter name="rate" unit="hours-1"', tag("mul", '<parameter name="base"/>', 2))
    parameters += tag('define-parameter name="base"', tag("lognormal-deviate", 1e-5, 3, 0.95))
    assert peak(model(tree(gate("top", A), event("a", expression), parameters))) == close(chance, 1e-11)
    assert " ".join(tomllib.loads(Path("tree.toml").read_text())["components"]["a"]) == keys


@pytest.mark.parametrize(
    ("arguments", "chance"),
    [
        ((1e-3, 2e-3, 5e-3, 500, 90, 0.01, 20, 1, 0.9, 0.02), 0.319953),
        ((1e-4, 2e-3, 5e-2, 500, 250, 0.01, 20, 1, 0.9, 0.02), 0.0863055),
        ((1e-4, 2e-3, 5e-2, 500, 250, 0.01, 20, 0, 0.9, 0.02), 1),
    ],
)
def test_the_full_periodic_test_as_scram_computes_it(arguments, chance):
    assert peak(model(tree(gate("top", A), event("a", tag("periodic-test", *arguments, TIME))))) == close(
        chance, 1e-6
    )


def group(distribution, model="beta-factor"):
    parts = (
        tag("members", A, B),
        tag("distribution", distribution),
        tag("factors", tag('factor level="2"', 0.1)),
    )
    return tag(f'define-CCF-group name="pair" model="{model}"', *parts)


@pytest.mark.parametrize(
    ("distribution", "q"),
    [
        (0.3, 0.3),
        (tag("exponential", 1e-3, TIME), 1 - math.exp(-0.5)),
        (tag("Weibull", 1e3, 2, 0, TIME), 1 - math.exp(-0.25)),
    ],
)
def test_a_group_shares_out_the_probability(distribution, q):
    text = model(tree(gate("top", tag("and", A, B))), group(distribution))
    assert peak(text, mission_hours=500) == close(1 - (1 - 0.1 * q) * (1 - (0.9 * q) ** 2), 1e-13)


def test_private_names_and_several_tops():
    inner = tag('define-component name="c" role="private"', gate("g", tag("and", A, B)), event("a", 0.5))
    text = model(
        tree(gate("g", tag("or", '<gate name="c.g"/>', A)), gate("other", '<event name="FT.c.a"/>'), inner),
        DATA,
    )
    peak(text)
    rows = sweep("tree.xml")["conditions"]
    assert dict(zip(rows.condition, rows.peak)) == close({"g": 0.19, "other": 0.5}, 1e-14)


def test_a_model_in_several_files():
    top = tree(gate("top", tag("or", A, B)))
    write("parts/data.xml", model(DATA, '<include file="../with.xml"/>'))
    write("with.xml", model(top, '<include file="parts/data.xml"/>'))
    write("top.xml", model(top))
    write("data.xml", model(DATA))
    cli("sweep", "top.xml", "data.xml")
    job = write("job.toml", '[[sweeps]]\nmodel = ["data.xml", "top.xml"]\nmax_cut_sets = 1')
    for tables in (load("results"), sweep("with.xml"), sweep(["with.xml", "parts/data.xml"]), run(job)):
        assert tables["scenarios"].peak[0] == close(0.28, 1e-14)
    assert list(run(job)["cut_sets"].events) == ["b"]
    assert "2 components and 1 gate" in cli("check", "with.xml").stdout


def test_an_import_takes_checks_and_is_then_never_overwritten():
    label = '<label>A "pump"\n# [x] \x7f</label>'
    write(
        "tree.xml",
        model(
            tree(
                gate("top", '<event name="not a\\"/>'),
                event("not a\\", label + tag("exponential", 1e-5, TIME)),
            )
        ),
    )
    cli("import", "tree.xml", "--out", "m.toml")
    text = Path("m.toml").read_text() + "[checks.proof]\nrepairs = ['not a\\']\nevery_hours = 730\n"
    assert "Make step_hours shorter" in cli("sweep", write("m.toml", text), expect=2).stderr
    text = text.replace("step_hours = 8760.0", "step_hours = 730").replace(
        "life_steps = 1\n", "life_steps = 12\n"
    )
    assert sweep(write("m.toml", text))["scenarios"].peak[0] == close(-math.expm1(-730e-5), 1e-13)
    assert "is there already" in cli("import", "tree.xml", "--out", "m.toml", expect=2).stderr
    assert Path("m.toml").read_text() == text


def both_ways(text, **options):
    """The one scenario, which the tree and its import agree on, and what a run of the import says."""
    peak(text, **options)
    return sweep("tree.toml")["scenarios"].iloc[0], cli("sweep", "tree.toml")


def test_a_periodic_test_gives_its_true_average():
    law = tag("periodic-test", 1e-5, 720, 0, TIME)
    row, done = both_ways(model(tree(gate("top", A), event("a", law))), mission_hours=7210)
    down = 10 * (720 + math.expm1(-720e-5) / 1e-5) + 10 + math.expm1(-10e-5) / 1e-5
    assert [row.peak, row.unavailability] == close([-math.expm1(-10e-5), down / 7210], 1e-11)
    assert row.occurrence_per_hour == close(1e-5 * (1 - down / 7210), 1e-11)
    assert "(unavailability) is higher: 3.58" in done.stdout and "Warning" not in done.stderr


def test_periodic_tests_agree_with_checks():
    tests = {"a": (2e-5, 720, 240), "b": (1e-4, 1200, 0)}
    laws = [event(name, tag("periodic-test", *numbers, TIME)) for name, numbers in tests.items()]
    laws += [event("c", tag("GLM", 0, 1e-4, 0.1, TIME)), event("d", tag("Weibull", 3e4, 0.7, 0, TIME))]
    top = gate("top", tag('atleast min="2"', A, B, C, '<basic-event name="d"/>'))
    row, _ = both_ways(model(tree(top, *laws)))
    keys = tomllib.loads(Path("tree.toml").read_text()) | {"step_hours": 120, "life_steps": 73}
    assert "add a check" in cli("sweep", write("m.toml", model_text(keys)), expect=2).stderr
    for name, (rate, hours, first) in tests.items():
        keys["components"][name] = {"rate": rate}
        keys.setdefault("checks", {})[name] = {"repairs": name, "every_hours": hours, "offset": first // 120}
    stepped = sweep(write("m.toml", model_text(keys)))["scenarios"].iloc[0]
    measures = ["unavailability", "occurrence_per_hour"]
    assert list(row[measures]) == close(list(stepped[measures]), 1e-10)


def hours_down(rate, in_test, repair, interval, first, harm, duration, available, detection, botched):
    """By the matrix exponential of five states, with a sixth that adds up the hours."""
    flows = np.zeros((6, 6))
    flows[0, 1], flows[3, 4], flows[2, :2] = rate, in_test, [repair * (1 - botched), repair * botched]
    flows -= np.diag(flows.sum(axis=1))
    flows[:5, 5] = [0, 1, 1, not available, 1]
    state, now = np.eye(6)[0], 0
    for begin in np.arange(first, T - duration, interval):
        working, failed, in_repair, _, _, down = state @ expm(flows * (begin - now))
        state = np.array([0, 0, in_repair, working * (1 - harm), failed + working * harm, down])
        working, failed, in_repair, tested, bad, down = state @ expm(flows * duration)
        state = np.array(
            [working + tested, failed + bad * (1 - detection), in_repair + bad * detection, 0, 0, down]
        )
        now = begin + duration
    return (state @ expm(flows * (T - now)))[5]


@pytest.mark.parametrize(
    "numbers",
    [
        (1e-5, 0, 0.125, 733.3, 100.5, 0, 0, 1, 1, 0),
        (1e-3, 2e-3, 5e-3, 500, 90, 0.01, 20, 1, 0.9, 0.02),
        (1e-6, 1e-4, 1e-6, 24, 3, 1e-4, 0.5, 0, 0.9, 0.02),
    ],
)
def test_the_average_of_the_full_periodic_test(numbers):
    row, done = both_ways(model(tree(gate("top", A), event("a", tag("periodic-test", *numbers, TIME)))))
    assert row.unavailability == close(hours_down(*numbers) / T, 1e-9)
    assert math.isnan(row.occurrence_per_hour) == ("is null" in done.stderr) == bool(numbers[6])


@pytest.mark.parametrize("rule", ["and", "or"])
def test_many_repairs_that_begin_together(rule):
    rate, repair, names = 1e-4, 0.2, "abcdef"
    laws = [event(name, tag("periodic-test", rate, repair, 4380, 0, TIME)) for name in names]
    top = gate("top", tag(rule, *(f'<basic-event name="{name}"/>' for name in names)))
    found = -math.expm1(-rate * 4380)

    def chance(hour, in_repair):
        restored = in_repair * repair * (math.exp(-rate * hour) - math.exp(-repair * hour)) / (repair - rate)
        working = (1 - in_repair) * math.exp(-rate * hour) + restored
        return (1 - working) ** 6 if rule == "and" else 1 - working**6

    down = sum(
        quad(chance, 0, 4380, (each,), points=[1, 10, 100], epsabs=0, epsrel=1e-12)[0] for each in (0, found)
    )
    assert both_ways(model(tree(top, *laws)))[0].unavailability == close(down / T, 1e-10)


def test_a_group_of_periodic_tests():
    law = tag("periodic-test", 1e-3, 730, 0, TIME)
    row, _ = both_ways(model(tree(gate("top", tag("and", A, B))), group(law)))

    def top(hour):
        q = -math.expm1(-1e-3 * hour)
        return 1 - (1 - 0.1 * q) * (1 - (0.9 * q) ** 2)

    assert [row.unavailability, row.occurrence_per_hour] == close(
        [quad(top, 0, 730)[0] / 730, top(730) / 730], 1e-10
    )


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (tag("periodic-test", 1e-5, 0.1, 0, TIME), "fixed at their values for hour 8760"),
        (tag("Weibull", 2e4, 3, 760, TIME), "fixed at their values for hour 8760"),
        (tag("lognormal-deviate", 1e-3, 3, 0.95), "deviate counts as its mean"),
        (tag("mod", 7.9, 2.5), "SCRAM drops them"),
    ],
)
def test_every_run_of_an_import_repeats_the_warnings(law, words):
    assert words in both_ways(model(tree(gate("top", A), event("a", law))))[1].stderr
    assert words in cli("sweep", "tree.xml").stderr
    limited = write("m.toml", 'target = 0.9\ntarget_on = "unavailability"\n' + Path("tree.toml").read_text())
    assert words in sweep(limited)["scenarios"].reason[0]


def test_a_limit_on_the_last_hour_of_a_periodic_test_is_named():
    peak(model(tree(gate("top", A), event("a", tag("periodic-test", 1e-5, 720, 0, TIME)))))
    limited = write("m.toml", 'target = 5e-3\ntarget_on = "peak"\n' + Path("tree.toml").read_text())
    assert "soon after a periodic test" in sweep(limited)["scenarios"].reason[0]


@pytest.mark.parametrize("public", [True, False])
def test_a_private_name_does_not_hide_a_public_one_from_a_nested_container(public):
    inner = tag('define-component name="C"', event("a", '<parameter name="p"/>'))
    outer = tree(gate("top", A), tag('define-parameter name="p" role="private"', 0.1), inner)
    row, done = both_ways(model(outer, tag('define-parameter name="p"', 0.3) * public))
    assert row.peak == close(0.3 if public else 0.1) and ('to mean "FT.p"' in done.stderr) != public


GOOD = model(tree(gate("top", tag("or", A, '<gate name="g"/>')), gate("g", tag("and", B, C))), DATA)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (GOOD.replace("\n", "\r\n"), "utf-8-sig"),
        (GOOD, "utf-16"),
        ("\n\n" + GOOD, "utf-8"),
        (GOOD.replace('"1.0"?>', '"1.0" encoding="windows-1252"?><!-- Größe -->'), "cp1252"),
        (
            GOOD.replace("<opsa-mef>", '<!DOCTYPE opsa-mef SYSTEM "absent.dtd"><opsa-mef xmlns:xsi="x">'),
            "utf-8",
        ),
        (GOOD.replace('name="g"', "name=' g '", 1).replace('"0.1"', '" 1E-1"'), "utf-8"),
    ],
    ids=range(6),
)
def test_files_as_they_are_saved(text, encoding):
    assert sweep(write("TREE.XML", text, encoding))["scenarios"].peak[0] == close(0.154, 1e-14)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (B, '<gate name="top"/>', 'line 4: these gates form a cycle: "top" → "g" → "top"'),
        (B, '<basic-event name="bb"/>', 'line 5: the basic event "bb" is not defined.\nDid you mean "b"'),
        (B, '<gate name="b"/>', 'line 5: "b" is used as a gate, but is a basic-event'),
        (
            'define-gate name="g"',
            'define-gate name="c"',
            'line 7: "c" is defined twice, first in tree.xml, line 5',
        ),
        (B, tag("priority-and", A, B), "line 5: <priority-and> is not supported"),
        (B, tag('atleast min="3"', A, B), "line 5: min of <atleast> should be a whole number up to its 2"),
        (B, '<basic-event name="b" negated="true"/>', 'line 5: the attribute "negated" of <basic-event>'),
        (B, "b", 'line 5: the text "b" has no meaning'),
        (B, "<and>", "line 5: this is not valid XML"),
        (B, nested(300), "past the limit of 200"),
        (
            "</opsa-mef>",
            '<define-alignment name="e"/></opsa-mef>',
            "line 8: <define-alignment> is not supported",
        ),
        ("</opsa-mef>", group(0.1, "BFR") + "</opsa-mef>", 'line 8: the model "BFR" of the group "pair"'),
        ("</opsa-mef>", group(0.1) + "</opsa-mef>", '"b" and its group "pair" have unequal rates'),
        ("</opsa-mef>", tag('define-parameter name="rate"', RATE) + "</opsa-mef>", "parameters form a cycle"),
        ("</opsa-mef>", tag('define-parameter name="p" unit="fit"', 3) + "</opsa-mef>", 'the unit "fit"'),
        ("</opsa-mef>", '<include file="../outside.xml"/></opsa-mef>', "outside the model's folder"),
        ("</opsa-mef>", '<xi:include href="data.xml"/></opsa-mef>', "<xi:include> is not supported"),
        ("<opsa-mef>", '<!DOCTYPE x [<!ENTITY e SYSTEM "data.xml">]><opsa-mef>&e;', 'line 2: the entity "e"'),
        ('"0.1"', '"0,1"', 'line 7: the value of <float> should be a number such as 1.5e-6, not "0,1"'),
        ('"0.1"', '"1.1"', "line 7: this should be a probability"),
        ('<float value="0.1"/>', "", 'line 7: "a" needs a rate'),
        ('<float value="0.1"/>', tag("div", 1, 0), "line 7: <div> has no value for 1, 0"),
        ('<float value="0.1"/>', tag("exponential", -1, TIME), "<exponential> has no value"),
        (
            '<float value="0.1"/>',
            tag("periodic-test", 1, TIME),
            "<periodic-test> with 2 arguments is not supported",
        ),
        ('<float value="0.1"/>', '<extern-function name="f"/>', "<extern-function> is not supported"),
    ],
    ids=range(25),
)
def test_bad_trees_are_refused_by_name_and_line(old, new, words):
    assert words in cli("sweep", write("tree.xml", GOOD.replace(old, new)), expect=2).stderr


def test_damaged_trees_give_a_result_or_a_refusal():
    random, results = np.random.default_rng(0), 0
    sample = model(
        tree(gate("top", tag('atleast min="2"', A, B, C)), event("c", tag("GLM", 0, 1e-5, 0.1, TIME))),
        group(0.1),
    )
    pieces = [
        b"",
        b"0",
        b"9",
        b"-",
        b'"',
        b"<",
        b"&",
        b"\xff",
        b"e999",
        A.encode(),
        TIME.encode(),
        b"<label/>",
        b"<or/>",
    ]
    for _ in range(1500):
        Path("tree.xml").write_bytes(mutated(random, sample.encode(), pieces))
        with contextlib.suppress(InputError):
            results += bool(check("tree.xml", {}, Reporter()))
    assert 0 < results < 1500
