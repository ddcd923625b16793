"""Minimal cut sets, against a search of all sets."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import diagram_of, random_rule
from support import close

from fleetrel.shared.systems import cut_sets
from fleetrel.shared.systems.cut_sets import likeliest


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_all_are_found_and_in_order(seed):
    random = np.random.default_rng(seed)
    text, holds = random_rule(random, list("abcdefghij"), 3, random.choice([0, 0.2]))
    diagram, minimal = diagram_of(text), []
    for order in range(len(diagram.names) + 1):
        for events in itertools.combinations(range(len(diagram.names)), order):
            if holds({diagram.names[each] for each in events}) and not any(
                set(own) < set(events) for own in minimal
            ):
                minimal.append(events)
    chances = random.choice([1, 0.1, 0.1, random.random(), 1e-5], len(diagram.names))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cut_sets, "_FIRST_NODES", 1)  # so that the search has to widen again and again
        found = list(likeliest(diagram, chances))
    assert sorted(events for _, events in found) == sorted(minimal)
    products = [chances[list(events)].prod() for _, events in found]
    assert [np.exp(weight) for weight, _ in found] == close(products, 1e-12)
    assert products == close(sorted(products, reverse=True), 1e-12)


def test_the_first_few_of_ten_to_the_thirty():
    diagram = diagram_of(
        " and ".join(f"({' or '.join(f'e{row}_{each}' for each in range(10))})" for row in range(30))
    )
    chances = np.array([0.5 ** int(name[-1]) for name in diagram.names])
    weights = [np.exp(weight) for weight, _ in itertools.islice(likeliest(diagram, chances), 32)]
    assert weights == close([1, *[0.5] * 30, 0.25], 1e-12)
