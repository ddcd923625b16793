"""The protocol between the scheduler and the workers in Redis: the connection and the keys.

Celery carries only a task's id. Under that id Redis holds the message as raw bytes, a heartbeat that the worker
advances while it computes, and then the answer. Every key expires unless a live process renews it.
"""

import json
import re
import ssl
from dataclasses import dataclass
from typing import Any, TypeAlias, TypedDict
from urllib.parse import parse_qsl, quote, unquote, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from ..runtime import build

WORKERS = "fleetrel:workers"
TASK_ID = re.compile(r"[0-9a-f]{16}-[0-9]{1,12}")
# Heartbeats with a meaning: no process has the task id yet, its process has died, or Redis had no room for its answer.
WAITING, DEAD, NO_ROOM = b"0", b"-1", b"-2"
HEARTBEAT_SECONDS = 1.0
SILENT_SECONDS = 10.0  # A worker or a task that is silent this long is gone.
EXPIRY_SECONDS = 90
TIMEOUTS = {"socket_timeout": 5.0, "socket_connect_timeout": 3.0}

Client: TypeAlias = Any
"""A `redis.Redis`. Its own hints give every reply as "awaitable or anything", which no caller can use."""


class WorkerState(TypedDict):
    """What a worker says of itself each second. `seen` is by Redis's own clock."""

    build: str
    concurrency: int
    host: str
    seen: int
    taking: bool  # whether it asks for task ids, or has its hands full with wanted ones


class LiveWorker(WorkerState):
    silent: int  # seconds


def queue() -> str:
    """The name of the queue. Each build has its own, so a worker never sees work that it might compute differently."""
    return f"fleetrel:queue:{build()}"


def key(task_id: str, part: str) -> str:
    return f"fleetrel:{task_id}:{part}"


def done_key(task_id: str) -> str:
    """The list on which the run that issued `task_id` hears of answers."""
    return key(task_id.partition("-")[0], "done")


def is_full(error: Exception) -> bool:
    """Whether Redis has refused a command for want of memory. A transaction and Celery each wrap that error."""
    return "used memory > 'maxmemory'" in str(error)


def live_workers(client: Client) -> dict[str, LiveWorker]:
    """The workers that have reported lately."""
    (now, _), entries = client.pipeline(transaction=False).time().hgetall(WORKERS).execute()
    reports = {name.decode(): json.loads(report) for name, report in entries.items()}
    if stale := [name for name, report in reports.items() if now - report["seen"] > EXPIRY_SECONDS]:
        client.hdel(WORKERS, *stale)
    heard = {name: report | {"silent": now - report["seen"]} for name, report in reports.items()}
    return {name: report for name, report in heard.items() if report["silent"] <= SILENT_SECONDS}


@dataclass(frozen=True, repr=False)
class Broker:
    """A Redis address. As text it never shows its password."""

    url: str

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            sound = bool(
                parts.scheme in ("redis", "rediss")
                and parts.hostname
                and parts.port != 0
                and ";" not in parts.netloc.rpartition("@")[2]
                and re.fullmatch(r"/?[0-9]*", parts.path)
                and "@" not in parts.query + parts.fragment
            )
        except ValueError:
            sound = False
        if not sound:
            raise ValueError("it is not of the form redis://[:password@]host:port/0, or rediss:// for TLS")
        if any(
            name not in ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_cert_reqs")
            for name, _ in parse_qsl(parts.query)
        ):
            raise ValueError("its only options are ssl_ca_certs, ssl_certfile, ssl_keyfile and ssl_cert_reqs")

    def __str__(self) -> str:
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"

    def hide(self, text: str) -> str:
        """`text` without this broker's password."""
        password = urlsplit(self.url).password
        for form in (password, unquote(password), quote(unquote(password), safe="")) if password else ():
            text = text.replace(form, "***")
        return text

    def plain_url(self) -> str:
        """The address for kombu: without options, and with the login escaped, since a bare ; starts a second one."""
        parts = urlsplit(self.url)
        user, password = (quote(unquote(each or ""), safe="") for each in (parts.username, parts.password))
        login = f"{user}:{password}@" if user or password else ""
        return str(self).replace("://", f"://{login}", 1)

    def tls(self) -> dict[str, object]:
        """The TLS options. Certificates are verified unless the address says otherwise; kombu's default is not to."""
        parts = urlsplit(self.url)
        if parts.scheme != "rediss":
            return {}
        options = dict(parse_qsl(parts.query))
        verify = options.get("ssl_cert_reqs", "").lower() not in ("none", "cert_none")
        return {
            **options,
            "ssl_cert_reqs": ssl.CERT_REQUIRED if verify else ssl.CERT_NONE,
            "ssl_check_hostname": verify,
        }

    def client(self) -> Client:
        """A connection that fails fast. Its callers decide how long to keep trying."""
        return redis.Redis.from_url(self.plain_url(), retry=Retry(NoBackoff(), 0), **TIMEOUTS, **self.tls())
