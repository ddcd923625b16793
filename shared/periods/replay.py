"""What the units' ages said of the coming periods: today, and at past cut-offs from what was known then."""

from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np

from ..arrays import Floats, Ints, Segments
from ..life.dated_lives import DatedLives
from ..maintenance.renewal import with_replacements
from ..regression.adjustment import Adjustment
from .age_model import FEWEST_FAILURES, AgeModel, shape_slope
from .calendar import Calendar
from .counts import PeriodCounts, ratio
from .service import PlannedService, recent_pace

_REPLAYED = 60  # months
_WINDOWS = (1, 3, 12)  # months, over which a recent rate is taken


def cutoffs(calendar: Calendar) -> Ints:
    """The first period that each forecast is for. The last is the outlook's."""
    stride = calendar.stride
    most = calendar.periods_in(_REPLAYED) // stride
    return np.append(np.arange(calendar.complete - stride, 0, -stride)[:most][::-1], calendar.complete)


def windows(calendar: Calendar) -> list[int]:
    """The numbers of periods over which recent rates are taken."""
    return sorted({calendar.periods_in(months) for months in _WINDOWS})


@dataclass(frozen=True)
class AgeForecast:
    """A forecast by age alone. The last axis of each array is the populations, and the one before it the steps."""

    failures: Floats  # in each step
    service: Floats  # in each step
    variance: Floats  # What the ages add to that of ln failures up to each step. It may be negative.
    recent: Floats  # the failures that the same model expects in each of the `windows` before the cut-off

    @classmethod
    def stacked(cls, forecasts: list["AgeForecast"]) -> "AgeForecast":
        return cls(*(np.array([getattr(each, field.name) for each in forecasts]) for field in fields(cls)))

    def at(self, number: int) -> "AgeForecast":
        """One of those that were `stacked`."""
        return AgeForecast(*(getattr(self, field.name)[number] for field in fields(self)))


def _service_ahead(
    lives: DatedLives, rows: Ints, units: Segments, day: float, edges: Floats, plan: PlannedService | None
) -> Floats:
    """The service of the spells `rows` from that `day` to each of the later `edges`: (steps, rows)."""
    pace, count = recent_pace(lives, rows, day), lives.count[rows]
    if (is_new := np.isnan(pace)).any():
        usual = units.sum(np.where(is_new, 0, count * pace)) / units.sum(count * ~is_new)
        pace = np.where(is_new, units.spread(np.nan_to_num(usual)), pace)
    days = (edges - day)[:, None]
    if plan is None:
        return np.asarray(days * pace)
    own = plan.take(lives.meter[rows])
    return np.asarray(np.cumsum(own.service, axis=0) + (days - np.cumsum(own.days, axis=0)) * pace)


def _of_units(
    model: AgeModel, units: Segments, age: Floats, count: Floats, service: Floats, *, repaired: bool
) -> tuple[Floats, Floats, Floats]:
    """For units at these ages, up to each step: the failures, and the mean ln H at which the first ones come.

    Third comes how far the failures' variance is below a Poisson count's, since a worn unit can fail but once.
    """
    start, (shape, scale) = model.cumulative_hazard(units, age), units.spread(model.parameters)
    first, logs, squares = np.zeros((3, len(service), units.count))
    chance = np.zeros(len(age))
    for step, further in enumerate(service):
        log_hazard = np.maximum(shape * np.log((age + further) / scale), -700)
        hazard, before = np.maximum(np.exp(log_hazard) - start, 0), chance
        chance = hazard if repaired else -np.expm1(-hazard)
        gain = count * (chance - before)
        first[step], logs[step] = units.sum(gain), units.sum(gain * log_hazard)
        squares[step] = 0 if repaired else units.sum(count * chance**2)
    total = np.cumsum(first, axis=0)
    mean_log = np.cumsum(logs, axis=0) / total
    if repaired:
        return total, mean_log, squares
    # A replacement serves at the pace of the positions that are likely to need one.
    typical = np.nan_to_num(units.sum(count * chance * service) / total[-1] / model.scale)
    failures = with_replacements(model.shape, units.sum(count), first, typical)
    return failures, mean_log, np.maximum(squares - 2 * (failures - total), 0)


