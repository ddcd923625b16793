"""A file as the scheduler names it to a worker, and as the worker finds it again."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from ...errors import RunError
from ...messages.codec import Message
from ...storage.allowed_roots import AllowedRoots
from ...storage.objects import ObjectPath
from ..formats.delta import Delta
from ..sources.files import InputFile


class FileReference(Message, frozen=True):
    """A file as a message names it. `names` lead to it from a bucket or the root, and `stamp` changes if it does."""

    names: tuple[str, ...]
    in_bucket: bool
    label: str
    columns: dict[str, str]
    stamp: str
    touched: int  # A file can be given its old time back, but not this. Machines may see it differently.


def reference_to(part: InputFile) -> FileReference:
    path = part.path
    if isinstance(path, ObjectPath):
        return FileReference(path.parts, True, str(path), part.columns, part.stamp(), 0)
    return FileReference(
        path.absolute().parts, False, str(path), part.columns, part.stamp(), path.stat().st_ctime_ns
    )


@contextlib.contextmanager
def referenced_file(part: FileReference, allowed_roots: AllowedRoots) -> Iterator[InputFile]:
    """Open the file on a worker, which must be allowed to read it. It must stay as the scheduler saw it."""
    named = ObjectPath.of(part.names) if part.in_bucket else Path(*part.names)
    path = allowed_roots.admitted(named)
    if not path.exists():
        raise RunError(
            f"A worker cannot find {named}",
            "With an exchange, workers read the input. Mount it at the same path for all, or put it in a bucket.",
        )
    if path.is_dir():  # Its log may name files anywhere.
        for entry in [*InputFile(path).log(), *Delta(path).live_files()]:
            allowed_roots.admitted(entry)

    def check() -> None:
        if InputFile(path).stamp() != part.stamp:
            raise RunError(
                f"{part.label} changed while it was read, or a worker has another file at that path",
                "Run the job again when it is complete. Workers must see the very same file, not a copy.",
            )

    check()
    try:
        yield InputFile(path, part.columns, part.label)
    finally:
        check()
