"""Delta tables. Their folders keep superseded files, so only the log says which rows are alive."""

import contextlib
from collections.abc import Iterator
from urllib.parse import unquote

import pyarrow as pa

from ...errors import InputError
from ...places.objects import ObjectPath, Place
from ..cells.chunk import Arrow
from .columnar import CHUNK_ROWS, Columnar

LOG = "_delta_log"


class Delta(Columnar):
    def __init__(self, folder: Place) -> None:
        try:
            from deltalake import DeltaTable
        except ImportError:
            raise InputError(
                str(folder),
                "this is a Delta table, and reading one needs an extra package",
                'Install it: pip install "fleetrel[delta]"',
            ) from None
        self._folder = folder
        keys = folder.bucket.for_delta() if isinstance(folder, ObjectPath) else None
        with self._understood():
            self._table = DeltaTable(str(folder.resolve()), storage_options=keys)
            self._names = [field.name for field in self._table.schema().fields]
        super().__init__(
            str(folder), self._names, {"format": f"Delta table, version {self._table.version()}"}
        )

    @contextlib.contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # The library raises plain exceptions too.
            cause = f"this Delta table cannot be read ({str(error).strip().splitlines()[0].rstrip('.')})"
            raise InputError(
                str(self._folder), cause, "Export its current rows to Parquet, and give those."
            ) from None

    def live_files(self) -> set[Place]:
        with self._understood():
            added = pa.table(self._table.get_add_actions())
        return {(self._folder / unquote(name)).resolve() for name in added["path"].to_pylist()}

    def files_stand_alone(self) -> bool:
        """Whether a live file can be read without the log: its rows are all alive, and its columns have their names."""
        features = set(self._table.protocol().reader_features or ())
        mapping = self._table.metadata().configuration.get("delta.columnMapping.mode", "none")
        return mapping == "none" and "deletionVectors" not in features

    def _batches(self, needed: list[int]) -> Iterator[list[Arrow]]:
        names = [self._names[place] for place in needed]
        held: list[Arrow] = []  # The scan's own batches are too small to work on one by one.
        with self._understood():
            for batch in pa.RecordBatchReader.from_stream(self._table.scan(columns=names)):
                if batch.num_rows:
                    held.append(batch)
                if sum(each.num_rows for each in held) >= CHUNK_ROWS:
                    yield _joined(held, names)
                    held = []
        if held:
            yield _joined(held, names)


def _joined(batches: list[Arrow], names: list[str]) -> list[Arrow]:
    table = pa.Table.from_batches(batches)
    return [table[name].combine_chunks() for name in names]
