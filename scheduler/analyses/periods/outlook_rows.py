"""The columns of the tables `outlook` and `backtests`, from the forecasts at all cut-offs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from ....shared.arrays import Columns, Floats, Ints, Texts, bounded, concat_rows, take_rows, texts
from ....shared.periods.calendar import Calendar
from ....shared.periods.candidates import BY_AGE, IS_SEASONAL
from ....shared.periods.counts import PeriodCounts, ratio
from ....shared.periods.learning import Forecast, count_bounds
from ....shared.periods.replay import AgeForecast, cutoffs
from ....worker.tasks.batch import Rows
from .period_rows import dates

TOO_LITTLE_PAST, NO_BACKTEST = "too little past", "it has too little past for a back-test"
NOT_IN_SERVICE = "nothing in service"
_BACKTESTS = 12
_NOTABLE = 0.1  # The season is named where it changes the forecast by this share.
_UNLIKELY = 0.05  # Back-tests fail if true bounds would miss so often with less than this chance.


class Ahead(NamedTuple):
    """What is still to come in each step of the outlook, (steps, populations), for other analyses."""

    failures: Floats
    excess: Floats  # as in a `Forecast`
    service: Floats
    days: Floats
    last_year: float  # the day on which it began
    served: Floats  # each population's exposure since then


def _tested(calendar: Calendar, steps: int) -> Ints:
    """The cut-offs that are listed as back-tests. They are as far apart as they are long, or a quarter at most."""
    over = cutoffs(calendar)[:-1]
    apart = max(round(min(steps, calendar.periods_in(3)) / calendar.stride), 1)
    return over[over + steps <= calendar.complete][::-apart][:_BACKTESTS]


def _backtest(forecast: Forecast, service: Floats, counts: PeriodCounts, calendar: Calendar) -> Columns:
    cutoff, steps, populations = forecast.cutoff, len(service), service.shape[1]
    quarter = slice(max(cutoff - calendar.periods_in(3), 0), cutoff)
    recent = ratio(counts.failures[quarter].sum(axis=0), counts.exposure[quarter].sum(axis=0), np.nan)
    return {
        "population": np.arange(populations),
        "cutoff": dates(calendar.edges[cutoff].repeat(populations)),
        "steps": np.full(populations, steps),
        "forecast": forecast.mean[1, steps - 1],
        "excess": forecast.excess[1, steps - 1],
        "actual": counts.failures[cutoff : cutoff + steps].sum(axis=0),
        "by_age_alone": forecast.candidates.profiles[0, :steps].sum(axis=0),
        "by_recent_rate": recent * service.sum(axis=0),
    }


def _backtests(parts: list[Columns], confidence: float) -> Rows:
    if not parts:
        return np.zeros(0, dtype=np.int64), {}
    rows = concat_rows(parts)
    rows = take_rows(rows, rows["forecast"] > 0)  # Otherwise nothing was in service.
    rows = take_rows(rows, np.argsort(rows["population"], kind="stable"))
    lower, upper = count_bounds(rows["forecast"], rows.pop("excess"), confidence)
    rows |= bounded("forecast", rows["forecast"], lower, upper)
    rows["inside"] = (lower <= rows["actual"]) & (rows["actual"] <= upper)
    return rows.pop("population"), rows


def _reasons(backtests: Rows, populations: int, confidence: float) -> Texts:
    population, rows = backtests
    tests, inside = (np.bincount(population, each, populations) for each in (None, rows.get("inside")))
    reasons = texts(populations)
    reasons[tests == 0] = NO_BACKTEST
    for index in np.flatnonzero(scipy.special.bdtr(inside, tests, confidence) < _UNLIKELY):
        reasons[index] = (
            f"only {inside[index]:.0f} of its last {tests[index]} back-tests fell inside their bounds"
        )
    return reasons


def _basis(forecast: Forecast, *, has_ages: bool) -> Texts:
    """For each step and population, what has at least half of the weight."""
    weights, profiles = np.array(forecast.weights), forecast.candidates.profiles
    by_age = (weights[:, BY_AGE].sum(axis=(1, 2)) >= 0.5) & has_ages
    is_recent = weights[:, :, 1:].sum(axis=(1, 2)) > 0.5
    season = ratio(profiles[IS_SEASONAL].sum(axis=0), profiles[~IS_SEASONAL].sum(axis=0), 1)
    is_seasonal = weights[:, IS_SEASONAL].sum(axis=(1, 2)) * np.abs(season - 1) > _NOTABLE
    plain = ["constant rate", "age", "recent rate", "age, recent rate"]
    names = np.array(
        [name + end for end in ("", ", season", f": {TOO_LITTLE_PAST}") for name in plain], dtype=object
    )
    basis = names[by_age + 2 * is_recent + np.where(forecast.is_learnt, 4 * is_seasonal, 8)]
    return np.where(forecast.mean[1, -1] > 0, basis, NOT_IN_SERVICE)


def outlook_rows(
    forecasts: Iterable[Forecast],
    by_age: AgeForecast,
    counts: PeriodCounts,
    unconfirmed: Floats,
    calendar: Calendar,
    *,
    confidence: float,
    has_ages: bool,
) -> tuple[Rows, Rows, Ahead]:
    """The rows of `outlook` and of `backtests`, and the outlook without the failures seen so far."""
    ahead, populations = by_age.service.shape[1:]
    steps = max(min(ahead, calendar.complete // 2), 1)
    tested, past = _tested(calendar, steps), []
    for forecast, service in zip(forecasts, by_age.service):
        if forecast.cutoff in tested:
            past.append(_backtest(forecast, service[:steps], counts, calendar))
    backtests = _backtests(past, confidence)

    in_first = (np.arange(ahead) == 0)[:, None]
    seen = counts.failures[-1] * np.array([in_first, np.ones(in_first.shape)])
    mean, (lower, upper) = (
        seen + forecast.mean,
        seen + count_bounds(forecast.mean, forecast.excess, confidence),
    )
    year = slice(-calendar.periods_in(12) - 1, None)
    served = counts.exposure[year].sum(axis=0)
    unconfirmed_rate = ratio(unconfirmed[year].sum(axis=0), served)
    tables = {
        "period": dates(calendar.edges[calendar.complete : -1, None]),
        "step": np.arange(1, ahead + 1)[:, None],
        **bounded("failures", mean[0], lower[0], upper[0]),
        **bounded("cumulative", mean[1], lower[1], upper[1]),
        "removals": mean[0] + in_first * unconfirmed[-1] + unconfirmed_rate * service,
        "basis": _basis(forecast, has_ages=has_ages),
        "reason": np.where(forecast.mean[1, -1] > 0, _reasons(backtests, populations, confidence), texts(1)),
    }
    columns = {name: np.broadcast_to(table, (ahead, populations)).T.ravel() for name, table in tables.items()}
    to_come = ratio(service, service + in_first * counts.exposure[-1], 1)
    days, last_year = (
        np.diff(calendar.edges[calendar.complete :])[:, None] * to_come,
        calendar.edges[: calendar.size][year][0],
    )
    return (
        (np.arange(populations).repeat(ahead), columns),
        backtests,
        Ahead(forecast.mean[0], forecast.excess[0], service, days, last_year, served),
    )
