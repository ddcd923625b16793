"""Reads the service that is planned for each asset, from a table like that of [usage]."""

from dataclasses import replace

import numpy as np

from ...shared.arrays import Floats
from ...shared.periods.service import PlannedService
from ..errors import InputError, counted, listed
from ..messages.read_settings import ReadSettings
from .cells.dictionaries import Dictionary, matching_names
from .cells.window import written
from .grouping.event_store import SharedDictionaries
from .grouping.task_runner import ReadContext
from .histories.history import History
from .histories.meters import usage_scale
from .histories.row_audit import RowAudit
from .section import SectionInput

_AS_A_TABLE = (
    "A plan takes the keys of [usage] in a table [periods.usage]. "
    'That table, with its path, takes the place of any usage = "…" under [periods].'
)


class UsagePlan:
    """The planned service of the assets whose meters age the lives of a `history`."""

    def __init__(self, settings: ReadSettings, history: History, context: ReadContext) -> None:
        self.input, ids = SectionInput(settings, context), Dictionary(merge=settings.merge_groups)
        try:
            self.scan = self.input.read(settings, SharedDictionaries(ids, [], 0))
        except InputError as error:
            raise InputError(error.place, error.cause, f"{error.remedy} {_AS_A_TABLE}".strip()) from None
        assert self.scan.event_store
        try:
            if self.scan.rows_rejected == self.scan.rows_kept:
                self.input.review()  # which nearly always has a better message
                raise InputError(self.input.place, "none of the rows can be used")
            names, rows = ids.spellings()[0], self.scan.event_store.rows(0, len(ids))
            audit = RowAudit({settings.section: self.scan}, np.array(names, dtype=object))
            self._scale = usage_scale(rows, range(len(ids)), audit, self.input.place)
        finally:
            self.scan.close()
        self.warnings, self.account = self.input.review(), audit.account()
        unit, of_ages = self.scan.code_book().unit, history.code_book.unit
        if unit and of_ages and unit != of_ages:
            cause = f"the planned service is in {unit}, but the ages are in {of_ages}"
            raise InputError(self.input.place, cause, f"Give it in {of_ages}.")
        self._meter_names, self._in_service = history.meters()
        self._planned = matching_names(self._meter_names, names, merge=settings.merge_groups)
        if unknown := sorted(set(names) - {names[index] for index in self._planned if index >= 0}):
            self.warnings.append(
                f"{self.input.place}: the outlook leaves out {counted(len(unknown), 'asset')} "
                f"that the records do not have: {listed(unknown, 5)}."
            )

    def within(self, edges: Floats) -> tuple[PlannedService, list[str]]:
        """The plan for each of the history's meters between these dates, and a warning if it has gaps."""
        readings, gaps = self._scale.readings, self._scale.days_unknown
        assert gaps
        planned = np.flatnonzero((self._planned >= 0) & (readings.sizes[self._planned] > 0))
        totals = np.zeros((2, len(edges), len(self._planned)))
        for total, meters in zip(totals, (readings, replace(gaps, total=gaps.date - gaps.total))):
            total[:, planned] = [
                meters.at(self._planned[planned], np.full(len(planned), day)) for day in edges
            ]
        plan = PlannedService(*np.diff(totals, axis=1))
        short = self._in_service[plan.days.sum(axis=0)[self._in_service] < edges[-1] - edges[0] - 1]
        names = sorted(self._meter_names[meter] for meter in short)
        warning = (
            f"{self.input.place} does not cover all of {written(np.floor(edges[0]))} to {written(edges[-1] - 1)} for "
            f"{counted(len(names), 'asset')} in service: {listed(names, 5)}. For the rest, each keeps its recent pace. "
            "If it will stand still, plan 0."
        )
        return plan, [warning] * bool(names)
