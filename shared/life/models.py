"""Life models as the user asks for them: estimates with their bounds, ranked across families."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, Texts, bounded, concat_rows, texts
from .bounds import LikelihoodRegion
from .calibration import calibrate
from .families import FAMILIES, WEIBULL, Family
from .families.two_population_base import TwoPopulationFamily
from .fitting import REASON, STATUS, Fit, Outcome, maximum_likelihood
from .goodness_of_fit import Goodness, goodness
from .ranks import rank_regression
from .records import Records

B10 = float(-np.log(0.9))
MEDIAN = float(np.log(2))
GRID_AGES = 6
DECISIVE = 10.0  # a lead in AICc


@dataclass(frozen=True)
class FitOptions:
    """The keys of a job's [fit] section."""

    dist: Sequence[str] = ("weibull",)
    method: str = "mle"
    ranks: str = "median"
    intervals: str = "exact"
    bounds: str = "likelihood"
    confidence: float = 0.9
    at: Sequence[float] | None = None
    shape: float | None = None


def pattern_of(lower: Floats, upper: Floats) -> Texts:
    """Name the failure pattern from the bounds on a Weibull's shape. It is "random" unless the bounds exclude 1."""
    words = np.array(["random", "wear-out", "infant mortality"], dtype=object)
    return np.asarray(words[np.select([lower > 1, upper < 1], [1, 2], 0)])


class Model:
    """One family fitted to each population of merged records."""

    def __init__(self, family: Family, records: Records, options: FitOptions) -> None:
        self.family, self.records, self.options = family, records, options
        self.held_shape = family.held_shape or (options.shape if family is WEIBULL else None)
        self.top = maximum_likelihood(family, records, self.held_shape)
        self.fit = (
            self.top if options.method == "mle" else rank_regression(self.top, options.method, options.ranks)
        )
        self._bounds: dict[str, tuple[Floats, Floats]] = {}

    @cached_property
    def _whole_region(self) -> LikelihoodRegion:
        bounds = self.options.bounds
        region = LikelihoodRegion.around(
            self.top, self.fit, self.options.confidence, fisher=bounds == "fisher"
        )
        if bounds == "calibrated" and self.family.calibrated:
            region.calibration = calibrate(self.top)
        return region

    @cached_property
    def region(self) -> LikelihoodRegion:
        if self.options.bounds != "fixed-shape" or self.held_shape:
            return self._whole_region
        top = maximum_likelihood(self.family, self.records, np.exp(np.nan_to_num(self.fit.theta[1])))
        return LikelihoodRegion.around(top, self.fit, self.options.confidence)

    def parameter_bounds(self, name: str) -> tuple[Floats, Floats]:
        if name not in self._bounds:
            shared = name == "shape" and self.region is self._whole_region
            self._bounds[name] = self.shape_bounds if shared else self.region.parameter(name)
        return self._bounds[name]

    @cached_property
    def shape_bounds(self) -> tuple[Floats, Floats]:
        """Bounds on the shape. They are given even with fixed-shape bounds, where those on the scale hold it fixed."""
        return self._whole_region.parameter("shape")

    @cached_property
    def pattern(self) -> Texts:
        lower, upper = (self.fit.parameters[0],) * 2 if self.held_shape else self.shape_bounds
        return np.where(self.fit.ok, pattern_of(lower, upper), texts(len(lower)))

    @cached_property
    @np.errstate(all="ignore")
    def without_failures(self) -> Floats:
        """With a held shape and no failures, the parameters at the one-sided lower bound on scale; else NaN."""
        records, shape = self.records, self.held_shape
        unfailed = self.fit.outcome == Outcome.NO_FAILURES
        if not shape or not unfailed.any():
            return np.full(self.fit.theta.shape, np.nan)
        oldest = records.populations.spread(self.top.likelihood.origin)
        served = records.populations.sum(
            records.count * ((records.lower / oldest) ** shape - (records.entry / oldest) ** shape)
        )
        scale = self.top.likelihood.origin * (served / -np.log1p(-self.options.confidence)) ** (1 / shape)
        return np.where(unfailed, [np.full(len(scale), shape), scale], np.nan)

    @property
    @np.errstate(all="ignore")
    def aicc(self) -> Floats:
        k, n = self.fit.free.sum(), self.records.units
        return np.asarray(
            2 * k - 2 * self.fit.loglik + np.where(n > k + 1, 2 * k * (k + 1) / (n - k - 1), np.inf)
        )

    def parameter_columns(self) -> Columns:
        columns: Columns = {"status": STATUS[self.fit.outcome], "reason": REASON[self.fit.outcome]}
        for name, estimate in zip(self.family.parameters, self.fit.parameters):
            columns |= bounded(name, estimate, *self.parameter_bounds(name))
        if self.held_shape:
            columns["shape"] = np.where(self.fit.ok, self.held_shape, np.nan)
            columns["scale_lower"] = np.fmin(columns["scale_lower"], self.without_failures[1])
        return columns

    @np.errstate(all="ignore")
    def b10_columns(self) -> Columns:
        lower, upper = self.region.life(B10)
        if self.held_shape:
            lower = np.fmin(lower, self.family.age_at(self.without_failures, B10))
        return bounded("b10", self.family.age_at(self.fit.parameters, B10), lower, upper)

    @np.errstate(all="ignore")
    def columns(self) -> Columns:
        family, p, size = self.family, self.fit.parameters, self.records.populations.count
        tested = np.full((3, size), np.nan)
        which = np.flatnonzero(self.fit.ok)
        if which.size:
            tested[:, which] = goodness(family, p[:, which], self.records.take(which))
        test = Goodness(*tested)
        hints = test.hints
        return {
            "distribution": texts(size, family.name),
            "method": texts(size, self.options.method),
            **self.parameter_columns(),
            **self.b10_columns(),
            "median": family.age_at(p, MEDIAN),
            "mean": family.mean(p),
            "loglik": self.fit.loglik,
            "aicc": self.aicc,
            "r_squared": np.full(size, np.nan) if self.fit.r_squared is None else self.fit.r_squared,
            "fit_p_value": test.p_value,
            "misfit": test.misplaced,
            "poor_fit": np.where(np.isnan(test.p_value), np.nan, test.poor),
            "hint": np.where(np.isin(hints, self.options.dist), texts(size), hints),
        }


