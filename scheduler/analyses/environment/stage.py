"""Asks each batch for the effects of its covariates, and warns of those that should not be trusted."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import quoted
from ....worker.messages.toml_writing import toml_value
from ....worker.tasks.environment import CovariateTerms
from ...presentation.wording import about
from ...store.frames import Frames
from ..base import Context
from ..fleet.batches import Effort
from ..fleet.stage import FleetStage, PopulationStage
from .covariates import checked_terms, example_values
from .schemas import EFFECTS, PREDICTIONS
from .settings import Environment, EnvironmentSettings

_SMALL_P_VALUE = 0.01
_P_VALUE_FOR_CODES = 0.2  # Few values that start at 0 or 1 are likely to be codes, so less evidence will do.


class EnvironmentStage(PopulationStage):
    schemas = EFFECTS, PREDICTIONS

    def __init__(self, base: FleetStage, keys: Environment) -> None:
        super().__init__(base)
        if base.fleet.kind != "recurrent":
            base.require_ages("environment.covariates")
        base.require_countable_failures()
        self._keys, self._terms = keys, checked_terms(keys, self.fleet)
        self._examples = example_values(keys, self.fleet)

    def effort(self) -> Effort:
        return Effort(per_record=3 * len(self._terms.names), by_failure=True)

    def request(self, first: int, last: int) -> CovariateTerms:
        return self._terms

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        rows = tables["effects"]
        missing = "Some effects could not be estimated (see status and reason in effects)"
        yield from about(rows.population, rows.status != "ok", missing)
        drifting = "Hazards are not proportional, so a hazard ratio is an average over age"
        yield from about(rows.population, rows.proportional_p_value < _SMALL_P_VALUE, drifting)
        yield from self._coded_categories(rows)
        yield from prediction_warnings(tables)

    def _coded_categories(self, rows: pd.DataFrame) -> Iterator[str]:
        """Warn of plain numbers whose effect is not linear. They may be the codes of a category."""
        for name, value in self._examples.items():
            limit = max(_SMALL_P_VALUE, _P_VALUE_FOR_CODES / len(self.fleet) if value in ("0", "1") else 0)
            baseline = toml_value(self._keys.baseline | {name: value})
            text = f"The covariate {quoted(name)} is fitted as a number, but its effect may not be linear"
            for warning in about(rows.population, (rows.term == name) & (rows.linear_p_value < limit), text):
                yield f"{warning} To compare its values as categories, under [environment]: baseline = {baseline}"


def prediction_warnings(tables: Frames) -> Iterator[str]:
    rows = tables["predictions"]
    predicted = rows.status == "ok"
    yield from about(
        rows.population,
        rows.extrapolation & predicted,
        "The predicted life is an extrapolation beyond the data",
    )
    yield from about(rows.population, ~predicted, "No life could be predicted (see reason in predictions)")


def plan(context: Context) -> EnvironmentStage | None:
    base, keys = context.earlier(FleetStage), context.job.part(EnvironmentSettings).environment
    return EnvironmentStage(base, keys) if base and keys.covariates else None
