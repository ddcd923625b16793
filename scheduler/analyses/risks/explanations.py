"""The columns of `risks` that say what each unit is adjusted by, with the names of the covariates and their levels."""

from collections.abc import Sequence

import numpy as np

from ....shared.arrays import Columns
from ....shared.regression.design import untransformed
from ....worker.messages.read_settings import Covariate
from ....worker.tasks.risks import FAR_OUT, MISSING, REASONS, UNFAILED_LEVEL
from ...store.frames import Values, coded

_REASONS = {
    MISSING: "its {} is missing, so it takes its population's figure for the covariates",
    UNFAILED_LEVEL: "no unit with its {} has failed, so it takes its population's figure for the covariates",
    FAR_OUT: "its {} is far outside the data, and is taken as the nearest value within them",
}


def named(
    figures: Columns, covariates: Sequence[Covariate], levels: Sequence[list[str] | None]
) -> dict[str, Values]:
    """The workers' `figures`, with names in place of numbers. `levels` has those of each covariate that applies."""
    columns: dict[str, Values] = dict(figures)
    if "reason" in figures:
        reasons = [_REASONS[reason].format(each.name) for each in covariates for reason in REASONS]
        columns["reason"] = coded(figures["reason"], [None, *reasons])
    for number, (covariate, labels) in enumerate(zip(covariates, levels)):
        factors, values = (
            np.asarray(columns.pop(f"{name} {number}", [])) for name in ("multiplier", "value")
        )
        if labels is None:
            columns[f"value_{covariate.name}"] = untransformed(values, covariate.transform)
        else:
            columns[f"level_{covariate.name}"] = coded(
                np.nan_to_num(values, nan=-1).astype(np.int8), [*labels, None]
            )
        columns[f"multiplier_{covariate.name}"] = factors
    return columns
