"""Celery, set up to carry task ids and nothing else."""

import base64
import json
import time
import uuid
from typing import Any

import kombu
from celery import Celery
from celery.loaders.base import BaseLoader
from kombu.transport import redis as transport
from kombu.transport.virtual import Empty

from .broker import TASK_ID, TIMEOUTS, Broker, queue

TASK = "fleetrel.compute"
_STALE_SECONDS = 4  # A wait for a task id that is overdue by so much is on a dead connection.


class _Loader(BaseLoader):  # type: ignore[misc]
    def read_configuration(self, env: str = "") -> None:
        """Read none. A configuration module that the environment names belongs to another application."""


class _Connection(kombu.Connection):  # type: ignore[misc]
    def ensure_connection(self, *given: object, **options: object) -> object:
        """Retry at short intervals. By default a worker would pause for longer than a scheduler waits for it."""
        return super().ensure_connection(*given, interval_start=1, interval_step=1, interval_max=4, **options)


class _App(Celery):  # type: ignore[misc]
    """A Celery application that ignores the environment, whose variables would otherwise overrule any setting."""

    def __init__(self, url: str) -> None:
        super().__init__("fleetrel", loader=_Loader, fixups=[], set_as_current=False)
        self._url, self.backend_cls = url, "disabled"

    def _connection(self, url: object, **options: object) -> object:
        self.amqp.Connection = _Connection
        return super()._connection(self._url, **options)


def celery_app(broker: Broker) -> Celery:
    app = _App(broker.plain_url())
    app.conf.update(
        broker_transport=f"{__name__}:Transport",
        broker_use_ssl=broker.tls() or None,
        # The scheduler sends lost work again within seconds. Celery's own redelivery would come
        # minutes later, and would leave messages behind in Redis until then.
        broker_transport_options={
            "ack_emulation": False,
            "health_check_interval": _STALE_SECONDS,
            **TIMEOUTS,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        accept_content=["json"],
        task_default_queue=queue(),
        task_ignore_result=True,
        task_publish_retry=False,
        # Together: a worker takes a task id only when it has a free process for it.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_disable_prefetch=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,  # A task outlives a break in the link.
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_lost_wait=1.0,
    )
    return app


def _vetted(sent: Any, queue_name: str) -> dict[str, object]:
    """Rebuild a Celery message from its task id, which must be well formed. Nothing else on the wire is trusted."""
    (task_id,), _, _ = json.loads(base64.b64decode(sent["body"]))
    if (
        sent["content-type"] != "application/json"
        or sent["headers"]["task"] != TASK
        or not TASK_ID.fullmatch(task_id)
    ):
        raise ValueError("not a ticket")
    return {
        "body": json.dumps([[task_id], {}, None]),
        "content-type": "application/json",
        "content-encoding": "utf-8",
        "headers": {"task": TASK, "id": task_id},
        "properties": {
            "delivery_tag": uuid.uuid4().hex,
            "delivery_info": {"exchange": "", "routing_key": queue_name},
        },
    }


class Channel(transport.Channel):  # type: ignore[misc]
    """Drops a malformed message. Left to Celery, some would stop the worker and others hold a slot for good."""

    polled = 0.0  # when Redis last answered this process's request for a task, even with none

    def _brpop_read(self, **options: object) -> object:
        try:
            return super()._brpop_read(**options)
        except Empty:
            Channel.polled = time.monotonic()
            raise
        except (ValueError, LookupError, TypeError, RecursionError):
            transport.logger.warning("Refused a pickled or malformed message")
            raise Empty from None


class Transport(transport.Transport):  # type: ignore[misc]
    Channel = Channel

    def _deliver(self, message: object, queue: str) -> None:
        Channel.polled = time.monotonic()
        super()._deliver(_vetted(message, queue), queue)
