"""Dictionary encoding: gives each value of a text column, and each combination of values, one code across all files."""

import itertools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....shared.arrays import Array, Ints, index_in
from ...arrow import Arrow, values
from ...messages.codec import Message
from ...text import SPACES, normalised
from .chunk import Cells, packed, unpacked
from .hashes import hashed

_BYTES_A_VALUE = 160  # in Arrow's hash table, at most


class _Numbering:
    """Numbers the values of Arrow arrays in the order in which they first appear."""

    def __init__(self, kind: Arrow) -> None:
        self.known = pa.array([], kind)

    def __call__(self, distinct: Arrow) -> tuple[Ints, Arrow]:
        """The numbers of these different values, and those among them that are new."""
        # Arrow crashes or hangs if it is refused the memory for this table, so that is asked for here first.
        np.empty(_BYTES_A_VALUE * len(self.known) + 2 * self.known.nbytes, dtype=np.uint8)
        numbers = values(pc.index_in(distinct, self.known).fill_null(-1)).astype(np.int64)
        new = np.flatnonzero(numbers < 0)
        numbers[new] = len(self.known) + np.arange(len(new))
        fresh = distinct.take(new)
        if len(new):
            self.known = pa.concat_arrays([self.known, fresh])
        return numbers, fresh


class DictionaryState(Message, frozen=True):
    """What a dictionary has read: each distinct spelling, with its code and its number of cells."""

    written: bytes
    codes: Ints
    uses: Ints


class Dictionary:
    """Gives each distinct text a code. Outer spaces are ignored, and with `merge` so are case and Unicode form."""

    def __init__(self, *, merge: bool) -> None:
        self._key = normalised if merge else lambda text: text.strip(SPACES)
        self._written, self._codes = _Numbering(pa.string()), dict[str, int]()
        self._code_of: Ints = np.zeros(0, dtype=np.int64)  # for each way of writing
        self._uses: Ints = np.zeros(0, dtype=np.int64)
        self._hashes: Array = np.zeros(0, dtype=np.uint64)

    def __len__(self) -> int:
        return len(self._codes)

    def code(self, text: str) -> int | None:
        return self._codes.get(self._key(text))

    def blank(self) -> int:
        """The code of an empty cell, whether or not any was read."""
        return int(self.read(Cells(pa.array([""])))[0])

    def blank_share(self) -> float:
        """The share of the cells read that were empty."""
        return float(self._uses[self._code_of == self.code("")].sum() / max(self._uses.sum(), 1))

    def uses(self) -> Ints:
        """How many cells have each code."""
        return np.bincount(self._code_of, self._uses, len(self)).astype(np.int64)

    def read(self, cells: Cells, rows: Ints | None = None) -> Ints:
        """The code of each cell, or of those in `rows`."""
        texts, index = (cells if rows is None else cells.take(rows)).distinct()
        return self._counted(texts, np.bincount(index, minlength=len(texts)))[index]

    def read_uncounted(self, cells: Cells) -> Ints:
        """As `read`, for cells that are to have no say in what is common."""
        texts, index = cells.distinct()
        return self._counted(texts, np.zeros(len(texts), dtype=np.int64))[index]

    def _counted(self, texts: Arrow, uses: Ints) -> Ints:
        """Add `uses` to the count of each of these distinct texts, and return their codes."""
        numbers, new = self._written(texts)
        self._code_of = np.append(self._code_of, self._coded(new))
        self._uses = np.append(self._uses, np.zeros(len(new), dtype=np.int64))
        self._uses[numbers] += uses
        return self._code_of[numbers]

    def _coded(self, new: Arrow) -> Ints:
        codes = [self._codes.setdefault(self._key(text), len(self._codes)) for text in new.to_pylist()]
        return np.array(codes, dtype=np.int64)

    def hashes(self) -> Array:
        """For each code, a number that is the same in whichever order the cells are read."""
        if len(self._hashes) < len(self):
            new = list(itertools.islice(self._codes, len(self._hashes), None))
            self._hashes = np.append(self._hashes, hashed(pa.array(new, pa.string())))
        return self._hashes

    def state(self) -> DictionaryState:
        return DictionaryState(packed(self._written.known), self._code_of, self._uses)

    def merge(self, state: DictionaryState) -> Ints:
        """Merge the state of another dictionary into this one. Returns this one's code for each of the other's."""
        codes = np.zeros(state.codes.max(initial=-1) + 1, dtype=np.int64)
        codes[state.codes] = self._counted(unpacked(state.written), state.uses)
        return codes

    def spellings(self) -> tuple[list[str], list[list[str]]]:
        """Each code's most common spelling, and the sets of spellings that were merged."""
        written = pc.utf8_trim(self._written.known, SPACES).to_pylist()
        if len(written) == len(self):
            return written, []
        uses: list[dict[str, int]] = [{} for _ in self._codes]
        for text, code, count in zip(written, self._code_of.tolist(), self._uses.tolist()):
            uses[code][text] = uses[code].get(text, 0) + count
        ranked = [
            [text for _, text in sorted((-count, text) for text, count in each.items())] for each in uses
        ]
        return [each[0] for each in ranked], [each for each in ranked if len(each) > 1]


