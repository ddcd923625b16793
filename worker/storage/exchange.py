"""The exchange: a folder or bucket through which the scheduler and the workers pass blobs.

Each run has a folder of its own there. A blob is named after its bytes, so a task that is done twice writes the
same one. Each block of it carries a checksum, so that any range can be read alone and still be trusted.
"""

import contextlib
import hashlib
import os
import re
import secrets
import shutil
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .objects import ObjectPath, StoragePath

MARKER = "open"  # It is there from the start of a run to its end.
REQUESTS_AT_ONCE = 8
_BLOCK, _CHECK = 2**15, 4
_RUN = re.compile(r"[0-9a-f]{32}")
_BLOB = re.compile(r"[0-9a-f]{40}-([0-9]{1,15})")


class Lost(Exception):
    """A blob is gone or damaged. The task that made it must be done again."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


def is_run(text: str) -> bool:
    return bool(_RUN.fullmatch(text))


class _Folder:
    def __init__(self, path: Path) -> None:
        self._path = path

    def make(self) -> None:
        self._path.mkdir(parents=True, exist_ok=True)

    def put(self, name: str, data: bytes) -> None:
        partial = self._path / f".{secrets.token_hex(8)}"
        try:
            with partial.open("xb") as file:
                file.write(data)
            partial.replace(self._path / name)
        finally:
            partial.unlink(missing_ok=True)

    def get(self, name: str, start: int, stop: int) -> bytes:
        with (self._path / name).open("rb") as file:
            file.seek(start)
            return file.read(stop - start)

    def has(self, name: str) -> bool:
        return (self._path / name).exists()

    def names(self) -> set[str]:
        return set(os.listdir(self._path)) if self._path.is_dir() else set()

    def delete(self, name: str) -> None:
        (self._path / name).unlink(missing_ok=True)

    def remove(self) -> None:
        for _ in range(3):  # A task that was withdrawn may still be adding a file.
            shutil.rmtree(self._path, ignore_errors=True)
        with contextlib.suppress(FileNotFoundError):
            self._path.rmdir()


class _Prefix:
    def __init__(self, path: ObjectPath) -> None:
        self._bucket, self._prefix = path.bucket, path.prefix

    def make(self) -> None:
        """Do nothing, since a bucket has no folders."""

    def put(self, name: str, data: bytes) -> None:
        self._bucket.put(self._prefix + name, data)

    def get(self, name: str, start: int, stop: int) -> bytes:
        return self._bucket.get(self._prefix + name, start, stop)

    def has(self, name: str) -> bool:
        return self._bucket.entry(self._prefix + name) is not None

    def names(self) -> set[str]:
        return {key.removeprefix(self._prefix) for key, _ in self._bucket.entries(self._prefix)}

    def delete(self, name: str) -> None:
        self._bucket.delete(self._prefix + name)

    def remove(self) -> None:
        with ThreadPoolExecutor(REQUESTS_AT_ONCE) as threads:
            list(threads.map(self.delete, self.names()))


def _checksum(name: str, block: int, data: memoryview) -> bytes:
    """A block's checksum. It covers the blob's name and the block's number too, so that a misplaced block fails."""
    return zlib.crc32(data, zlib.crc32(f"{name}/{block}".encode())).to_bytes(_CHECK, "little")


def _size(name: str) -> int:
    parts = _BLOB.fullmatch(name)
    if not parts:
        raise ValueError("this is not the name of a blob")
    return int(parts[1])


class Exchange:
    """One run's share of the exchange at `root`. `written` has the blobs that this object has put there."""

    def __init__(self, root: StoragePath, run: str) -> None:
        if not is_run(run):
            raise ValueError("this is not the name of a run")
        self.root, self.run, folder = root, run, root / f"fleetrel-{run}"
        self._cache = _Prefix(folder) if isinstance(folder, ObjectPath) else _Folder(folder)
        self.is_remote = isinstance(folder, ObjectPath)
        self.written: list[str] = []

    def open(self) -> None:
        self._cache.make()
        self._cache.put(MARKER, b"")

    def is_open(self) -> bool:
        return self._cache.has(MARKER)

    def names(self) -> set[str]:
        return self._cache.names()

    def put(self, data: bytes | memoryview) -> str:
        view = memoryview(data).cast("B")
        name = f"{hashlib.sha256(view).hexdigest()[:40]}-{len(view)}"
        blocks = (view[start : start + _BLOCK] for start in range(0, len(view), _BLOCK))
        parts = [
            part for index, block in enumerate(blocks) for part in (block, _checksum(name, index, block))
        ]
        try:
            self._cache.put(name, b"".join(parts))
        except FileNotFoundError:
            raise Lost(MARKER) from None
        self.written.append(name)
        return name

    def get(self, name: str, start: int = 0, stop: int | None = None) -> bytes:
        """Read a blob, or a range of its bytes. A damaged one is removed, so that its task is done again."""
        size = _size(name)
        stop = size if stop is None else stop
        if not 0 <= start <= stop <= size:
            raise ValueError("this range is not in the blob")
        if start == stop:
            return b""
        first, last, stride = start // _BLOCK, -(-stop // _BLOCK), _BLOCK + _CHECK
        length = min(last * _BLOCK, size) + last * _CHECK - first * stride
        try:
            saved = memoryview(self._cache.get(name, first * stride, first * stride + length))
        except FileNotFoundError:
            raise Lost(name) from None
        blocks = [saved[at : at + stride] for at in range(0, len(saved), stride)]
        if len(saved) != length or any(
            block[-_CHECK:] != _checksum(name, index, block[:-_CHECK])
            for index, block in enumerate(blocks, first)
        ):
            self._cache.delete(name)
            raise Lost(name)
        blocks = [block[:-_CHECK] for block in blocks]
        blocks[-1] = blocks[-1][: stop - (last - 1) * _BLOCK]
        blocks[0] = blocks[0][start - first * _BLOCK :]
        return b"".join(blocks)

    def take_back(self) -> None:
        """Remove what was `written`, for a run that has ended meanwhile."""
        for name in self.written:
            self._cache.delete(name)

    def clear(self) -> None:
        """Remove the run's blobs. The marker goes first, so that a task that ends late removes its own."""
        self._cache.delete(MARKER)
        self._cache.remove()
