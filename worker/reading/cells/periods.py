"""Calendar periods as people write them: 2024-02, Feb 24, Q1 2024, 2024-W05, 2024, dates or numbers."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from ....shared.periods.calendar import first_days
from ...text import SPACES
from ...time_units import UNITS
from .dates import MONTHS, ORDERS, readings

_EPOCH = dt.date(1970, 1, 1)


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else 2000 + int(digits)


def _day(text: str, order: str | None) -> dt.date | None:
    """The date that a text stands for. Without an `order` of day and month, dates are not looked for."""
    day = readings(text)[ORDERS.index(order)] if order else np.nan
    return None if np.isnan(day) else _EPOCH + dt.timedelta(days=int(np.floor(day)))


def _month(text: str, order: str | None) -> int | None:
    if found := re.fullmatch(
        r"(?P<year>(19|20)\d\d)(?:[-/. ]?m|[-/. ])?(?P<month>\d\d|(?<=\D)\d)", text
    ) or re.fullmatch(r"(?P<month>\d\d?)[-/. ](?P<year>(19|20)\d\d)", text):
        month = int(found["month"])
    elif found := re.fullmatch(r"(?P<month>[^\W\d]+)[-/. ']*(?P<year>\d\d|\d{4})", text) or re.fullmatch(
        r"(?P<year>\d\d|\d{4})[-/. ]*(?P<month>[^\W\d]+)\.?", text
    ):
        month = MONTHS.get(found["month"], 0)
    else:
        day = _day(text, order)
        return 12 * day.year + day.month - 1 if day else None
    return 12 * _year(found["year"]) + month - 1 if 1 <= month <= 12 else None


def _quarter(text: str, order: str | None) -> int | None:
    if found := re.fullmatch(r"(?:fy ?)?(?P<year>\d\d|\d{4})[-/. ]*q(?P<part>[1-4])", text) or re.fullmatch(
        r"q(?P<part>[1-4])[-/. ']*(?:fy ?)?(?P<year>\d\d|\d{4})", text
    ):
        return 4 * _year(found["year"]) + int(found["part"]) - 1
    month = _month(text, order)
    return None if month is None else month // 3


def _years(text: str, order: str | None) -> int | None:
    if found := re.fullmatch(r"(?:fy ?)?((19|20)\d\d)", text):
        return int(found[1])
    day = _day(text, order)
    return day.year if day else None


def _week(text: str, order: str | None) -> int | None:
    day = _day(text, order)
    if found := re.fullmatch(r"(?P<year>\d{4})[-/. ]*[ck]?w ?(?P<week>\d\d?)", text) or re.fullmatch(
        r"[ck]?w ?(?P<week>\d\d?)[-/. ]+(?P<year>\d{4})", text
    ):
        try:
            day = dt.date.fromisocalendar(int(found["year"]), int(found["week"]), 1)
        except ValueError:
            return None
    return (day.toordinal() - 1) // 7 if day else None


def _days(text: str, order: str) -> int | None:
    day = _day(text, order)
    return day.toordinal() if day else None


def written_period(text: str) -> tuple[float, float]:
    """The first day of a month, quarter, week or year that is written as such, and the day after it. Else NaN.

    A fiscal year may begin in any month, so its periods are not read.
    """
    text = _plain(text)
    if (week := _week(text, None)) is not None:
        monday = 7 * week + 1 - _EPOCH.toordinal()
        return monday, monday + 7
    for number, months in (_month, 1), (_quarter, 3), (_years, 12):
        if "fy" not in text and (period := number(text, None)) is not None:
            start, end = first_days(np.array([period, period + 1]) * months - 12 * _EPOCH.year)
            return start, end
    return np.nan, np.nan


def _numbered(text: str) -> int | None:
    found = re.fullmatch(r"(?:(?:month|week|quarter|year|day|period|[mwqp])[ _]?)?([0-9]{1,3})", text)
    return int(found[1]) if found else None


def _named_month(text: str, last: int) -> int | None:
    """A month without a year, in the twelve that end with `last`."""
    month = MONTHS.get(text.removesuffix("."))
    return None if month is None else last - (last - month) % 12


@dataclass(frozen=True)
class PeriodScheme:
    """A way to number periods, and the `columns` of a header that it numbers."""

    unit: str | None
    order: str | None  # of day and month
    number: Callable[[str], int | None]
    columns: dict[int, int]

    def period(self, text: str) -> int | None:
        return self.number(_plain(text))

    @property
    def consecutive(self) -> bool:
        numbers = sorted(self.columns.values())
        return numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _plain(text: str) -> str:
    return text.strip(SPACES).casefold()


def calendars(header: Sequence[str], date_order: str | None) -> list[PeriodScheme]:
    """The schemes that number the most columns, finest first: one, or two if the order of day and month is unclear."""
    return _calendars(tuple(map(_plain, header)), date_order)


@lru_cache(maxsize=256)
def _calendars(names: tuple[str, ...], date_order: str | None) -> list[PeriodScheme]:
    numberings: list[tuple[str | None, str | None, Callable[[str], int | None]]] = []
    for unit, number in (
        ("days", _days),
        ("weeks", _week),
        ("months", _month),
        ("quarters", _quarter),
        ("years", _years),
    ):
        numberings += [
            (unit, order, partial(number, order=order)) for order in ([date_order] if date_order else ORDERS)
        ]
    months = [month for name in names if (month := MONTHS.get(name.removesuffix(".")))]
    if months:
        numberings.append(("months", None, partial(_named_month, last=months[-1])))
    words = {re.sub(r"[\d _]", "", name) for name in names if _numbered(name) is not None}
    numberings.append((UNITS.get(min(words, default="")), None, _numbered))
    found = []
    for own_unit, own_order, numbering in numberings:
        columns = {
            index: period for index, name in enumerate(names) if (period := numbering(name)) is not None
        }
        if columns:
            found.append(PeriodScheme(own_unit, own_order, numbering, columns))
    most = max((len(each.columns) for each in found), default=0)
    found = [each for each in found if len(each.columns) == most]
    sound = [each for each in found if each.consecutive]
    if not sound:
        return found[:1]
    # 01/02, 01/03 and 01/04 are months with the day first, and days with the month first.
    finest = sound[0]
    other_order = [each for each in sound if each.order != finest.order][:1]
    return [finest, *(each for each in other_order if each.unit != finest.unit)]
