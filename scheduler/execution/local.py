"""A pool of local processes.

They start as programs of their own, so the caller's script is never imported again and needs no
`__main__` guard. Each has its own pipes, so one that dies costs only the batch that it held.
"""

import contextlib
import os
import queue
import subprocess
import sys
import threading

from ...worker.errors import RunError
from ...worker.runtime import SINGLE_THREADED, FrozenChildren
from ...worker.serving.process import READY, read_frame, write_frame
from .base import TaskOutcome

_HEAD_START = 0.35  # seconds: about what a process needs to load its libraries
_SMALL = 2**20  # bytes


def _computed_here(message: bytes) -> bytes:
    from threadpoolctl import threadpool_limits

    from ...worker.tasks.compute import compute

    with threadpool_limits(1):  # as in any worker, so that sums are added in the same order
        return compute(message)


def _not_started(cause: str) -> RunError:
    return RunError(
        f"A worker process cannot be started ({cause})",
        "Check that this Python still runs fleetrel, and that no limit on processes, open files or memory is reached. "
        "The same command resumes from the finished batches.",
    )


class LocalPool:
    name = "local"

    def __init__(self, processes: int, *, sparing: bool = False) -> None:
        """Start the first two processes early, so that they load their libraries while the input is read.

        A `sparing` pool holds them back a little, and computes small tasks that come alone in this process. That
        suits a caller who has the libraries loaded, and may need no other process at all.
        """
        self._size, self._in_flight, self._closed = processes, 0, False
        self._waiting: queue.SimpleQueue[tuple[str, bytes] | None] = queue.SimpleQueue()
        self._finished: queue.SimpleQueue[TaskOutcome] = queue.SimpleQueue()
        self._children: set[subprocess.Popen[bytes]] = set()
        self._lock, self._frozen = threading.Lock(), FrozenChildren()
        self._threads: list[threading.Thread] = []
        self._needed = threading.Event()  # ends the wait of those that have not started
        self._sparing, self._held = sparing, list[tuple[str, bytes]]()
        self._grow(2, _HEAD_START if sparing else 0)

    def capacity(self) -> int:
        return self._size + 1

    def send(self, key: str, message: bytes) -> None:
        self._held.append((key, message))
        self._sparing &= len(self._held) == 1 and len(message) <= _SMALL
        while self._held and not self._sparing:
            self._in_flight += 1
            self._grow(self._in_flight)
            if self._in_flight > len(self._children):
                self._needed.set()
            self._waiting.put(self._held.pop(0))

    def outcomes(self) -> list[TaskOutcome]:
        if self._held:
            key, message = self._held.pop()
            return [TaskOutcome(key, _computed_here(message))]
        with self._lock:
            self._frozen.end(child.pid for child in self._children)
        try:
            outcome = self._finished.get(timeout=0.5)
        except queue.Empty:
            return []
        self._in_flight -= 1
        return [outcome]

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._children:
                child.kill()
        self._needed.set()
        for _ in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join()

    def _grow(self, wanted: int, delay: float | None = None) -> None:
        """Start more processes. With a `delay` they start one after another, so as not to crowd out the caller."""
        while len(self._threads) < min(wanted, self._size):
            wait = 0 if delay is None else delay + _HEAD_START * len(self._threads)
            thread = threading.Thread(target=self._serve, args=(wait,), daemon=True)
            thread.start()
            self._threads.append(thread)

    def _start(self) -> "subprocess.Popen[bytes] | RunError":
        """A process that is ready for work, or why there is none."""
        command = [sys.executable, "-P", "-m", "fleetrel.worker.serving.process", str(os.getpid())]
        with self._lock:
            if self._closed:
                return _not_started("the run has ended")
            try:
                # In a group of its own, a child does not get the terminal's Ctrl-C: the pool ends it.
                pipe = subprocess.PIPE
                child = subprocess.Popen(
                    command, stdin=pipe, stdout=pipe, env=os.environ | SINGLE_THREADED, process_group=0
                )
            except OSError as error:
                return _not_started(f"{sys.executable}: {error.strerror}")
            self._children.add(child)
        said = b""
        with contextlib.suppress(OSError, MemoryError):
            assert child.stdout
            if (said := child.stdout.read(len(READY))) == READY:
                return child
            said += child.stdout.read(300)
        self._end(child)
        return _not_started(said.decode(errors="replace").strip() or "it ended at once")

    def _end(self, child: "subprocess.Popen[bytes] | RunError") -> None:
        if not isinstance(child, RunError):
            with self._lock:
                self._children.discard(child)
            child.kill()
            with contextlib.suppress(OSError), child:
                pass

    def _serve(self, wait: float) -> None:
        self._needed.wait(wait)
        child = self._start()
        while (item := self._waiting.get()) is not None:
            key, message = item
            answer, cause = None, child if isinstance(child, RunError) else None
            if not isinstance(child, RunError) and child.stdin and child.stdout:
                with contextlib.suppress(OSError, MemoryError):
                    write_frame(child.stdin, message)
                    answer = read_frame(child.stdout)
            self._finished.put(TaskOutcome(key, answer, suspect=True, cause=cause))
            if answer is None:
                self._end(child)
                child = self._start()
        self._end(child)
