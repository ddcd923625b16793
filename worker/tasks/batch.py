"""A batch of populations on a worker. What several analyses need of it, such as its fits, is worked out once."""

from functools import cached_property, partial

import numpy as np

from ...shared.arrays import Bools, Columns, Floats, Ints, concat_rows
from ...shared.life.bounds import normal_score
from ...shared.life.families import WEIBULL
from ...shared.life.models import FitOptions, Model, Ranking, perturbed_parameters
from ...shared.life.rates import binomial_share, poisson_rate
from ...shared.life.records import Records
from ...shared.life.recurrent import Histories
from ...shared.maintenance.adjusted import AdjustedModel, running_units
from ...shared.maintenance.forecast import PERTURBATION
from ...shared.maintenance.prediction import ConstantRate, FittedModel, PooledRate, PooledWeibull, Predictor
from ...shared.pooling.estimates import Weibulls
from ...shared.pooling.rates import Rates
from ...shared.pooling.reduced_likelihood import ReducedLikelihood, reduce_likelihood
from ...shared.regression.multipliers import Multipliers
from ...shared.regression.unit_regression import Baseline, UnitRegression
from ..messages.fleet import Adjusting, PriorInformation
from ..messages.records import SentRecords
from .unit_rows import UnitRows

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

    def __init__(
        self,
        sent: SentRecords,
        options: FitOptions,
        prior: PriorInformation | None = None,
        adjusting: Adjusting | None = None,
    ) -> None:
        self.sent, self.kind, self.options, self.prior = sent, sent.kind, options, prior
        self.adjusting = adjusting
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
        assert self.prior
        return self.prior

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
        if self.prior is None:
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
    def baseline(self) -> Baseline:
        """Each population's Weibull: its pool's, its own, or else that of a constant rate."""
        fit, (_, failures, exposure) = self.ranking.weibull.top, self.totals
        shape, scale = np.where(fit.ok, fit.parameters, [np.ones(self.size), exposure / failures])
        variances = np.array([np.where(fit.ok, fit.covariance[1, 1], 0), np.full(self.size, np.inf)])
        if self.pooled.any():
            known, width = self.pooled_weibulls, 2 * normal_score(self.options.confidence)
            shape[known.which], scale[known.which] = known.estimate
            variances[:, known.which] = [
                (np.log(known.columns[f"{name}_upper"] / known.columns[f"{name}_lower"]) / width) ** 2
                for name in ("shape", "rate")
            ]
        return Baseline(shape, scale, *variances)

    @cached_property
    def unit_rows(self) -> UnitRows:
        assert self.adjusting
        at_midpoints = self.options.intervals == "midpoint"
        return UnitRows.of(self.sent, self.rows, self.adjusting.adjustment, at_midpoints=at_midpoints)

    @cached_property
    def regression(self) -> UnitRegression:
        assert self.adjusting
        return self.adjusting.adjustment.regression(
            self.unit_rows.records, self.unit_rows.unit_id, self.baseline
        )

    @cached_property
    def multipliers(self) -> Multipliers:
        assert self.adjusting
        return self.regression.fit(self.adjusting.priors)

    @cached_property
    def prefers_regression(self) -> Bools:
        """Where another distribution is the best for all units alike, but the Weibull regression is better still."""
        if not self.adjusting or WEIBULL.name not in self.options.dist:
            return np.zeros(self.size, dtype=bool)
        of_models, plain = np.array([model.aicc for model in self.ranking.models]), self.ranking.weibull.aicc
        best = of_models[self.ranking.best, self.all_populations]
        return np.asarray(~self.pooled & (plain - self.multipliers.gain < best) & (best < plain))

    @cached_property
    def running_units(self) -> Records:
        """The running units as the `predictors` take them."""
        if not self.adjusting:
            return self.running_rows
        return running_units(self.regression, self.multipliers, self.unit_rows.running)

    @cached_property
    def predictors(self) -> list[tuple[Predictor, Ints]]:
        """What the future of each population is predicted by: each predictor, with its populations."""
        if not self.adjusting:
            return self.plain_predictors
        adjusted = partial(
            AdjustedModel.of, confidence=self.options.confidence, repaired=self.kind != "lives"
        )
        return [
            (adjusted(plain, self.baseline, self.multipliers, which), which)
            for plain, which in self.plain_predictors
        ]

    @cached_property
    def plain_predictors(self) -> list[tuple[Predictor, Ints]]:
        """The predictors that take all units of a population alike."""
        repaired, confidence = self.kind != "lives", self.options.confidence
        found: list[tuple[Predictor, Ints]] = []
        if self.pooled.any():
            which: Ints = np.flatnonzero(self.pooled)
            if self.has_ages:
                found.append((PooledWeibull(self.pooled_weibulls, confidence, repaired), which))
            else:
                found.append((PooledRate(self.rates.take(which), confidence), which))
        unmodelled = ~self.pooled
        models = [(model, which[~self.prefers_regression[which]]) for model, which in self.decision_models()]
        if self.prefers_regression.any():
            models.append((self.ranking.weibull, np.flatnonzero(self.prefers_regression)))
        for model, which in models:
            points = perturbed_parameters(model.fit, PERTURBATION)[:, :, which]
            found.append((FittedModel(model.family, points, confidence, repaired), which))
            unmodelled[which] = False
        which = np.flatnonzero(unmodelled)
        _, failures, exposure = self.totals
        return [*found, (ConstantRate(failures[which], exposure[which], confidence, repaired), which)]
