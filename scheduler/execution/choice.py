"""Choosing the executor. Only the chosen one's libraries are loaded."""

import contextlib

from ...worker.runtime import cores
from .base import Executor

DEFAULT_WAIT = 20.0


def open_executor(
    broker: str | None, jobs: int | None, wait: float = DEFAULT_WAIT, *, sparing: bool = False
) -> contextlib.closing[Executor]:
    if broker:
        from .cluster import Cluster

        return contextlib.closing(Cluster(broker, wait))
    from .local import LocalPool

    return contextlib.closing(LocalPool(jobs or cores(), sparing=sparing and not jobs))
