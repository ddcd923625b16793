"""The form in which records travel from the reader to the tasks."""

from typing import Literal

import numpy as np

from ...shared.arrays import Bools, Floats, Ints
from ...shared.life.dated_lives import DatedLives
from ...shared.life.records import Records
from .codec import Message

RecordKind = Literal["lives", "recurrent", "totals", "demands"]
NO_UNIT = 0  # the `unit_id` of a row that names none


class SentRecords(Message, frozen=True):
    """The core's `Records`, less the columns that hold only their default. `kind` says what a row is:

    - lives: a record, with any covariates;
    - recurrent: a failure or the end of observation, with the unit's number as its covariate;
    - totals or demands: the exposure as `lower`, the failures as its covariate, and the units as `count`.

    Where every age is exact, `failed` takes the place of `upper` at an eighth of its size.

    `retired` marks the rows whose units no longer run, although they may not have failed. `units` has the real
    units of each population, where one unit may have several rows.
    """

    kind: RecordKind
    sizes: Ints
    lower: Floats
    upper: Floats | None = None
    failed: Bools | None = None
    entry: Floats | None = None
    count: Floats | None = None
    covariates: Floats | None = None
    retired: Bools | None = None
    units: Floats | None = None
    unit_id: Ints | None = None  # the same for all rows of one id and position, where the job keeps it
    dated: DatedLives | None = None  # the same lives with their dates, where the job keeps them
    meters: Ints | None = None  # for each meter of those lives, its number among all of the fleet
    stored: bytes | None = None  # Where there are no rows here: how a worker fetches them from the exchange.

    def __post_init__(self) -> None:
        rows = int(self.sizes.sum())
        ages = self.lower, self.upper, self.entry
        for column in (*ages, self.failed, self.count, self.covariates, self.retired, self.unit_id):
            if column is not None and column.shape[-1:] != (rows,):
                raise ValueError(
                    f"the populations have {rows} rows, and a column has the shape {column.shape}"
                )

    def unpacked(self) -> Records:
        upper = self.upper
        if upper is None:
            failed = np.zeros(len(self.lower), dtype=bool) if self.failed is None else self.failed
            upper = np.where(failed, self.lower, np.inf)
        return Records.of(self.sizes, self.lower, upper, self.entry, self.count, self.covariates)
