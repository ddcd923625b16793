"""Coordinates one search, at one set of rates: decides which tasks come next, and merges their answers.

Answers are taken in the order in which their tasks were made, and the number of tasks is fixed. So the workers
decide only how far a search gets in its time.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ....shared.arrays import Ints
from ....shared.search.branch_and_bound import Region
from ....shared.search.incumbents import TIE, EvaluatedSchedules
from ....shared.search.local_search import Restart
from ....shared.search.problem import Choices, Problem
from ....shared.search.restarts import first_restarts, front_restarts, lengthened, next_restart
from ....shared.search.terms import CutSet
from ....worker.tasks.searches import (
    BranchAndBound,
    ExactEvaluation,
    InitialSchedules,
    LocalSearch,
    SearchAnswer,
    SearchTask,
    Step,
)
from ....worker.tasks.sweeps import Chain, Components

LISTING = 1e6  # microseconds of work. A model that takes no more is simply listed.
_BUDGETS = (4e5, 1.5e6)  # of the first tasks, and of later ones
_TASKS, _REGIONS = 4, 24  # in a turn, and in a task
_MOST_LENGTHENINGS = 6


class SearchCoordinator:
    def __init__(self, model: Components | Chain, choices: Choices, closing: float) -> None:
        """`closing` is the most work, in microseconds, to spend at the end on what longer intervals would do."""
        self._closing = closing
        self._model, self.problem = model, Problem(model.conditions, choices)
        self.front = self.uniform = self.longer = EvaluatedSchedules.nothing(self.problem)
        self.movable: Ints = np.zeros(0, dtype=np.int64)  # the check that each of `longer` has lengthened
        self.answers: list[SearchAnswer | None] = []  # for the tasks of the present turn
        self._regions: list[Region] = []
        self._cut_sets: list[list[CutSet]] = []
        self._fingerprints: Ints = np.zeros(0, dtype=np.int64)
        self._budget = _BUDGETS[0]

    @property
    def best(self) -> EvaluatedSchedules:
        """The cheapest schedule that complies, or else the closest to complying."""
        return self.front.best()

    @property
    def evaluated(self) -> int:
        return len(self._fingerprints)

    @property
    def proven(self) -> bool:
        return not self._regions

    @property
    def bound(self) -> float:
        """A lower bound on the cost of any schedule that complies. It is infinite if none can."""
        return min([self.front.cheapest(), *(region.bound for region in self._regions)])

    def _turn(self, steps: Sequence[Step]) -> Iterator[list[SearchTask]]:
        known = self.best if len(self.front) else None
        self.answers = [None] * len(steps)
        yield [SearchTask(self._model, self.problem.choices, known, self._budget, step) for step in steps]
        answers = self._answers()
        for answer in answers:
            self.front = self.front.joined(answer.front).front()
            self._regions += answer.regions
        self._fingerprints = np.unique(
            np.concatenate([self._fingerprints, *(each.fingerprints for each in answers)])
        )
        cutoff = self.front.cheapest() * (1 - TIE)
        self._regions = sorted(region for region in self._regions if region.bound < cutoff)

    def _answers(self) -> list[SearchAnswer]:
        return [answer for answer in self.answers if answer is not None]

    def _descending(self, restarts: Sequence[Restart]) -> list[Step]:
        return [LocalSearch(self._cut_sets, restart) for restart in restarts]

    def _exploring(self, tasks: int) -> list[Step]:
        """The branch-and-bound steps of one turn. The regions with the lowest bounds are dealt out among them."""
        dealt, self._regions = self._regions[: tasks * _REGIONS], self._regions[tasks * _REGIONS :]
        return [
            BranchAndBound(self._cut_sets, dealt[first::tasks]) for first in range(min(tasks, len(dealt)))
        ]

    def turns(self, in_time: Callable[[], bool]) -> Iterator[list[SearchTask]]:
        """Tasks that can run together. Their `answers` must be in before the next are asked for."""
        yield from self._turn([InitialSchedules(LISTING)])
        (opening,) = self._answers()
        self.uniform, self._cut_sets = opening.wanted, opening.cut_sets
        if opening.regions:
            yield from self._searched(in_time)
        yield from self._lengthened(in_time)

    def _searched(self, in_time: Callable[[], bool]) -> Iterator[list[SearchTask]]:
        problem = self.problem
        yield from self._turn(self._descending(list(first_restarts(problem, self.best.schedules[:, 0]))))
        waiting, counter, quiet = deque(front_restarts(problem, self.front)), itertools.count(), 0
        while self._regions and in_time():
            before = self.best
            # While descents find nothing new, the bound gets most of the work.
            steps = self._exploring(_TASKS - 2 if quiet < 4 else _TASKS - 1)
            restarts = [next_restart(problem, before.schedules[:, 0], next(counter))]
            while len(steps) + len(restarts) < _TASKS:
                restarts.append(
                    waiting.popleft()
                    if waiting
                    else next_restart(problem, before.schedules[:, 0], next(counter))
                )
            yield from self._turn(steps + self._descending(restarts))
            quiet = quiet + 1 if (self.best.schedules == before.schedules).all() else 0
            self._budget = min(1.5 * self._budget, _BUDGETS[1])
        if self.proven:  # The rest of the front, and less risk at the same cost.
            self._budget = _BUDGETS[0]
            yield from self._turn(
                self._descending([Restart(self.best.schedules[:, 0], problem.everything, 1.0, 1), *waiting])
            )

    def _lengthened(self, in_time: Callable[[], bool]) -> Iterator[list[SearchTask]]:
        """What lengthening each check would do. If that is better still, it becomes the best, while there is time."""
        for number in range(1, _MOST_LENGTHENINGS + 1):
            front, best = self.front, self.best.schedules[:, 0]
            self.movable, schedules = lengthened(self.problem, best)
            self.longer = EvaluatedSchedules.nothing(self.problem)
            if not self.movable.size:
                return
            work = self.problem.work(schedules)
            count = int(np.clip(np.searchsorted(work, self._closing), 1, len(work)))
            self.movable, schedules = self.movable[:count], schedules[:, :count]
            tasks = int(min(work[count - 1] // _BUDGETS[1] + 1, count))
            regions = self._regions
            yield from self._turn(
                [ExactEvaluation(each) for each in np.array_split(schedules, tasks, axis=1)]
            )
            for answer in self._answers():
                self.longer = self.longer.joined(answer.wanted)
            if (self.best.schedules[:, 0] == best).all():
                return
            if number == _MOST_LENGTHENINGS or not (number == 1 or self.proven or in_time()):
                # The schedule stays the one that its table is about.
                self.front, self._regions = front, regions
                return
