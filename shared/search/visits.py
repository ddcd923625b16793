"""The steps in which a visit is paid for, and what each option would add to them."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from .problem import Problem


class VisitCalendar:
    """A calendar with a visit wherever one of the `paid` options is due. Costs are per hour."""

    def __init__(self, problem: Problem, paid: Ints) -> None:
        self._problem, steps = problem, problem.horizon
        self.cost = 0.0
        self.extra: Floats = np.zeros(len(problem.every))  # for each option's other visits
        if not (steps and problem.choices.visit_cost):
            return
        free = np.ones(steps, dtype=bool)
        for option in paid.tolist():
            free[problem.first[option] - 1 :: problem.every[option]] = False
        price = problem.choices.visit_cost / (steps * problem.step_hours)
        self.cost = price * float(steps - np.count_nonzero(free))
        others = [np.count_nonzero(free[first - 1 :: every]) for every, first in problem.patterns.T.tolist()]
        self.extra = price * np.array(others)[problem.pattern]

    def covered(self) -> Bools:
        """The options that need no other visit; or of a check that has none such, those that need the fewest."""
        checks = self._problem.checks
        return np.asarray(self.extra <= checks.spread(checks.min(self.extra)))


def including(problem: Problem, option: int) -> Bools:
    """The options that are due whenever this one is: itself, and those whose interval divides its own."""
    every, first = problem.every, problem.first
    return np.asarray((every[option] % every == 0) & ((first[option] - first) % every == 0))
