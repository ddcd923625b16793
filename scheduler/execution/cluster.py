"""The executor for Celery workers. The scheduler, not Celery, decides that work is lost.

A task in flight is in the queue, or has a heartbeat that keeps changing, or has an answer. One that has been none of
these for ten seconds is lost, and so at once is one whose message Redis has forgotten.
"""

import contextlib
import secrets
import time
from dataclasses import dataclass

import redis

from ...worker.errors import RunError
from ...worker.runtime import build
from ...worker.serving import broker as protocol
from ...worker.serving.broker import EXPIRY_SECONDS, HEARTBEAT_SECONDS, SILENT_SECONDS, WAITING, key
from ...worker.serving.celery_setup import TASK, celery_app
from ...worker.serving.transfer import WHOLE, RedisTransfer
from .base import TaskOutcome
from .connection import REDIS_TROUBLE, broker_at, connect, no_room, try_writing, unreachable

_PARTS = ("message", "heartbeat", "answer")


@dataclass
class _SentTask:
    key: str
    heard: float
    heartbeat: bytes | None = WAITING


class Cluster:
    name = "celery"

    def __init__(self, url: str, wait: float) -> None:
        self._broker, self._wait = broker_at(url), wait
        self._client = connect(self._broker, wait)
        self._link = RedisTransfer(self._client, min(wait, SILENT_SECONDS), self._keep_alive)
        self._app, self._run, self._issued = celery_app(self._broker), secrets.token_hex(8), 0
        self._sent: dict[str, _SentTask] = {}
        self._unsent: list[tuple[str, bytes]] = []
        self._processes, self._inspected, self._renewed = 1, 0.0, time.monotonic()
        # Silences are timed by the seconds spent listening, to which a slow transfer adds hardly any.
        self._listened, self._looked = 0.0, time.monotonic()
        self._staffed = self._worked = 0.0  # when a worker of this build was last there, and last at work
        self._down_since: float | None = None
        self._is_cut_off = False

    def capacity(self) -> int:
        return 2 * self._processes + 1

    def send(self, key: str, message: bytes) -> None:
        if not self._sent and not self._unsent:
            self._staffed = self._worked = self._listened
            self._looked = time.monotonic()
        self._unsent.append((key, message))

    def outcomes(self) -> list[TaskOutcome]:
        found: list[TaskOutcome] = []
        began, sending = time.monotonic(), bool(self._unsent)
        self._listened += min(began - self._looked, 2 * HEARTBEAT_SECONDS)
        self._looked = began
        try:
            if self._is_cut_off:  # Nobody could be heard meanwhile, so the silence counts anew.
                self._client.ping()
                self._staffed = self._worked = self._listened
                for task_id in self._sent.values():
                    task_id.heard = self._listened
            while self._unsent:
                self._issue(*self._unsent[-1])
                self._unsent.pop()
            if time.monotonic() - self._inspected > HEARTBEAT_SECONDS:
                self._inspect_tasks(found)
                self._inspect_workers()
                self._inspected = time.monotonic()
            if not found:
                done = self._client.blpop([protocol.done_key(self._run)], timeout=0.02 if sending else 0.5)
                if done and done[1].decode() in self._sent:
                    self._collect(done[1].decode(), found)
            self._down_since, self._is_cut_off = None, False
        except REDIS_TROUBLE as error:
            self._bear(error, began)
        return found

    def _bear(self, error: Exception, began: float) -> None:
        self._is_cut_off = not isinstance(error, redis.ResponseError)
        self._down_since = self._down_since or max(began, self._link.progressed)
        if time.monotonic() - self._down_since > self._wait:
            raise unreachable(self._broker, error) from None
        self._app.close()
        self._app = celery_app(self._broker)
        time.sleep(0.25)

    def close(self) -> None:
        with contextlib.suppress(*REDIS_TROUBLE):
            if not self._is_cut_off:
                self._client.delete(
                    protocol.done_key(self._run),
                    *(key(name, part) for name in self._sent for part in _PARTS),
                )
                for queued in self._client.lrange(protocol.queue(), 0, -1):
                    if self._run.encode() in queued:
                        self._client.lrem(protocol.queue(), 0, queued)
        self._sent.clear()
        self._app.close()
        self._client.close()

    def _keep_alive(self) -> None:
        """Renew the keys that are in use, so that none expires however long a transfer takes."""
        if time.monotonic() - self._renewed > SILENT_SECONDS:
            renew = self._client.pipeline(transaction=False)
            for name in (protocol.queue(), *(key(name, part) for name in self._sent for part in _PARTS)):
                renew.expire(name, EXPIRY_SECONDS)
            renew.execute()
            self._renewed = time.monotonic()

    def _issue(self, task_key: str, message: bytes) -> None:
        self._issued += 1
        name = f"{self._run}-{self._issued}"
        # The task id is on record before Redis has it, so that an interruption still withdraws it.
        self._sent[name], heartbeat = _SentTask(task_key, self._listened), key(name, "heartbeat")
        try:
            self._link.store(
                key(name, "message"), message, lambda send: send.set(heartbeat, WAITING, ex=EXPIRY_SECONDS)
            )
            self._app.send_task(TASK, [name], task_id=name)
            self._client.expire(protocol.queue(), EXPIRY_SECONDS)
        except REDIS_TROUBLE as error:
            del self._sent[name]
            if protocol.is_full(error):
                self._client.delete(key(name, "message"), heartbeat)
            raise

    def _retire(self, name: str, outcome: TaskOutcome, found: list[TaskOutcome]) -> None:
        """End a task and delete its keys. Without its heartbeat key, a late or doubled answer is never stored."""
        self._link.with_retries(lambda: self._client.delete(*(key(name, part) for part in _PARTS)))
        del self._sent[name]
        found.append(outcome)

    def _forgotten(self, name: str) -> TaskOutcome:
        cause = no_room(self._broker, "keeps forgetting the work in flight, as it does when it evicts keys")
        return TaskOutcome(self._sent[name].key, None, cause=cause)

    def _collect(self, name: str, found: list[TaskOutcome]) -> None:
        answer = self._link.fetch(key(name, "answer"))
        self._retire(
            name, TaskOutcome(self._sent[name].key, answer) if answer else self._forgotten(name), found
        )
        self._staffed = self._worked = self._listened

    def _inspect_tasks(self, found: list[TaskOutcome]) -> None:
        self._keep_alive()
        names, ask = list(self._sent), self._client.pipeline(transaction=False)
        ask.lrange(protocol.queue(), 0, -1)
        for name in names:
            ask.exists(key(name, "message")).get(key(name, "heartbeat")).hexists(key(name, "answer"), WHOLE)
        queue, *replies = ask.execute()
        queued = b"".join(queue)
        for name, stored, heartbeat, answered in zip(names, replies[::3], replies[1::3], replies[2::3]):
            task_id = self._sent[name]
            if heartbeat != task_id.heartbeat or f'"{name}"'.encode() in queued:
                task_id.heartbeat, task_id.heard = heartbeat, self._listened
            if answered:
                self._collect(name, found)
            elif heartbeat == protocol.NO_ROOM:
                self._retire(
                    name, TaskOutcome(task_id.key, None, suspect=True, cause=no_room(self._broker)), found
                )
            elif not stored or heartbeat is None:
                self._retire(name, self._forgotten(name), found)
            elif heartbeat == protocol.DEAD or self._listened - task_id.heard > SILENT_SECONDS:
                self._retire(name, TaskOutcome(task_id.key, None, suspect=heartbeat != WAITING), found)

    def _inspect_workers(self) -> None:
        workers, now = list(protocol.live_workers(self._client).values()), self._listened
        if now - self._worked > HEARTBEAT_SECONDS:  # Before the workers are blamed: can they be heard at all?
            try_writing(self._client)
        processes = sum(worker["concurrency"] for worker in workers if worker["build"] == build())
        if self._client.exists(f"{protocol.queue()}:busy"):  # for this job or another one
            self._staffed = self._worked = now
        if processes:
            self._processes = processes
            self._staffed = max(
                self._staffed, now - min(worker["silent"] for worker in workers if worker["build"] == build())
            )
            if now - self._worked > self._wait + 2 * SILENT_SECONDS:
                raise RunError(
                    f"The workers on {self._broker} are alive but take no work",
                    "Look at their logs, and restart them.",
                )
        elif now - self._staffed > self._wait:
            if workers:
                builds = ", ".join(sorted({worker["build"] for worker in workers}))
                cause = (
                    f"The workers on {self._broker} run an incompatible version: "
                    f"they have fleetrel {builds}, and this is {build()}"
                )
                raise RunError(cause, "Install the same version on both, and restart the workers.")
            remedy = (
                "Start one with `fleetrel worker --broker URL`, "
                "or leave out --broker to compute here; --wait sets how long to wait."
            )
            raise RunError(f"No workers are listening on {self._broker}", remedy)
        else:
            self._worked = now
