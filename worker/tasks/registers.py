"""The task that verifies a batch of safety functions."""

from ...shared.arrays import Columns, Floats, Ints, Segments
from ...shared.sil.groups import VotingGroups
from ...shared.sil.verification import verify
from ..messages.codec import Message
from ..messages.task import Task
from .base import TaskHandler


class FunctionsAnswer(Message, frozen=True):
    functions: Columns
    groups: Columns


class FunctionsTask(Task[FunctionsAnswer], frozen=True):
    groups: VotingGroups
    sizes: Ints  # the groups of each function
    target_sil: Floats

    def answer_type(self) -> type[FunctionsAnswer]:
        return FunctionsAnswer


def verified(task: FunctionsTask) -> FunctionsAnswer:
    return FunctionsAnswer(*verify(task.groups, Segments(task.sizes), task.target_sil))


PROVIDES = [TaskHandler(FunctionsTask, verified)]
