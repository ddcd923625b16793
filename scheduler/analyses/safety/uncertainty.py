"""What the draws say of a model's scenarios: how likely each is to meet its limits, and what causes the doubt."""

from collections.abc import Iterator

import numpy as np

from ....shared.arrays import Columns, Floats, Ints, blocks, concat_rows
from ....shared.safety.sweep import MEASURES
from ....shared.safety.uncertainty import assured, summary, variance_shares
from ...execution.dispatch import Assignment
from .sampling import Sampler
from .scenario_sets import FullGrid, SearchResults

_CURVE = np.arange(1, 200) / 200  # the chances at which a distribution is listed


class Uncertainty:
    """The results of the draws. Those by condition have NaN without a limit, and a last row for all conditions.

    `chances` are those of meeting the limits. With an assurance, `margins` has the ratio to the nearest limit, and
    `risks` the measures, that are not exceeded with that chance.
    """

    def __init__(self, sampler: Sampler, grid: FullGrid | SearchResults, points: Floats) -> None:
        """`points` are the measures at the point values: (conditions, measures, scenarios)."""
        self._sampler, self._grid, self._points = sampler, grid, points
        self.chances: Floats = np.full((len(points) + 1, len(grid)), np.nan)
        self.margins = self.chances.copy()
        self.risks = points.copy()
        self._summaries: dict[str, Floats] = {}  # (scenarios, judged)
        self._last: tuple[Ints, Floats]  # the scenarios that were computed last, and their values
        self._explained: dict[str, Columns] = {}

    def assignments(self, known: list[Floats]) -> Iterator[Assignment | None]:
        """`known` are the values of each set of rates, if a search has computed them already."""
        sampler, first = self._sampler, 0
        for rate_set, count in enumerate(np.bincount(self._grid.rate_sets(np.arange(len(self._grid))))):
            sets = sampler.sets(rate_set)
            for numbers in blocks(np.arange(first, first + count), 1, sampler.at_once):
                if known:
                    values = known[rate_set][:, numbers - first]
                else:
                    values = yield from sampler.values(*self._grid.timing(numbers), sets)
                self._add(numbers, values)
                self._last = numbers, values
            first += count

    def explaining(self, number: int) -> Iterator[Assignment | None]:
        """The tasks for the distributions and the importance of the inputs in the scenario with this index."""
        numbers, values = self._last
        if number not in numbers:
            numbers = np.array([number])
            sets = self._sampler.sets(int(self._grid.rate_sets(numbers)[0]))
            values = yield from self._sampler.values(*self._grid.timing(numbers), sets)
        self._explain(number, values[:, number - numbers[0]])

    def _add(self, numbers: Ints, values: Floats) -> None:
        sampler, assurance = self._sampler, self._sampler.model.assurance
        for index, (condition, measure) in enumerate(sampler.judged):
            for name, found in summary(values[index], sampler.limits[index]).items():
                self._summaries.setdefault(name, np.empty((len(self._grid), len(values))))[numbers, index] = (
                    found
                )
            if assurance:
                self.risks[condition, measure, numbers] = assured(values[index], assurance)
        ratios, is_limited = sampler.ratios(values), ~np.isnan(sampler.limits)
        for row in range(len(self.chances)):
            counted = is_limited & ((sampler.judged[:, 0] == row) | (row == len(self._points)))
            if counted.any():
                worst = ratios[counted].max(axis=0)
                self.chances[row, numbers] = (worst <= 1).mean(axis=-1)
                self.margins[row, numbers] = assured(worst, assurance) if assurance else np.nan

    def _keys(self, numbers: Ints, judged: Ints) -> Columns:
        """The columns that say which scenario and which of the judged measures each row is about."""
        conditions, measures = self._sampler.judged[judged].T
        return {
            "scenario": numbers + 1,
            "condition": np.array(list(self._sampler.model.limits), dtype=object)[conditions],
            "measure": np.array(MEASURES, dtype=object)[measures],
        }

    def _explain(self, number: int, values: Floats) -> None:
        points = self._sampler.points
        shares = variance_shares(list(points.values()), values)
        kinds, names = np.array(list(points), dtype=object).T
        importance, curves = [], []
        for index, (of_measure, draws) in enumerate(zip(shares, values)):
            order = np.argsort(-of_measure, kind="stable")
            importance.append(
                self._keys(np.full(len(order), number), np.full(len(order), index))
                | {"input": names[order], "kind": kinds[order], "share": of_measure[order]}
            )
            curves.append(
                self._keys(np.full(len(_CURVE), number), np.full(len(_CURVE), index))
                | {"chance": _CURVE, "value": np.quantile(draws, _CURVE)}
            )
        self._explained = {
            "uncertainty_importance": concat_rows(importance),
            "uncertainty_curves": concat_rows(curves),
        }

    def tables(self) -> dict[str, Columns]:
        sampler = self._sampler
        numbers, judged = np.divmod(np.arange(len(self._grid) * len(sampler.judged)), len(sampler.judged))
        columns = self._keys(numbers, judged) | {name: each.ravel() for name, each in self._summaries.items()}
        columns |= {
            "rate_set": self._grid.rate_sets(numbers) + 1,
            "point": self._points[tuple(sampler.judged.T)].T.ravel(),
            "limit": sampler.limits[judged],
            "samples": np.full(len(numbers), sampler.samples),
        }
        return {"uncertainty": columns, **self._explained}
