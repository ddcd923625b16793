"""A batch of populations on a worker. What several analyses need of it, such as its fits, is worked out once."""

from functools import cached_property

import numpy as np

from ...shared.arrays import Bools, Columns, Floats, Ints, concat_rows
from ...shared.life.models import FitOptions, Model, Ranking, perturbed_parameters
from ...shared.life.rates import binomial_share, poisson_rate
from ...shared.life.records import Records
from ...shared.life.recurrent import Histories
from ...shared.maintenance.forecast import PERTURBATION
from ...shared.maintenance.prediction import ConstantRate, FittedModel, PooledRate, PooledWeibull, Predictor
from ...shared.pooling.estimates import Weibulls
from ...shared.pooling.rates import Rates
from ...shared.pooling.reduced_likelihood import ReducedLikelihood, reduce_likelihood
from ..messages.fleet import PriorInformation
from ..messages.records import SentRecords

Rows = tuple[Ints, Columns]
"""A table's rows: the index in the batch of each one's population, and the columns."""
BatchTables = dict[str, Rows]


def joined(parts: list[Rows]) -> Rows:
    population_index = np.concatenate(
        [np.zeros(0, dtype=np.int64), *(population_index for population_index, _ in parts)]
    )
    return population_index, concat_rows([columns for _, columns in parts])


class Batch:
    """The records of some populations. `tables` has the results of the analyses that have run on them so far."""

    def __init__(self, sent: SentRecords, options: FitOptions, prior: PriorInformation | None = None) -> None:
        self.sent, self.kind, self.options, self._prior = sent, sent.kind, options, prior
        self.tables: BatchTables = {}
        self.rows = sent.unpacked()
        self.size = self.rows.populations.count
        self.all_populations = np.arange(self.size)

    @property
    def has_ages(self) -> bool:
        return self.kind in ("lives", "recurrent")

    @cached_property
    def histories(self) -> Histories:
        return Histories.of(self.rows)

    @cached_property
    def records(self) -> Records:
        return (
            self.histories.records()
            if self.kind == "recurrent"
            else self.with_covariates.without_covariates()
        )

    @cached_property
    def with_covariates(self) -> Records:
        return self.rows.merged()

    @cached_property
    def totals(self) -> tuple[Floats, Floats, Floats]:
        """Units, failures and exposure."""
        if self.has_ages:
            records = self.records
            units = self.sent.units
            if units is None:
                units = records.suspended_rows.units if self.kind == "recurrent" else records.units
            return units, records.failures, records.exposure
        rows = self.rows
        ascending = rows.lower[rows.populations.order(rows.lower)]  # so that row order cannot change the sum
        return rows.units, rows.populations.sum(rows.covariates[0]), rows.populations.sum(ascending)

    @cached_property
    def own_rate(self) -> tuple[Floats, Floats, Floats]:
        """Each population's rate and its two bounds, from its own records alone."""
        method = binomial_share if self.kind == "demands" else poisson_rate
        return method(*self.totals[1:], self.options.confidence)

    @cached_property
    def running_rows(self) -> Records:
        """The units that are still in service, at their present ages. For totals, only their number has a meaning."""
        retired = self.sent.retired
        if not self.has_ages:
            return self.rows
        if retired is None:
            return self.records.suspended_rows
        return self.rows.where(~self.rows.failed & ~retired).merged().without_covariates()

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
        assert self._prior
        return self._prior

    @cached_property
    def weibulls(self) -> Weibulls:
        """The posterior Weibulls of populations with ages, given their pools and priors."""
        return Weibulls.of(
            self.likelihood,
            self.prior_information.priors,
            self.prior_information.gaussians,
            self.options.confidence,
        )

    @cached_property
    def rates(self) -> Rates:
        """The posterior rates of populations with only totals, given their pools and priors."""
        alone, pooled = (
            Rates.alone(*self.totals[1:], self.prior_information.priors),
            self.prior_information.rates,
        )
        return alone if pooled is None else pooled.or_else(alone)

    @cached_property
    def pooled(self) -> Bools:
        """The populations whose decisions rest on their posterior, and not on their own best fit."""
        pooled = np.zeros(self.size, dtype=bool)
        if self._prior is None:
            return pooled
        if not self.has_ages:
            return np.isfinite(self.rates.failures)
        pooled[self.weibulls.which] = True
        return pooled & ~self.ranking.no_weibull

    @cached_property
    def pooled_weibulls(self) -> Weibulls:
        return self.weibulls.where(self.pooled[self.weibulls.which])

    def decision_models(self) -> list[tuple[Model, Ints]]:
        """Each model, with the populations for which it is the best and which are not `pooled`."""
        unpooled = [(model, which[~self.pooled[which]]) for model, which in self.best_models()]
        return [(model, which) for model, which in unpooled if which.size]

    @cached_property
    def predictors(self) -> list[tuple[Predictor, Ints]]:
        """What the future of each population is predicted by: each predictor, with its populations."""
        repaired, confidence = self.kind != "lives", self.options.confidence
        found: list[tuple[Predictor, Ints]] = []
        if self.pooled.any():
            which: Ints = np.flatnonzero(self.pooled)
            if self.has_ages:
                found.append((PooledWeibull(self.pooled_weibulls, confidence, repaired), which))
            else:
                found.append((PooledRate(self.rates.take(which), confidence), which))
        unmodelled = ~self.pooled
        for model, which in self.decision_models():
            points = perturbed_parameters(model.fit, PERTURBATION)[:, :, which]
            found.append((FittedModel(model.family, points, confidence, repaired), which))
            unmodelled[which] = False
        which = np.flatnonzero(unmodelled)
        _, failures, exposure = self.totals
        return [*found, (ConstantRate(failures[which], exposure[which], confidence, repaired), which)]
