"""A batch's rows as the lives of units, for the regression that gives each unit a hazard of its own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...shared.arrays import Bools, Ints
from ...shared.life.records import Records
from ...shared.life.recurrent import between_repairs
from ...shared.regression.adjustment import Adjustment
from ..messages.records import NO_UNIT, SentRecords


class UnitRows(NamedTuple):
    """The `records` by `unit_id`, age and count, whatever the order of the input. `source` is each one's sent row."""

    records: Records
    unit_id: Ints
    running: Bools
    source: Ints

    @classmethod
    def of(
        cls, sent: SentRecords, rows: Records, adjustment: Adjustment, *, at_midpoints: bool
    ) -> "UnitRows":
        covariates = adjustment.recoded(rows.covariates)
        source: Ints = np.arange(rows.populations.rows)
        running = ~rows.failed if sent.retired is None else ~rows.failed & ~sent.retired
        # A history's rows are spells of service already, and each unit's are in order.
        is_history = sent.units is not None
        if adjustment.repaired and not is_history:
            rows, source, running = between_repairs(
                replace(rows, covariates=np.vstack([rows.covariates[0], covariates]))
            )
        else:
            rows = replace(rows, covariates=covariates)
        if at_midpoints:
            rows = rows.rows_at_midpoints()
        unit_id = np.full(len(source), NO_UNIT) if sent.unit_id is None else sent.unit_id[source]
        keys = [] if is_history else [rows.lower, rows.count, rows.upper, rows.entry, *rows.covariates]
        order = rows.populations.order(unit_id.astype(float), *keys)
        return cls(rows.reordered(order), unit_id[order], running[order], source[order])
