"""Presents the objects of a bucket as files in folders, so that one reader serves both."""

import contextlib
import errno
import fnmatch
import glob
import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, Literal, TypeAlias

from ..errors import InputError
from .addresses import Address, is_address
from .s3 import Bucket, Denied, Entry

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_HEAD_BYTES = 2**18


class _Listing:
    """A cache of a bucket's listing. A folder is listed once, with all that lies below it."""

    def __init__(self, bucket: Bucket) -> None:
        self.bucket = bucket
        self.entries: dict[str, Entry | None] = {}
        self.names: dict[str, set[str]] = {}  # in each folder
        self.listed: list[str] = []

    def covers(self, key: str) -> bool:
        return any(key.startswith(prefix) for prefix in self.listed)

    def list(self, prefix: str) -> None:
        if self.covers(prefix):
            return
        for key, entry in self.bucket.entries(prefix):
            self.entries[key] = entry
            parts = key.split("/")
            for depth in range(prefix.count("/"), len(parts)):
                folder = "".join(f"{part}/" for part in parts[:depth])
                self.names.setdefault(folder, set()).add(parts[depth])
        self.listed.append(prefix)


@dataclass(frozen=True, order=True)
class ObjectPath:
    """As much of `pathlib.Path` as the reader needs. The first of the `parts` is the bucket."""

    parts: tuple[str, ...]
    _listing: _Listing = field(compare=False, repr=False)

    @classmethod
    def at(cls, address: Address, place: str) -> "ObjectPath":
        if address.scheme not in ("s3", "s3a"):
            remedy = "Of object stores, those that speak S3 can be used: s3://BUCKET/FOLDER."
            if address.scheme.startswith(("postgres", "sqlite")):
                remedy = "The rows of a database are named by the keys database and query."
            raise InputError(place, f"there are no files at an address with {address.scheme}://", remedy)
        if address.user or address.password or address.options:
            remedy = "Leave them out, and set AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL."
            raise InputError(place, "the address of a bucket takes no keys or options", remedy)
        parts = tuple(address.where.rstrip("/").split("/"))
        if {"", ".", ".."} & set(parts):
            raise InputError(
                place, f"{address} has a part that is empty, . or ..", "Write s3://BUCKET/FOLDER."
            )
        return cls.of(parts)

    @classmethod
    def of(cls, parts: tuple[str, ...]) -> "ObjectPath":
        return cls(parts, _Listing(Bucket(parts[0])))

    def __str__(self) -> str:
        return f"s3://{'/'.join(self.parts)}"

    def __truediv__(self, name: str) -> "ObjectPath":
        return ObjectPath((*self.parts, *name.split("/")), self._listing)

    @property
    def bucket(self) -> Bucket:
        return self._listing.bucket

    @property
    def key(self) -> str:
        return "/".join(self.parts[1:])

    @property
    def prefix(self) -> str:
        """What the keys below it start with."""
        return "".join(f"{part}/" for part in self.parts[1:])

    @property
    def name(self) -> str:
        return self.parts[-1]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def parent(self) -> "ObjectPath":
        return ObjectPath(self.parts[:-1] or self.parts, self._listing)

    @property
    def parents(self) -> list["ObjectPath"]:
        return [self.parent, *self.parent.parents] if self.prefix else []

    def resolve(self) -> "ObjectPath":
        return self

    def is_symlink(self) -> bool:
        return False

    @cached_property
    def _entry(self) -> Entry | None:
        listing = self._listing
        if self.key and self.key not in listing.entries and not listing.covers(self.key):
            try:
                listing.entries[self.key] = self.bucket.entry(self.key)
            except Denied:  # Keys that may list only within a folder are refused the folder's own name.
                listing.list(self.prefix)
                if self.prefix not in listing.names:
                    raise
        return listing.entries.get(self.key)

    def is_file(self) -> bool:
        # Some tools mark a folder with an empty object of its name.
        return self._entry is not None and (self._entry.st_size > 0 or not self.is_dir())

    def is_dir(self) -> bool:
        if self._listing.covers(self.prefix):
            return self.prefix in self._listing.names
        with contextlib.suppress(Denied):  # Rights often end at one folder, and those above it are asked too.
            return any(self.bucket.entries(self.prefix, only_one=True))
        return False

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def stat(self) -> Entry:
        if self._entry is None:
            raise FileNotFoundError(errno.ENOENT, "there is no such object", str(self))
        return self._entry

    def iterdir(self) -> list["ObjectPath"]:
        """The entries of this folder. As on a disk, a//b and a/./b lie in the folder a."""
        self._listing.list(self.prefix)
        below = [self / name for name in sorted(self._listing.names.get(self.prefix, ()))]
        return [each for entry in below for each in (entry.iterdir() if entry.name in ("", ".") else [entry])]

    def glob(self, pattern: str) -> list["ObjectPath"]:
        return list((self / pattern).matches()) if self.is_dir() else []

    def matches(self) -> Iterator["ObjectPath"]:
        """What it names as a pattern, in which ** is any number of folders. As in a shell, hidden names match none."""
        wild = next((index for index, part in enumerate(self.parts) if index and glob.has_magic(part)), None)
        if wild:
            yield from ObjectPath(self.parts[:wild], self._listing)._below(self.parts[wild:])

    def _below(self, pattern: tuple[str, ...]) -> Iterator["ObjectPath"]:
        if not pattern:
            yield self
            return
        first, rest = pattern[0], pattern[1:]
        visible = [each for each in self.iterdir() if first.startswith(".") or not each.name.startswith(".")]
        if first == "**":
            yield from self._below(rest)
        for entry in visible:
            if first == "**" or fnmatch.fnmatchcase(entry.name, first):
                yield from entry._below(pattern if first == "**" else rest)

    def open(self, mode: Literal["rb"]) -> IO[bytes]:
        return io.BufferedReader(_Stream(self.bucket, self.key, self.stat()), _HEAD_BYTES)


@lru_cache(maxsize=4)
def _head(bucket: Bucket, key: str, tag: str) -> bytes:
    """An object's first bytes, cached because a file is opened in turn for its format, header and first rows."""
    return bucket.get(key, 0, _HEAD_BYTES, tag)


class _Stream(io.RawIOBase):
    def __init__(self, bucket: Bucket, key: str, entry: Entry) -> None:
        self._bucket, self._key, self._entry, self._at = bucket, key, entry, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        index = offset + (0, self._at, self._entry.st_size)[whence]
        if index < 0:
            raise OSError(errno.EINVAL, "this is before the start of the object")
        self._at = index
        return index

    def _next(self, most: int) -> bytes:
        stop = min(self._at + most, self._entry.st_size)
        if stop <= self._at:
            return b""
        if stop <= _HEAD_BYTES:
            data = _head(self._bucket, self._key, self._entry.tag)[self._at : stop]
        else:
            data = self._bucket.get(self._key, self._at, stop, self._entry.tag)
        self._at += len(data)
        return data

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        data = self._next(len(view))
        view[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return self._next(self._entry.st_size)


StoragePath: TypeAlias = Path | ObjectPath


def located(text: str, place: str) -> StoragePath:
    """The file or folder that `text` names here or in a bucket. `place` is where that was written."""
    if is_address(text):
        return ObjectPath.at(Address(text, place), place)
    if "\0" in text or not text:
        raise InputError(place, "this is not a path")
    return Path(text)
