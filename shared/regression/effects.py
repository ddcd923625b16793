"""The effects of covariates within each population, by Cox and by regression, and the life that they predict."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, bounded, texts
from ..autodiff import Jet, diagonal
from ..life.bounds import normal_score
from ..life.families import FAMILIES, WEIBULL
from ..life.families.location_scale import LocationScaleFamily
from ..life.fitting import Outcome, screen
from ..life.likelihood import Likelihood
from ..life.models import B10, MEDIAN
from ..life.recurrent import POWER_LAW
from ..solver import maximise_where_possible
from .cox import cox
from .design import REASON, STATUS, Design, Estimability
from .linearity import has_three_values, lack_of_fit

REGRESSIONS = ("weibull", "lognormal")


def _rows(
    design: Design, names: Sequence[str], model: str, verdict: Ints, numbers: Columns
) -> tuple[Ints, Columns]:
    """The rows of the table `effects`, one for each term and population.

    A term's own status, such as collinear, comes before its model's `verdict`.
    """
    verdict = np.where((design.verdict <= Estimability.ABSORBS) & (verdict > 0), verdict, design.verdict)
    term, segment_ids = np.nonzero(design.present)
    shown = verdict[term, segment_ids]
    columns = {
        name: np.where(shown <= Estimability.ABSORBS, values[term, segment_ids], np.nan)
        for name, values in numbers.items()
    }
    words = {"model": texts(len(term), model), "term": np.array(names, dtype=object)[term]}
    return segment_ids, words | {"status": STATUS[shown], "reason": REASON[shown]} | columns


def _wald(name: str, estimate: Floats, error: Floats, confidence: float, *, log: bool = False) -> Columns:
    margin = normal_score(confidence) * error
    estimate = np.where(np.isfinite(error), estimate, np.nan)
    values = np.array([estimate, estimate - margin, estimate + margin])
    return bounded(name, *(np.exp(values) if log else values))


@np.errstate(all="ignore")
def cox_effects(design: Design, names: Sequence[str], confidence: float) -> tuple[Ints, Columns]:
    records = design.records
    inspected = records.populations.any(records.interval)
    verdict = np.tile(
        np.where(inspected, Estimability.INTERVALS, Estimability.NO_MAXIMUM), (len(design.free), 1)
    )
    beta, error, p_value = np.full((3, *design.free.shape), np.nan)
    which = np.flatnonzero(~inspected & design.free.any(axis=0))
    if which.size:
        optimum, finite, p_value[:, which] = cox(records.take(which), design.free[:, which])
        beta[:, which], error[:, which] = optimum.point, np.sqrt(optimum.variance)
        verdict[:, which] = np.where(finite, Estimability.OK, Estimability.NO_MAXIMUM)
    beta, error = beta / design.spread, error / design.spread
    numbers = _wald("coefficient", beta, error, confidence) | _wald(
        "hazard_ratio", beta, error, confidence, log=True
    )
    return _rows(
        design, names, "cox", verdict, numbers | {"std_error": error, "proportional_p_value": p_value}
    )


@dataclass
class Regression:
    """An accelerated failure time model, in which each term stretches life by a constant factor.

    It is z = b·x − a − Σ γ·term, with theta = (a, ln b, γ…).
    """

    name: str
    family: LocationScaleFamily
    design: Design
    origin: Floats
    verdict: Ints
    # The terms that have a finite effect, which some may have although the whole has no maximum.
    finite: Bools
    theta: Floats
    covariance: Floats

    @classmethod
    @np.errstate(all="ignore")
    def fit(cls, name: str, design: Design) -> "Regression":
        family, records, terms = (
            WEIBULL if name == POWER_LAW else FAMILIES[name],
            design.records,
            len(design.free),
        )
        assert isinstance(family, LocationScaleFamily)
        count, origin = records.populations.count, family.origin(records)
        verdict = np.where(records.failures == 0, Estimability.NO_FAILURES, Estimability.NO_MAXIMUM)
        theta = np.full((terms + 2, count), np.nan)
        covariance = np.full((terms + 2, terms + 2, count), np.nan)
        finite = np.zeros((terms, count), dtype=bool)
        which = np.flatnonzero(screen(records, 2) == Outcome.OK)
        if which.size:
            likelihood = Likelihood(family, records)
            start = np.vstack([family.starts(likelihood.initial())[0], np.zeros((terms, count))])[:, which]
            free = np.vstack([np.ones((2, count), dtype=bool), design.free])[:, which]
            limits = np.hstack([family.limits, np.repeat([[-1e5], [1e5]], terms, axis=1)])
            optimum, settled = maximise_where_possible(likelihood, start, which, free, limits, iterations=120)
            verdict[which[optimum.peaked]] = Estimability.OK
            finite[:, which] = settled[2:] & settled[1]  # An effect on life is measured against the slope.
            theta[:, which], covariance[..., which] = optimum.point, optimum.covariance
        return cls(name, family, design, origin, verdict, finite, theta, covariance)

    @np.errstate(all="ignore")
    def effects(self, names: Sequence[str], confidence: float) -> tuple[Ints, Columns]:
        """The effect of each term.

        Its coefficient is on ln(life), γ / b. For the Weibull, −γ is the log hazard ratio.
        """
        gamma, spread, life_scale = self.theta[2:], self.design.spread, np.exp(-self.theta[1])
        variance = diagonal(self.covariance)[2:]
        error = (
            np.sqrt(variance - 2 * gamma * self.covariance[1, 2:] + gamma**2 * self.covariance[1, 1])
            * life_scale
            / spread
        )
        numbers = _wald("coefficient", gamma * life_scale / spread, error, confidence) | {"std_error": error}
        if self.family is WEIBULL:
            numbers |= _wald(
                "hazard_ratio", -gamma / spread, np.sqrt(variance) / spread, confidence, log=True
            )
            numbers["linear_p_value"] = self._linear_p_values()
        return _rows(
            self.design,
            names,
            self.name,
            np.where(self.finite, Estimability.OK, self.verdict),
            numbers,
        )

    def _linear_p_values(self) -> Floats:
        """For a Weibull, whether each term's effect is linear: (terms, populations)."""
        records = self.design.records
        p_values = np.full(self.design.free.shape, np.nan)
        terms = [term for term, values in enumerate(records.covariates) if has_three_values(records, values)]
        if terms:
            a, log_b, *gamma = records.populations.spread(self.theta)
            origin, level = (
                records.populations.spread(self.origin),
                a + (gamma * records.covariates).sum(axis=0),
            )
            entry, lower, upper = (
                np.exp(np.exp(log_b) * np.log(age / origin) - level)
                for age in (records.entry, records.lower, records.upper)
            )
            # A failure within an interval is expected to have come so far into it.
            within = np.where(records.interval, 1 - (upper - lower) / np.expm1(upper - lower), 0)
            p_values[terms] = [
                lack_of_fit(records, records.covariates[term], lower - entry + within) for term in terms
            ]
        return p_values

    @np.errstate(all="ignore")
    def predictions(self, confidence: float) -> Columns:
        """Life under the design's `use` conditions, one row per population."""
        theta = Jet.variables(np.where(self.verdict == Estimability.OK, self.theta, np.nan))
        use, covariates = self.design.use, self.design.records.covariates
        level = sum((gamma * value for gamma, value in zip(theta[2:], use)), start=theta[0])
        unknown = np.isnan(use[0]) & (self.verdict == Estimability.OK)
        populations = self.design.records.populations
        beyond = (use > populations.max(covariates) + 1e-9) | (use < populations.min(covariates) - 1e-9)
        columns: Columns = {
            "model": texts(len(unknown), self.name),
            "status": np.where(unknown, "not_estimable", STATUS[self.verdict]),
            "reason": np.where(
                unknown,
                "the failures of this population say nothing about those conditions",
                REASON[self.verdict],
            ),
            "extrapolation": np.where(np.isnan(level.value), np.nan, beyond.any(axis=0)),
        }
        line = np.array([level.value, np.where(np.isfinite(level.value), self.theta[1], np.nan)])
        columns |= dict(zip(self.family.parameters, self.family.natural(line, self.origin)))
        for name, cumulative in (("b10", B10), ("median", MEDIAN)):
            x = (level + self.family.paper(np.array([cumulative]))) * (-theta[1]).exp()
            error = np.sqrt(((self.covariance * x.gradient).sum(axis=1) * x.gradient).sum(axis=0))
            columns |= _wald(name, x.value + np.log(self.origin), error, confidence, log=True)
        return columns
