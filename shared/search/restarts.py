"""Chooses where local search starts again, and among which options."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Ints
from .incumbents import EvaluatedSchedules
from .local_search import Restart
from .problem import Problem
from .visits import VisitCalendar, including

LEVELS = (2.0, 0.5, 4.0, 0.25, 1.4, 0.7, 10.0, 0.1)  # of risk on the front, as multiples of the best's
_PACKAGES = 6


def first_restarts(problem: Problem, best: Ints) -> Iterator[Restart]:
    """The first restarts: among all options and, where visits cost, among the multiples of one short interval."""
    yield Restart(best, problem.everything, 1.0, 0)
    if not problem.choices.visit_cost:
        return
    options = np.unique(problem.pattern, return_index=True)[1]
    distance = np.abs(np.log(problem.every[options] / np.median(problem.every[best])) + 0.5)
    for option in options[np.argsort(distance, kind="stable")[:_PACKAGES]]:
        yield Restart(best, VisitCalendar(problem, np.array([option])).covered(), 1.0, 0)


def front_restarts(problem: Problem, front: EvaluatedSchedules) -> Iterator[Restart]:
    leader = front.leader()
    for level in LEVELS:
        margin_level = level * max(1.0, float(front.margins[leader]))
        if level > 1 or front.margins[leader] <= 1:
            yield Restart(front.schedules[:, front.leader(margin_level)], problem.everything, margin_level, 0)


def _visits_near(problem: Problem, best: Ints, random: np.random.Generator) -> Bools:
    """The options that the best schedule's visits cover, with one of its intervals left out or another one added."""
    dropped, added = random.choice(best), random.integers(len(problem.every))
    keep, add = ((True, False), (True, True), (False, False), (False, True))[random.integers(4)]
    paid = best if keep else best[~including(problem, int(dropped))[best]]
    return VisitCalendar(problem, np.append(paid, added) if add else paid).covered()


def next_restart(problem: Problem, best: Ints, turn: int) -> Restart:
    """A further restart. In turn, it is close to the best schedule, or from a random perturbation of it."""
    random, checks = np.random.default_rng(turn), problem.checks
    allowed = _visits_near(problem, best, random) if problem.choices.visit_cost else problem.everything
    distance = problem.distances(best)
    if turn % 3 == 2:
        jolts = np.where(allowed & (distance <= 2), random.random(len(allowed)), -distance)
        shaken = np.lexsort((-jolts, checks.segment_ids))[checks.starts]
        return Restart(np.where(random.random(checks.count) < 0.4, shaken, best), allowed, 1.0, turn)
    # Of very many intervals, those next to each other hardly differ.
    stride = checks.spread(np.maximum(checks.max(distance) // random.choice([12, 40, 10**6]), 1))
    reach = checks.spread(random.choice([1] if turn % 3 == 0 else [0, 2, 3], checks.count))
    near = allowed & (distance <= reach * stride) & (distance % stride == 0)
    return Restart(
        best, np.where(checks.spread(checks.sum(near.astype(np.int64)) > 0), near, allowed), 1.0, turn
    )


def lengthened(problem: Problem, best: Ints) -> tuple[Ints, Ints]:
    """The checks that have a longer interval, and for each the schedule in which it alone has the next one.

    Those that would save most come first.
    """
    checks = problem.checks
    longer = (problem.distances(best) == 1) & (problem.every > checks.spread(problem.every[best]))
    options = problem.nearest(best, longer)
    order = np.argsort(problem.option_costs[options] - problem.option_costs[best], kind="stable")
    movable = order[longer[options[order]]]
    return movable, problem.moved(best, options[movable])
