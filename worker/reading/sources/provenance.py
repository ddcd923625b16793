"""Which files a run has read, and the check that none of them changed meanwhile."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from ...errors import RunError
from .files import InputFile


class InputFacts(NamedTuple):
    """A row of the table `inputs`. A query or a DataFrame has no size and no time."""

    section: str
    path: str
    bytes: int | None
    modified: float | None  # seconds since 1970
    sha256: str
    rows: int | None

    @classmethod
    def of_file(cls, section: str, file: InputFile, digest: str, rows: int | None) -> "InputFacts":
        # A file's digest is followed by the values of its partition, and a Delta table's is those of all its commits.
        digest = digest.partition("/")[0]
        sha256 = hashlib.sha256(digest.encode()).hexdigest() if len(digest) > 64 else digest
        return cls(section, str(file.path), file.size(), file.modified(), sha256, rows)

    @classmethod
    def of_path(cls, section: str, path: Path) -> "InputFacts":
        """The facts of a file that has no rows, such as a model."""
        return cls.of_file(section, InputFile(path), InputFile(path).digest(), None)


class ChangeWatch:
    """Remembers the state of files before they are read.

    Only files on a disk need this. A bucket refuses to go on with an object that is replaced, and a Delta table is
    read as of one commit.
    """

    def __init__(self) -> None:
        self._stamps: list[tuple[InputFile, str]] = []

    def add(self, files: list[InputFile]) -> None:
        self._stamps += [
            (file, file.stamp()) for file in files if isinstance(file.path, Path) and file.path.is_file()
        ]

    def check(self) -> None:
        for file, stamp in self._stamps:
            if not file.path.is_file() or file.stamp() != stamp:
                raise RunError(
                    f"{file.path} changed while it was read", "Run the job again when it is complete."
                )
