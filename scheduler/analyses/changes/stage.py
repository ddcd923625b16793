"""Sends the previous run's baselines out with each batch, and raises an alert where failures have jumped since."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from ....shared.maintenance.change_detection import discoveries
from ....worker.errors import counted, quoted
from ....worker.messages.fleet import TableRows
from ....worker.tasks.changes import ChangesRequest
from ...presentation.wording import figure
from ...store.frames import Frames
from ..base import Alert, Context
from ..fleet.stage import FleetStage, PopulationStage
from .schemas import BASELINES, CHANGES


class ChangeStage(PopulationStage):
    schemas = CHANGES, BASELINES

    @cached_property
    def _previous(self) -> TableRows | None:
        """The previous run's rows for the populations that still exist, in tonight's order."""
        last_run = self.context.previous("runs")
        if last_run is None or last_run.unit.fillna("").iloc[0] != (self.fleet.unit or ""):
            return None
        previous = self.context.previous("baselines")
        if previous is None:
            return None
        codes, names = pd.factorize(previous.population)
        indices = [self.populations.index(name) for name in names]
        population_index = np.array([-1 if index is None else index for index in indices], dtype=np.int64)[
            codes
        ]
        order = np.argsort(population_index, kind="stable")
        order = order[population_index[order] >= 0]
        # An earlier release's table lacks the parameters of later families.
        columns, previous = {}, previous.reindex(columns=[name for name, _ in BASELINES.names()])
        for name, kind in BASELINES.names():
            column = previous[name].fillna("") if kind == "text" else previous[name].astype(float)
            columns[name] = column.to_numpy()[order]
        return TableRows(population_index[order], columns)

    def request(self, first: int, last: int) -> ChangesRequest:
        return ChangesRequest(self._previous.between(first, last) if self._previous else None)

    def alerts(self, tables: Frames) -> Iterator[Alert]:
        changes = tables["changes"]
        for row in changes[discoveries(changes.p_value.to_numpy())].to_dict("records"):
            message = (
                f"{quoted(row['population'])} has had {counted(row['new_failures'], 'failure')} "
                f"since the previous run, whose fit expected {figure(row['expected_failures'])}."
            )
            yield Alert("change", row["population"], message)


def plan(context: Context) -> ChangeStage | None:
    base = context.earlier(FleetStage)
    return ChangeStage(base) if base else None
