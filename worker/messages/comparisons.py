"""The task that compares the members of sets of populations."""

from ...shared.arrays import Columns
from .codec import Message
from .fleet import FleetTask
from .task import Task


class Compared(Message, frozen=True):
    """A row for each set. Its `worst` is a place within it."""

    columns: Columns


class CompareTask(Task[Compared], frozen=True):
    """The populations of the `batch` are sets that follow each other, all with so many `members`."""

    batch: FleetTask
    members: int

    def answer_type(self) -> type[Compared]:
        return Compared
