"""Whether populations that differ in one column fail alike."""

import numpy as np

from ...shared.arrays import Segments, first_that_holds
from ...shared.life.logrank import log_rank
from ..messages.comparisons import Compared, CompareTask
from .batch import Batch


def compare(task: CompareTask) -> Compared:
    batch = Batch(task.batch)
    records = batch.records
    inspected = Segments(np.full(batch.size // task.members, task.members)).any(
        records.populations.any(records.interval)
    )
    columns = log_rank(
        records.at_midpoints() if inspected.any() else records, task.members, batch.options.confidence
    )
    causes = {
        "there is no other population to compare with": np.full(len(inspected), task.members == 1),
        "there are no failures": columns["failures"] == 0,
        "failures found at inspections have no order": inspected & (batch.options.intervals != "midpoint"),
        "no failure came while units of several populations were at risk": columns["degrees_of_freedom"] == 0,
    }
    untested = np.any(list(causes.values()), axis=0)
    tested = {name: np.where(untested, np.nan, values) for name, values in columns.items()}
    return Compared(tested | {"failures": columns["failures"], "reason": first_that_holds(causes)})
