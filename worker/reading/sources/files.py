"""Finds the files that a path names, and the format of each, which goes by its first bytes and not by its name."""

import contextlib
import glob
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Literal
from urllib.parse import unquote

from ...errors import InputError, listed, nearest
from ...messages.read_settings import ReadSettings
from ...storage.addresses import Address, is_address
from ...storage.objects import ObjectPath, StoragePath
from ..formats import ALL_FORMATS
from ..formats.base import Format, HeaderFinder, Source
from ..formats.delta import LOG, Delta

DIGEST_BLOCK_BYTES = 2**26  # A file has a digest for each so many, so that several processes can make them.

_SUFFIXES = {suffix for each in ALL_FORMATS for suffix in each.suffixes}
# What warehouses keep beside their data: unfinished writes, logs and lists of changes.
_BOOKKEEPING = re.compile(
    r"_(temporary.*|tmp.*|delta_log|change_data|spark_metadata|impala_insert_staging)|__MACOSX"
)
_PARTITION = re.compile(r"([^=]+)=(.*)")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_PART_NAME = re.compile(r"part[-_].*|\d+_\d+.*|\d{4,}")  # as Spark, Hive and Trino number theirs


@dataclass(frozen=True)
class _Labelled:
    """A file whose name in messages differs from the path by which this process opens it."""

    path: StoragePath
    label: str

    def open(self, mode: Literal["rb"]) -> IO[bytes]:
        return self.path.open(mode)

    def __str__(self) -> str:
        return self.label

    def __fspath__(self) -> str:
        return str(self.path)


@dataclass
class InputFile:
    """A file, or a Delta table's folder. `columns` are the values that folders such as part=pump give its rows.

    On a worker, `label` is the name under which the user knows it.
    """

    path: StoragePath
    columns: dict[str, str] = field(default_factory=dict)
    label: str = ""

    def open(self, settings: ReadSettings, find_header: HeaderFinder) -> Source:
        if self.path.is_dir():
            return Delta(self.path, self.label)
        file = _Labelled(self.path, self.label) if self.label else self.path
        return _format(self.path).open(file, settings, find_header)

    def is_splittable(self) -> bool:
        return self.path.is_dir() or (self.path.is_file() and _format(self.path).divisible)

    @cached_property
    def _table_size(self) -> int:
        return Delta(self.path, self.label).size()

    def size(self) -> int:
        if self.path.is_dir():
            return self._table_size
        if not self.path.is_file():
            raise InputError(self.label or str(self.path), "this is not a file that can be read")
        return self.path.stat().st_size

    def stamp(self) -> str:
        """Text that changes when the file does."""
        if self.path.is_dir():
            return self.digest()
        if isinstance(self.path, ObjectPath):
            return self.path.stat().tag
        return f"{self.path.stat().st_size} {self.path.stat().st_mtime_ns}"

    def modified(self) -> float:
        """The time of the last change, in seconds since 1970. That of a Delta table is its last commit's."""
        return (self.log()[-1] if self.path.is_dir() else self.path).stat().st_mtime

    def log(self) -> list[StoragePath]:
        """The files in a Delta table's log."""
        return sorted((self.path / LOG).glob("*.json"), key=_name)

    @contextlib.contextmanager
    def reading(self) -> Iterator[IO[bytes]]:
        try:
            with self.path.open("rb") as file:
                yield file
        except OSError as error:
            raise InputError(
                self.label or str(self.path), f"cannot read this file ({error.strerror})"
            ) from None

    def digest(self, stretches: list[str] | None = None) -> str:
        """A digest that is equal for files with equal rows.

        It is made of those of the file's blocks, if they are known.
        """
        if self.path.is_dir():
            return "".join(InputFile(entry).digest() for entry in self.log())
        first, *others = stretches or self._stretches()
        whole = hashlib.sha256("".join([first, *others]).encode()).hexdigest() if others else first
        return whole + "".join(f"/{name}={value}" for name, value in self.columns.items())

    def block_starts(self) -> range:
        """The first byte of each block that gets a digest. An empty file has one block, and so has a Delta table."""
        return range(0, 1 if self.path.is_dir() else max(self.size(), 1), DIGEST_BLOCK_BYTES)

    def _stretches(self) -> Iterator[str]:
        starts = self.block_starts()
        with self.reading() as file:
            for _ in starts:
                digest, left = hashlib.sha256(), DIGEST_BLOCK_BYTES
                while data := file.read(min(left, 2**22)):
                    digest.update(data)
                    left -= len(data)
                yield digest.hexdigest()


def _name(path: StoragePath) -> str:
    return path.name


def _format(path: StoragePath) -> Format:
    with path.open("rb") as file:
        start = file.read(len(ALL_FORMATS[0].signature))
    return next(each for each in ALL_FORMATS if start.startswith(each.signature))


def place_of(settings: ReadSettings) -> StoragePath:
    if is_address(settings.path):
        written = settings.place("path") if settings.origin.file else "DATA"
        return ObjectPath.at(Address(settings.path, written), written)
    return settings.origin.locate(settings.path)


