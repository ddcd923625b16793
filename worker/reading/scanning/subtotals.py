"""Tells rows of totals from records. Total is also a company's name, so a label alone seldom settles it."""

import bisect
import copy
import re
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....shared.arrays import Bools, Floats, Ints
from ...arrow import Arrow, values
from ...text import SPACES, normalised
from ..cells.chunk import Chunk
from ..cells.dictionaries import Dictionary
from ..cells.reader import FileReader
from ..cells.status import EMPTY, meanings, spelling
from .split_context import SplitContext

# As Excel, its pivot tables and SAP label them, in the languages of the dates.
_ALWAYS = r"sub[- ]?totals?|grand total|zwischensumme|teilergebnis|gesamtergebnis|sous-total|小計|小计"
_WORD = rf"{_ALWAYS}|totals?|totale|totaal|sum|summe|suma|somme|gesamt|ergebnis|average|mean|合計|合计"
_ALONE = re.compile(rf"((grand|fleet|overall) )?({_WORD})( ?[:(].*)?|\*{{1,6}}")
_WITH_GROUP = re.compile(
    rf"(?P<before>.+?)[ :-]+({_WORD}|count|result):?|({_WORD}|\*{{1,6}}):? (for |of )?(?P<after>.+)"
)
# Every label holds one of these.
_STEMS = (
    "total",
    "totaal",
    "sum",
    "somme",
    "gesamt",
    "ergebnis",
    "average",
    "mean",
    "count",
    "result",
    "計",
    "计",
    "*",
)
_ANYWHERE = "(?i)" + "|".join(map(re.escape, _STEMS))
_SLACK = 1e-5  # by which a total may differ from the sum of its rows
_LOWER_CASE = 0x20  # the bit that makes an ASCII letter so
_LABEL_COLUMNS = 3  # A label is looked for in so many leading columns, and in those of `by` and the id.


def _may_hold_label(text: Arrow) -> bool:
    """Whether any cell may have a label such as Total. One search of all bytes is far quicker than one of each cell."""
    data = text.buffers()[2]
    if data is None or not data.size:
        return False
    lowered = (np.frombuffer(data, np.uint8) | _LOWER_CASE).tobytes()
    has = cache(lowered.__contains__)
    if not any(all(has(byte | _LOWER_CASE) for byte in stem.encode()) for stem in _STEMS):
        return False  # Most columns of ids and codes lack even the letters.
    whole = pa.Array.from_buffers(
        pa.string(), 1, [None, pa.py_buffer(np.array([0, data.size], np.int32)), data]
    )
    return bool(pc.match_substring_regex(whole, _ANYWHERE)[0].as_py())


def _is_label(text: str) -> bool:
    return len(text) < 200 and bool(
        _ALONE.fullmatch(normalised(text)) or _WITH_GROUP.fullmatch(normalised(text))
    )


def ages_in(chunk: Chunk, reader: FileReader) -> Floats:
    """The chunk's ages as the reader would take them, with 0 for a cell that is no age."""
    cells = chunk.columns[reader.column_map.roles[reader.column_map.lead]]
    ages = copy.deepcopy(reader.numbers).read(cells, "", chunk.rows, age=True)
    return np.where(np.isfinite(ages) & (ages > 0), ages, 0.0)


