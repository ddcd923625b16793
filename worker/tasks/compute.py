"""Answers an encoded task. Both executors call `compute`, which finds the task's function in this folder."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special  # noqa: F401  (loaded while the process waits for its first task)
from msgspec import structs

from ...shared.discovery import provided
from ..errors import RunError
from ..messages.codec import Message, decode, encode
from ..messages.fleet import FleetAnswer, FleetTask, RecordsTask, TableRows
from ..messages.task import BlobRef, Failure
from ..storage.allowed_roots import AllowedRoots
from ..storage.exchange import MARKER, Lost
from .base import BatchHandler, TaskHandler
from .batch import Batch

log = logging.getLogger("fleetrel")

BATCH_HANDLERS = {each.message: each.tables for each in provided(__package__, BatchHandler)}


def analyse_batch(task: FleetTask) -> FleetAnswer:
    batch = Batch(task.records, task.fit, task.prior_information, task.adjusting)
    for encoded in task.requests:
        request = decode(encoded, *BATCH_HANDLERS)
        batch.tables |= BATCH_HANDLERS[type(request)](request, batch)
    return FleetAnswer({name: TableRows(*rows) for name, rows in batch.tables.items() if len(rows[0])})


HANDLERS: dict[type[Message], Callable[[Any], Message]] = {
    FleetTask: analyse_batch,
    **{each.message: each.answer for each in provided(__package__, TaskHandler)},
}


def answer(task: Message) -> Message:
    return HANDLERS[type(task)](task)


def _by_exchange(reference: BlobRef, allowed_roots: AllowedRoots) -> BlobRef:
    from ..reading import tasks as reading_tasks

    exchange = allowed_roots.exchange_of(reference.run, reference.exchange)
    try:
        task = decode(exchange.get(reference.blob), *HANDLERS, *reading_tasks.TASKS)
        if isinstance(task, RecordsTask):
            task = structs.replace(task, records=reading_tasks.fetched(task.records, exchange))
        result = reading_tasks.answer(task, allowed_roots, exchange) or answer(task)
        made = tuple(exchange.written)
        return BlobRef(reference.run, "", exchange.put(encode(result)), made)
    except OSError as error:
        raise RunError(
            f"A worker cannot go on with {error.filename or exchange.root}: {error.strerror or error}",
            "Make room or mend the rights; the same command then resumes.",
        ) from None
    finally:
        if not exchange.is_open():
            exchange.take_back()
            raise Lost(MARKER)


def compute(data: bytes, allowed_roots: AllowedRoots | None = None) -> bytes:
    """The encoded answer to an encoded task, or the `Failure` that stopped it."""
    try:
        task = decode(data, BlobRef, *HANDLERS)
        with np.errstate(all="ignore"):
            return encode(
                _by_exchange(task, allowed_roots or AllowedRoots())
                if isinstance(task, BlobRef)
                else answer(task)
            )
    except Exception as error:
        log.debug("A task failed", exc_info=True)
        return encode(Failure.of(error))
