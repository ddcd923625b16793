"""Array types, and arithmetic on ragged arrays: many groups of rows, of unequal length, in one flat array."""

import itertools
from collections.abc import Iterator, Mapping, Sized
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]
Array = NDArray[Any]
Columns = dict[str, Array]

Scalar = TypeVar("Scalar", bound=np.generic)


def texts(size: int, text: str | None = None) -> Texts:
    """A column of `size` equal texts."""
    return np.full(size, text, dtype=object)


def first_that_holds(conditions: Mapping[str, Bools]) -> Texts:
    """For each row, the first text whose condition holds there, or else None."""
    choices = [np.array(text, dtype=object) for text in conditions]
    return np.select(list(conditions.values()), choices, np.array(None))


def bounded(name: str, estimate: Array, lower: Array, upper: Array) -> Columns:
    """The columns `name`, `name_lower` and `name_upper`, for an estimate with confidence bounds."""
    return {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}


def tails(confidence: float) -> Floats:
    """The two quantile levels of a two-sided interval: 0.05 and 0.95 for a confidence of 0.9."""
    return np.array([(1 - confidence) / 2, (1 + confidence) / 2])


def row_count(columns: Mapping[str, Sized]) -> int:
    return len(next(iter(columns.values()), ()))


def concat_rows(parts: list[Columns]) -> Columns:
    """Join tables end to end. Where a part lacks a column, its rows get NaN or None there."""
    filled = [part for part in parts if part]
    kinds = {name: values.dtype for part in filled for name, values in part.items()}

    def column(part: Columns, name: str) -> Array:
        if name in part:
            return part[name]
        size = row_count(part)
        return texts(size) if kinds[name] == np.dtype(object) else np.full(size, np.nan)

    return {name: np.concatenate([column(part, name) for part in filled]) for name in kinds}


def take_rows(columns: Columns, rows: Ints | Bools) -> Columns:
    """Select rows from every column, by their indices or by a mask."""
    if rows.dtype == np.bool_:
        if rows.all():
            return columns
        rows = np.flatnonzero(rows)
    return {name: column[rows] for name, column in columns.items()}


def pick(array: NDArray[Scalar], rows: Ints) -> NDArray[Scalar]:
    """`array[..., rows]`, but laid out by rows as before. Indexing would transpose it, and slow all that follows."""
    return array.take(rows, axis=-1)


def combinations(axes: list[Array], numbers: Ints, kind: type) -> Array:
    """Decode combination numbers into a value from each axis, the last changing fastest: (axes, numbers)."""
    result: Array = np.empty((len(axes), len(numbers)), dtype=kind)
    for index in reversed(range(len(axes))):
        numbers, digit = np.divmod(numbers, len(axes[index]))
        result[index] = axes[index][digit]
    return result


