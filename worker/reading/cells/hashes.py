"""Hashes ids into 64-bit numbers, so that repeats can be found among more ids than would fit in memory as text."""

import numpy as np
import pyarrow.compute as pc

from ....shared.arrays import Array
from ...arrow import Arrow
from ...text import SPACES

_ODD = np.uint64(0x9E3779B97F4A7C15)
_FIRST_BYTES = np.array([2 ** (8 * length) - 1 for length in range(9)], dtype=np.uint64)


def _mixed(hashes: Array, more: Array) -> Array:
    """Mix two arrays of 64-bit unsigned integers into one of hashes. The order of the two does not matter."""
    hashes = (hashes ^ more) * _ODD
    hashes ^= hashes >> np.uint64(29)
    return np.asarray(hashes * _ODD)


def paired(first: Array, second: Array) -> Array:
    """The hashes of ordered pairs of hashes."""
    return _mixed(_mixed(first, np.array([_ODD])), second)


def plain_ids(text: Arrow) -> Arrow:
    """The ids without differences of case, spaces and leading zeros."""
    data = np.frombuffer(text.buffers()[2] or b"", np.int8)
    if data.min(initial=127) > ord(" "):  # visible ASCII only, as most ids are
        return pc.ascii_ltrim(pc.ascii_lower(text), "0")
    return pc.ascii_ltrim(pc.replace_substring(pc.utf8_lower(pc.utf8_trim(text, SPACES)), " ", ""), "0")


def hashed(text: Arrow) -> Array:
    """A 64-bit hash of each text, made from its bytes eight at a time."""
    _, offsets, data = text.buffers()
    edges = np.frombuffer(offsets, np.int32)[text.offset :][: len(text) + 1]
    padded = np.append(np.frombuffer(data or b"", np.uint8), np.zeros(8, np.uint8))
    words: Array = np.ndarray(len(padded) - 7, "<u8", padded.data, strides=(1,))
    at, left = edges[:-1], np.diff(edges)
    hashes = _mixed(left.astype(np.uint64) * _ODD, words[at] & _FIRST_BYTES[np.minimum(left, 8)])
    longer = np.arange(len(text))
    while (more := left > 8).any():
        longer, at, left = longer[more], at[more] + 8, left[more] - 8
        hashes[longer] = _mixed(hashes[longer], words[at] & _FIRST_BYTES[np.minimum(left, 8)])
    return hashes


def unit_ids(hashes: Array) -> Array:
    """Positive whole numbers from the hashes of units' names, small enough for a float to hold them exactly."""
    return np.asarray((hashes.view(np.uint64) >> np.uint64(12)).astype(np.int64) + 1)
