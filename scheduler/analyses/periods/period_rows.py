"""The columns of the tables `periods` and `trends`, from arrays of (periods, populations)."""

import numpy as np

from ....shared.arrays import Array, Columns, Floats, Ints, bounded, rounded
from ....shared.life.fdr import q_values
from ....shared.life.rates import binomial_share, poisson_rate
from ....shared.periods.calendar import Calendar
from ....shared.periods.counts import PeriodCounts, by_period, ratio
from ....shared.periods.rolling import alert_levels, window_sums
from ....shared.periods.trends import Trends
from ....worker.reading import Fleet
from .settings import Periods

_AMOUNTS = {"unconfirmed": "unconfirmed", "cost": "cost", "downtime": "downtime_hours"}


def dates(days: Floats) -> Array:
    return days.astype("datetime64[D]")


def event_amounts(fleet: Fleet, calendar: Calendar) -> Columns:
    """The `unconfirmed` removals, and the `cost` and `downtime_hours` where the records have them."""
    shape = calendar.size, len(fleet)
    amounts: Columns = {"unconfirmed": np.zeros(shape)}
    for totals in fleet.event_totals():
        cells = calendar.period_of(totals["day"]), fleet.rank[totals["population"]]
        for key in _AMOUNTS.keys() & totals.keys():
            amounts[_AMOUNTS[key]] = amounts.get(_AMOUNTS[key], 0) + by_period(*cells, totals[key], shape)
    # Rounding makes the sums the same in whichever order the rows stood.
    return {name: rounded(table) for name, table in amounts.items()}


def _rolling(failures: Floats, removals: Floats, exposure: Floats, first: Ints, keys: Periods) -> Columns:
    sizes = sorted(set(keys.rolling))
    columns = {}
    for size in sizes:  # The longest comes last, and its sums give the mean times too.
        removed, served = (window_sums(each, first, size) for each in (removals, exposure))
        columns[f"rate_{size}"] = keys.per * ratio(removed, served, np.nan)
    rates = keys.per * ratio(removals, exposure, np.nan)
    level = alert_levels(rates, first, gap=sizes[0], baseline=keys.baseline, sigmas=keys.sigmas)
    margin = rounded(columns[f"rate_{sizes[0]}"]) - rounded(level)
    return columns | {
        "mtbf": ratio(served, window_sums(failures, first, sizes[-1]) * (served > 0), np.nan),
        "mtbur": ratio(served, removed * (served > 0), np.nan),
        "alert_level": level,
        "above_level": np.where(np.isnan(margin), np.nan, margin > 0),
    }


def period_rows(
    counts: PeriodCounts,
    exposure: Floats,
    amounts: Columns,
    calendar: Calendar,
    keys: Periods,
    *,
    confidence: float,
    are_demands: bool,
) -> tuple[Ints, Columns]:
    """Each row's population, and the columns. The period under way has a row only if something has happened in it."""
    failures, removals = counts.failures, counts.failures + amounts["unconfirmed"]
    has_records = np.any([each != 0 for each in (exposure, failures, *amounts.values())], axis=0)
    has_row = np.logical_or.accumulate(has_records)
    has_row[-1] = has_records[-1]
    population, period = np.nonzero(has_row.T)
    rolling = _rolling(failures, removals, exposure, has_records.argmax(axis=0), keys)
    for table in rolling.values():
        table[-1] = np.nan
    tables = rolling | {name: table for name, table in amounts.items() if name != "unconfirmed"}
    tables |= {"exposure": exposure, "failures": failures, "removals": removals}
    tables["expected_failures"] = counts.expected * failures.any(axis=0)
    columns = {name: table.T[has_row.T] for name, table in tables.items()}
    rate = (binomial_share if are_demands else poisson_rate)(
        columns["removals"], columns["exposure"], confidence
    )
    columns |= bounded("rate", *(keys.per * each for each in rate))
    return population, columns | {
        "period": dates(calendar.edges)[period],
        "complete": period < calendar.complete,
    }


def trend_rows(found: Trends, calendar: Calendar) -> Columns:
    since = dates(calendar.edges)[np.maximum(calendar.complete - found.periods, 0)]
    return {
        "since": np.where(np.isnan(found.p_value), np.datetime64("NaT"), since),
        "failures": found.failures,
        "expected_failures": found.expected,
        "p_value": found.p_value,
        "q_value": q_values(found.p_value),
    }