def rounded(values: Floats) -> Floats:
    """Round to about 12 digits, so that values which differ only by rounding error compare as equal."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(fraction * 2.0**40) / 2.0**40, exponent))


def new_lows(values: Floats) -> Bools:
    """Mark each value that is below all earlier ones along the last axis.

    For risks that are sorted by cost, the marked ones are the Pareto front.
    """
    lows = np.ones(values.shape, dtype=bool)
    lows[..., 1:] = values[..., 1:] < np.minimum.accumulate(values, axis=-1)[..., :-1]
    return lows


def index_in(known: Ints, wanted: Ints) -> Ints:
    """For each `wanted` number, an index at which `known` has it, or else −1. `known` must not be empty."""
    order = np.argsort(known, kind="stable")
    index = order[np.minimum(np.searchsorted(known[order], wanted), len(known) - 1)]
    return np.where(known[index] == wanted, index, -1)


def run_starts(*keys: Array) -> Ints:
    """The rows at which any of the equally long `keys` differs from the row before."""
    new = np.zeros(len(keys[0]), dtype=bool)
    new[:1] = True
    for key in keys:
        new[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(new)


class Segments:
    """Consecutive groups of rows along the last axis, such as the records of each population.

    What a method returns for one segment depends on that segment's rows alone, to the last bit.
    That is why results do not depend on how populations are batched.
    """

    def __init__(self, sizes: Ints) -> None:
        self.sizes: Ints = sizes.astype(np.int64, copy=False)
        self.ends: Ints = np.cumsum(self.sizes)
        self.starts: Ints = self.ends - self.sizes
        self.count = len(sizes)
        self.rows = int(self.ends[-1]) if self.count else 0
        self._none_empty = bool(self.sizes.all())

    @classmethod
    def of(cls, segment_ids: Ints, count: int) -> "Segments":
        """The segments of rows that are sorted by `segment_ids`."""
        return cls(np.bincount(segment_ids, minlength=count))

    @cached_property
    def segment_ids(self) -> Ints:
        """The segment of each row."""
        return self.spread(np.arange(self.count))

    @property
    def position(self) -> Ints:
        """Each row's index within its segment, from 0."""
        return np.arange(self.rows) - self.spread(self.starts)

    def spread(self, values: NDArray[Scalar]) -> NDArray[Scalar]:
        """Repeat each segment's one value for each of its rows."""
        return values.repeat(self.sizes, axis=-1)

    def reduce(self, operation: np.ufunc, values: Array, empty: float) -> Array:
        """Reduce each segment by `operation`. A segment without rows gives `empty`."""
        if self._none_empty and self.count:
            return operation.reduceat(values, self.starts, axis=-1)
        result = np.full((*values.shape[:-1], self.count), empty, dtype=np.result_type(values, empty))
        if self.rows:
            filled = self.sizes > 0
            result[..., filled] = operation.reduceat(values, self.starts[filled], axis=-1)
        return result

    def sum(self, values: Array) -> Array:
        return self.reduce(np.add, values, 0)

    def max(self, values: Array, empty: float = -np.inf) -> Array:
        return self.reduce(np.maximum, values, empty)

    def min(self, values: Array, empty: float = np.inf) -> Array:
        return self.reduce(np.minimum, values, empty)

    def extremes(self, values: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each segment, leaving out NaN. Both are NaN where it has no other."""
        return self.reduce(np.fmin, values, np.nan), self.reduce(np.fmax, values, np.nan)

    def median(self, values: Floats) -> Floats:
        """The lower median of each segment's finite values, or infinity. No segment may be empty."""
        finite = np.isfinite(values)
        values = np.where(finite, values, np.inf)
        middle = np.maximum(self.sum(finite.astype(np.int64)) - 1, 0) // 2
        return np.asarray(values[np.lexsort([values, self.segment_ids])][self.starts + middle])

    def any(self, mask: Bools) -> Bools:
        return self.reduce(np.logical_or, mask, False)

    def keep(self, rows: Ints) -> "Segments":
        """The same segments with only these ascending `rows`."""
        return Segments(np.diff(np.searchsorted(rows, self.ends), prepend=0))

    def take(self, which: Ints) -> tuple["Segments", Ints]:
        """Select the segments `which`. Returns them, and the indices of their rows."""
        take_rows = Segments(self.sizes[which])
        return take_rows, np.arange(take_rows.rows) + take_rows.spread(self.starts[which] - take_rows.starts)

    def cumsum(self, values: Floats) -> Floats:
        """Running totals that start again in each segment."""
        result = np.empty(values.shape)
        for rows, cells, shape in self._padded:
            for line, totals in zip(np.atleast_2d(values), np.atleast_2d(result)):
                grid = np.zeros(shape)
                grid.reshape(-1)[cells] = line[rows]
                totals[rows] = grid.cumsum(axis=1).take(cells)
        return result

    def cumcount(self, counts: Floats) -> Floats:
        """A faster `cumsum` for whole numbers, which can share one running total without rounding error."""
        totals = np.concatenate([[0.0], np.cumsum(counts)])
        return np.asarray(totals[1:] - self.spread(totals[self.starts]))

    @cached_property
    def _padded(self) -> list[tuple[Ints, Ints, tuple[int, int]]]:
        """Segments of similar length, padded into rectangles: each one's rows, their cells in it, and its shape."""
        layouts: list[tuple[Ints, Ints, tuple[int, int]]] = []
        for which in size_classes(self.sizes):
            take_rows, rows = self.take(which)
            width = int(take_rows.sizes.max())
            cells = np.arange(take_rows.rows) + take_rows.spread(
                np.arange(len(which)) * width - take_rows.starts
            )
            layouts.append((rows, cells, (len(which), width)))
        return layouts

    def search(self, ascending: Array, segment_ids: Ints, wanted: Array, *, after: bool = False) -> Ints:
        """Binary search for each `wanted` value within its segment of `ascending`.

        Returns the first row at or above the value (with `after`: above it), or else the segment's end.
        """
        row, end = self.starts[segment_ids] + np.zeros(wanted.shape, dtype=np.int64), self.ends[segment_ids]
        for bit in reversed(range(int(self.sizes.max(initial=0)).bit_length())):
            ahead = row + (1 << bit)
            value = ascending.take(ahead - 1, mode="clip")
            row = np.where((ahead <= end) & (value <= wanted if after else value < wanted), ahead, row)
        return row

    def order(self, *keys: Array) -> Ints:
        """The permutation that sorts each segment by the first key, which is never negative, then by the next."""
        # Sorting values in short rows is many times faster than sorting indices. So each row becomes one
        # integer: the leading bits of its first key, then its index in the segment.
        index_bits = int(self.sizes.max(initial=0)).bit_length()
        packed = (keys[0] + 0.0).view(np.int64) >> index_bits << index_bits | self.position
        for rows, cells, shape in self._padded:
            grid = np.full(shape, np.iinfo(np.int64).max)
            grid.reshape(-1)[cells] = packed[rows]
            grid.sort()
            packed[rows] = grid.take(cells)
        order = (packed & ((1 << index_bits) - 1)) + self.spread(self.starts)
        packed >>= index_bits
        same = (packed[1:] == packed[:-1]) & (self.segment_ids[1:] == self.segment_ids[:-1])
        if same.any():  # Only the rows that tie so far need the slow sort on whole keys.
            tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
            rows = order[tied]
            varied = [key for key in (key[rows] for key in keys[::-1]) if (key != key[0]).any()]
            order[tied] = rows[np.lexsort([*varied, self.segment_ids[tied]])]
        return order

    def pieces(self, rows: int) -> tuple["Segments", "Segments"]:
        """Cut each segment into pieces of at most `rows` rows.

        Returns the pieces grouped by segment, and the rows grouped by piece.
        """
        pieces = Segments(np.maximum(1, -(-self.sizes // rows)))
        return pieces, Segments(np.minimum(rows, pieces.spread(self.sizes) - rows * pieces.position))

    def blocks(self, rows: int) -> Iterator[tuple[slice, slice, "Segments"]]:
        """Group whole segments into blocks of about `rows` rows.

        Yields each block's slice of the segments, its slice of the rows, and its own `Segments`.
        """
        cuts = [*run_starts(self.starts // rows).tolist(), self.count]
        for first, last in itertools.pairwise(cuts):
            span = slice(int(self.starts[first]), int(self.ends[last - 1]))
            yield slice(first, last), span, Segments(self.sizes[first:last])


def runs(*keys: Array) -> Segments:
    """Group consecutive rows in which all of the equally long `keys` stay the same."""
    return Segments(np.diff(run_starts(*keys), append=len(keys[0])))


def blocks(rows: Ints, width: int, most: int = 8192) -> list[Ints]:
    """Split `rows` into equal parts of about `most` cells, where a row has `width` cells. No part is empty."""
    return np.array_split(rows, -(-len(rows) * width // most) or 1)[: len(rows)]


def size_classes(sizes: Array) -> list[Ints]:
    """Group the indices of the positive `sizes` by the power of two that each rounds up to."""
    power = np.where(sizes > 0, np.ceil(np.log2(np.maximum(sizes, 1))), -1)
    return [np.flatnonzero(power == each) for each in np.unique(power[power >= 0])]


def stable_order(group: Ints) -> Ints | slice:
    """The stable sort order of `group`. It is a radix sort, since NumPy sorts 16-bit keys in linear time."""
    if (group[1:] >= group[:-1]).all():
        return slice(None)
    order = np.argsort(group.astype(np.uint16), kind="stable")
    return (
        order[np.argsort((group >> 16).astype(np.uint16)[order], kind="stable")]
        if group.max() >> 16
        else order
    )
