"""Gets every task answered once: work in flight is bounded, answers are kept, and lost work is sent again."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ...worker.errors import RunError
from ...worker.messages.codec import MalformedMessage, decode, encode
from ...worker.messages.task import Answer, Failure, Task
from ...worker.progress import Reporter
from ...worker.runtime import build
from ...worker.storage.exchange import Lost
from .base import Executor, TaskOutcome
from .checkpoints import Checkpoints

MOST_DEATHS = 5  # of the process computing one batch
MOST_LOSSES = 30  # of any kind, for one batch
MOST_BYTES = 256 * 2**20  # in flight, unless a single message is larger


@dataclass
class Assignment:
    """An encoded task, and what becomes of its answer. Made by `assign`."""

    message: bytes
    deliver: Callable[[bytes], None]
    subject: str
    size: int  # towards the round's progress


def assign(task: Task[Answer], accept: Callable[[Answer], None], subject: str, size: int = 1) -> Assignment:
    """Make an assignment. `accept` gets the answer once its type is checked, and `subject` names the task in errors."""
    expected = task.answer_type()

    def deliver(data: bytes) -> None:
        try:
            answer = decode(data, expected, Failure)
        except MalformedMessage as error:
            answer = Failure(str(error))
        if not isinstance(answer, expected):
            assert isinstance(answer, Failure)
            raise answer.as_error(subject)
        accept(answer)

    return Assignment(encode(task), deliver, subject, size)


@dataclass
class Round:
    """Tasks that can run at the same time. They are built only as there is room for them.

    A None among them is a barrier: all answers before it are in before any task after it is built.
    """

    title: str
    total: int | None  # of their sizes
    assignments: Iterable[Assignment | None]


@dataclass
class _Flight:
    assignments: list[Assignment]  # Those with equal messages share one answer.
    deaths: int = 0
    losses: int = 0

    @property
    def message(self) -> bytes:
        return self.assignments[0].message


class Dispatcher:
    """Runs rounds of tasks on an executor. `blobs` gives the names of those that are known to be in the exchange."""

    def __init__(
        self,
        executor: Executor,
        checkpoints: Checkpoints | None,
        reporter: Reporter,
        blobs: Callable[[], set[str]] = set,
    ) -> None:
        self._executor, self._checkpoints, self._reporter = executor, checkpoints, reporter
        self._blobs = blobs
        self._flights: dict[str, _Flight] = {}
        self._seen: set[str] = set()
        self._lost: Lost | None = None
        self.batches = self.resumed = self.resent = 0

    def run(self, work: Round) -> None:
        """Have all of the round's answers delivered."""
        with self._reporter.stage(work.title, work.total):
            self.finish(work.assignments)

    def finish(self, assignments: Iterable[Assignment | None]) -> None:
        """As `run`, but with no progress bar of its own. If a blob is `Lost`, the answers under way are still kept."""
        try:
            for assignment in assignments:
                if assignment is None:
                    self._drain()
                else:
                    self._submit(assignment)
                    while self._full():
                        self._wait()
                if self._lost:
                    break
        except Lost as lost:
            self._lost = lost
        self._drain()
        if self._lost:
            met, self._lost = self._lost, None
            raise met

    def _drain(self) -> None:
        while self._flights:
            self._wait()

    def _full(self) -> bool:
        size = sum(len(flight.message) for flight in self._flights.values())
        return len(self._flights) >= self._executor.capacity() or size > MOST_BYTES

    def _submit(self, assignment: Assignment) -> None:
        message = assignment.message
        digest = hashlib.sha256(build().encode())
        digest.update(message)
        key = digest.hexdigest()
        self.batches += 1
        if key in self._flights:
            self._flights[key].assignments.append(assignment)
        elif self._checkpoints and (answer := self._checkpoints.get(key, self._blobs())):
            self.resumed += key not in self._seen
            self._deliver([assignment], answer)
        else:
            self._executor.send(key, message)
            self._flights[key] = _Flight([assignment])
        self._seen.add(key)

    def _wait(self) -> None:
        for outcome in self._executor.outcomes():
            try:
                self._settle(outcome)
            except Lost as lost:
                self._flights.pop(outcome.key, None)
                self._lost = self._lost or lost
        self._reporter.advance(0)

    def _settle(self, outcome: TaskOutcome) -> None:
        if outcome.answer is None:
            self._resend(outcome)
            return
        # A failure raises here, and so is never kept.
        self._deliver(self._flights.pop(outcome.key).assignments, outcome.answer)
        self._blobs().update(outcome.made)
        if self._checkpoints:
            self._checkpoints.put(outcome.key, outcome.answer, outcome.made)

    def _resend(self, outcome: TaskOutcome) -> None:
        flight = self._flights[outcome.key]
        flight.losses += 1
        flight.deaths += outcome.suspect
        if flight.deaths >= MOST_DEATHS or flight.losses >= MOST_LOSSES:
            disposition = (
                f"killed its worker {flight.deaths} times"
                if flight.deaths >= MOST_DEATHS
                else f"was lost {flight.losses} times"
            )
            remedy = (
                "Give the workers more memory, or lower --batch-size. "
                "The same command resumes from the finished batches."
            )
            raise outcome.cause or RunError(
                f"A batch {disposition}. It holds {flight.assignments[0].subject}", remedy
            )
        self._reporter.note("A batch was lost with its worker or broker, and is being sent again.")
        self.resent += 1
        self._executor.send(outcome.key, flight.message)

    def _deliver(self, assignments: list[Assignment], answer: bytes) -> None:
        for assignment in assignments:
            assignment.deliver(answer)
            self._reporter.advance(assignment.size)