class Subtotals:
    """Finds the totals in one file, whose own columns are the first `width`. `by` has the groups read so far."""

    def __init__(self, reader: FileReader, width: int, by: list[Dictionary], split: SplitContext) -> None:
        self._reader, self._width, self._share, column_map = reader, width, split, reader.column_map
        self._groups = dict(zip(column_map.by, by))
        naming = [*column_map.by, column_map.roles["id"]] if "id" in column_map.roles else column_map.by
        leading = [index for index, name in enumerate(reader.header) if name][:_LABEL_COLUMNS]
        # In other roles, a star is an open end or a mark.
        roles = {index for role, index in column_map.roles.items() if role not in ("id", column_map.lead)}
        self._labels = sorted(index for index in {0, *leading, *naming} - roles if index < width)
        naming = naming or [index for index in leading[:1] if index not in column_map.used()]
        self._names = [index for index in naming if index < width]
        # The sum of the ages, and the number of records, above each earlier total.
        self._sums, self._counts = [0.0], [0]
        self._above: list[str] = []  # the last row of the chunk before

    def is_group(self, index: int, text: str) -> bool:
        if index not in self._groups:
            return False
        group = self._reader.column_map.by.index(index), text
        if self._groups[index].code(text) is not None or group in self._share.known:
            return True
        self._share.asked.add(group)
        return False

    def suspects(self, chunk: Chunk) -> Ints:
        """The rows with a label such as Total, or with no name below one that has."""
        suspect = np.zeros(len(chunk.rows), dtype=bool)
        for column_index in self._labels:
            cells = chunk.columns[column_index]
            if _may_hold_label(cells.distinct()[0] if column_index in self._groups else cells.text):
                texts, index = cells.distinct()
                labelled = values(pc.match_substring_regex(texts, _ANYWHERE)).copy()
                labelled[labelled] = [_is_label(text) for text in texts.filter(labelled).to_pylist()]
                suspect |= labelled[index]
        if suspect.any():
            self._share.needs_whole_file()
        if self._names:
            blank = values(pc.binary_length(chunk.columns[self._names[-1]].text)) == 0
            suspect |= blank & np.append(True, ~blank[:-1])
        return np.flatnonzero(suspect)

    def among(self, chunk: Chunk, suspects: Ints, foot: range | None) -> list[int]:
        """Those of the `suspects` that are totals. All earlier chunks must have been read."""
        size, totals = len(chunk.rows), list[int]()
        if foot and chunk.rows[-1] == foot[-1] and not all(self._row(chunk, size - 1)):
            suspects = np.union1d(suspects, [size - 1])
        if suspects.size:
            ages, has_status = ages_in(chunk, self._reader), self._has_status(chunk, suspects)
            before = self._reader.age_sum + np.cumsum(ages) - ages
            dropped = 0.0
            for index in suspects.tolist():
                above, count = before[index] - dropped, self._reader.rows_read + index - len(totals)
                self._share.reach = max(self._share.reach, float(ages[index] * (1 + _SLACK) - above))
                summed = self._rows_summed(ages[index], above, count)
                at_foot = foot is not None and chunk.rows[index] >= foot.start
                if self._is_total(
                    chunk, index, summed, has_status=bool(has_status[index]), at_foot=bool(at_foot)
                ):
                    self._share.needs_whole_file()
                    totals.append(index)
                    dropped += ages[index]
                    self._sums.append(above)
                    self._counts.append(count)
        self._above = self._row(chunk, size - 1)
        return totals

    def _row(self, chunk: Chunk, index: int) -> list[str]:
        return [
            chunk.columns[column_index].text[index].as_py().strip(SPACES)
            for column_index in range(self._width)
        ]

    def _has_status(self, chunk: Chunk, suspects: Ints) -> Bools:
        statuses = self._reader.statuses
        if statuses is None:
            return np.ones(len(chunk.rows), dtype=bool)
        texts, index = chunk.columns[self._reader.column_map.roles["status"]].distinct()
        words = [spelling(text) for text in texts.to_pylist()]
        of_records = {words[each] for each in np.unique(np.delete(index, suspects)).tolist()}
        company = of_records | statuses.company | statuses.counts.keys()
        # A sum of flags may be 1, or a code that the user's `failed` would make a suspension.
        known = meanings(
            company | {"0", "1"} if company & {"0", "1"} else company,
            statuses.column,
            statuses.failed,
            statuses.suspended,
        )
        usual = meanings(company | set(words), statuses.column)
        sound = [known.get(word, EMPTY if word.isdigit() else usual[word]) < EMPTY for word in words]
        return np.array(sound)[index]

    def _rows_summed(self, age: float, above: float, count: int) -> int:
        """How many rows add up to `age`, counted from the top or from an earlier total. 0 if none do."""
        slack = _SLACK * age
        start = bisect.bisect_left(self._sums, above - age - slack)
        if age > 0 and start < len(self._sums) and self._sums[start] <= above - age + slack:
            return count - self._counts[start]
        return 0

    def _is_total(self, chunk: Chunk, index: int, summed: int, *, has_status: bool, at_foot: bool) -> bool:
        cells, column_map = self._row(chunk, index), self._reader.column_map
        labels = [column_index for column_index in self._labels if _is_label(cells[column_index])]
        adds_up = summed > 1 or (summed == 1 and len(self._sums) > 1)
        if labels and cells[labels[0]] == "*" and labels[0] not in column_map.used():
            # Other tools write a star for a missing value. A total's star stands first and alone.
            if any(cells[: labels[0]]) or cells.count("*") > 1:
                return False
            if all(cells) and has_status:
                return adds_up
        if not labels:
            unnamed = not any(re.search(r"[^\W\d]", cell) for cell in cells) or bool(self._names)
            if column_map.counts_in_rows:  # Ages in steps add up all the time: 100, 200, 300.
                return False
            return unnamed and summed >= (3 if has_status and "status" in column_map.roles else 2)
        column_index, label = labels[0], normalised(cells[labels[0]])
        above = self._row(chunk, index - 1) if index else self._above
        below = self._row(chunk, index + 1) if index + 1 < len(chunk.rows) else []
        neighbours = [row for row in (above, below) if row]
        named = None if _ALONE.fullmatch(label) else _WITH_GROUP.fullmatch(label)
        if named:
            group = named["before"] or named["after"]
            if self.is_group(column_index, group) or any(
                normalised(row[column_index]) == group for row in neighbours
            ):
                return True
        lead = column_map.roles[column_map.lead]
        if column_index == lead:  # In place of an age, a star may mark a survivor.
            return not label.startswith("*")
        if re.search(_ALWAYS, label):
            return True
        recurs = self.is_group(column_index, label) or any(
            normalised(row[column_index]) == label for row in neighbours
        )
        sound = has_status and (lead >= self._width or bool(cells[lead]))
        if recurs and sound:
            return False
        if adds_up:
            return True
        if at_foot and not named and not self.is_group(column_index, label):
            # An average or a total by another rule does not add up. With no status to go by, it leaves a cell empty.
            if "status" not in column_map.roles:
                return not (all(cells) and column_index in column_map.by)
            status = column_map.roles["status"]
            return not sound or (status < self._width and not cells[status])
        return not sound and not recurs
