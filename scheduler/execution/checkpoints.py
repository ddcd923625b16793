"""The answers of an unfinished run, from which the same command resumes."""

import hashlib
import shutil
from collections.abc import Container
from pathlib import Path


class Checkpoints:
    """Answers by the hash of their message, so that changed input or settings can never meet a stale one."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, key: str, blobs: Container[str] = ()) -> bytes | None:
        """The kept answer to a message, provided that every blob that its task made is still among the `blobs`."""
        try:
            with (self._folder / key).open("rb") as file:
                digest, made, answer = file.read(32), file.readline(), file.read()
        except FileNotFoundError:
            return None
        # A file that a crash cut short fails this, and its batch is computed again.
        if _digest(made, answer) != digest or not all(name in blobs for name in made.decode().split()):
            return None
        return answer

    def put(self, key: str, answer: bytes, made: tuple[str, ...] = ()) -> None:
        self._folder.mkdir(exist_ok=True)
        line = " ".join(made).encode() + b"\n"
        with (self._folder / key).open("wb") as file:
            file.writelines([_digest(line, answer), line, answer])

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def _digest(made: bytes, answer: bytes) -> bytes:
    digest = hashlib.sha256(made)
    digest.update(answer)
    return digest.digest()
