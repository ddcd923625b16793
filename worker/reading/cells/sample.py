"""The first cells of a file's columns, for telling what they hold. A column is fetched only if it is asked for."""

import itertools
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from ....shared.arrays import Floats, Ints
from ...text import SPACES
from .chunk import NOTHING, Cells
from .dates import open_ended, readings
from .numbers import Numbers

SAMPLE_ROWS = 2000
_DATES_TRIED = 50
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")


class Sample:
    def __init__(self, fetch: Callable[[int], list[str]]) -> None:
        self._fetch = fetch
        self._texts: dict[int, list[str]] = {}

    def texts(self, index: int) -> list[str]:
        if index not in self._texts:
            self._texts[index] = [text.strip(SPACES) for text in self._fetch(index)]
        return self._texts[index]

    def filled(self, index: int) -> list[str]:
        return [text for text in self.texts(index) if text.casefold() not in NOTHING]

    def has_gaps(self, index: int) -> bool:
        """Whether some cells are filled and some are not."""
        return 0 < len(self.filled(index)) < len(self.texts(index))

    def numbers(self, index: int, unit: str | None = "hours") -> Floats:
        """Each cell as a number, or NaN. Where the decimal mark is in doubt, it is only good for a rough look."""
        texts = self.texts(index)
        if not texts:
            return np.zeros(0)
        return Numbers(None, None, unit).read(
            Cells(pa.array(texts, pa.string())), "", np.arange(len(texts)), age=True
        )

    def groups(self, indices: list[int]) -> Ints:
        """A code for each row's combination of values in these columns, of which there must be one or more."""
        codes: dict[tuple[str, ...], int] = {}
        rows = zip(*map(self.texts, indices))
        return np.array([codes.setdefault(row, len(codes)) for row in rows], dtype=np.int64)

    def is_numeric(self, index: int) -> bool:
        """Whether most of the cells with a digit are numbers, and not dates or codes."""
        with_digits = sum(any(map(str.isdigit, text)) for text in self.texts(index))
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

    def largest(self, index: int) -> float:
        return float(np.nanmax(self.numbers(index), initial=-np.inf))
