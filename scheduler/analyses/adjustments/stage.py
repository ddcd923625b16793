"""Tells each batch what to adjust its predictions for. Where there are pools, it first has them learn the effects."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np
from msgspec import structs

from ....shared.regression.adjustment import Adjustment
from ....shared.regression.conditions import covariate_of_terms
from ....shared.regression.shrinkage import EffectPriors, Evidence, PoolEffects
from ....worker.errors import InputError, counted
from ....worker.messages.fleet import Adjusting, FleetTask
from ....worker.reading import Fleet
from ....worker.tasks.adjustments import AdjustmentsRequest, EvidenceAnswer, EvidenceTask
from ...execution.dispatch import Round
from ...presentation.wording import about
from ...store.frames import Frames
from ..base import Context
from ..fleet.batches import Effort
from ..fleet.stage import FleetStage, PopulationStage
from ..pools.stage import PoolStage
from .schemas import ADJUSTMENTS
from .settings import AdjustmentSettings

_NOTABLE_FRAILTY = 0.1  # as a variance
_MOST_STEPS = 8  # of a pool's search, each of which is a round of tasks
# The scheduler holds an information matrix for each population during that search.
_MOST_CELLS = 100_000_000


def _levels(fleet: Fleet) -> list[dict[str, int] | None]:
    """For each covariate that is a category, its levels in order with their codes. An empty cell is no level."""
    labels = (column.levels for column in fleet.code_book.covariates)
    return [
        None
        if each is None
        else dict(sorted((level, code) for code, level in enumerate(each.spellings()[0]) if level))
        for each in labels
    ]


def _why_no_history(fleet: Fleet) -> str | None:
    if not fleet.has_ids:
        return f"the records name no units. Name that column under [data]: {fleet.settings.spell('id', 'COLUMN')}"
    if fleet.kind == "lives" and "count" in fleet.scan.column_map.roles and not fleet.history:
        return "a row may stand for several units. Give each life a row, and leave the counts out."
    if fleet.settings.history_kind == "latest" or fleet.repeated_ids == 0:
        return "each unit has one life only. It needs repairable units, or positions or serials with several lives."
    return None


class AdjustmentStage(PopulationStage):
    """`levels` has the labels of each covariate that applies, or None if it is a number."""

    schemas = (ADJUSTMENTS,)

    def __init__(self, base: FleetStage, adjust: list[str], pools: PoolStage | None) -> None:
        super().__init__(base)
        fleet, self._place = self.fleet, self.context.job.origin.place("forecast.adjust")
        if not fleet.has_ages:
            raise InputError(
                self._place, "this needs records of single units, and these are totals", "Leave it out."
            )
        base.require_countable_failures()
        levels = _levels(fleet) if "covariates" in adjust else []
        self.levels = [None if each is None else list(each) for each in levels]
        self._no_history = _why_no_history(fleet) if "history" in adjust else None
        codes = [None if each is None else list(each.values()) for each in levels]
        self._adjustment = Adjustment(
            codes, "history" in adjust and not self._no_history, fleet.kind == "recurrent"
        )
        self._covariate = covariate_of_terms(self._adjustment.levels)
        self._pools = pools if pools and pools.has_pool else None
        self._priors: EffectPriors | None = None
        if self._pools and len(fleet) * (len(self._covariate) + 2) ** 2 > _MOST_CELLS:
            terms = counted(len(self._covariate), "term")
            cause = f"{counted(len(fleet), 'population')} are too many to pool the effects of {terms}"
            raise InputError(self._place, cause, "Split the job, or use fewer covariates or levels.")

    def effort(self) -> Effort:
        return Effort(per_record=3 * (len(self._covariate) + 2))

    def _adjusting(self, first: int, last: int) -> Adjusting:
        if self._pools is None or self._priors is None:
            return Adjusting(self._adjustment)
        return Adjusting(self._adjustment, self._priors.take(self._pools.pool[first:last]))

    def preparation(self) -> Iterator[Round]:
        pools, answers = self._pools, dict[int, EvidenceAnswer]()
        if pools is None:
            return

        def task(first: int, last: int) -> EvidenceTask:
            records = self.fleet.records_to_send(first, last)
            return EvidenceTask(
                records, self.base.options, pools.information(first, last), self._adjusting(first, last)
            )

        search = PoolEffects.start(self._covariate, pools.members.count)
        for step in range(1, _MOST_STEPS + 1):
            self._priors = search.priors
            yield self.base.batches.round(f"Effects pooled, step {step}", task, answers.__setitem__)
            parts = [answers.pop(first).evidence for first in sorted(answers)]
            joined = (
                np.concatenate([getattr(part, each.name) for part in parts], axis=-1)
                for each in fields(Evidence)
            )
            search = search.after(
                Evidence(*(each.take(pools.order, axis=-1) for each in joined)), pools.members
            )
            if search.is_settled.all():
                break
        self._priors = search.priors

    def request(self, first: int, last: int) -> AdjustmentsRequest:
        return AdjustmentsRequest()

    def added_to(self, task: FleetTask, first: int, last: int) -> FleetTask:
        return structs.replace(super().added_to(task, first, last), adjusting=self._adjusting(first, last))

    def warnings(self) -> Iterator[str]:
        if self._no_history:
            yield f"{self._place}: history is not applied, because {self._no_history}"

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        rows = tables["adjustments"]
        see = " (see reason in risks)" if "risks" in tables else ""
        doubts = {
            "incomplete_records": (
                "A covariate is missing from {}, which the table effects leaves out",
                "record",
            ),
            "unknown_units": (
                "No covariate is applied to {}, since a value is missing or its level has had no failure"
                + see,
                "running unit",
            ),
            "extrapolated_units": (
                "A value far outside the data is taken as the nearest within them for {}" + see,
                "running unit",
            ),
        }
        for column, (text, noun) in doubts.items():
            yield from about(
                rows.population, rows[column] > 0, text.format(counted(rows[column].sum(), noun))
            )
        yield from about(
            rows.population, rows.reason.notna(), "No regression could be fitted, so all units count alike"
        )
        if "effects" in tables:
            text = "Units differ beyond their covariates, so the bounds in the table effects are too narrow"
            yield from about(rows.population, rows.frailty_variance > _NOTABLE_FRAILTY, text)


def plan(context: Context) -> AdjustmentStage | None:
    base, adjust = context.earlier(FleetStage), context.job.part(AdjustmentSettings).adjust
    return AdjustmentStage(base, adjust, context.earlier(PoolStage)) if base and adjust else None
