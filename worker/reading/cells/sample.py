"""The first cells of a file's columns, for telling what they hold. A column is fetched only if it is asked for."""

import itertools
import re
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....shared.arrays import Floats, Ints
from ...text import SPACES
from .chunk import NOTHING, Cells
from .dates import open_ended, readings
from .numbers import Numbers
from .patterns import is_serial

SAMPLE_ROWS = 2000
_DATES_TRIED = 50
_NOTHING = frozenset(NOTHING)
_DIGIT = re.compile(r"\d")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")


class Sample:
    def __init__(self, fetch: Callable[[int], list[str]]) -> None:
        self._fetch = fetch
        self._texts: dict[int, list[str]] = {}
        self._numbers: dict[int, Floats] = {}

    def texts(self, index: int) -> list[str]:
        if index not in self._texts:
            self._texts[index] = [text.strip(SPACES) for text in self._fetch(index)]
        return self._texts[index]

    def filled(self, index: int) -> list[str]:
        return list(itertools.compress(self.texts(index), self.is_filled(index)))

    def is_filled(self, index: int) -> list[bool]:
        return [text.casefold() not in _NOTHING for text in self.texts(index)]

    def has_gaps(self, index: int) -> bool:
        """Whether some cells are filled and some are not."""
        return 0 < len(self.filled(index)) < len(self.texts(index))

    def numbers(self, index: int) -> Floats:
        """Each cell as a number, or NaN. Where the decimal mark is in doubt, it is only good for a rough look."""
        if index not in self._numbers:
            cells, numbers = self.cells(index), np.full(len(self.texts(index)), np.nan)
            # Most columns of text are ruled out by their first letters, which is far quicker than parsing them.
            if pc.any(pc.match_substring_regex(cells.text, r"^([^\pL]|[pP][\dT])")).as_py():
                numbers = Numbers(None, None, "hours").read(cells, "", np.arange(len(numbers)), age=True)
            self._numbers[index] = numbers
        return self._numbers[index]

    def cells(self, index: int) -> Cells:
        return Cells(pa.array(self.texts(index), pa.string()))

    def groups(self, indices: Sequence[int], rows: int) -> Ints:
        """A code for the combination of values that each of the `rows` has in these columns."""
        if not indices:
            return np.zeros(rows, dtype=np.int64)
        codes: dict[tuple[str, ...], int] = {}
        cells = zip(*map(self.texts, indices))
        return np.array([codes.setdefault(row, len(codes)) for row in cells], dtype=np.int64)

    def is_numeric(self, index: int) -> bool:
        """Whether most of the cells with a digit are numbers, and not dates or codes."""
        with_digits = sum(map(bool, map(_DIGIT.search, self.texts(index))))
        return 2 * np.isfinite(self.numbers(index)).sum() > with_digits > 0

    def holds_dates(self, index: int, *, serials: bool = False) -> bool:
        """Whether most of the first values are dates. Excel's numbers for them count only with `serials`."""
        texts = list(dict.fromkeys(self.filled(index)))[:_DATES_TRIED]
        texts = list(itertools.compress(texts, ~open_ended(Cells(pa.array(texts, pa.string())))))
        dates = [text for text in texts if np.isfinite(readings(text)).any()]
        if not serials:
            dates = [text for text in dates if not _SERIAL.fullmatch(text)]
        return 2 * len(dates) > len(texts)

    def is_whole(self, index: int) -> bool:
        """Whether the column could hold counts."""
        numbers = self.numbers(index)
        return self.is_numeric(index) and bool((numbers[np.isfinite(numbers)] % 1 == 0).all())

    def holds_counts(self, index: int) -> bool:
        """Whether the column has whole numbers above 1 too often for them to be typing errors in a column of flags."""
        return self.is_whole(index) and bool((self.numbers(index) > 1).mean() > 0.02)

    def could_count(self, index: int) -> bool:
        """Whether the column has whole numbers of 0 or more that are neither serial numbers nor all alike."""
        if not self.is_whole(index):
            return False
        numbers = self.numbers(index)
        return bool(0 <= np.nanmin(numbers) < np.nanmax(numbers)) and not is_serial(numbers)

    def largest(self, index: int) -> float:
        return float(np.nanmax(self.numbers(index), initial=-np.inf))
