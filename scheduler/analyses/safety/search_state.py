"""Coordinates one search, at one set of rates: decides which tasks come next, and merges their answers.

Answers are taken in the order in which their tasks were made, and the number of tasks is fixed. So the workers
decide only how far a search gets in its time.
"""

import itertools
import math
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from functools import partial, reduce

import numpy as np

from ....shared.arrays import Floats, Ints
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
from ...execution.dispatch import Assignment, assign

LISTING = 1e6  # microseconds of work. A model that takes no more is simply listed.
_BUDGETS = (4e5, 1.5e6)  # of the first tasks, and of later ones
_TASKS, _REGIONS = 4, 24  # in a turn, and in a task
_MOST_LENGTHENINGS = 6

Turn = list[Assignment]  # tasks that can run together. All are answered before the next turn is asked for.


class Clock:
    """The time that a search has used. It starts with the first answer, so that waiting for workers does not count."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self._started, self._ticked, self._turn = seconds, math.inf, math.inf, 0.0

    def start(self) -> None:
        if self._started == math.inf:
            self._started = self._ticked = time.monotonic()

    def tick(self) -> None:
        now = time.monotonic()
        self._turn, self._ticked = now - self._ticked, now

    @property
    def elapsed(self) -> float:
        return self._ticked - self._started

    def in_time(self, share: float = 1.0) -> bool:
        """Whether another turn that is as long as the last would end within this share of the time."""
        return self.elapsed + self._turn < share * self.seconds


class SearchCoordinator:
    def __init__(self, model: Components | Chain, choices: Choices, clock: Clock, subject: str) -> None:
        self._clock, self._subject = clock, subject
        self._model, self.problem = model, Problem(model.conditions, choices)
        self.front = self.uniform = self.longer = EvaluatedSchedules.nothing(self.problem)
        self.movable: Ints = np.zeros(0, dtype=np.int64)  # the check that each of `longer` has lengthened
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

    def _answered(self, steps: Sequence[Step]) -> Generator[Turn, None, list[SearchAnswer]]:
        known, answers = self.best if len(self.front) else None, dict[int, SearchAnswer]()

        def accept(index: int, answer: SearchAnswer) -> None:
            self._clock.start()
            answers[index] = answer

        tasks = (SearchTask(self._model, self.problem.choices, known, self._budget, step) for step in steps)
        yield [
            assign(task, partial(accept, index), self._subject, size=0) for index, task in enumerate(tasks)
        ]
        return [answers[index] for index in range(len(steps))]

    def _turn(self, steps: Sequence[Step]) -> Generator[Turn, None, list[SearchAnswer]]:
        answers = yield from self._answered(steps)
        for answer in answers:
            self.front = self.front.joined(answer.front).front()
            self._regions += answer.regions
        self._fingerprints = np.unique(
            np.concatenate([self._fingerprints, *(each.fingerprints for each in answers)])
        )
        cutoff = self.front.cheapest() * (1 - TIE)
        self._regions = sorted(region for region in self._regions if region.bound < cutoff)
        return answers

    def _exactly(self, schedules: Ints) -> Generator[Turn, None, EvaluatedSchedules]:
        """Compute these schedules, and add them to the front."""
        tasks = int(min(self.problem.work(schedules)[-1] // _BUDGETS[1] + 1, schedules.shape[1]))
        answers = yield from self._turn(
            [ExactEvaluation(each) for each in np.array_split(schedules, tasks, axis=1)]
        )
        return reduce(EvaluatedSchedules.joined, (answer.wanted for answer in answers))

    def _work(self, schedules: Ints) -> Floats:
        """About how many microseconds `_exactly` takes for the first one, the first two, and so on."""
        return self.problem.work(schedules)

    def _descending(self, restarts: Sequence[Restart]) -> list[Step]:
        return [LocalSearch(self._cut_sets, restart) for restart in restarts]

    def _exploring(self, tasks: int) -> list[Step]:
        """The branch-and-bound steps of one turn. The regions with the lowest bounds are dealt out among them."""
        dealt, self._regions = self._regions[: tasks * _REGIONS], self._regions[tasks * _REGIONS :]
        return [
            BranchAndBound(self._cut_sets, dealt[first::tasks]) for first in range(min(tasks, len(dealt)))
        ]

    def turns(self, closing: float) -> Iterator[Turn]:
        """`closing` is the most work, in microseconds, to spend at the end on what longer intervals would do."""
        yield from self.searched(1.0)
        yield from self._lengthened(closing)

    def searched(self, share: float) -> Iterator[Turn]:
        """Look for the best schedule until it is proven, or this share of the time is used."""
        (opening,) = yield from self._turn([InitialSchedules(LISTING)])
        self.uniform, self._cut_sets = opening.wanted, opening.cut_sets
        if not opening.regions:
            return
        problem = self.problem
        yield from self._turn(self._descending(list(first_restarts(problem, self.best.schedules[:, 0]))))
        waiting, counter, quiet = deque(front_restarts(problem, self.front)), itertools.count(), 0
        while self._regions and self._clock.in_time(share):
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

    def _lengthened(self, closing: float) -> Iterator[Turn]:
        """What lengthening each check would do. If that is better still, it becomes the best, while there is time."""
        for number in range(1, _MOST_LENGTHENINGS + 1):
            front, best = self.front, self.best.schedules[:, 0]
            self.movable, schedules = lengthened(self.problem, best)
            self.longer = EvaluatedSchedules.nothing(self.problem)
            if not self.movable.size:
                return
            count = max(int(np.searchsorted(self._work(schedules), closing)), 1)
            self.movable, regions = self.movable[:count], self._regions
            self.longer = yield from self._exactly(schedules[:, :count])
            if (self.best.schedules[:, 0] == best).all():
                return
            if number == _MOST_LENGTHENINGS or not (number == 1 or self.proven or self._clock.in_time()):
                # The schedule stays the one that its table is about.
                self.front, self._regions = front, regions
                return