class RawDictionary(Dictionary):
    """A dictionary in which every spelling has its own code. That is faster, and enough for one that will be merged."""

    def __init__(self) -> None:
        super().__init__(merge=False)

    def __len__(self) -> int:
        return len(self._code_of)

    def _coded(self, new: Arrow) -> Ints:
        return len(self) + np.arange(len(new))


def alike_ids(names: list[str]) -> Ints:
    """A number that ids share if they differ only in case, spaces, leading zeros or a number's .0."""
    text = pc.utf8_lower(pa.array(names, pa.string()))
    text = pc.replace_substring_regex(text, rf"^([0-9]+)\.0+$|[{SPACES}]", r"\1")
    text = pc.replace_substring_regex(text, r"(^|[^0-9])0+([0-9])", r"\1\2")
    return values(pc.dictionary_encode(text).indices).astype(np.int64)


def matching_names(wanted: list[str], known: list[str], *, merge: bool) -> Ints:
    """The index of each `wanted` name among the `known`, or −1. With `merge`, it may be one of `alike_ids`."""
    exact, alike = {name: index for index, name in enumerate(known)}, alike_ids(known + wanted)
    similar = index_in(alike[: len(known)], alike[len(known) :]) if merge else np.full(len(wanted), -1)
    similar[np.bincount(alike[: len(known)])[alike[np.maximum(similar, 0)]] > 1] = -1
    return np.array([exact.get(name, otherwise) for name, otherwise in zip(wanted, similar.tolist())])


class Combinations:
    """Numbers the combinations of several columns' codes that occur."""

    def __init__(self, columns: int) -> None:
        self._pairs = [_Numbering(pa.int64()) for _ in range(columns - 1)]
        self.count = 0

    def read(self, codes: list[Ints]) -> Ints:
        combined = codes[0]
        for numbering, more in zip(self._pairs, codes[1:]):
            encoded = pc.dictionary_encode(pa.array(combined << 32 | more))
            combined = numbering(encoded.dictionary)[0][values(encoded.indices)]
        self.count = max(self.count, int(combined.max(initial=-1)) + 1)
        return combined

    def merge(self, parts: list[Ints], codes: list[Ints]) -> Ints:
        """Merge another's combinations, given as its `parts`, and return this one's number for each.

        For each column, `codes` maps the other's codes to this one's.
        """
        return self.read([code_map[part] for code_map, part in zip(codes, parts, strict=True)])

    def parts(self) -> list[Ints]:
        """For each column, its code in each combination."""
        combined: Ints = np.arange(self.count)
        parts = []
        for numbering in reversed(self._pairs):
            pair = values(numbering.known)[combined]
            combined = pair >> 32
            parts.append(pair & 0xFFFFFFFF)
        return [combined, *reversed(parts)]
