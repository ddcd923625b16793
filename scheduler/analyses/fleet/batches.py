"""Cuts the fleet into batches, and gets each one analysed by a single task on behalf of all analyses.

The analyses share a task because they share its fits, which are most of the work.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import numpy as np

from ....shared.life.models import FitOptions
from ....worker.errors import listed
from ....worker.messages.fleet import FleetAnswer, FleetTask, TableRows
from ....worker.messages.task import Answer, Task
from ....worker.reading import Fleet
from ...execution.dispatch import Assignment, Round, assign

# Work is counted in records of a plain Weibull fit. A batch takes a fraction of a second at the least,
# so that sending it costs little, and a few seconds at the most, so that losing it does.
_LEAST_WORK, _MOST_WORK, _WORK_PER_POPULATION, _BATCHES_WANTED = 100_000, 500_000, 40, 8

# A few bathtubs in any batch take thousands of steps, and those cost the same however many come along.
# So such batches are large, and even in number, as cores are.
_WORK_OF_BATHTUBS = 3_000_000

# A batch asks every run in the exchange for its share, so very large input has larger batches and not more.
_MOST_STORED_BATCHES, _MOST_STORED_WORK = 32, 4_000_000


class Effort(NamedTuple):
    """What an analysis adds to the work of a batch."""

    per_record: float = 0  # A plain Weibull fit is 1.
    per_population: float = 0  # in records
    by_failure: bool = False  # whether a row that counts many failures costs as much as that many rows


class Participant(Protocol):
    """An analysis that is computed in the batches."""

    def effort(self) -> Effort: ...

    def preparation(self) -> Iterator[Round]: ...

    def added_to(self, task: FleetTask, first: int, last: int) -> FleetTask: ...


class Batches:
    """The batches of a fleet. A batch is the populations from `first` to before `last`.

    `size` is the user's limit on a batch's rows, if any.
    """

    def __init__(self, fleet: Fleet, options: FitOptions, size: int | None) -> None:
        self._fleet, self._options, self._size = fleet, options, size
        self.participants: list[Participant] = []
        self._answers: dict[int, dict[str, TableRows]] = {}  # by each batch's first population

    @cached_property
    def ranges(self) -> list[tuple[int, int]]:
        """Each batch's `first` and `last`.

        They follow from the data alone, so a run resumes with any number of workers.
        """
        fleet, efforts = self._fleet, [each.effort() for each in self.participants]
        work = fleet.sizes.astype(float)
        if any(each.by_failure for each in efforts):
            work = np.maximum(work, fleet.grouped.failures[fleet.group])
        if self._size is None:
            work = (work + _WORK_PER_POPULATION) * math.sqrt(sum(each.per_record for each in efforts))
            work += sum(each.per_population for each in efforts)
        budget = self._size or self._budget(work.sum())
        # The largest go first, so that the last to finish are short.
        return sorted(fleet.batches(work, budget), key=lambda span: -(work[span[0]] // budget))

    def _budget(self, total: float) -> float:
        budget = min(max(total / _BATCHES_WANTED, _LEAST_WORK), _MOST_WORK)
        if "bathtub" in self._options.dist:
            budget = total / (2 * math.ceil(total / (2 * _WORK_OF_BATHTUBS)))
        if self._fleet.is_stored:
            budget = max(budget, min(int(self._fleet.sizes.sum()) / _MOST_STORED_BATCHES, _MOST_STORED_WORK))
        return budget

    def round(
        self, title: str, task: Callable[[int, int], Task[Answer]], accept: Callable[[int, Answer], None]
    ) -> Round:
        """A round with a `task` for each batch. `accept` is called with the batch's `first` and the task's answer."""

        def assignment(first: int, last: int) -> Assignment:
            subject = f"the populations {listed(self._fleet.names[first:last], 100)}"
            return assign(task(first, last), partial(accept, first), subject, last - first)

        return Round(title, len(self._fleet), itertools.starmap(assignment, self.ranges))

    def rounds(self) -> Iterator[Round]:
        for each in self.participants:
            yield from each.preparation()
        yield self.round("Populations analysed", self.task, self._accept)

    def task(self, first: int, last: int) -> FleetTask:
        task = FleetTask(self._fleet.records_to_send(first, last), self._options)
        for each in self.participants:
            task = each.added_to(task, first, last)
        return task

    def _accept(self, first: int, answer: FleetAnswer) -> None:
        """Keep a batch's answer. Columns are copied out of the message, so that each can be freed once it is used."""
        self._answers[first] = {
            name: TableRows(
                rows.population_index.astype(np.int32) + first,
                {key: each.copy() for key, each in rows.columns.items()},
            )
            for name, rows in answer.tables.items()
        }

    def take_rows(self, table: str) -> list[TableRows]:
        """Each batch's rows of a table. They can be taken only once."""
        answers = (self._answers[first] for first in sorted(self._answers))
        return [answer.pop(table) for answer in answers if table in answer]
