"""A batch of populations as the analyses see it. What several of them need is worked out once."""

from functools import cached_property

import numpy as np

from ...shared.arrays import Bools, Columns, Floats, Ints, concat_rows
from ...shared.life.models import Model, Ranking
from ...shared.life.rates import binomial_share, poisson_rate
from ...shared.life.records import Records
from ...shared.life.recurrent import Histories
from ...shared.pooling.estimates import Weibulls
from ...shared.pooling.rates import Rates
from ...shared.pooling.reduced_likelihood import ReducedLikelihood, reduce_likelihood
from ...shared.regression.design import Design, design
from ...shared.regression.effects import REGRESSIONS, Regression
from ..messages.fleet import FleetTask, PriorInformation

POOLED = "pooled"  # as the basis of a decision

Rows = tuple[Ints, Columns]
"""A table's rows: the place in the batch of each one's population, and the columns."""


def joined(parts: list[Rows]) -> Rows:
    population_index = np.concatenate(
        [np.zeros(0, dtype=np.int64), *(population_index for population_index, _ in parts)]
    )
    return population_index, concat_rows([columns for _, columns in parts])


class Batch:
    def __init__(self, task: FleetTask) -> None:
        self.task, self.kind, self.options = task, task.records.kind, task.fit
        self._rows = task.records.unpacked()
        self.size = self._rows.populations.count
        self.all_populations = np.arange(self.size)

    @property
    def has_ages(self) -> bool:
        return self.kind in ("lives", "recurrent")

    @cached_property
    def histories(self) -> Histories:
        return Histories.of(self._rows)

    @cached_property
    def records(self) -> Records:
        return (
            self.histories.records()
            if self.kind == "recurrent"
            else self._with_covariates.without_covariates()
        )

    @cached_property
    def _with_covariates(self) -> Records:
        return self._rows.merged()

    @cached_property
    def totals(self) -> tuple[Floats, Floats, Floats]:
        """Units, failures and exposure."""
        if self.has_ages:
            records = self.records
            units = self.task.records.units
            if units is None:
                units = records.suspended_rows.units if self.kind == "recurrent" else records.units
            return units, records.failures, records.exposure
        rows = self._rows
        ascending = rows.lower[rows.populations.order(rows.lower)]  # so that row order cannot change the sum
        return rows.units, rows.populations.sum(rows.covariates[0]), rows.populations.sum(ascending)

    @cached_property
    def own_rate(self) -> tuple[Floats, Floats, Floats]:
        """With its bounds."""
        method = binomial_share if self.kind == "demands" else poisson_rate
        return method(*self.totals[1:], self.options.confidence)

    @cached_property
    def running_rows(self) -> Records:
        """The units that are still in service, at their present ages."""
        retired = self.task.records.retired
        if retired is None:
            return self.records.suspended_rows
        return self._rows.where(~self._rows.failed & ~retired).merged().without_covariates()

    @property
    def running(self) -> Floats:
        return self.running_rows.units if self.has_ages else self._rows.units

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking(self.records, self.options)

    def best_models(self) -> list[tuple[Model, Ints]]:
        """Each model, and the populations for which it is the best. Totals have none."""
        return list(self.ranking.best_models()) if self.has_ages else []

    @cached_property
    def likelihood(self) -> ReducedLikelihood:
        return reduce_likelihood(
            self.records.at_midpoints() if self.options.intervals == "midpoint" else self.records
        )

    @property
    def prior_information(self) -> PriorInformation:
        assert self.task.prior_information
        return self.task.prior_information

    @cached_property
    def weibulls(self) -> Weibulls:
        """What populations with ages have learnt from their pools and priors."""
        return Weibulls.of(
            self.likelihood,
            self.prior_information.priors,
            self.prior_information.gaussians,
            self.options.confidence,
        )

    @cached_property
    def rates(self) -> Rates:
        """The same for totals."""
        alone, pooled = (
            Rates.alone(*self.totals[1:], self.prior_information.priors),
            self.prior_information.rates,
        )
        return alone if pooled is None else pooled.or_else(alone)

    @cached_property
    def pooled(self) -> Bools:
        """The populations whose decisions rest on what they have learnt, and not on their own best fit."""
        pooled = np.zeros(self.size, dtype=bool)
        if self.task.prior_information is None:
            return pooled
        if not self.has_ages:
            return np.isfinite(self.rates.failures)
        pooled[self.weibulls.which] = True
        return pooled & ~self.ranking.no_weibull

    @cached_property
    def pooled_weibulls(self) -> Weibulls:
        return self.weibulls.where(self.pooled[self.weibulls.which])

    def decision_models(self) -> list[tuple[Model, Ints]]:
        """The `best_models`, each with only the populations that it decides for."""
        own = [(model, which[~self.pooled[which]]) for model, which in self.best_models()]
        return [(model, which) for model, which in own if which.size]

    @cached_property
    def design(self) -> Design:
        records, terms = self._with_covariates, self.task.terms
        assert terms
        if self.options.intervals == "midpoint":
            records = records.at_midpoints()
        return design(records, terms.sources, terms.use)

    @cached_property
    def regressions(self) -> list[Regression]:
        return [Regression.fit(name, self.design) for name in REGRESSIONS]
