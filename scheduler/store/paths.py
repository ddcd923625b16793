"""Refuses an address where a folder is needed, since it would otherwise become a folder named s3:."""

import os
import re
from pathlib import Path

from ...worker.errors import InputError
from ...worker.storage.addresses import is_address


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
