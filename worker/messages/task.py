"""The base of all tasks, and the messages that stand in for a failed task or for one in the exchange."""

from typing import Generic, Literal, TypeVar

from ..errors import InputError, RunError
from ..storage.exchange import Lost
from .codec import Message

Answer = TypeVar("Answer", bound=Message)


class Task(Message, Generic[Answer], frozen=True):
    def answer_type(self) -> type[Answer]:
        raise NotImplementedError


class Failure(Message, frozen=True):
    """What comes back in place of an answer if the task raised an error."""

    error: str
    kind: Literal["fault", "run", "input", "lost"] = "fault"  # All but a fault were foreseen.
    place: str = ""
    remedy: str = ""

    @staticmethod
    def of(error: Exception) -> "Failure":
        if isinstance(error, Lost):
            return Failure(error.name, "lost")
        if isinstance(error, InputError):
            return Failure(error.cause, "input", error.place, error.remedy)
        if isinstance(error, RunError):
            return Failure(error.cause, "run", remedy=error.remedy)
        return Failure(f"{type(error).__name__}: {error}")

    def as_error(self, subject: str) -> Exception:
        """Turn the failure back into an exception for the scheduler. `subject` says what the task was about."""
        if self.kind == "lost":
            return Lost(self.error)
        if self.kind == "input":
            return InputError(self.place, self.error, self.remedy)
        if self.kind == "run":
            return RunError(self.error, self.remedy)
        remedy = "The same command resumes from the finished batches."
        return RunError(f"A batch failed with {self.error}. It holds {subject}", remedy)


class BlobRef(Message, frozen=True):
    """Stands for a task or an answer that lies in the exchange. An answer depends on the blobs that were `made`."""

    run: str
    exchange: str
    blob: str
    made: tuple[str, ...] = ()
