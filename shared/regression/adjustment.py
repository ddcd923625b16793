"""What a job adjusts its predictions for, and the way from its records to a `UnitRegression`."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..life.records import Records
from .unit_regression import Baseline, UnitRegression


@dataclass(frozen=True)
class Adjustment:
    """`level_codes` has, for each covariate that applies, the reader's codes of its levels; for a number, none."""

    level_codes: list[list[int] | None]
    history: bool
    repaired: bool

    @property
    def levels(self) -> list[int]:
        return [len(codes or ()) for codes in self.level_codes]

    def recoded(self, covariates: Floats) -> Floats:
        """The covariates that apply, with each level as its place in `level_codes`, or NaN if it has none there."""
        # The first covariate of repairable units is their number.
        values = covariates[int(self.repaired) :][: len(self.level_codes)].copy()
        for row, codes in zip(values, self.level_codes):
            if codes is not None:
                known = ~np.isnan(row)
                given = row[known].astype(np.int64)
                places = np.full(max([*codes, given.max(initial=0)]) + 1, np.nan)
                places[codes] = np.arange(len(codes))
                row[known] = places[given]
        return values

    def regression(self, records: Records, unit_id: Ints, baseline: Baseline) -> UnitRegression:
        """For `recoded` records in which each unit's rows follow each other. A row with the id 0 stands alone."""
        ids = np.where(unit_id > 0, unit_id, -np.arange(len(unit_id))) if self.history else None
        return UnitRegression(records, self.levels, ids, baseline, repaired=self.repaired)
