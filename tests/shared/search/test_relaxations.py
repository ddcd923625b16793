"""Prices, buckets and the beam on random tables, against listing every pick."""

import itertools

import numpy as np
import pytest
from support import close

from fleetrel.shared.search.beam import leaves
from fleetrel.shared.search.lagrangian import priced
from fleetrel.shared.search.mini_buckets import MiniBuckets
from fleetrel.shared.search.relaxation import Relaxation


def random_relaxation(seed, rows):
    """With every pick that fits its rows, and their costs."""
    random = np.random.default_rng(seed)
    sizes = random.integers(2, 5, 6)
    relaxation = Relaxation([np.arange(size) for size in sizes], [random.random(size) for size in sizes], 0.5)
    for limit in range(rows):
        row = relaxation.new_row(limit)
        for _ in range(random.integers(2, 8)):
            scope = tuple(sorted(random.choice(6, random.integers(1, 4), replace=False).tolist()))
            relaxation.add(row, scope, random.random(sizes[list(scope)]))
    picks = np.array(list(itertools.product(*map(range, sizes)))).T
    sums = relaxation.sums(picks)
    relaxation.room = sums[:, sums.sum(axis=0).argsort()[len(sums.T) // 10]] + 1e-9
    picks = picks[:, (sums <= relaxation.room[:, None]).all(axis=0)]
    return relaxation, picks, 0.5 + sum(costs[own] for costs, own in zip(relaxation.costs, picks))


@pytest.mark.parametrize("seed", range(20))
def test_no_floor_is_above_a_pick_that_fits(seed):
    relaxation, picks, costs = random_relaxation(seed, 1 + seed % 3)
    prices = priced(relaxation, costs.max() + 1)
    for floors, possible, own in zip(prices.floors(), relaxation.possible(), picks):
        assert possible[own].all() and (floors[own] <= costs + 1e-9).all()
    for largest in (4, 10**6):
        assert prices.bound() - 1e-9 <= MiniBuckets(prices, np.ones(6), largest).bound <= costs.min() + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_the_beam_lists_every_pick_below_its_rest(seed):
    relaxation, _, costs = random_relaxation(seed, 1 + seed % 2)
    cutoff = np.median(costs) + 1e-6
    buckets = MiniBuckets(priced(relaxation, cutoff), np.ones(6), 12)
    for width in (3, 10**4):
        found = leaves(relaxation, buckets, cutoff, width)
        assert found.costs[found.costs < found.rest - 1e-9] == close(
            np.sort(costs[costs < found.rest - 1e-9]), 1e-12
        )
    assert found.rest == cutoff
    if len(relaxation.room) == 1:
        assert leaves(relaxation, buckets, cutoff, 10**4, fronts=True).costs[0] == close(costs.min(), 1e-12)
