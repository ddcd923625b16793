"""The task for a batch of populations, and its answer. Arrays of settings have one value for each population."""

import numpy as np

from ...shared.arrays import Columns, Floats, Ints
from ...shared.life.models import FitOptions
from ...shared.pooling.priors import PriorRanges
from ...shared.pooling.rates import Rates
from .codec import Message
from .records import SentRecords
from .task import Task


class TableRows(Message, frozen=True):
    """Rows of a table about populations. `population_index` is the place in the batch of each row's population."""

    population_index: Ints
    columns: Columns

    def between(self, first: int, last: int) -> "TableRows":
        """For rows in the order of their owners: those of the batch from `first` to before `last`."""
        rows = slice(*np.searchsorted(self.population_index, [first, last]))
        return TableRows(
            self.population_index[rows] - first, {name: values[rows] for name, values in self.columns.items()}
        )


class CovariateTerms(Message, frozen=True):
    """The terms of the environment models, and each one's value under the conditions to predict for."""

    names: list[str]
    sources: list[tuple[int, int]]  # the covariate, and the level or −1 for the number itself
    use: Floats
    predict: bool


class ForecastSettings(Message, frozen=True):
    horizon: float
    service_level: float


class Costs(Message, frozen=True):
    """NaN where the job gives none. `period_ends` divide the planning life, if there is one."""

    planned_cost: Floats
    failure_cost: Floats
    planned_time: Floats
    repair_time: Floats
    period_ends: Floats | None

    def between(self, first: int, last: int) -> "Costs":
        own = slice(first, last)
        return Costs(
            self.planned_cost[own],
            self.failure_cost[own],
            self.planned_time[own],
            self.repair_time[own],
            self.period_ends,
        )


class PriorInformation(Message, frozen=True):
    """What is known of each population beside its own records. NaN where its pool has nothing to tell."""

    priors: PriorRanges
    gaussians: Floats | None = None  # from its pool, for a Weibull
    rates: Rates | None = None  # for totals, with its own records and its range taken in

    @property
    def has_pool(self) -> bool:
        return self.gaussians is not None or self.rates is not None


class FleetAnswer(Message, frozen=True):
    tables: dict[str, TableRows]


class FleetTask(Task[FleetAnswer], frozen=True):
    """Fill the named `tables`. Each setting after them is needed only by the tables that use it."""

    records: SentRecords
    fit: FitOptions
    tables: tuple[str, ...] = ()
    units_known: bool = True
    unit_hours: float | None = None
    most_points: int = 500  # in each population's curve without a model
    factors: Floats | None = None  # the least and the greatest: (2, populations)
    terms: CovariateTerms | None = None
    forecast_settings: ForecastSettings | None = None
    costs: Costs | None = None
    previous: TableRows | None = None  # the last run's baselines
    prior_information: PriorInformation | None = None
    running: SentRecords | None = None  # the units to list, as suspensions

    def answer_type(self) -> type[FleetAnswer]:
        return FleetAnswer
