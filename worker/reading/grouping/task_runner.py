"""The interface by which the reader has its tasks run, and the context in which it reads."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from ...messages.task import Answer, Task
from ...progress import Reporter
from ...storage.exchange import Exchange
from ..sources.provenance import ChangeWatch


class TaskRunner(Protocol):
    least_bytes: int  # Input that is smaller is not worth sharing out.
    batch_size: int | None  # the user's, in rows

    @property
    def exchange(self) -> Exchange: ...

    def answers(
        self, tasks: Iterable[tuple[Task[Answer], str]], heard: Callable[[int, Answer], None] | None = None
    ) -> list[Answer]:
        """Run the `tasks`, each of which comes with its subject for errors, and return their answers in order.

        `heard` is told of each answer as it comes, with the number of its task.
        """
        ...


@dataclass(frozen=True)
class ReadContext:
    """What the reader works with. Without a `runner` it reads in this process, and spills to the folder `scratch`."""

    scratch: Path | None
    reporter: Reporter
    runner: TaskRunner | None = None
    watch: ChangeWatch = field(default_factory=ChangeWatch)