def age_forecast(
    known: DatedLives,
    calendar: Calendar,
    cutoff: int,
    steps: int,
    *,
    repaired: bool,
    plan: PlannedService | None = None,
    adjustment: Adjustment | None = None,
) -> AgeForecast:
    """The forecast for so many `steps` from the period `cutoff` on, from the lives that were `known` then."""
    day = calendar.now if cutoff == calendar.complete else calendar.edges[cutoff]
    model, populations = AgeModel.fitted(known, shrunk=True), known.populations
    # A Weibull unit with a multiplier fails as a typical one would that had served `stretch` times as long.
    stretch: Floats = np.ones(populations.rows)
    if adjustment:
        model, multiplier = model.adjusted(known, adjustment)
        stretch = multiplier ** populations.spread(1 / model.shape)
    # A unit that has not been heard of for a whole period is no longer in service.
    rows = np.flatnonzero(known.running & (known.ended >= calendar.edges[max(cutoff - 1, 0)]))
    units, count = populations.keep(rows), known.count[rows]
    service = _service_ahead(known, rows, units, day, calendar.edges[cutoff + 1 : cutoff + 1 + steps], plan)
    failures, mean_log, steadier = _of_units(
        model, units, (stretch * known.age)[rows], count, stretch[rows] * service, repaired=repaired
    )
    starts = [
        known.entry,
        *(known.age_on(calendar.edges[max(cutoff - size, 0)]) for size in windows(calendar)),
    ]
    end, entry, *earlier = (
        model.cumulative_hazard(populations, stretch * age) for age in (known.age, *starts)
    )
    past_log = (
        populations.sum(known.count * (shape_slope(end) - shape_slope(entry)))
        / populations.sum(known.count * (end - entry))
        - 1
    )
    return AgeForecast(
        np.diff(failures, axis=0, prepend=0),
        np.diff(units.sum(count * service), axis=0, prepend=0),
        np.nan_to_num((mean_log - past_log) ** 2 * model.variance - steadier / failures**2, posinf=0),
        np.array([populations.sum(known.count * (end - each)) for each in earlier]),
    )


def replay(
    lives: DatedLives,
    calendar: Calendar,
    steps: int,
    *,
    repaired: bool,
    plan: PlannedService | None = None,
    adjustment: Adjustment | None = None,
) -> AgeForecast:
    """The forecast at each of the `cutoffs`, along a first axis. The `lives` must be `in_order`."""
    if adjustment:
        lives = replace(lives, covariates=adjustment.recoded(lives.covariates)).by_unit()
    forecast = partial(age_forecast, calendar=calendar, steps=steps, repaired=repaired, adjustment=adjustment)
    past = [
        forecast(lives.cut_off(calendar.edges[cutoff]), cutoff=cutoff) for cutoff in cutoffs(calendar)[:-1]
    ]
    return AgeForecast.stacked([*past, forecast(lives, cutoff=calendar.complete, plan=plan)])


def replay_of_totals(counts: PeriodCounts, calendar: Calendar, steps: int) -> AgeForecast:
    """As `replay`, where only totals are known: a constant rate, and the service per day of the last quarter."""
    forecasts = []
    for cutoff in cutoffs(calendar).tolist():
        is_today = cutoff == calendar.complete
        failures, exposure = (each[: cutoff + is_today] for each in (counts.failures, counts.exposure))
        rate = ratio(np.maximum(failures.sum(axis=0), FEWEST_FAILURES), exposure.sum(axis=0))
        start, edges = max(cutoff - calendar.periods_in(3), 0), calendar.edges[cutoff : cutoff + 1 + steps]
        pace = ratio(exposure[start:cutoff].sum(axis=0), edges[0] - calendar.edges[start])
        service = np.diff(edges)[:, None] * pace
        if is_today:
            service[0] = np.maximum(service[0] - exposure[-1], 0)
        recent = [rate * exposure[max(cutoff - size, 0) :].sum(axis=0) for size in windows(calendar)]
        forecasts.append(AgeForecast(rate * service, service, np.zeros(service.shape), np.array(recent)))
    return AgeForecast.stacked(forecasts)
