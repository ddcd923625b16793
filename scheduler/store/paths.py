"""The names of a store's folders: a job's default name, and the refusal of an address where a folder is needed."""

import os
import re
from pathlib import Path

from ...worker.errors import InputError, printable
from ...worker.storage.addresses import Address, is_address


def local_path(given: str | os.PathLike[str], place: str) -> Path:
    """A path that is written to. `place` is where it was given."""
    text = os.fspath(given)
    was_address = re.match(
        r"(s3a?|gs|abfss?|https?|postgres(ql)?):/", text
    )  # Path() has made one slash of two.
    if is_address(text) or (was_address and not Path(text).exists()):
        raise InputError(
            place,
            "this should be a path on a file system, not an address",
            "Keep the store in a folder. To copy its runs to a bucket or a database, "
            "add [[publish]] to the job, or use `fleetrel publish --to ADDRESS`.",
        )
    return Path(text)


def default_name(path: str) -> str:
    """A job's name from its file, folder, pattern or database."""
    location = Path("/", Address(path, "DATA").where) if is_address(path) else Path(os.path.abspath(path))
    while not location.exists() and set(location.name) & set("*?["):
        location = location.parent
    stem = location.name if location.is_dir() else Path(location.name.removesuffix(".gz")).stem
    return printable(stem).replace("\\", "_").strip(". ")[:60] or "job"
