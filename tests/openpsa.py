"""Writes made-up models in the Open-PSA format."""

import collections
import itertools
import math

import numpy as np
from support import assert_same_tables, cli, write

from fleetrel.scheduler import sweep

T, TIME = 8760, "<system-mission-time/>"


def tag(name, *parts):
    inner = "".join(each if isinstance(each, str) else f'<float value="{each}"/>' for each in parts)
    return f"<{name}>{inner}</{name.split()[0]}>"


def gate(name, formula):
    return tag(f'define-gate name="{name}"', formula)


def event(name, expression):
    return tag(f'define-basic-event name="{name}"', expression)


def model(*lines):
    return "\n".join(['<?xml version="1.0"?>', "<opsa-mef>", *lines, "</opsa-mef>"])


def tree(*lines):
    return "\n".join(['<define-fault-tree name="FT">', *lines, "</define-fault-tree>"])


A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")
DATA = tag("model-data", event("a", 0.1), event("b", 0.2), event("c", 0.3))


def with_import(text, **options):
    """The tables of a tree, which those of its import must equal."""
    tables = sweep(write("tree.xml", text), **options)
    hours = ["--mission-hours", options["mission_hours"]] if options else []
    cli("import", "tree.xml", "--out", "tree.toml", *hours)
    assert_same_tables(tables, sweep("tree.toml"))
    return tables


def fork(name, **paths):
    """Each path is a list of instructions and then its end."""
    return tag(
        f'fork functional-event="{name}"',
        *(tag(f'path state="{state}"', *parts) for state, parts in paths.items()),
    )


def event_tree(name, functional_events, definitions, *start):
    events = (f'<define-functional-event name="{each}"/>' for each in functional_events)
    return tag(f'define-event-tree name="{name}"', *events, *definitions, tag("initial-state", *start))


def sequences(*names):
    return [f'<define-sequence name="{name}"/>' for name in names]


def random_event_tree(seed):
    """Two linked trees that collect formulas, or for an odd `seed` expressions; and each sequence's probability.

    That is found the plain way: by following every path in every state of the basic events.
    """
    random, chances = np.random.default_rng(seed), {"a": 0.1, "b": 0.2, "c": 0.3}
    house = '<house-event name="h"/>'
    gates = {
        "g0": (tag("or", A, tag("and", B, house)), lambda s, h: s["a"] or (s["b"] and h)),
        "g1": (tag("and", C, tag("or", '<gate name="g0"/>', B)), lambda s, h: s["c"] and (s["a"] or s["b"])),
        "g2": (tag("xor", '<gate name="g0"/>', C), lambda s, h: bool(s["a"] or (s["b"] and h)) != s["c"]),
    }

    def branch(functional_events, ends):
        """Its XML, and a function from a state and the house event to each sequence that is reached, with a weight."""
        if not functional_events or (len(functional_events) < 3 and random.random() < 0.25):
            end = str(random.choice(list(ends)))
            return f'<sequence name="{end}"/>', ends[end]
        paths, ways, name = {}, [], f"g{random.integers(3)}"
        weights = (
            random.dirichlet(np.ones(random.integers(2, 4))) * random.choice([1, 1, 0.9])
            if seed % 2
            else [1, 1]
        )
        for index, weight in enumerate(weights):
            inner, reached = branch(functional_events[1:], ends)
            formula = tag("not", f'<gate name="{name}"/>') if index else f'<gate name="{name}"/>'
            collected = (
                tag("collect-expression", float(weight)) if seed % 2 else tag("collect-formula", formula)
            )
            switched = random.random() < 0.3
            paths[f"s{index}"] = [collected, '<rule name="on"/>' * switched, inner]
            ways.append((index, weight, switched, reached))
        return fork(functional_events[0], **paths), lambda state, h: [
            (sequence, weight * more)
            for index, weight, switched, reached in ways
            if seed % 2 or bool(gates[name][1](state, h)) != bool(index)
            for sequence, more in reached(state, h or switched)
        ]

    def ends(*names):
        return {name: lambda state, h, name=name: [(name, 1)] for name in names}

    second, from_second = branch(["X", "Y"], ends("S3", "S4"))
    first, from_first = branch(["E", "F", "G"], ends("S1", "S2") | {"on": from_second})
    exact = collections.Counter()
    for values in itertools.product([False, True], repeat=3):
        state = dict(zip(chances, values))
        for sequence, weight in from_first(state, False):
            exact[sequence] += weight * math.prod(p if state[name] else 1 - p for name, p in chances.items())
    link = tag('define-sequence name="on"', '<event-tree name="second"/>')
    return model(
        '<define-initiating-event name="I" event-tree="first"/>',
        tag('define-rule name="on"', tag('set-house-event name="h"', '<constant value="true"/>')),
        event_tree("first", "EFG", [*sequences("S1", "S2"), link], first),
        event_tree("second", "XY", sequences("S3", "S4"), second),
        tree(*(gate(name, text) for name, (text, _) in gates.items()), '<define-house-event name="h"/>'),
        DATA,
    ), dict(exact)
