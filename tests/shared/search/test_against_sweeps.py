"""The search on random models that a sweep can list. It is kept from listing them itself, so its bounds decide."""

import numpy as np
import pytest
from models import model_text
from programmes import random_programme
from support import close, swept, write

from fleetrel.scheduler.analyses.safety import search_state
from fleetrel.shared.search import branch_and_bound
from fleetrel.shared.search.bounds import Bounds
from fleetrel.shared.search.incumbents import EvaluatedSchedules, Incumbents
from fleetrel.shared.search.initial import best_uniform, cut_sets_for


@pytest.fixture(autouse=True)
def no_listing(monkeypatch):
    monkeypatch.setattr(search_state, "LISTING", 0)
    monkeypatch.setattr(search_state, "_BUDGETS", (1e4, 1e5))
    monkeypatch.setattr(search_state, "front_restarts", lambda problem, front: [])


def check_search(seed):
    model, efforts, margins = random_programme(seed)
    cheapest = efforts[margins <= 1].min(initial=np.inf)
    work = swept(write("model.toml", model_text(model)), search=True, search_seconds=1000)
    row = {name: values[0] for name, values in work.search.tables()["searches"].items()}
    assert row["proven"]
    if np.isfinite(cheapest):
        assert row[row["minimised"]] == close(cheapest, 1e-10)
        assert work.columns[row["minimised"]][work.columns["best"]] == close([cheapest], 1e-10)
        assert row["gap"] == 0 and row["cost_bound"] == close(row["cost_per_hour"], 1e-12)
    else:
        assert np.isnan(row["cost_per_hour"]) and not work.columns["best"].any()
    for effort, margin in zip(work.columns[row["minimised"]], work.columns["margin"]):
        assert (np.isclose(efforts, effort, 1e-10, 0) & np.isclose(margins, margin, 1e-9, 1e-12)).any()
    return work.search._coordinators[0].problem, cheapest


def check_bounds(problem, cheapest, seed):
    """Rows are never above the measures. And with no good schedule to start from, no bound passes the best cost."""
    random, trials = (
        np.random.default_rng(seed),
        Incumbents(problem, EvaluatedSchedules.nothing(problem), 1e6),
    )
    best_uniform(trials)
    cut_sets, worst = cut_sets_for(trials), trials.front.take(np.array([trials.front.margins.argmax()]))
    bounds = Bounds(trials, cut_sets, problem.everything)
    for share in (1, 0.5):
        allowed = random.random(len(problem.every)) < share
        allowed[problem.checks.starts + random.integers(problem.choices.sizes)] = True
        relaxation = bounds.relaxation(allowed, 0)
        picks = np.array([random.integers(len(each), size=60) for each in relaxation.domains])
        exact = problem.ratios(trials.run(relaxation.schedules(picks)).risks)
        assert (relaxation.sums(picks) <= exact[relaxation.limits]).all()
    trials = Incumbents(problem, worst, 0)
    waiting = [branch_and_bound.Region(problem.everything, np.zeros(0, dtype=np.int64), 0.0)]
    while waiting:
        trials.work, trials.budget = 0, 1
        waiting = branch_and_bound.explored(trials, cut_sets, waiting)
        assert min([trials.front.cheapest(), *(each.bound for each in waiting)]) <= cheapest * (1 + 1e-10)
    assert trials.front.cheapest() == close(cheapest, 1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("seeds", np.arange(200).reshape(-1, 10).tolist(), ids=lambda seeds: seeds[0])
def test_the_search_finds_the_sweeps_best_cost_and_its_bound_is_never_above(seeds, monkeypatch):
    # So narrow that schedules are dropped and tables are split, as they are in a large model.
    monkeypatch.setattr(branch_and_bound, "_WIDTH", 6)
    monkeypatch.setattr(branch_and_bound, "_LARGEST", 12)
    for seed in seeds:
        check_bounds(*check_search(seed), seed)
