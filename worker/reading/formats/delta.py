"""Delta tables. Their folders keep superseded files, so only the log says which rows are alive."""

import contextlib
import itertools
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

import pyarrow as pa

from ...arrow import Arrow
from ...errors import InputError, RunError, missing_extra
from ...storage.objects import ObjectPath, StoragePath
from ..cells.chunk import Chunk
from .base import ByteRange, SplitPoint
from .columnar import Columnar
from .parquet import Parquet, ends_of, within

LOG = "_delta_log"
_SCHEME = re.compile(r"[a-z][a-z0-9+]*:/|/")


class _File(NamedTuple):
    name: str
    size: int
    rows: int | None
    partition: dict[str, Arrow]  # the one value that it has in each of these columns


class Delta(Columnar):
    overrun, guess = 0, ""

    def __init__(self, folder: StoragePath, label: str = "") -> None:
        self.label = label or str(folder)
        try:
            from deltalake import DeltaTable
        except ImportError:
            raise missing_extra(self.label, "this is a Delta table, and reading one", "delta") from None
        self._folder = folder
        url, keys = self._location()
        with self._understood():
            self._table = DeltaTable(url, storage_options=keys)
            self._names = [field.name for field in self._table.schema().fields]
        super().__init__(self.label, self._names, {"format": f"Delta table, version {self._table.version()}"})

    def _location(self) -> tuple[str, dict[str, str] | None]:
        """The URL for the library, and the keys to its store.

        The library decodes a URL twice, and so takes %41 for A. It is shown such a table in a folder with a plain name.
        """
        folder = self._folder.resolve()
        if unquote(str(folder)) == str(folder):
            if isinstance(folder, ObjectPath):
                return f"{folder.bucket}/{quote(folder.key)}", folder.bucket.for_delta()
            return folder.as_uri(), None
        plain = Path(tempfile.mkdtemp())
        weakref.finalize(self, shutil.rmtree, plain, ignore_errors=True)
        if isinstance(folder, ObjectPath):
            # The log is all that it needs, unless the files do not stand alone.
            for entry in filter(ObjectPath.is_file, (folder / LOG).glob("**/*")):
                copy = plain.joinpath(*entry.parts[len(folder.parts) :])
                copy.parent.mkdir(parents=True, exist_ok=True)
                with entry.open("rb") as file:
                    copy.write_bytes(file.read())
        else:
            for each in folder.iterdir():
                (plain / each.name).symlink_to(each)
        return plain.as_uri(), None

    @contextlib.contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            yield
        except (MemoryError, RunError):
            raise
        except Exception as error:  # The library raises plain exceptions too.
            cause = f"this Delta table cannot be read ({str(error).strip().splitlines()[0].rstrip('.')})"
            raise InputError(
                self.label, cause, "Export its current rows to Parquet, and give those."
            ) from None

    @cached_property
    def _files(self) -> list[_File]:
        """The table's live files, in an order that is the same each time."""
        with self._understood():
            added = pa.table(self._table.get_add_actions(flatten=True)).sort_by("path")
            partitions = self._table.metadata().partition_columns
        values = {
            name: added[key] for name in partitions if (key := f"partition.{name}") in added.column_names
        }
        facts = zip(*(added[name].to_pylist() for name in ("path", "size_bytes", "num_records")))
        return [
            _File(unquote(name), size, rows, {name: column[index] for name, column in values.items()})
            for index, (name, size, rows) in enumerate(facts)
        ]

    def live_files(self) -> dict[StoragePath, dict[str, str]]:
        """The table's live files, each with the values of its partition as text.

        A file that the log names by its full address is taken to lie outside the table's folder.
        """
        outside = Path("/")
        return {
            ((outside if _SCHEME.match(each.name) else self._folder) / each.name).resolve(): {
                name: value.cast(pa.string()).as_py() or "" for name, value in each.partition.items()
            }
            for each in self._files
        }

    def size(self) -> int:
        return sum(each.size for each in self._files)

    def files_stand_alone(self) -> bool:
        """Whether a live file can be read without the log: its rows are all alive, and its columns have their names."""
        features = set(self._table.protocol().reader_features or ())
        mapping = self._table.metadata().configuration.get("delta.columnMapping.mode", "none")
        return mapping == "none" and "deletionVectors" not in features

    def _is_plain(self) -> bool:
        """Whether it is no more than the Parquet files in its folder. Any other is left to the library."""
        return self.files_stand_alone() and not any(_SCHEME.match(each.name) for each in self._files)

    def _ends(self) -> list[SplitPoint]:
        return ends_of([(each.size, each.rows or 0) for each in self._files])

    def split_points(self, start: int, data: bytes, before: bytes, step: int) -> tuple[list[SplitPoint], int]:
        """The table can be split between its files, if the log counts their rows."""
        can_be_cut = self._is_plain() and all(each.rows is not None for each in self._files)
        return self._ends()[:-1] if can_be_cut else [], 0

    def chunks_in(self, byte_range: ByteRange, needed: list[int]) -> Iterator[Chunk]:
        files = [self._files[number] for number in within(byte_range, self._ends())]
        return self._numbered(
            _grouped(self._read(files, needed), self.batch_rows), needed, byte_range.start.rows + 1
        )

    def _batches(self, needed: list[int]) -> Iterator[list[Arrow]]:
        return _grouped(
            self._read(self._files, needed) if self._is_plain() else self._scanned(needed), self.batch_rows
        )

    def _read(self, files: list[_File], needed: list[int]) -> Iterator[list[Arrow]]:
        """Read live files.

        A file lacks the columns of its partition, and those that were added after it was written.
        """
        names = [self._names[index] for index in needed]
        for file in files:
            rows = 0
            with self._understood():
                for size, of_file in Parquet(self._folder / file.name).named(names):
                    of_file |= {name: pa.repeat(value, size) for name, value in file.partition.items()}
                    yield [
                        of_file[name] if name in of_file else pa.nulls(size, pa.string()) for name in names
                    ]
                    rows += size
                if file.rows not in (None, rows):
                    raise ValueError(f"its log counts {file.rows} rows in {file.name}, which has {rows}")

    def _scanned(self, needed: list[int]) -> Iterator[list[Arrow]]:
        names = [self._names[index] for index in needed]
        with self._understood():
            for batch in pa.RecordBatchReader.from_stream(self._table.scan(columns=names)):
                yield [batch[name] for name in names]


def _grouped(batches: Iterator[list[Arrow]], size: int) -> Iterator[list[Arrow]]:
    """Joins batches of the same types, which may be too small to work on one by one."""
    for _, alike in itertools.groupby(batches, lambda arrays: [each.type for each in arrays]):
        held, rows = list[list[Arrow]](), 0
        for arrays in alike:
            held.append(arrays)
            rows += len(arrays[0])
            if rows >= size:
                yield list(map(pa.concat_arrays, zip(*held)))
                held, rows = [], 0
        if rows:
            yield list(map(pa.concat_arrays, zip(*held)))
