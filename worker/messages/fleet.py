"""The task for a batch of populations, and its answer."""

import numpy as np

from ...shared.arrays import Columns, Floats, Ints
from ...shared.life.models import FitOptions
from ...shared.pooling.priors import PriorRanges
from ...shared.pooling.rates import Rates
from ...shared.regression.adjustment import Adjustment
from ...shared.regression.shrinkage import EffectPriors
from .codec import Message
from .records import SentRecords
from .task import Answer, Task


class TableRows(Message, frozen=True):
    """Rows of a table about populations. `population_index` says which population of the batch each row is about."""

    population_index: Ints
    columns: Columns

    def between(self, first: int, last: int) -> "TableRows":
        """The rows of the populations from `first` to before `last`. The rows must be sorted by population."""
        rows = slice(*np.searchsorted(self.population_index, [first, last]))
        return TableRows(
            self.population_index[rows] - first, {name: values[rows] for name, values in self.columns.items()}
        )


class PriorInformation(Message, frozen=True):
    """What each population's pool and prior say about it. NaN where its pool has nothing to add."""

    priors: PriorRanges
    gaussians: Floats | None = None  # from its pool, for a Weibull
    rates: Rates | None = None  # for totals, with its own records and its range taken in

    @property
    def has_pool(self) -> bool:
        return self.gaussians is not None or self.rates is not None

    def take(self, which: Ints | slice) -> "PriorInformation":
        gaussians = None if self.gaussians is None else self.gaussians[:, which]
        return PriorInformation(
            self.priors.take(which), gaussians, self.rates.take(which) if self.rates else None
        )


class Adjusting(Message, frozen=True):
    """What each unit's predictions are adjusted for, and what each population's pool says of the effects."""

    adjustment: Adjustment
    priors: EffectPriors | None = None

    def take(self, which: Ints) -> "Adjusting":
        return Adjusting(self.adjustment, self.priors and self.priors.take(which))


class RecordsTask(Task[Answer], frozen=True):
    """A task about the `records` of some populations."""

    records: SentRecords
    fit: FitOptions


class FleetAnswer(Message, frozen=True):
    tables: dict[str, TableRows]


class FleetTask(RecordsTask[FleetAnswer], frozen=True):
    """Analyse a batch of populations. Each of the `requests` is the encoded message of one analysis."""

    requests: tuple[bytes, ...] = ()
    prior_information: PriorInformation | None = None
    adjusting: Adjusting | None = None

    def answer_type(self) -> type[FleetAnswer]:
        return FleetAnswer
