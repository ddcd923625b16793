"""Rows partitioned by group, in memory while they are few and on disk when they are many.

Rows are gathered into runs, each sorted by group. A range of groups is then one slice of every run.
A column that some rows lack is zero in them.
"""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from ....shared.arrays import Array, Columns, Ints, Segments, stable_order, take_rows

RUN_ROWS = 2_500_000


def starts_of(group: Ints) -> Ints:
    """The row at which each group starts once the rows are sorted, and then the number of rows."""
    return np.append(0, np.cumsum(np.bincount(group))).astype(np.int32)


class Spill:
    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._kinds: dict[str, np.dtype] = {}
        self._pending: list[tuple[Ints, Columns]] = []
        self._first = 0  # the group with which the `_starts` of every run begin
        self._starts: list[Ints] = []
        # Each column of each run, or its offset in the file.
        self._kept: list[dict[str, Array | tuple[int, np.dtype]]] = []

    def add(self, group: Ints, columns: Columns) -> None:
        self._kinds |= {name: column.dtype for name, column in columns.items()}
        self._pending.append((group.astype(np.int32), columns))
        if sum(len(group) for group, _ in self._pending) >= RUN_ROWS:
            self._overflow()

    def _overflow(self) -> None:
        # The file has no name, so nothing is left of it however the process ends.
        self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        self.finish()

    def finish(self) -> None:
        """End the run that is being gathered."""
        if self._pending:
            group = np.concatenate([group for group, _ in self._pending])
            self._keep(group, ((name, self._joined(name)) for name in self._kinds))
            self._pending = []

    def _joined(self, name: str) -> Array:
        """Join one column of the pending rows, and free its parts."""
        return np.concatenate(
            [
                columns.pop(name) if name in columns else np.zeros(len(group), self._kinds[name])
                for group, columns in self._pending
            ]
        )

    def _keep(self, group: Ints, columns: Iterator[tuple[str, Array]]) -> None:
        order = stable_order(group)
        self._starts.append(starts_of(group))
        self._kept.append({})
        for name, unsorted in columns:
            column = unsorted[order]
            self._kept[-1][name] = (self._file.tell(), column.dtype) if self._file else column
            if self._file:
                self._file.write(column.data)
                self._file.flush()

    def has_column(self, name: str) -> bool:
        return name in self._kinds

    def sizes(self, last: int, first: int = 0) -> Ints:
        """The number of rows in each group from `first` to before `last`."""
        total = np.zeros(last - first, dtype=np.int64)
        for run in range(len(self)):
            total += np.diff(self._edges(run, first, last))
        return total

    def __len__(self) -> int:
        return len(self._starts)

    def _edges(self, run: int, first: int, last: int) -> Ints:
        return self._starts[run].take(np.arange(first, last + 1) - self._first, mode="clip").astype(np.int64)

    def _rows(self, run: int, start: int, stop: int) -> Columns:
        columns = {}
        for name, where in self._kept[run].items():
            if isinstance(where, np.ndarray):
                columns[name] = where[start:stop]
            elif self._file:
                offset, kind = where
                size = kind.itemsize
                data = os.pread(self._file.fileno(), (stop - start) * size, offset + start * size)
                columns[name] = np.frombuffer(data, kind)
        return columns

    def part(self, run: int, first: int, last: int) -> tuple[Ints, Columns]:
        """The groups from `first` to before `last` in one sorted run: their sizes, and their rows."""
        edges = self._edges(run, first, last)
        stored, size = self._rows(run, int(edges[0]), int(edges[-1])), edges[-1] - edges[0]
        columns = {
            name: stored[name] if name in stored else np.zeros(size, kind)
            for name, kind in self._kinds.items()
        }
        return np.diff(edges), columns

    def _parts(self, first: int, last: int) -> list[tuple[Ints, Columns]]:
        return [self.part(run, first, last) for run in range(len(self))]

    def groups(self, first: int, last: int) -> tuple[Ints, Columns]:
        """The groups from `first` to before `last`, merged from all sorted runs: their sizes, and their rows."""
        parts = self._parts(first, last)
        if len(parts) == 1:
            return parts[0]
        sizes = np.array([sizes for sizes, _ in parts])
        order = Segments(sizes.ravel()).take(np.arange(sizes.size).reshape(sizes.shape).T.ravel())[1]
        return sizes.sum(axis=0), {
            name: np.concatenate([columns[name] for _, columns in parts])[order] for name in parts[0][1]
        }

    def has_more_distinct(self, group: int, most: int, ignored: tuple[str, ...] = ()) -> bool:
        """Whether a group has more than `most` rows that differ but for the `ignored` columns, in bounded memory."""
        hashes = np.empty(most + max(int(each[-1] - each[0]) for each in self._starts), dtype=np.uint64)
        size = 0
        for run in range(len(self)):
            sizes, columns = self.part(run, group, group + 1)
            of_run = hashes[size : size + sizes[0]]
            of_run[:] = 0
            while columns:
                name, column = columns.popitem()
                if name != "count" and name not in ignored:
                    of_run ^= of_run >> np.uint64(29)
                    of_run *= np.uint64(0x9E3779B97F4A7C15)
                    of_run += column.view(f"u{column.itemsize}")
            size += len(of_run)
            if size > most:
                hashes[:size].sort()
                new = np.append(True, hashes[1:size] != hashes[: size - 1])
                if np.count_nonzero(new) > most:
                    return True
                size = 0
                for start in range(0, len(new), 2**20):
                    kept = hashes[start : min(start + 2**20, len(new))][new[start : start + 2**20]]
                    hashes[size : size + len(kept)] = kept
                    size += len(kept)
        return False

    def renumber(self, code: Ints) -> None:
        """Move each group's rows to the group that `code` gives for it.

        Rows stay in the order of their `source_row`.
        """
        after = Spill(self._folder)
        for run in range(len(self)):
            sizes, columns = self.part(run, 0, len(code))
            order = np.argsort(columns["source_row"], kind="stable")
            after.add(np.repeat(code, sizes)[order], take_rows(columns, order))
        after.finish()
        self.close()
        self._file, self._starts, self._kept = after._file, after._starts, after._kept

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._starts, self._kept, self._pending = [], [], []