class Ranking:
    """The families that were asked for, and the best of them for each population."""

    def __init__(self, records: Records, options: FitOptions) -> None:
        self.options = options
        self.records = records.at_midpoints() if options.intervals == "midpoint" else records
        self.models = [Model(FAMILIES[name], self.records, options) for name in options.dist]

    @cached_property
    def weibull(self) -> Model:
        """The Weibull model, which is fitted even if it was not asked for, because it decides the failure pattern."""
        asked = [model for model in self.models if model.family is WEIBULL]
        bounds = "calibrated" if self.options.bounds == "calibrated" else "likelihood"
        return asked[0] if asked else Model(WEIBULL, self.records, replace(self.options, bounds=bounds))

    @cached_property
    def best(self) -> Ints:
        """For each population, the index in `models` with the least AICc, or −1.

        With too few units for AICc, AIC decides.
        """
        ok = np.array([model.fit.ok for model in self.models])
        aicc = np.where(ok, [model.aicc for model in self.models], np.inf)
        aic = np.nan_to_num(
            [2 * model.fit.free.sum() - 2 * model.fit.loglik for model in self.models], nan=1e300
        )
        score = np.where(np.isfinite(aicc).any(axis=0), aicc, np.where(ok, np.minimum(aic, 1e300), np.inf))
        score += np.array([[model.family.handicap] for model in self.models])
        # Models that tie to within rounding go to the first, whatever the unit of time.
        return np.where(ok.any(axis=0), (score <= score.min(axis=0) + 1e-7).argmax(axis=0), -1)

    @cached_property
    def no_weibull(self) -> Bools:
        """The populations that another family fits so much better that the Weibull is ruled out."""
        others = [model.aicc + model.family.handicap for model in self.models if model.family is not WEIBULL]
        if not others:
            return np.zeros(len(self.best), dtype=bool)
        return np.asarray(
            np.isfinite(self.weibull.aicc) & (np.fmin.reduce(others) < self.weibull.aicc - DECISIVE)
        )

    def best_models(self) -> Iterator[tuple[Model, Ints]]:
        """Each model, with the populations for which it is the best."""
        for index, model in enumerate(self.models):
            if (which := np.flatnonzero(self.best == index)).size:
                yield model, which

    def pattern(self, model: Model) -> Texts:
        words = self.weibull.pattern
        if model.family.name == "bathtub":
            # Its rising shape is above 1 by construction, so it must also beat the Weibull clearly.
            words = np.where(model.aicc < self.weibull.aicc - 2, "bathtub", words)
        elif isinstance(model.family, TwoPopulationFamily):
            # The Weibull has nothing to say of a population that is clearly of two kinds.
            clear = ~(model.aicc + model.family.handicap >= self.weibull.aicc)
            if model.family.endless:
                words = np.where(clear, "infant mortality", words)
            else:
                low, high = model.parameter_bounds("shape")
                low_2, high_2 = model.parameter_bounds("shape_2")
                words = np.where(clear, pattern_of(np.fmax(low, low_2), np.maximum(high, high_2)), words)
        return np.where(model.fit.ok, words, texts(len(words)))

    def fits(self) -> tuple[Ints, Columns]:
        parts = [
            model.columns() | {"best": self.best == index, "pattern": self.pattern(model)}
            for index, model in enumerate(self.models)
        ]
        return np.tile(np.arange(len(self.best)), len(parts)), concat_rows(parts)

    def ages(self) -> Floats:
        """The ages for the curves, (ages, populations). By default they span the data, evenly in √age."""
        if self.options.at is not None:
            return np.repeat(np.array(self.options.at, dtype=float)[:, None], len(self.best), axis=1)
        failed = self.records.failed_rows
        first, last = failed.populations.min(failed.age), self.records.populations.max(self.records.age)
        first = np.where(first < last, first, last / 10)
        share = np.linspace(0, 1, GRID_AGES)[:, None]
        ages = ((1 - share) * np.sqrt(first) + share * np.sqrt(last)) ** 2
        ages[0], ages[-1] = first, last
        return np.asarray(ages)

    @np.errstate(all="ignore")
    def curves(self) -> tuple[Ints, Columns]:
        owners, parts, ages = [np.zeros(0, dtype=np.int64)], [], self.ages()
        unclaimed = self.best < 0
        for index, model in enumerate(self.models):
            family, p, won = model.family, model.fit.parameters, self.best == index
            unfailed = unclaimed & np.isfinite(model.without_failures[0])
            unclaimed &= ~unfailed
            which = np.flatnonzero(won | unfailed)
            if not which.size:
                continue
            for age in ages:
                lower, upper = model.region.reliability(np.where(won, age, np.nan))
                if unfailed.any():
                    lower = np.where(
                        unfailed, np.exp(-family.cumulative_hazard(model.without_failures, age)), lower
                    )
                columns = bounded("reliability", np.exp(-family.cumulative_hazard(p, age)), lower, upper)
                columns |= {
                    "age": age,
                    "hazard": family.hazard(p, age),
                    "distribution": texts(len(age), family.name),
                }
                owners.append(which)
                parts.append({name: values[which] for name, values in columns.items()})
        return np.concatenate(owners), concat_rows(parts)


def perturbed_parameters(fit: Fit, size: float) -> Floats:
    """The estimate, and then the estimate moved by `size` standard errors along each principal axis.

    The result is (points, parameters, populations). Differences between the points give derivatives for the delta
    method.
    """
    return np.array(
        [fit.parameters, *(fit.natural(fit.theta + size * axis) for axis in fit.axes()[fit.free])]
    )
