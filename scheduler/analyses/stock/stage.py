"""Reads the list of parts, gives each its demand, and chooses the stock."""

from collections.abc import Iterator

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, first_that_holds, take_rows
from ....shared.stock.demand_rates import YEAR, DemandRate
from ....shared.stock.pipelines import StockLevels, levels_needed
from ....shared.stock.policies import StockPoint
from ....worker.errors import InputError, quoted
from ....worker.reading import InputFacts, PartsList, ReadContext
from ...store.frames import Frames, frame, frame_of_rows
from ..base import Context, Stage
from ..fleet.stage import FleetStage
from ..forecasts.stage import ForecastStage
from ..periods.schemas import OUTLOOK
from ..periods.stage import PeriodsStage
from .cautions import ASSUMED, IDLE, NO_DEMAND, NO_RECORDS, UNLISTED, cautions
from .demand import FleetDemand, Removals
from .parts import StockRows, naming_keys
from .schemas import STOCK, STOCK_CURVE, STOCK_TOTALS
from .settings import Stock, StockSettings

_MOST_LEVELS = 30_000_000  # of stock, over all parts


class StockStage(Stage):
    schemas = STOCK, STOCK_CURVE, STOCK_TOTALS

    def __init__(self, context: Context, keys: Stock) -> None:
        self._context, self._keys, self._base = context, keys, context.earlier(FleetStage)
        fleet = self._base.fleet if self._base else None
        by = [key.name for key in naming_keys(fleet)] if fleet else []
        self._parts = PartsList(
            keys.read_settings(context.job), by, ReadContext(context.scratch, context.reporter)
        )
        self._rows = StockRows.of(self._parts, fleet)
        self._listed = {name: self._rows.from_list(each) for name, each in self._parts.columns.items()}
        self._removals = Removals.unknown(len(self._rows))
        periods, self._demand = context.earlier(PeriodsStage), None
        outlook = periods if periods and OUTLOOK in periods.schemas else None
        if self._base and (outlook or context.earlier(ForecastStage)):
            self._demand = FleetDemand(self._base, outlook, keys, self._rows)
        elif np.isnan(self._listed["demand_per_year"]).all():
            raise self._no_demand()

    def _no_demand(self) -> InputError:
        remedy = 'Give the list a column demand_per_year, or name its own: demand_per_year = "COLUMN" under [stock].'
        if self._base:
            remedy += " To take the demand from the records, add "
            remedy += (
                "ahead = 12 under [periods]." if self._base.fleet.is_dated else "[forecast] with a horizon."
            )
        return InputError(self._parts.place, "nothing gives the demand for these parts", remedy)

    def _demands(self) -> tuple[Columns, DemandRate]:
        """The columns about each row's demand, and its yearly rate."""
        rows, listed, found = self._rows, self._listed, self._removals
        of_run, is_planned = ~np.isnan(found.failures.mean), ~np.isnan(listed["planned_per_year"])
        none = DemandRate.known(np.zeros(len(rows)))
        unplanned = found.failures.plus(found.unconfirmed)
        unplanned = unplanned.where(of_run, DemandRate.known(listed["demand_per_year"]))
        planned = DemandRate.known(listed["planned_per_year"]).where(
            is_planned, found.planned.where(of_run, none)
        )
        rate = unplanned.plus(planned)
        is_unknown = np.isnan(rate.mean)
        reasons = {
            UNLISTED: rows.listed < 0,
            NO_RECORDS: ~rows.has_records & (is_unknown | (self._base is not None)),
            NO_DEMAND: is_unknown,
            ASSUMED: found.is_assumed,
            IDLE: of_run & (rate.mean == 0),
        }
        bases = {self._demand.basis: of_run} if self._demand else {}
        columns: Columns = {
            "demand_per_year": rate.mean,
            "unconfirmed_per_year": np.where(of_run, found.unconfirmed.mean, np.nan),
            "planned_per_year": np.where(of_run | is_planned, planned.mean, np.nan),
            "basis": first_that_holds(bases | {"file": ~is_unknown}),
            "reason": first_that_holds(reasons),
        }
        return columns, rate

    def _stock_point(self, columns: Columns, rate: DemandRate, stocked: Bools) -> StockPoint:
        own = take_rows(columns, stocked)
        pipeline, moments = own["pipeline"], rate.take(stocked).moments()
        if not (needed := levels_needed(pipeline, moments[0] - 1)).sum() <= _MOST_LEVELS:
            raise InputError(
                self._parts.place,
                f"the parts have more than the limit of {_MOST_LEVELS:,} levels of stock to choose from",
                f"The most are of {quoted(self._rows.names[stocked][needed.argmax()])}, "
                f"with {pipeline[needed.argmax()]:.3g} units away. Check its demand and turnaround, or split the list.",
            )
        return StockPoint(
            StockLevels.of(pipeline, moments), own["demand_per_year"], own["price"], own["on_hand"]
        )

    def _chosen(self, point: StockPoint) -> tuple[Floats, dict[str, float]]:
        """The stock, and the row of `stock_totals`."""
        if self._keys.fill_rate:
            stock = uniform = point.for_fill_rate(self._keys.fill_rate)
            totals = point.totals(stock)
            others = {"optimal_cost": min(point.least_cost(totals["backorders"]), totals["cost"])}
        else:
            stock, least = point.for_budget(self._keys.budget or 0)
            totals = point.totals(stock)
            uniform = point.uniform_stock(totals["backorders"])
            others = {"optimal_cost": totals["cost"], "least_backorders": least}
        others |= {f"uniform_{name}": each for name, each in point.totals(uniform).items()}
        others["uniform_fill_rate"] = self._keys.fill_rate or point.achieved(uniform)["fill_rate"].min(
            initial=1
        )
        return stock, totals | others

    @np.errstate(all="ignore")
    def tables(self, earlier: Frames) -> Frames:
        if self._demand:
            self._removals = self._demand.removals(earlier)
        columns, rate = self._demands()
        columns |= {name: self._listed[name] for name in ("price", "turnaround_days", "on_hand")}
        years = columns["turnaround_days"] / YEAR
        columns["pipeline"] = columns["demand_per_year"] * years
        columns["pipeline_variance"] = columns["pipeline"] + rate.variance * years**2
        stocked = ~np.isnan(columns["pipeline"])
        point, run_id = self._stock_point(columns, rate, stocked), self._context.run_id
        stock, totals = self._chosen(point)
        for name, values in point.achieved(stock).items():
            columns[name] = np.full(len(stocked), np.nan)
            columns[name][stocked] = values
        return {
            "stock": frame(STOCK, run_id, columns, self._rows.keys(self._parts, self._base)),
            "stock_curve": frame(STOCK_CURVE, run_id, point.curve(totals["cost"])),
            "stock_totals": frame_of_rows(STOCK_TOTALS, run_id, [totals]),
        }

    def description(self) -> Iterator[str]:
        yield from self._parts.described()
        if self._base:
            yield f"Parts with records: {(self._rows.has_records & (self._rows.listed >= 0)).sum():,}"
        yield f"Demand: from the {self._demand.basis if self._demand else 'file'}"

    def warnings(self) -> list[str]:
        of_demand = self._demand.warnings if self._demand else []
        return [*self._parts.warnings, *self._rows.warnings(self._parts.place), *of_demand]

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        return cautions(tables, self._rows, self._listed, self._demand, self._removals)

    def inputs(self) -> list[InputFacts]:
        return self._parts.inputs

    def fingerprint(self) -> str:
        return self._parts.digest


def plan(context: Context) -> StockStage | None:
    keys = context.job.part(StockSettings).stock
    return StockStage(context, keys) if keys else None
