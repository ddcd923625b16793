"""Whether the best intervals of the previous run still meet the limits at tonight's rates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....shared.safety.sweep import MEASURES
from ....worker.tasks.sweeps import ScenarioAnswer, ScenarioTask
from ...execution.dispatch import Assignment, assign
from ...jobs.models.model import SafetyModel
from ...presentation.wording import against
from .sampling import Sampler
from .wording import MEASURE_WORDS, chance, intervals


class PreviousBest:
    """`violation` says how those intervals miss a limit, if they do."""

    def __init__(self, model: SafetyModel, best: pd.DataFrame) -> None:
        """`best` are the model's best rows of the previous run's `scenarios`."""
        self._model, self.violation = model, ""
        names = [f"interval_{name}" for name in model.intervals]
        offsets = {f"offset_{name}": steps[0] for name, steps in model.offsets.items()}
        rows = best[best.reindex(columns=names).notna().all(axis=1) & (best.rate_set <= model.rate_sets)]
        self._timings, self._rate_sets = rows.filter([*names, *offsets]), rows.rate_set.to_numpy(np.int64) - 1
        self._every = rows.reindex(columns=names).to_numpy(np.int64).T
        self._offset = rows.reindex(columns=list(offsets)).fillna(offsets).to_numpy(np.int64).T

    def _missed(self, row: int, how: str) -> None:
        self.violation = (
            f"the previous run's best intervals, {intervals(self._timings.iloc[row])}, no longer meet {how}"
        )

    def assignments(self, sampler: Sampler, subject: str) -> Iterator[Assignment | None]:
        model = self._model
        if model.assurance:
            yield from self._drawn(sampler, model.assurance)
        elif len(self._rate_sets):
            scenarios = model.scenarios(self._every, self._offset, self._rate_sets)
            yield assign(ScenarioTask(model.structure, scenarios, model.costs, 0.0), self._accept, subject)

    def _drawn(self, sampler: Sampler, assurance: float) -> Iterator[Assignment | None]:
        for row, rate_set in enumerate(self._rate_sets.tolist()):
            values = yield from sampler.values(
                self._every[:, [row]], self._offset[:, [row]], sampler.sets(rate_set)
            )
            if (met := (np.fmax.reduce(sampler.ratios(values)) <= 1).mean()) < assurance:
                self._missed(
                    row, f"the target: a chance of {chance(met, assurance)} against {100 * assurance:g}%"
                )
                return

    def _accept(self, answer: ScenarioAnswer) -> None:
        limits = self._model.limit_table
        ratios = np.nan_to_num(answer.risks / limits[:, :, None])
        condition, measure, row = map(int, np.unravel_index(ratios.argmax(), ratios.shape))
        if ratios.max() > 1:
            value, limit = against(answer.risks[condition, measure, row], limits[condition, measure], 3)
            risk = f"{MEASURE_WORDS[MEASURES[measure]]} {value}"
            of = self._model.of_condition(condition)
            self._missed(row, f"the target{of}: {risk} against {limit}")
