"""Gives each population its costs, and asks each batch for its replacement ages and plans."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....shared.arrays import Floats
from ....worker.tasks.replacement import OWN_AGES, Costs
from ...presentation.wording import about
from ...store.frames import Frames
from ..base import Context
from ..fleet.stage import FleetStage, PopulationStage
from .schemas import PLANS, REPLACEMENTS
from .settings import Replacement, ReplacementSettings

_PERIODS = 10  # in a planning life, unless the job says otherwise
_BEYOND = 1.5  # times the oldest age in the records


class ReplacementStage(PopulationStage):
    schemas = REPLACEMENTS, PLANS

    def __init__(self, base: FleetStage, section: Replacement) -> None:
        super().__init__(base)
        planned_cost, failure_cost, repair_time, planned_time = (
            self.populations.each(getattr(section, key), f"replacement.{key}")[0]
            for key in ("planned_cost", "failure_cost", "repair_time", "planned_time")
        )
        # A lognormal repair time is given by its median. Only its mean bears on long-run availability.
        repair_time *= math.exp(section.repair_sigma**2 / 2)
        planned_time = np.where(np.isnan(planned_time), repair_time, planned_time)
        self._costs = Costs(planned_cost, failure_cost, planned_time, repair_time, _period_ends(section))

    def request(self, first: int, last: int) -> Costs:
        return self._costs.between(first, last)

    def tables(self, earlier: Frames) -> Frames:
        tables = super().tables(earlier)
        if "risks" in earlier:
            own = self.populations.by_name(self.base.batches.take_rows(OWN_AGES))[1].get("optimal_age")
            tables["risks"] = _with_overdue(earlier["risks"], tables["replacements"], own)
        return tables

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        if "mcf" not in tables:
            return
        rows = tables["replacements"]
        oldest = tables["mcf"].groupby("population", observed=True).age.max()
        is_beyond = rows.optimal_age > _BEYOND * oldest.reindex(rows.population).fillna(0).to_numpy()
        text = "The economic life is well past the oldest age at a repair, so it rests on the power law holding there"
        yield from about(rows.population, is_beyond, text)
        if self.fleet.history and self.fleet.history.assumes_starts and rows.optimal_age.notna().any():
            yield (
                "The economic life holds only if the units were new at observed_from. "
                "Give their dates of commissioning as installed under [assets]."
            )


def _with_overdue(risks: pd.DataFrame, decided: pd.DataFrame, own: Floats | None) -> pd.DataFrame:
    """Mark the running units that have reached their `own` replacement age, or else their population's."""
    limit = (
        decided.optimal_age.fillna(np.inf).where(decided.policy.notna()).set_axis(list(decided.population))
    )
    of_unit = limit.reindex(risks.population.cat.categories).to_numpy()[risks.population.cat.codes]
    of_unit = of_unit if own is None else np.where(np.isfinite(of_unit), own, of_unit)
    return risks.assign(
        optimal_age=np.where(np.isinf(of_unit), np.nan, of_unit),
        overdue=pd.arrays.BooleanArray(risks.age.to_numpy() >= of_unit, np.isnan(of_unit)),
    )


def _period_ends(section: Replacement) -> Floats | None:
    if section.life is None:
        return None
    period = section.period or section.life / _PERIODS
    periods = math.ceil(section.life / period * (1 - 1e-12))
    return np.append(period * np.arange(1, periods), section.life)


def plan(context: Context) -> ReplacementStage | None:
    base, keys = context.earlier(FleetStage), context.job.part(ReplacementSettings).replacement
    return ReplacementStage(base, keys) if base and keys else None
