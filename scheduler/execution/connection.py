"""Connects to Redis, and says what to do where that fails."""

import contextlib
import socket
import time

import redis
from kombu.exceptions import OperationalError
from redis.exceptions import NoPermissionError

from ...worker.errors import InputError, RunError, counted
from ...worker.runtime import build
from ...worker.serving.broker import Broker, Client, LiveWorker, is_full, key, live_workers, queue

REDIS_TROUBLE = (redis.RedisError, OperationalError)
RIGHTS = "~fleetrel:* ~_kombu.binding* +@all -@dangerous"


def broker_at(url: str) -> Broker:
    try:
        return Broker(url)
    except ValueError as error:
        raise InputError(
            "option --broker",
            str(error),
            "In a password, write / as %2F, ? as %3F, # as %23, [ as %5B and ] as %5D.",
        ) from None


def no_room(broker: Broker, sign: str = "is at its memory limit") -> RunError:
    return RunError(
        f"Redis at {broker} {sign}",
        "Raise its maxmemory, or keep the records out of it with --exchange. The same command then resumes.",
    )


def _lacks_rights(error: Exception) -> bool:
    return isinstance(error, NoPermissionError) or "has no permissions" in str(error)


def unreachable(broker: Broker, error: Exception) -> RunError:
    if is_full(error):
        return no_room(broker)
    if _lacks_rights(error):
        cause = f"Redis at {broker} denies this user a key or a command: {broker.hide(str(error))[-200:]}"
        return RunError(cause, f"Give the user these rights with ACL SETUSER: {RIGHTS}")
    if isinstance(error, redis.AuthenticationError):
        return RunError(
            f"Redis at {broker} refused the password",
            "Give the right one in the address: redis://:PASSWORD@host:port/0",
        )
    cause = broker.hide(str(error)).rstrip(".")
    if isinstance(error, redis.ResponseError):
        return RunError(
            f"Redis at {broker} refused a command: {cause}",
            "Check its disk, and that it is not a replica.",
        )
    return RunError(
        f"Cannot reach Redis at {broker}: {cause}",
        "Start redis-server there or correct --broker; --wait sets how long to keep trying.",
    )


def try_writing(client: Client) -> None:
    """Write to Redis, to raise any error that workers would meet too and could not report."""
    client.set(key("probe", "room"), 1, ex=1)
    client.delete(key("probe", "room"))


def connect(broker: Broker, wait: float) -> Client:
    """A connection that can do a run's work, tried for up to `wait` seconds. A refused user is final at once."""
    client, deadline = broker.client(), time.monotonic() + wait
    while True:
        try:
            client.scard(f"_kombu.binding.{queue()}")  # Celery's routing entry
            try_writing(client)
        except REDIS_TROUBLE as error:
            if (
                isinstance(error, redis.AuthenticationError)
                or _lacks_rights(error)
                or time.monotonic() > deadline
            ):
                raise unreachable(broker, error) from None
            time.sleep(0.25)
        else:
            return client


def _reported(broker: Broker, *, local: bool) -> dict[str, LiveWorker]:
    client = broker.client()
    workers = live_workers(client).items()
    selected = {name: each for name, each in workers if not local or each["host"] == socket.gethostname()}
    if not any(map(_can_work, selected.values())):
        with contextlib.suppress(NoPermissionError):  # A monitor may have the right to read only.
            try_writing(client)
    return selected


def _can_work(worker: LiveWorker) -> bool:
    return worker["build"] == build() and worker["taking"]


def _described(name: str, worker: LiveWorker) -> str:
    stuck = ", takes no tasks" if worker["build"] == build() and not worker["taking"] else ""
    return f"{name}: fleetrel {worker['build']}, concurrency {worker['concurrency']}{stuck}"


def health(broker: Broker, *, local: bool, liveness: bool = False) -> list[str]:
    """A line for each live worker, or with `local` for each on this host. An error if none can take our work.

    With `liveness`, trouble that a worker's restart would not end is no error.
    """
    try:
        workers = _reported(broker, local=local)
    except REDIS_TROUBLE as error:
        if liveness and not isinstance(error, redis.AuthenticationError):
            return [f"The workers cannot be judged. {unreachable(broker, error).cause}."]
        raise unreachable(broker, error) from None
    if any(map(_can_work, workers.values())):
        return [_described(name, each) for name, each in sorted(workers.items())]
    subject = f"No worker of fleetrel {build()} {'on this host ' if local else ''}"
    if any(each["build"] == build() for each in workers.values()):
        raise RunError(
            f"{subject}takes tasks from {broker} any more", "Look at their logs, and restart them."
        )
    others = f", only {counted(len(workers), 'worker')} of another version" if workers else ""
    raise RunError(f"{subject}is alive on {broker}{others}", "Start one with `fleetrel worker`.")
