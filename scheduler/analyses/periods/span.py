"""Lays a job's periods over the time that its records cover, and refuses records that do not fit them."""

import numpy as np

from ....shared.periods.calendar import DAYS, Calendar, nearest_period, periods_holding
from ....shared.periods.replay import cutoffs
from ....worker.errors import InputError, counted
from ....worker.reading import Fleet, written
from .settings import Periods

_MOST_CELLS = 20_000_000  # of populations by periods, and of populations by cut-offs by steps
_TOLERANCE = 1.5  # by which the step between totals may exceed a period


def _refuse_undated(fleet: Fleet) -> InputError:
    spell = fleet.settings.spell
    if not fleet.has_ages:
        remedy = f"Name the column with each total's date or month under [data]: {spell('date', 'COLUMN')}"
    elif fleet.settings.history_kind == "readings":
        remedy = (
            "Give each snapshot a date and a status, and name those columns as date and status under [data]."
        )
    else:
        remedy = (
            "It takes lives with installed and removed dates, a log of dated events, or totals with a date. "
            "Name those columns under [data]. For ages alone, use [forecast]."
        )
    return InputError(
        fleet.settings.origin.place("periods"), "this needs dates, and the records have none", remedy
    )


def _end_of_totals(fleet: Fleet, last: float, step: float, every: str) -> float:
    """The last day that the total dated `last` covers, where totals lie `step` days apart."""
    length = nearest_period(step) if step > 0 else every
    if step > _TOLERANCE * DAYS[every]:
        remedy = "Give totals for shorter times." if length == "year" else f'Write every = "{length}".'
        cause = f"the totals are {counted(step, 'day')} apart, and cannot be split into {every}s"
        raise InputError(fleet.settings.origin.place("periods.every"), cause, remedy)
    return float(periods_holding(np.array([last]), every)[1][0] - 1) if length == every else last


def calendar_of(fleet: Fleet, keys: Periods) -> tuple[Calendar, list[str]]:
    """The job's periods, and a warning if their end had to be assumed."""
    if not fleet.is_dated:
        raise _refuse_undated(fleet)
    first, last, as_of, step = fleet.span()
    if not fleet.has_ages:
        last = _end_of_totals(fleet, last, step, keys.every)
    warnings = []
    if np.isnan(as_of):
        as_of = last
        warnings.append(
            f"The periods end on {written(np.floor(last))}, as the records do. If these are complete to "
            f"another date, give that under [data]: {fleet.settings.spell('as_of', 'DATE')}"
        )
    calendar = Calendar.of(keys.every, min(first, as_of), as_of, keys.ahead or 0)
    place, populations = fleet.settings.origin.place, counted(len(fleet), "population")
    if calendar.size * len(fleet) > _MOST_CELLS:
        raise InputError(
            place("periods"),
            f"{populations} by {counted(calendar.size, keys.every)} since {written(calendar.edges[0])} "
            f"are past the limit of {_MOST_CELLS:,} rows",
            "Take longer periods, or start later with observed_from under [data].",
        )
    if (keys.ahead or 0) > (most := _MOST_CELLS // (len(cutoffs(calendar)) * len(fleet))):
        raise InputError(
            place("periods.ahead"),
            f"the outlook for {populations} is limited to {counted(most, 'period')}",
            "Look less far ahead, take longer periods, or split the job.",
        )
    return calendar, warnings
