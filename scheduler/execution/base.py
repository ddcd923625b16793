"""The interface of an executor, which runs encoded tasks on local processes or on Celery workers."""

from dataclasses import dataclass
from typing import Protocol

from ...worker.errors import RunError


@dataclass(frozen=True)
class TaskOutcome:
    """The `answer` to the message sent as `key`, or None if it was lost.

    A loss is `suspect` if a process was computing the message at the time: the message may be the cause.
    """

    key: str
    answer: bytes | None
    suspect: bool = False
    made: tuple[str, ...] = ()  # the blobs in the exchange without which the answer is of no use
    cause: RunError | None = None  # of a loss, where it is known and is not the workers'


class Executor(Protocol):
    name: str

    def capacity(self) -> int:
        """How many messages in flight keep every process busy."""

    def send(self, key: str, message: bytes) -> None: ...

    def outcomes(self) -> list[TaskOutcome]:
        """What has come of the messages in flight, after waiting for a second at most."""

    def close(self) -> None:
        """Withdraw all work, and leave nothing behind."""
