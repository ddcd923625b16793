"""Has the batches count each period and replay the past, and then learns the outlook from all of them together."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from msgspec import structs

from ....shared.arrays import Columns, Ints
from ....shared.periods.counts import PeriodCounts
from ....shared.periods.learning import forecasts
from ....shared.periods.replay import AgeForecast, cutoffs
from ....shared.periods.service import PlannedService
from ....shared.periods.trends import trends
from ....worker.messages.codec import encode
from ....worker.messages.fleet import FleetTask
from ....worker.reading import written
from ....worker.tasks.periods import PeriodsRequest
from ...presentation.wording import about, percent
from ...store.frames import Frames, frame
from ...store.schemas import Table
from ..base import Alert, Context
from ..fleet.batches import Effort
from ..fleet.stage import FleetStage, PopulationStage
from .outlook_rows import NO_BACKTEST, NOT_IN_SERVICE, TOO_LITTLE_PAST, Ahead, outlook_rows
from .period_rows import event_amounts, period_rows, trend_rows
from .schemas import BACKTESTS, OUTLOOK, PERIODS, TRENDS
from .sentences import trend_sentence, trends_in
from .settings import Periods, PeriodsSettings
from .span import calendar_of

# The share of a period's service that may lie after the meters' last readings, without a warning.
_MOST_UNRECORDED = 0.05


class PeriodsStage(PopulationStage):
    has_urgent_alerts = True
    ahead: Ahead  # once it has made its tables, if those include the outlook

    def __init__(self, base: FleetStage, keys: Periods) -> None:
        super().__init__(base)
        self._keys, (self._calendar, self._warnings) = keys, calendar_of(base.fleet, keys)
        self.schemas = [PERIODS, TRENDS, *[OUTLOOK, BACKTESTS] * bool(keys.ahead)]
        self._plan: PlannedService | None = None
        if self.fleet.plan:
            calendar = self._calendar
            self._plan, warnings = self.fleet.plan.within(
                np.append(calendar.now, calendar.edges[calendar.size :])
            )
            self._warnings += warnings

    def effort(self) -> Effort:
        replays = len(cutoffs(self._calendar)) if self._keys.ahead else 0
        return Effort(per_record=2 + 2 * replays)

    def added_to(self, task: FleetTask, first: int, last: int) -> FleetTask:
        meters = task.records.meters
        plan = self._plan.take(meters) if self._plan and meters is not None else None
        request = PeriodsRequest(self._calendar, self._keys.ahead, plan)
        return structs.replace(task, requests=(*task.requests, encode(request)))

    def _arrays(self, name: str) -> Columns:
        """Join the batches' arrays, with the populations by name, so that no sum depends on the order of the rows."""
        parts = [part.columns for part in self.base.batches.take_rows(name)]
        return {
            key: np.concatenate([part.pop(key) for part in parts], axis=-1).take(
                self.fleet.in_name_order, axis=-1
            )
            for key in list(parts[0])
        }

    def _frame(self, table: Table, by_name: Ints, columns: Columns) -> pd.DataFrame:
        return frame(
            table, self.context.run_id, columns, self.populations.keys(self.fleet.in_name_order[by_name])
        )

    @np.errstate(all="ignore")
    def tables(self, earlier: Frames) -> Frames:
        fleet, calendar, confidence = self.fleet, self._calendar, self.base.options.confidence
        counts, others = PeriodCounts(**self._arrays("period_counts")), self._arrays("period_others")
        amounts, recorded = event_amounts(fleet, calendar), others["recorded"]
        last = max(calendar.complete - 1, 0)
        if (short := 1 - recorded[last].sum() / counts.exposure[last].sum()) > _MOST_UNRECORDED:
            self._warnings.append(
                f"The {calendar.every} from {written(calendar.edges[last])} lacks about {percent(short)} of its "
                "service, which came after the last readings or usage. So its rates are too high until you add later "
                "ones. The trend test and the outlook take that service at each asset's recent pace."
            )
        are_demands = fleet.kind == "demands"
        rows = {
            PERIODS: period_rows(
                counts,
                recorded,
                amounts,
                calendar,
                self._keys,
                confidence=confidence,
                are_demands=are_demands,
            ),
            TRENDS: (
                np.arange(len(fleet)),
                trend_rows(trends(counts, others["shape_variance"], calendar), calendar),
            ),
        }
        if self._keys.ahead:
            by_age = AgeForecast(**self._arrays("age_forecast"))
            rows[OUTLOOK], rows[BACKTESTS], self.ahead = outlook_rows(
                forecasts(by_age, counts.failures, counts.exposure, calendar, has_modes=fleet.has_modes),
                by_age,
                counts,
                amounts["unconfirmed"],
                calendar,
                confidence=confidence,
                has_ages=fleet.has_ages,
            )
        return {table.name: self._frame(table, *each) for table, each in rows.items()}

    def warnings(self) -> list[str]:
        return self._warnings

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        if self._keys.ahead:
            rows = tables["outlook"].query("step == 1")
            alone = "age" if self.fleet.has_ages else "a constant rate"
            yield from about(
                rows.population,
                rows.basis.str.endswith(TOO_LITTLE_PAST),
                f"There is too little past to learn from, so the outlook rests on {alone} alone "
                "and its bounds may be too narrow",
            )
            idle = rows.basis == NOT_IN_SERVICE
            for text in about(
                rows.population,
                idle,
                "Nothing is in service or going to serve, so no more failures are expected",
            ):
                yield text + (
                    " If the last removals only mark the end of the export, set as_of to the day before them."
                    if idle.all()
                    else ""
                )
            yield from about(
                rows.population,
                rows.reason.notna() & (rows.reason != NO_BACKTEST),
                "Too many back-tests fell outside their bounds to rely on the outlook (see reason in outlook)",
            )

    def alerts(self, tables: Frames) -> Iterator[Alert]:
        for row in trends_in(tables["trends"]).to_dict("records"):
            yield Alert("trend", row["population"], trend_sentence(row))


def plan(context: Context) -> PeriodsStage | None:
    base, keys = context.earlier(FleetStage), context.job.part(PeriodsSettings).periods
    return PeriodsStage(base, keys) if base and keys else None
