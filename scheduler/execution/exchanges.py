"""A run's folder in the exchange: opened when it is first needed, found again after a kill, and cleared at the end."""

import secrets
import shutil
import tempfile
from pathlib import Path

from ...worker.errors import RunError
from ...worker.messages.codec import MalformedMessage, decode, encode
from ...worker.messages.task import BlobRef, Failure
from ...worker.storage.exchange import MARKER, Exchange, Lost, is_run
from ...worker.storage.objects import StoragePath
from .base import Executor, TaskOutcome

_LOSSES_TO_DISTRUST = 3


class RunExchange:
    """A run's exchange.

    `given` is the user's; without it, a local pool uses the job's `work` folder or a temporary one.
    """

    def __init__(self, given: StoragePath | None, work: Path | None) -> None:
        self.given, self._work = given, work
        self.note = work / "exchange" if work else None  # It names the run, for the one that resumes it.
        self._temporary: Path | None = None
        self.opened: Exchange | None = None
        self.is_new = False  # whether it owes nothing to an earlier try
        self.kept: set[str] = set()  # the blobs that an earlier try has left
        self._losses = 0

    def _noted(self) -> Exchange | None:
        root = self.given or self._work
        if root is None or self.note is None or not self.note.exists():
            return None
        run = self.note.read_text(errors="replace")
        return Exchange(root.absolute() if isinstance(root, Path) else root, run) if is_run(run) else None

    def open(self) -> Exchange:
        if self.opened is None:
            exchange = self._noted() or self._new()
            try:
                exchange.open()
            except OSError as error:
                cause = f"Cannot write to the exchange {exchange.root}: {error.strerror or error}"
                raise RunError(cause, "Give a folder in which scheduler and workers may all write.") from None
            self.opened, self.kept = exchange, exchange.names()
        return self.opened

    def _new(self) -> Exchange:
        root, run = self.given or self._work, secrets.token_hex(16)
        self.is_new = True
        if root is None:
            root = self._temporary = Path(tempfile.mkdtemp(prefix="fleetrel-"))
        if self.note:
            self.note.write_text(run)
        return Exchange(root.absolute() if isinstance(root, Path) else root, run)

    def take_stock(self, lost: Lost) -> None:
        """Find out what is left after a loss. A listing does not show damage, so after several nothing is trusted."""
        exchange = self.open()
        if lost.name == MARKER and exchange.is_open():
            raise RunError(
                f"A worker does not see this run in its exchange, so that is not the same as {exchange.root}",
                "Give the scheduler and every worker one --exchange: the same bucket, or a folder that all mount.",
            )
        exchange.open()
        self._losses += 1
        self.kept = exchange.names() if self._losses < _LOSSES_TO_DISTRUST else set()

    def clear(self) -> None:
        if exchange := self.opened or self._noted():
            exchange.clear()
        if self.note:
            self.note.unlink(missing_ok=True)
        if self._temporary:
            shutil.rmtree(self._temporary, ignore_errors=True)
        self.opened = None


class ExchangeExecutor:
    """An executor that sends messages and gets answers by way of the exchange, once that is open."""

    def __init__(self, executor: Executor, exchange: RunExchange) -> None:
        self._executor, self._exchange, self.name = executor, exchange, executor.name
        self._wrapped: set[str] = set()

    def capacity(self) -> int:
        return self._executor.capacity()

    def send(self, key: str, message: bytes) -> None:
        if exchange := self._exchange.opened:
            message = encode(BlobRef(exchange.run, str(exchange.root), exchange.put(message)))
            self._wrapped.add(key)
        self._executor.send(key, message)

    def outcomes(self) -> list[TaskOutcome]:
        return [self._unwrapped(outcome) for outcome in self._executor.outcomes()]

    def _unwrapped(self, outcome: TaskOutcome) -> TaskOutcome:
        if outcome.answer is None or outcome.key not in self._wrapped:
            return outcome
        self._wrapped.remove(outcome.key)
        try:
            reference = decode(outcome.answer, BlobRef)
        except MalformedMessage:  # A failure comes as it is.
            return outcome
        try:
            return TaskOutcome(outcome.key, self._exchange.open().get(reference.blob), made=reference.made)
        except Lost as lost:
            return TaskOutcome(outcome.key, encode(Failure.of(lost)))

    def close(self) -> None:
        self._executor.close()