def find_files(settings: ReadSettings) -> tuple[list[InputFile], list[str]]:
    """The files of a path, a folder or a pattern in the order of their names, and warnings about skipped ones."""
    path = place_of(settings)
    passed: list[StoragePath] = []
    if path.is_file():
        files = [path]
    elif (path / LOG).is_dir():
        return [InputFile(path)], []
    elif path.is_dir():
        _refuse_other_tables(path)
        files, passed = _in_folder(path)
    elif path.exists():
        raise InputError(
            str(path), "this is neither a file nor a folder", "Save the records to a file first."
        )
    else:
        files = _matching(path, settings.origin.locate(""))
    if not path.is_file():  # A warehouse writes an empty part for a task that had no rows.
        files = [each for each in files if not each.is_file() or each.stat().st_size]
    if not files:
        raise InputError(
            str(path),
            "there is no CSV, Excel or Parquet file here",
            "For files in subfolders, give a pattern such as 'data/**/*.csv'.",
        )
    names = ["/".join(each.parts[len(path.parts) :]) for each in passed if each.suffix != ".toml"]
    warnings = [f"{path}: passed over {listed(names)}, which are not data files."] if names else []
    return _living(files), warnings


def _is_marker(path: StoragePath) -> bool:
    """Hidden files, Excel's locks (~$…) and markers such as _SUCCESS are never records."""
    if _PARTITION.fullmatch(path.name) and path.is_dir():
        return False
    return path.name.startswith((".", "~$", "deletion_vector_")) or (
        path.name.startswith("_") and not path.suffix
    )


def _holds_records(path: StoragePath) -> bool:
    if path.suffix.lower() in _SUFFIXES:
        return True
    has_no_suffix = re.fullmatch(r"(\.c?\d+)?", path.suffix)
    return bool(
        has_no_suffix and path.is_file() and (_format(path).signature or _PART_NAME.fullmatch(path.stem))
    )


def _in_folder(folder: StoragePath) -> tuple[list[StoragePath], list[StoragePath]]:
    """The data files of a folder and of its partitions, and what else is there."""
    files, passed = [], []
    for entry in sorted(folder.iterdir(), key=_name):
        if _is_marker(entry):
            continue
        if entry.is_dir() and _PARTITION.fullmatch(entry.name) and not entry.is_symlink():
            below = _in_folder(entry)
            files += below[0]
            passed += below[1]
        elif not entry.is_dir() and _holds_records(entry):
            files.append(entry)
        else:
            passed.append(entry)
    return files, passed


def _matching(path: StoragePath, folder: Path) -> list[StoragePath]:
    entries: list[StoragePath]
    if isinstance(path, ObjectPath):
        pattern, entries = str(path), [*sorted(set(path.matches()))]
    else:
        pattern = str(path.relative_to(folder)) if path.is_relative_to(folder) else str(path)
        entries = [*sorted(folder / name for name in glob.glob(pattern, root_dir=folder, recursive=True))]
    if not entries:
        siblings = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
        close = nearest(path.name, siblings)
        raise InputError(str(path), "there is no such file", close if close.startswith("Did") else "")
    files = []
    for entry in entries:
        in_bookkeeping = any(_BOOKKEEPING.fullmatch(name) and name not in path.parts for name in entry.parts)
        if in_bookkeeping or _is_marker(entry):
            continue
        if not entry.is_dir():
            files.append(entry)
        elif _PARTITION.fullmatch(entry.name) and "**" not in pattern:
            files += _in_folder(entry)[0]
    return files


def _refuse_other_tables(folder: StoragePath) -> None:
    """Iceberg and Hudi keep superseded files too, and their logs cannot be read here."""
    is_iceberg = any((folder / "metadata").glob("*.metadata.json*"))
    if is_iceberg or (folder / ".hoodie").is_dir():
        raise InputError(
            str(folder),
            f"this is {'an Iceberg' if is_iceberg else 'a Hudi'} table, whose files may hold dead rows",
            "Export its current rows to Parquet or CSV in another folder, and give that.",
        )


def _owners(files: list[StoragePath]) -> dict[StoragePath, StoragePath | None]:
    """For each folder that holds some of the `files`: the Delta table whose data it is, if any."""
    owners: dict[StoragePath, StoragePath | None] = {}
    for folder in {file.parent for file in files}:
        chain = [folder.resolve(), *folder.resolve().parents]
        owners[folder] = next((each for each in chain if (each / LOG).is_dir()), None)
        for each in chain:
            _refuse_other_tables(each)
    return owners


def _living(files: list[StoragePath]) -> list[InputFile]:
    """The files, except those that a Delta table has superseded."""
    parquet = [file for file in files if file.suffix == ".parquet"]
    owners = _owners(parquet)
    tables: dict[StoragePath, list[StoragePath]] = {}
    for file in parquet:
        if table_folder := owners[file.parent]:
            tables.setdefault(table_folder, []).append(file)
    in_tables = {file for of_table in tables.values() for file in of_table}
    parts = [InputFile(file, _folder_columns(file)) for file in files if file not in in_tables]
    for folder, of_table in tables.items():
        table = Delta(folder)
        live = table.live_files()
        chosen = [file for file in of_table if file.resolve() in live]
        if len(chosen) == len(live):
            parts.append(InputFile(folder))
        elif chosen and table.files_stand_alone():
            parts += [InputFile(file, live[file.resolve()] | _folder_columns(file)) for file in chosen]
        else:
            cause = "this file belongs to a Delta table, and only the table's log says which of its rows are alive"
            raise InputError(str(of_table[0]), cause, f"Give the table's folder: {folder}")
    return parts


def _folder_columns(file: StoragePath) -> dict[str, str]:
    columns = {}
    for name in file.parts[:-1]:
        if partition := _PARTITION.fullmatch(name):
            value = unquote(partition[2])
            columns[unquote(partition[1])] = "" if value == _NULL_PARTITION else value
    return columns
