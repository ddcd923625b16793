"""The Celery worker. It takes task ids from the queue, computes their tasks, and sends heartbeats."""

import contextlib
import json
import logging
import os
import socket
import threading
import time
import warnings
from collections.abc import Callable, Iterator

import redis
from celery import signals
from celery.apps import worker as celery_worker
from celery.worker.state import requests

from ..runtime import FrozenChildren, build, keep_freed_memory
from ..storage.allowed_roots import AllowedRoots
from ..tasks.compute import compute
from . import broker as protocol
from . import celery_setup
from .broker import EXPIRY_SECONDS, HEARTBEAT_SECONDS, SILENT_SECONDS, Broker, Client, WorkerState, key
from .transfer import RedisTransfer

log = logging.getLogger("fleetrel")


@contextlib.contextmanager
def _repeating(action: Callable[[], object]) -> Iterator[None]:
    """Do `action` every second on a thread of its own, whether or not Redis answers."""
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(HEARTBEAT_SECONDS):
            with contextlib.suppress(redis.RedisError):
                action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


class _Withdrawn(Exception):
    """The scheduler no longer wants this task's answer."""


def _answer(client: Client, task_id: str, allowed_roots: AllowedRoots) -> None:
    message, heartbeat, answer = key(task_id, "message"), key(task_id, "heartbeat"), key(task_id, "answer")
    done = protocol.done_key(task_id)

    def beat() -> bool:
        """False once the scheduler has withdrawn the task id."""
        wanted = bool(client.set(heartbeat, time.monotonic_ns(), xx=True, ex=EXPIRY_SECONDS))
        if wanted:
            client.set(f"{protocol.queue()}:busy", 1, ex=int(3 * HEARTBEAT_SECONDS))
        return wanted

    def attend() -> None:
        if not beat():
            raise _Withdrawn

    link = RedisTransfer(client, SILENT_SECONDS, attend)
    try:
        with _repeating(beat):
            data = link.fetch(message)
            if data is None:
                client.delete(message)  # so that the scheduler need not wait for the silence
                return
            log.info("Computing %s (%d bytes) in process %d", task_id, len(data), os.getpid())
            result = compute(data, allowed_roots)
            link.store(answer, result, lambda send: send.rpush(done, task_id).expire(done, EXPIRY_SECONDS))
    except _Withdrawn:
        client.delete(answer)
    except redis.ResponseError as error:
        if protocol.is_full(error):
            client.delete(message, answer)
            client.set(heartbeat, protocol.NO_ROOM, xx=True, ex=EXPIRY_SECONDS)
        raise


class _PollingMonitor:
    """Checks that the worker still takes tasks.

    Its reports cannot show that, having their own thread and connection.
    """

    def __init__(self, client: Client, concurrency: int) -> None:
        self._client, self._concurrency, self._occupied = client, concurrency, time.monotonic()

    def is_sound(self) -> bool:
        held = [key(task_id, "heartbeat") for task_id in requests.copy()]
        if len(held) >= self._concurrency and self._client.exists(*held):
            self._occupied = time.monotonic()
        return time.monotonic() - max(self._occupied, celery_setup.Channel.polled) < SILENT_SECONDS


def serve(broker: Broker, concurrency: int, allowed_roots: AllowedRoots) -> int:
    """Work until told to stop, and return the exit status."""
    keep_freed_memory()
    if allowed_roots.exchange:
        from ..reading import tasks  # noqa: F401  (once, for all of its processes)
    app, client, frozen = celery_setup.celery_app(broker), broker.client(), FrozenChildren()
    name, appetite = f"{socket.gethostname()}:{os.getpid()}", _PollingMonitor(client, concurrency)

    def task(task_id: str) -> None:
        try:
            _answer(client, task_id, allowed_roots)
        except redis.RedisError as error:
            log.warning("Redis failed a task, which the scheduler will send again: %s", error)

    app.task(task, name=celery_setup.TASK)

    def died(task_id: str, **_: object) -> None:
        with contextlib.suppress(redis.RedisError):
            client.set(key(task_id, "heartbeat"), protocol.DEAD, xx=True, ex=EXPIRY_SECONDS)

    def report() -> None:
        frozen.end(worker.pool.info["processes"])
        state: WorkerState = {
            "build": build(),
            "concurrency": concurrency,
            "host": socket.gethostname(),
            "seen": client.time()[0],
            "taking": appetite.is_sound(),
        }
        client.pipeline().hset(protocol.WORKERS, name, json.dumps(state)).expire(
            protocol.WORKERS, EXPIRY_SECONDS
        ).execute()

    def ready(**_: object) -> None:
        with contextlib.suppress(redis.RedisError):
            report()
        reporting.enter_context(_repeating(report))
        log.info(
            "Worker %s is ready on %s with %d processes (fleetrel %s)", name, broker, concurrency, build()
        )

    signals.setup_logging.connect(lambda **_: None, weak=False)  # Logging is the caller's.
    # Celery prints its notices of a shutdown past the log, where they would be the only lines that are not JSON.
    celery_worker.safe_say = lambda *_: None
    warnings.filterwarnings("ignore", r"(?s).*worker_cancel_long_running_tasks")  # That choice is made.
    signals.task_failure.connect(died)
    signals.worker_ready.connect(ready)
    quiet = {"without_gossip": True, "without_mingle": True, "without_heartbeat": True, "quiet": True}
    worker = app.Worker(concurrency=concurrency, hostname=f"fleetrel@{name}", pool_cls="prefork", **quiet)
    try:
        with contextlib.ExitStack() as reporting:
            worker.start()
    finally:
        with contextlib.suppress(redis.RedisError):
            client.hdel(protocol.WORKERS, name)
    return int(worker.exitcode or 0)
