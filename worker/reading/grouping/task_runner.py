"""What the reader has to work with, and what it asks of the processes that read for it."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple, Protocol

from ...messages.task import Answer, Task
from ...progress import Reporter
from ...storage.exchange import Exchange


class TaskRunner(Protocol):
    least_bytes: int  # Input that is smaller is not worth sharing out.
    batch_size: int | None  # the user's, in rows

    @property
    def exchange(self) -> Exchange: ...

    def answers(
        self, tasks: Iterable[tuple[Task[Answer], str]], heard: Callable[[int, Answer], None] | None = None
    ) -> list[Answer]:
        """In the order of the `tasks`, each of which comes with its subject for errors.

        `heard` is told of each answer as it comes, with the number of its task.
        """
        ...


class ReadContext(NamedTuple):
    """Without a `runner`, all is read in this process, and large input is spilled to the folder `scratch`."""

    scratch: Path | None
    reporter: Reporter
    runner: TaskRunner | None = None
