"""Sends a task for each transfer, and adds its row to the table `predictions`."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from ....worker.errors import quoted
from ....worker.messages.fleet import TableRows
from ....worker.tasks.systems import Transfer, TransferAnswer, TransferTask
from ...execution.dispatch import Assignment, Round, assign
from ...store.frames import Frames, appended
from ..base import Context, Stage
from ..environment.schemas import PREDICTIONS
from ..environment.stage import EnvironmentStage, prediction_warnings
from ..fleet.stage import FleetStage
from .settings import TransferSection, TransferSettings


class TransferStage(Stage):
    schemas = (PREDICTIONS,)

    def __init__(self, base: FleetStage, sections: list[TransferSection]) -> None:
        base.require_ages("transfers")
        self._base, self.transfers = base, list[Transfer]()
        for number, section in enumerate(sections, 1):
            key = f"transfers[{number}]"
            lab = base.component_population(section.lab, f"{key}.from")
            field = base.component_population(section.field, f"{key}.to")
            self.transfers += [
                Transfer(lab, field, base.component_population(name, f"{key}.apply"))
                for name in section.apply
            ]
        self._answers: dict[Transfer, TransferAnswer] = {}

    def _assignment(self, transfer: Transfer) -> Assignment:
        task = TransferTask(
            transfer, self._base.options.confidence, self._base.sources(transfer.populations())
        )
        return assign(
            task, partial(self._answers.__setitem__, transfer), f"the transfer to {quoted(transfer.other)}"
        )

    def rounds(self, earlier: Frames) -> Iterator[Round]:
        yield Round("Transfers computed", len(self.transfers), map(self._assignment, self.transfers))

    def tables(self, earlier: Frames) -> Frames:
        populations = self._base.populations
        rows = [
            TableRows(np.array([populations.find(each.other)]), self._answers[each].prediction)
            for each in self.transfers
        ]
        predictions = populations.frame(PREDICTIONS, self._base.context.run_id, rows)
        if "predictions" in earlier:  # They follow the regressions' rows within each population.
            predictions = appended(earlier["predictions"], predictions, sort_by="population")
        return {"predictions": predictions}

    def result_warnings(self, tables: Frames) -> Iterable[str]:
        """Warnings about the predictions. Where the job has covariates, their stage gives those for the whole table."""
        return () if self._base.context.earlier(EnvironmentStage) else prediction_warnings(tables)


def plan(context: Context) -> TransferStage | None:
    base, keys = context.earlier(FleetStage), context.job.part(TransferSettings).transfers
    return TransferStage(base, keys) if base and keys else None
