"""Dates as people write them. Whether 01/02/2024 is in January or February is settled by the whole file."""

import datetime as dt
import re
from collections import Counter
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....shared.arrays import Bools, Floats, Ints
from ...arrow import values
from ...errors import quoted
from ...messages.questions import Question
from ...messages.read_settings import ReadSettings
from ...text import SPACES
from .chunk import AmbiguousCell, Cells, FormatEvidence

ORDERS = ("day-first", "month-first")
MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "january januar janvier janv enero ene",
            "february februar février févr febrero",
            "march märz mrz mars marzo",
            "april avril avr abril abr",
            "may mai mayo",
            "june juni juin junio",
            "july juli juillet juil julio",
            "august août agosto ago",
            "september sept septembre septiembre",
            "october oktober okt octobre octubre",
            "november novembre noviembre",
            "december dezember dez décembre déc diciembre dic",
        ),
        1,
    )
    for name in (*names.split(), names[:3])
}
_CLOCK = re.compile(
    r"[t ,]+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(z|utc|[+-]\d\d(?::?\d\d)?)?$"
)
_EXCEL_1970 = 25569  # Excel's number for 1 January 1970
_FIRST_YEAR, _LAST_YEAR = 1850, 2199
# The last day of 9999 (SQL, SAP), 2999 or 4712 (Oracle), in any order and zone; Excel's number for the first; zeros;
# PostgreSQL's word.
_OPEN_END = (
    r"^(9999|10000|2999|4712)([-/.]\d\d?[-/.]\d\d?([T ].*)?|1231)$|^\w+[-/. ]\w+,?[-/. ](9999|2999|4712)( .*)?$"
    r"|^infinity$|^2958465$|^0+[-/.]0+[-/.]0+( [0:]+)?$|^0{8}$"
)
_NEVER = float("nan"), float("nan")


def _day(year: str, month: int, day: int) -> float:
    number = int(year)
    if len(year) == 2:  # the latest such year that is not beyond the next one
        number += 2000 if number + 2000 <= dt.date.today().year + 1 else 1900
    try:
        return (
            (dt.date(number, month, day) - dt.date(1970, 1, 1)).days
            if _FIRST_YEAR <= number <= _LAST_YEAR
            else np.nan
        )
    except ValueError:
        return np.nan


@lru_cache(maxsize=2**16)
def readings(text: str) -> tuple[float, float]:
    """A date's two readings, in days since 1970: with the day first, and with the month first.

    NaN for an invalid one.
    """
    text, clock = re.sub("[\u00a0\u202f]", " ", text.strip(SPACES).casefold()), 0.0
    if len(text) > 60:
        return _NEVER
    if time := _CLOCK.search(text):
        hour, minute, second = int(time[1]), int(time[2]), float((time[3] or "0").replace(",", "."))
        if hour > (12 if time[4] else 24) or minute > 59 or second >= 61:
            return _NEVER
        if time[4]:
            hour = hour % 12 + (12 if time[4] == "pm" else 0)
        zone = (time[5] or "").replace(":", "")
        east = int(zone[1:3]) * 60 + int(zone[3:] or 0) if zone.startswith(("+", "-")) else 0
        if zone.startswith("-"):
            east = -east
        text, clock = text[: time.start()], (hour * 3600 + (minute - east) * 60 + second) / 86400
    if parts := re.fullmatch(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)", text) or re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)", text
    ):
        day = _day(parts[1], int(parts[2]), int(parts[3]))
    elif parts := re.fullmatch(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)", text):
        first, second = int(parts[1]), int(parts[2])
        return _day(parts[3], second, first) + clock, _day(parts[3], first, second) + clock
    elif re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text):  # Excel's own, from 1927 to 2119
        day = float(text.replace(",", ".")) - _EXCEL_1970
    else:
        text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", "", text)
        words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)
        if len(words) != 1 or words[0] not in MONTHS or len(numbers) != 2:
            return _NEVER
        number, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        day = (
            _day(year, MONTHS[words[0]], int(number)) if len(year) in (2, 4) and len(number) <= 2 else np.nan
        )
    return day + clock, day + clock


def open_ended(cells: Cells) -> Bools:
    """Which cells hold what a database writes for "no date yet": 9999-12-31 and its like, or all zeros."""
    texts, index = cells.distinct()
    return values(pc.match_substring_regex(pc.utf8_trim(texts, SPACES), _OPEN_END))[index]


def order_question(place: str, example: str, settings: ReadSettings, more: str = "") -> Question:
    choices = [settings.choice(f"the {order.split('-')[0]} does", date_order=order) for order in ORDERS]
    cause = f"cannot tell whether the day or the month comes first in {quoted(example)}{more}"
    return Question(place, cause, choices)


class Dates:
    """Reads the dates of one file, and gathers what they show about the order of day and month."""

    def __init__(self, order: str | None) -> None:
        self._fixed = order
        self.evidence: Counter[str] = Counter()
        self.ambiguous: AmbiguousCell | None = None  # the first date with two readings
        self._used: set[str] = set()

    def _leading(self) -> str:
        return self._fixed or max(ORDERS, key=self.evidence.__getitem__)

    def settle(self, others: Counter[str]) -> str | None:
        """Decide the file's order of day and month, with the evidence of the `others` read with it.

        None if it is unclear.
        """
        evidence = +self.evidence or +others
        if self._fixed or not self.ambiguous:
            return self._leading()
        # A single slip of the pen may be outvoted. More than that, and the file mixes both orders.
        if not evidence:
            return None
        (order, votes), *rest = evidence.most_common()
        return order if not rest or (+self.evidence and rest[0][1] * 100 < votes) else None

    def read_as(self, order: str) -> bool:
        return self._used <= {order}

    def state(self) -> FormatEvidence:
        return FormatEvidence(
            self.evidence, {"order": self.ambiguous} if self.ambiguous else {}, sorted(self._used)
        )

    def merge(self, later: FormatEvidence) -> None:
        self.evidence.update(later.votes)
        self.ambiguous = self.ambiguous or later.ambiguous.get("order")
        self._used.update(later.used)

    def read(self, cells: Cells, column: str, rows: Ints) -> Floats:
        """Days since 1970, or NaN."""
        texts, index = cells.distinct()
        try:
            filled = pc.if_else(pc.equal(texts, ""), None, texts)
            stamps = values(filled.cast(pa.timestamp("us")).cast(pa.int64())) / 86400e6
            return np.where(
                (stamps >= _day(str(_FIRST_YEAR), 1, 1)) & (stamps <= _day(str(_LAST_YEAR), 12, 31)),
                stamps,
                np.nan,
            )[index]
        except pa.ArrowInvalid:
            both = np.array([readings(text) for text in texts.to_pylist()])[index].T
        valid = ~np.isnan(both)
        for order, is_valid, other in zip(ORDERS, valid, valid[::-1]):
            self.evidence[order] += int((is_valid & ~other).sum())
        ambiguous = valid.all(axis=0) & (both[0] != both[1])
        if ambiguous.any() and not self.ambiguous:
            first = int(ambiguous.argmax())
            self.ambiguous = AmbiguousCell(column, int(rows[first]), cells.text[first].as_py())
        order = self._leading()
        if (ambiguous | (valid[0] != valid[1])).any():
            self._used.add(order)
        return np.asarray(both[ORDERS.index(order)])
