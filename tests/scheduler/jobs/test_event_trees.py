"""Made-up event trees in the Open-PSA format, against following every path in every state."""

import contextlib
import copy
from xml.etree import ElementTree

import numpy as np
import pytest
from openpsa import DATA, A, B, event_tree, fork, model, random_event_tree, sequences, tag, with_import
from support import cli, close, write

from fleetrel.scheduler import InputError, sweep

START = '<define-initiating-event name="I" event-tree="T"/>'
OK, BAD = '<sequence name="ok"/>', '<sequence name="bad"/>'


def chance(value):
    return tag("collect-expression", value)


def simple(*start, definitions=(), more=""):
    return model(START, event_tree("T", "EF", [*sequences("ok", "bad"), *definitions], *start), DATA, more)


def probabilities(tables):
    return tables["sequences"].set_index("sequence").probability.to_dict()


@pytest.mark.parametrize("seed", range(12))
def test_random_trees_with_links_rules_and_house_events(seed):
    text, exact = random_event_tree(seed)
    found = probabilities(with_import(text))
    assert {name: each for name, each in found.items() if each} == close(exact, 1e-12)


def test_a_sequence_is_a_condition():
    second = fork("F", yes=[tag("collect-formula", tag("not", B)), OK], no=[tag("collect-formula", B), BAD])
    text = simple(
        fork("E", yes=[tag("collect-formula", tag("not", A)), OK], no=[tag("collect-formula", A), second])
    )
    said = " ".join(cli("sweep", write("tree.xml", text)).stdout.split())
    assert (
        'Given "I", the sequences have these probabilities: "ok" 0.98, "bad" 0.02. These are exact.' in said
    )
    assert "its one cut set is empty" in said and 'Leading cut sets: "a, b" 100%' in said
    events = sweep("tree.xml")["event_importance"].query("condition == 'bad'")
    assert dict(zip(events.event, events.birnbaum)) == close({"a": 0.2, "b": 0.1})


def test_collected_deviates_are_drawn():
    share, uniform = '<parameter name="p"/>', tag("uniform-deviate", 0.1, 0.3)
    paths = {
        "small": [chance(0.05), OK],
        "bad": [chance(share), chance(share), BAD],
        "rest": [chance(0.5), OK],
    }
    text = simple(fork("E", **paths), more=tag('define-parameter name="p"', uniform))
    rows = sweep(write("tree.xml", text), uncertainty=True)["uncertainty"].set_index("condition")
    assert [*rows.loc["bad", ["point", "mean", "p95"]], *rows.loc["ok", ["p05", "p95"]]] == close(
        [0.04, 0.04 + 0.04 / 12, 0.29**2, 0.55, 0.55], 1e-3
    )


def test_a_named_branch_knows_the_way_to_it_and_a_rule_counts_each_time():
    tested = tag(
        "if", '<test-functional-event name="E" state="no"/>', tag("block", '<rule name="half"/>'), chance(0.1)
    )
    by_initiator = tag("ite", '<test-initiating-event name="I"/>', 0.8, 0.0)
    branch = tag('define-branch name="on"', tested, fork("F", only=['<rule name="half"/>', BAD]))
    start = fork(
        "E", yes=[chance(0.2), '<branch name="on"/>'], no=[chance(by_initiator), '<branch name="on"/>']
    )
    text = simple(start, definitions=[branch], more=tag('define-rule name="half"', chance(0.5)))
    assert probabilities(with_import(text)) == close({"bad": (0.2 * 0.1 + 0.8 * 0.5) * 0.5}, 1e-12)


def test_a_path_without_a_probability_counts_as_certain_and_the_run_says_that_the_sum_is_off():
    printed = cli("sweep", write("tree.xml", simple(fork("E", yes=[OK], no=[chance(0.01), BAD])))).stdout
    assert '"ok" 1, "bad" 0.01. They add up to 1.01, not 1' in " ".join(printed.split())


LOOP = tag('define-sequence name="again"', '<event-tree name="T"/>')


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            simple('<sequence name="again"/>', definitions=[LOOP]),
            'line 4: the event tree "T" leads back to itself',
        ),
        (
            simple('<branch name="b"/>', definitions=[tag('define-branch name="b"', '<branch name="b"/>')]),
            'branch "b" leads back',
        ),
        (
            simple('<rule name="r"/>', OK, more=tag('define-rule name="r"', '<rule name="r"/>')),
            'rule "r" leads back',
        ),
        (simple('<sequence name="okk"/>'), 'the sequence "okk" is not defined'),
        (simple(fork("G", yes=[OK])), 'the functional event "G" is not defined'),
        (simple(fork("E", yes=[fork("E", no=[OK])])), '"E" has a state on this path already'),
        (simple(chance(0.5)), "a branch ends in a <fork>"),
        (simple(chance(2), OK), "a probability from 0 to 1, not 2"),
        (simple('<event-tree name="T"/>', OK), "only a sequence can link"),
        (simple(tag('set-house-event name="a"', '<constant value="true"/>'), OK), 'no house event "a"'),
        (simple(fork("E", yes=[OK], no=[chance(0.1), OK])), "add up to over 1"),
        (simple(OK).replace('event-tree="T"', 'event-tree="U"'), 'line 3: the event tree "U" is not defined'),
        (simple(OK).replace(START, ""), "no sequence that can be reached"),
        (simple(OK, more='<define-substitution name="s"/>'), "<define-substitution> is not supported"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        sweep(write("tree.xml", text))


def test_too_many_paths_are_refused():
    onward = [f'<branch name="b{level}"/>' for level in range(40)] + [OK]
    branches = [
        tag(
            f'define-branch name="b{level}"',
            fork(f"E{level}", **{state: [chance(0.5), onward[level + 1]] for state in "ab"}),
        )
        for level in range(40)
    ]
    tree = event_tree("T", [f"E{level}" for level in range(40)], [*sequences("ok"), *branches], onward[0])
    with pytest.raises(InputError, match="past the limit of 10,000 paths"):
        sweep(write("tree.xml", model(START, tree)))


def test_one_rule_can_give_each_path_its_own_draws():
    given = tag("ite", '<test-functional-event name="E" state="no"/>', tag("uniform-deviate", 0, 0.2), 0.5)
    start = fork("E", yes=['<rule name="r"/>', OK], no=['<rule name="r"/>', BAD])
    text = simple(start, more=tag('define-rule name="r"', chance(given)))
    assert list(sweep(write("tree.xml", text), uncertainty=True)["uncertainty"].p95) == close(
        [0.5, 0.19], 1e-3
    )


def test_trees_with_elements_out_of_place_give_a_result_or_a_refusal():
    random, results = np.random.default_rng(0), 0
    for seed in range(120):
        text = random_event_tree(seed)[0].replace('<float value="0.1"/>', tag("beta-deviate", 1, 9))
        root = ElementTree.fromstring(text)
        places = [(parent, index) for parent in root.iter() for index in range(len(parent))]
        (parent, index), (other, taken) = (places[each] for each in random.integers(len(places), size=2))
        parent[index : index + seed % 3] = [copy.deepcopy(other[taken])]
        ElementTree.ElementTree(root).write("tree.xml")
        with contextlib.suppress(InputError):
            assert (
                sweep("tree.xml", uncertainty=True, samples=256, jobs=1)["conditions"]
                .peak.between(0, 1.001)
                .all()
            )
            results += 1
    assert results > 5
