"""Moves messages and answers to and from Redis, over a link that may be slow or may break.

They travel in pieces, each a short request of its own. So a slow link meets no time limit, and after a break only
one piece is sent again. The pieces are fields of a hash, named by their offsets; a last field makes it whole.
"""

import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import redis

from .broker import EXPIRY_SECONDS, Client

WHOLE = "whole"
_LEAST_BYTES, _FIRST_BYTES, _MOST_BYTES = 2**13, 2**16, 2**20
_PIECE_SECONDS = 0.5
Result = TypeVar("Result")


def _checksum(data: bytes) -> bytes:
    return b"%d %d" % (len(data), zlib.crc32(data))


@dataclass
class RedisTransfer:
    """Stores and fetches data.

    A failed request is retried for `retry_seconds`. `attend` is called before every piece.
    """

    client: Client
    retry_seconds: float
    attend: Callable[[], None]
    progressed: float = 0.0  # when a request last got through

    def with_retries(self, request: Callable[[], Result]) -> Result:
        deadline = time.monotonic() + self.retry_seconds
        while True:
            try:
                result = request()
                self.progressed = time.monotonic()
                return result
            except (redis.ConnectionError, redis.TimeoutError):
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)

    def store(self, name: str, data: bytes, announce: Callable[[Client], object]) -> None:
        """Store `data` under a name. `announce` adds its own commands to the transaction that completes it."""
        start, size, is_whole = 0, _FIRST_BYTES, False

        def send() -> None:
            nonlocal start, size, is_whole
            self.attend()
            piece, began = memoryview(data)[start : start + size], time.monotonic()
            size = max(size // 4, _LEAST_BYTES)  # should this fail
            request = self.client.pipeline().hset(name, start, piece).expire(name, EXPIRY_SECONDS)
            if is_last := start + len(piece) == len(data):
                announce(request.hset(name, WHOLE, _checksum(data)))
            request.execute()
            growth = min(_PIECE_SECONDS / max(time.monotonic() - began, 1e-6), 4)
            size = min(max(int(len(piece) * growth), _LEAST_BYTES), _MOST_BYTES)
            start, is_whole = start + len(piece), is_last

        while not is_whole:
            self.with_retries(send)

    def fetch(self, name: str) -> bytes | None:
        """The data under a name, or None if any of it has gone."""

        def fields(*names: str | int) -> list[bytes | None]:
            self.attend()
            return list(self.client.hmget(name, names))

        seal, piece = self.with_retries(partial(fields, WHOLE, 0))
        size, pieces, start = int(seal.split()[0]) if seal else 0, [], 0
        while piece:
            pieces.append(piece)
            start += len(piece)
            piece = self.with_retries(partial(fields, start))[0] if start < size else None
        data = b"".join(pieces)
        return data if _checksum(data) == seal else None
