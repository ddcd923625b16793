"""Rows partitioned by group, in memory while they are few and on disk when they are many.

Rows are gathered into runs, each sorted by group. A range of groups is then one slice of every run.
A column that some rows lack is zero in them.
"""

import os
import tempfile
from pathlib import Path
from typing import IO

import numpy as np

from ...shared.arrays import Array, Columns, Ints, Segments

RUN_ROWS = 2_500_000


def stable_order(group: Ints) -> Ints | slice:
    """A stable order by group, 16 bits at a time: NumPy sorts keys that short in linear time."""
    if (group[1:] >= group[:-1]).all():
        return slice(None)
    order = np.argsort(group.astype(np.uint16), kind="stable")
    return (
        order[np.argsort((group >> 16).astype(np.uint16)[order], kind="stable")]
        if group.max() >> 16
        else order
    )


class Spill:
    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._kinds: dict[str, np.dtype] = {}
        self._pending: list[tuple[Ints, Columns]] = []
        self._runs: list[tuple[Ints, dict[str, Array | tuple[int, np.dtype]]]] = []

    def add(self, group: Ints, columns: Columns) -> None:
        self._kinds |= {name: column.dtype for name, column in columns.items()}
        self._pending.append((group.astype(np.int32), columns))
        if sum(len(group) for group, _ in self._pending) >= RUN_ROWS:
            # The file has no name, so nothing is left of it however the process ends.
            self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            self.finish()

    def finish(self) -> None:
        """End the run that is being gathered."""
        if not self._pending:
            return
        group = np.concatenate([group for group, _ in self._pending])
        order, stored = stable_order(group), dict[str, Array | tuple[int, np.dtype]]()
        for name, kind in self._kinds.items():
            parts = [
                columns.pop(name) if name in columns else np.zeros(len(own), kind)
                for own, columns in self._pending
            ]
            column = np.concatenate(parts)[order]
            del parts
            stored[name] = (self._file.tell(), column.dtype) if self._file else column
            if self._file:
                self._file.write(column.data)
                self._file.flush()
        self._runs.append((np.append(0, np.cumsum(np.bincount(group))).astype(np.int32), stored))
        self._pending = []

    def sizes(self, groups: int) -> Ints:
        total = np.zeros(groups, dtype=np.int64)
        for starts, _ in self._runs:
            total[: len(starts) - 1] += np.diff(starts)
        return total

    def __len__(self) -> int:
        return len(self._runs)

    def part(self, run: int, first: int, last: int) -> tuple[Ints, Columns]:
        """One run's share of the groups from `first` to before `last`: their sizes, and their rows."""
        starts, stored = self._runs[run]
        edges = starts.take(np.arange(first, last + 1), mode="clip").astype(np.int64)
        columns = {
            name: np.zeros(edges[-1] - edges[0], kind)
            for name, kind in self._kinds.items()
            if name not in stored
        }
        for name, where in stored.items():
            if isinstance(where, np.ndarray):
                columns[name] = where[edges[0] : edges[-1]]
            elif self._file:
                offset, kind = where
                data = os.pread(
                    self._file.fileno(),
                    (edges[-1] - edges[0]) * kind.itemsize,
                    offset + edges[0] * kind.itemsize,
                )
                columns[name] = np.frombuffer(data, kind)
        return np.diff(edges), columns

    def groups(self, first: int, last: int) -> tuple[Ints, Columns]:
        """The same over all runs."""
        parts = [self.part(run, first, last) for run in range(len(self))]
        if len(parts) == 1:
            return parts[0]
        sizes = np.array([sizes for sizes, _ in parts])
        order = Segments(sizes.ravel()).take(np.arange(sizes.size).reshape(sizes.shape).T.ravel())[1]
        return sizes.sum(axis=0), {
            name: np.concatenate([columns[name] for _, columns in parts])[order] for name in parts[0][1]
        }

    def has_more_distinct(self, group: int, most: int) -> bool:
        """Whether a group has more than `most` different rows, counted by their hashes in bounded memory."""
        hashes, size = np.empty(most + max(int(starts[-1]) for starts, _ in self._runs), dtype=np.uint64), 0
        for run in range(len(self)):
            sizes, columns = self.part(run, group, group + 1)
            own = hashes[size : size + sizes[0]]
            own[:] = 0
            while columns:
                name, column = columns.popitem()
                if name != "count":
                    own ^= own >> np.uint64(29)
                    own *= np.uint64(0x9E3779B97F4A7C15)
                    own += column.view(f"u{column.itemsize}")
            size += len(own)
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

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._runs, self._pending = [], []
