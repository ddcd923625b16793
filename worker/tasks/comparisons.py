"""The log-rank test of whether populations that differ in one column fail alike."""

import numpy as np

from ...shared.arrays import Columns, Segments, first_that_holds
from ...shared.life.logrank import log_rank
from ..messages.codec import Message
from ..messages.fleet import RecordsTask
from .base import TaskHandler
from .batch import Batch


class Compared(Message, frozen=True):
    """A row for each set, whose column `worst` is the index of a member within it; and a row for each member."""

    columns: Columns
    members: Columns


class CompareTask(RecordsTask[Compared], frozen=True):
    """Test each set of populations. The `records` hold the sets one after another, each with so many `members`."""

    members: int

    def answer_type(self) -> type[Compared]:
        return Compared


def compare(task: CompareTask) -> Compared:
    batch = Batch(task.records, task.fit)
    records = batch.records
    inspected = Segments(np.full(batch.size // task.members, task.members)).any(
        records.populations.any(records.interval)
    )
    columns, members = log_rank(
        records.at_midpoints() if inspected.any() else records, task.members, batch.options.confidence
    )
    causes = {
        "there is no other population to compare with": np.full(len(inspected), task.members == 1),
        "there are no failures": columns["failures"] == 0,
        "failures found at inspections have no order": inspected & (batch.options.intervals != "midpoint"),
        "no failure came while units of several populations were at risk": columns["degrees_of_freedom"] == 0,
    }
    untested = np.any(list(causes.values()), axis=0)
    tested = {name: np.where(untested, np.nan, values) for name, values in columns.items()}
    of_members = {
        name: np.where(untested.repeat(task.members), np.nan, each) for name, each in members.items()
    }
    return Compared(
        tested | {"failures": columns["failures"], "reason": first_that_holds(causes)},
        of_members | {"failures": members["failures"]},
    )


PROVIDES = [TaskHandler(CompareTask, compare)]
