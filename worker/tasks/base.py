"""What a file of this folder lists under `PROVIDES`: the function that answers each kind of message."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..messages.codec import Message
from .batch import Batch, BatchTables

Sent = TypeVar("Sent", bound=Message)


@dataclass(frozen=True)
class TaskHandler(Generic[Sent]):
    """A task of its own, with an answer of its own."""

    message: type[Sent]
    answer: Callable[[Sent], Message]


@dataclass(frozen=True)
class BatchHandler(Generic[Sent]):
    """A request that travels with each batch of populations, so that all analyses share its fits."""

    message: type[Sent]
    tables: Callable[[Sent, Batch], BatchTables]
