"""One process of the local pool: it answers the messages on its standard input until that closes."""

import os
import sys
import threading
import time
from typing import IO

from ..runtime import keep_freed_memory, loading

READY = b"ready"  # what it writes first, once its libraries are loaded; or else it writes why they are not


def write_frame(stream: IO[bytes], data: bytes) -> None:
    stream.write(len(data).to_bytes(8, "little"))
    stream.write(data)
    stream.flush()


def read_frame(stream: IO[bytes]) -> bytes | None:
    """The next message, or None if the other side has gone."""
    size = int.from_bytes(stream.read(8), "little")
    data = stream.read(size)
    return data if size and len(data) == size else None


def _follow_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A stray print must not end up inside an answer.
    keep_freed_memory()
    try:
        threading.Thread(target=_follow_parent, args=(int(sys.argv[1]),), daemon=True).start()
        with loading():
            from ..tasks.compute import compute
    except Exception as error:
        answers.write(f"{type(error).__name__}: {error}".strip().splitlines()[-1].encode(errors="replace"))
        answers.close()
        return
    answers.write(READY)
    answers.flush()
    while (message := read_frame(sys.stdin.buffer)) is not None:
        write_frame(answers, compute(message))


if __name__ == "__main__":
    main()
