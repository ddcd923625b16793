"""Numbers as people write them. Whether 1,234 is a thousand or about one is settled by the whole file."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....shared.arrays import Bools, Floats, Ints
from ...arrow import Arrow, values
from ...time_units import HOURS, UNITS
from .chunk import AmbiguousCell, Cells, FormatEvidence
from .durations import durations

_GAPS = " '’\u00a0\u2009\u202f"


def _pattern(mark: str, other: str) -> str:
    """A number with this decimal mark. Thousands come in threes, or in the Indian twos before the last three."""
    group = f"[{other}{_GAPS}]"
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[1-9][0-9]?({group}[0-9]{{2}})+{group}[0-9]{{3}}"
    return rf"^[+-]?(({whole})([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][+-]?[0-9]{{1,3}})?$"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Numbers:
    """Reads the numbers of one file, and gathers what they show about its decimal mark."""

    def __init__(self, delimiter: str | None, mark: str | None, unit: str | None) -> None:
        self._delimiter, self._fixed, self._unit = delimiter, mark, unit
        self.evidence: Counter[str] = Counter()  # values that can be read with only one of the marks
        self.ambiguous: dict[str, AmbiguousCell] = {}  # for each mark, the first value like 1.234 or 1,234
        self._bare = False  # whether a column with doubtful values also has whole numbers without a mark
        self._used: set[str] = set()

    def _leading(self) -> str:
        return self._fixed or ("," if self.evidence[","] > self.evidence["."] else ".")

    def settle(self, others: Counter[str]) -> str | None:
        """Decide the file's decimal mark, with the evidence of the `others` read with it. None if it is unclear."""
        evidence = +self.evidence or +others
        if self._fixed or not (self.ambiguous or self.evidence.total()):
            return self._leading()
        if +self.evidence or len(evidence) == 1:
            return "," if evidence[","] > evidence["."] else "."
        # A file with commas between its cells has no use for decimal commas.
        plain = "," not in self.ambiguous and self._delimiter != ";" and not self._bare
        return "." if self._delimiter == "," or plain else None

    def read_as(self, mark: str) -> bool:
        """Whether everything so far was read with this mark."""
        return self._used <= {mark}

    def state(self) -> FormatEvidence:
        return FormatEvidence(self.evidence, self.ambiguous, sorted(self._used), self._bare)

    def merge(self, later: FormatEvidence) -> None:
        self.evidence.update(later.votes)
        self.ambiguous = later.ambiguous | self.ambiguous
        self._used.update(later.used)
        self._bare |= later.bare

    def read(self, cells: Cells, column: str, rows: Ints, *, age: bool = False) -> Floats:
        """NaN where a cell is not a number. An `age` may carry its unit, or be a written duration."""
        if cells.number is None:
            return self._parse(cells, column, rows, age)
        if cells.only_numbers:
            return cells.number
        result, written = cells.number.copy(), np.flatnonzero(np.isnan(cells.number))
        if written.size:
            result[written] = self._parse(cells.take(written), column, rows[written], age)
        return result

    def _parse(self, cells: Cells, column: str, rows: Ints, age: bool) -> Floats:
        text = cells.text
        length = values(pc.binary_length(text))
        try:
            result = values(
                (text if length.all() else pc.if_else(pa.array(length == 0), None, text)).cast(pa.float64())
            )
        except pa.ArrowInvalid:
            return self._parse_any(cells, column, rows, age)
        point = values(pc.find_substring(text, "."))
        marked = point >= 0
        if not marked.any():
            return result
        ambiguous = (
            marked & (length - point == 4) & (np.abs(result) >= 1) & (np.abs(result) < 1000) & (point <= 3)
        )
        self.evidence["."] += int(marked.sum() - ambiguous.sum())
        self._note_ambiguous(".", ambiguous, ~marked & (length > 0), text, column, rows)
        if self._leading() == ",":
            return self._parse_any(cells, column, rows, age, count=False)
        self._used.add(".")
        return result

    def _parse_any(self, cells: Cells, column: str, rows: Ints, age: bool, *, count: bool = True) -> Floats:
        text = pc.replace_substring(cells.trimmed(), "−", "-")
        if age and self._unit:
            spellings = "|".join(re.escape(word) for word, unit in UNITS.items() if unit == self._unit)
            if spellings:  # After other words, as in "1 week 2 days", the unit is part of a duration.
                pattern = rf"(?i)^([^a-df-z]*[0-9])[{_GAPS}]?({spellings})\.?$"
                text = pc.replace_substring_regex(text, pattern, r"\1")
        valid = {mark: values(pc.match_substring_regex(text, pattern)) for mark, pattern in _PATTERNS.items()}
        either = valid["."] & valid[","]
        has = {mark: values(pc.match_substring(text, mark)) for mark in valid}
        if count:
            for mark in valid:
                self.evidence[mark] += int((valid[mark] & ~either).sum())
                self._note_ambiguous(
                    mark, either & has[mark], either & ~has["."] & ~has[","], text, column, rows
                )
        mark = self._leading()
        if ((valid["."] | valid[","]) & (has["."] | has[","])).any():
            self._used.add(mark)
        digits = pc.replace_substring_regex(text, f"[{'.' if mark == ',' else ','}{_GAPS}]", "")
        digits = pc.if_else(pa.array(valid[mark]), pc.replace_substring(digits, ",", "."), None)
        result: Floats = values(digits.cast(pa.float64())).copy()
        odd = np.flatnonzero(~valid[mark])
        rest = text.take(odd)
        if age and self._unit in HOURS and odd.size:
            result[odd] = durations(rest, self._unit)
        result[odd[values(pc.match_substring_regex(rest, r"(?i)^(\+?inf(inity)?|∞)$"))]] = np.inf
        return result

    def _note_ambiguous(
        self, mark: str, ambiguous: Bools, bare: Bools, text: Arrow, column: str, rows: Ints
    ) -> None:
        if ambiguous.any():
            first = int(ambiguous.argmax())
            self.ambiguous.setdefault(mark, AmbiguousCell(column, int(rows[first]), text[first].as_py()))
            self._bare |= bool(bare.any())
