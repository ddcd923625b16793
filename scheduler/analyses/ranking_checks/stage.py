"""Chooses the cut-off, and joins what the batches found into the leading shares of the whole fleet."""

from collections.abc import Iterator

import numpy as np
import scipy

from ....shared.arrays import Columns, concat_rows
from ....shared.maintenance.ranking_check import SHARES, binned, leading
from ....worker.tasks.ranking_checks import AS_RANKED, BY_AGE, RankingCheckRequest
from ...presentation.wording import figure
from ...store.frames import Frames, frame
from ..base import Context
from ..fleet.batches import Effort
from ..fleet.stage import FleetStage, PopulationStage
from ..periods.period_rows import dates
from ..risks.stage import RiskStage
from .schemas import RANKING_CHECKS
from .sentences import first_units

_MOST_HELD_BACK = 1 / 3  # of the time that the records cover
_FAR_OFF = 1.5  # as a ratio of the stated to the actual failures
_UNLIKELY = 0.01  # as the p-value of the actual ones


class RankingCheckStage(PopulationStage):
    schemas = (RANKING_CHECKS,)

    def __init__(self, base: FleetStage, horizon: float) -> None:
        super().__init__(base)
        first, last, as_of, _ = self.fleet.span()
        end = last if np.isnan(as_of) else as_of
        days = np.fmin(horizon / self.fleet.age_per_day, (end - first) * _MOST_HELD_BACK)
        self._request = RankingCheckRequest(float(np.floor(end - days)), end, horizon)

    def effort(self) -> Effort:
        return Effort(per_record=2)

    def request(self, first: int, last: int) -> RankingCheckRequest:
        return self._request

    def _leading(self, name: str) -> Columns:
        bins = concat_rows([part.columns for part in self.base.batches.take_rows(name)])
        return bins and leading(binned(bins.pop("rank"), bins))

    def tables(self, earlier: Frames) -> Frames:
        columns, adjusted = self._leading(BY_AGE), self._leading(AS_RANKED)
        if adjusted:
            columns = adjusted | {"by_age_alone": columns["actual"]}
        if columns:
            columns |= {"cutoff": dates(np.full(len(SHARES), self._request.cutoff)), "share": SHARES}
        return {"ranking_checks": frame(RANKING_CHECKS, self.context.run_id, columns)}

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        row = first_units(tables)
        if row is None or row.stated / _FAR_OFF <= row.actual <= row.stated * _FAR_OFF:
            return
        is_high = row.stated > row.actual
        tail = (
            scipy.special.gammaincc(row.actual + 1, row.stated)
            if is_high
            else scipy.special.gammainc(row.actual, row.stated)
        )
        if tail < _UNLIKELY:
            yield (
                f"The chances of the units most at risk may be too {'high' if is_high else 'low'}: at a past cut-off, "
                f"{figure(row.stated)} failures were stated where {row.actual:,.0f} came (see ranking_checks)."
            )


def plan(context: Context) -> RankingCheckStage | None:
    risks = context.earlier(RiskStage)
    return RankingCheckStage(risks.base, risks.horizon) if risks and risks.fleet.keeps_dates else None
