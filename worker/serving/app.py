"""The Celery worker: it takes tickets, computes them, and keeps showing that it is alive."""

import contextlib
import json
import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator

import redis
from celery import signals

from ..places.site import Site
from ..runtime import FrozenChildren, build, keep_freed_memory
from ..tasks import compute
from . import broker as protocol
from .broker import EXPIRY_SECONDS, PULSE_SECONDS, Broker, Client, WorkerState, key

log = logging.getLogger("fleetrel")


@contextlib.contextmanager
def _repeating(action: Callable[[], object]) -> Iterator[None]:
    """Do `action` every second on a thread of its own, whether or not Redis answers."""
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(PULSE_SECONDS):
            with contextlib.suppress(redis.RedisError):
                action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _answer(client: Client, ticket: str, site: Site) -> None:
    message, pulse, answer = key(ticket, "message"), key(ticket, "pulse"), key(ticket, "answer")

    def beat() -> bool:
        """False once the scheduler has withdrawn the ticket."""
        wanted = bool(client.exists(message))
        if wanted:
            busy = client.pipeline().set(f"{protocol.queue()}:busy", 1, ex=int(3 * PULSE_SECONDS))
            busy.incr(pulse).expire(pulse, EXPIRY_SECONDS).execute()
        return wanted

    if not beat():
        return
    with _repeating(beat):
        data = protocol.fetch(client, message)
        if data is None:
            return
        log.info("Computing %s (%d bytes) in process %d", ticket, len(data), os.getpid())
        result = compute(data, site)
    if beat():
        send, done = client.pipeline().delete(answer), protocol.done_key(ticket)
        send.rpush(answer, *protocol.pieces(result)).expire(answer, EXPIRY_SECONDS)
        send.rpush(done, ticket).expire(done, EXPIRY_SECONDS).execute()


def serve(broker: Broker, concurrency: int, site: Site) -> int:
    """Work until told to stop, and return the exit status."""
    keep_freed_memory()
    if site.exchange:
        from ..tasks import reading  # noqa: F401  (once, for all of its processes)
    app, client, frozen = broker.app(), broker.client(), FrozenChildren()
    name = f"{socket.gethostname()}:{os.getpid()}"

    def task(ticket: str) -> None:
        try:
            _answer(client, ticket, site)
        except redis.RedisError as error:
            log.warning("Lost Redis during a task, which the scheduler will send again: %s", error)

    app.task(task, name=protocol.TASK)

    def died(task_id: str, **_: object) -> None:
        with contextlib.suppress(redis.RedisError):
            client.set(key(task_id, "pulse"), protocol.DEAD, xx=True, ex=EXPIRY_SECONDS)

    def report() -> None:
        frozen.end(worker.pool.info["processes"])
        state: WorkerState = {
            "build": build(),
            "concurrency": concurrency,
            "host": socket.gethostname(),
            "seen": client.time()[0],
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
