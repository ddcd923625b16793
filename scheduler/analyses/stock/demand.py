"""Each part's demand for spares, from tonight's outlook or forecast and the removals in its records."""

from typing import NamedTuple

import numpy as np

from ....shared.arrays import Bools, Columns, Floats
from ....shared.maintenance.demand import Demand
from ....shared.periods.counts import ratio
from ....shared.stock.demand_rates import YEAR, DemandRate
from ....worker.tasks.forecasts import DEMAND
from ....worker.tasks.stock import OUT_OF_SERVICE, OutOfServiceRequest
from ...store.frames import Frames
from ..fleet.stage import FleetStage, PopulationStage
from ..periods.stage import PeriodsStage
from .pace import service_per_day
from .parts import StockRows
from .settings import Stock


class Removals(NamedTuple):
    """What the records say of each of the `StockRows`. The rate of failures is NaN where they say nothing."""

    failures: DemandRate
    unconfirmed: DemandRate
    planned: DemandRate
    is_assumed: Bools  # Nothing has failed, and the rate is that of one failure.
    has_left: Bools  # Units left service unfailed for no known cause, and are taken as planned removals.
    has_moved: Bools  # Spells ended without a failure or an overhaul, and are not.

    @classmethod
    def unknown(cls, size: int) -> "Removals":
        rate, no = DemandRate.known(np.full(size, np.nan)), np.zeros(size, dtype=bool)
        return cls(rate, rate, rate, no, no, no)


class _Future(NamedTuple):
    """For each population, by the outlook or the forecast."""

    failures: DemandRate
    service_per_year: Floats
    since: float  # Other removals go on at the rate that they have had from this day,
    served: Floats  # in this exposure.


class _UnitsOutOfService(PopulationStage):
    """Has the batches count the units that no longer run, for records that have no events to count."""

    def request(self, first: int, last: int) -> OutOfServiceRequest:
        return OutOfServiceRequest()


class FleetDemand:
    """The demand by the job's `outlook`, or without one by its forecast."""

    def __init__(self, base: FleetStage, outlook: PeriodsStage | None, keys: Stock, rows: StockRows) -> None:
        self._base, self._outlook, self._rows, self.fleet = base, outlook, rows, base.fleet
        self.basis, self.warnings = "outlook" if outlook else "forecast", list[str]()
        self._out_of_service = (
            _UnitsOutOfService(base)
            if self.fleet.kind == "lives" and not self.fleet.settings.has_events
            else None
        )
        if outlook:
            if keys.service_per_day is not None:
                self.warnings.append(
                    "service_per_day is not used, since the outlook has each unit's own pace."
                )
            return
        self._per_year = YEAR * service_per_day(base, keys, rows.listed[rows.of_population] >= 0)
        if not self.fleet.counts_units:
            self.warnings.append(
                "The totals have no count of units, so the stock takes each row as one unit. "
                "Give service_per_day under [stock] for all of a row's units together, or add a column count."
            )

    def _of_batches(self, name: str) -> Columns:
        columns = self._base.populations.by_name(self._base.batches.take_rows(name))[1]
        return {key: column[self.fleet.rank] for key, column in columns.items()}

    def _by_outlook(self, outlook: PeriodsStage) -> _Future:
        ahead, rank = outlook.ahead, self.fleet.rank
        years = ahead.days / YEAR
        failures = DemandRate.of_outlook(ahead.failures, ahead.excess, years)
        service = ratio(ahead.service.sum(axis=0), years.sum(axis=0))
        return _Future(failures.take(rank), service[rank], ahead.last_year, ahead.served[rank])

    def _by_forecast(self, tables: Frames, exposure: Floats) -> _Future:
        forecasts, demand = tables["forecasts"], Demand(**self._of_batches(DEMAND))
        failures = DemandRate.of_forecast(demand, forecasts.horizon.iloc[0] / self._per_year)
        running = forecasts.running.to_numpy(float)[self.fleet.rank]
        return _Future(failures, running * self._per_year, -np.inf, exposure)

    def _events(self, since: float) -> Columns:
        """Each row's removals without a failure from that day on, as far as a history has them."""
        counts: Columns = {name: np.zeros(len(self.fleet)) for name in ("unconfirmed", "planned", "moved")}
        for totals in self.fleet.event_totals(by_mode=False):
            is_recent = totals.get("day", np.inf) >= since
            for name in counts.keys() & totals.keys():
                counts[name] += np.bincount(totals["population"], totals[name] * is_recent, len(self.fleet))
        return {name: self._rows.summed(each) for name, each in counts.items()}

    def _of_units(self, values: Floats) -> Floats:
        """Each row's sum of something that all modes of the same units share, such as their exposure."""
        return self._rows.summed(values * (np.diff(self.fleet.group, prepend=-1) > 0))

    def removals(self, tables: Frames) -> Removals:
        failed, exposure = (
            tables["rates"][name].to_numpy(float)[self.fleet.rank] for name in ("failures", "exposure")
        )
        future = self._by_outlook(self._outlook) if self._outlook else self._by_forecast(tables, exposure)
        failed, failures = self._rows.summed(failed), DemandRate(*map(self._rows.summed, future.failures))
        exposure, served, per_year = map(self._of_units, (exposure, future.served, future.service_per_year))
        is_assumed = (failed == 0) & (failures.mean == 0) & (per_year > 0)
        counts = self._events(future.since)
        planned, left = DemandRate.of_count(counts["planned"], served, per_year), np.zeros(len(failed))
        if self._out_of_service:
            left = self._of_units(self._of_batches(OUT_OF_SERVICE)[OUT_OF_SERVICE]) - failed
            planned = DemandRate.of_count(left, exposure, per_year)
        return Removals(
            DemandRate.without_failures(exposure, per_year).where(is_assumed, failures),
            DemandRate.of_count(counts["unconfirmed"], served, per_year),
            planned,
            is_assumed,
            left > 0,
            counts["moved"] > 0,
        )
