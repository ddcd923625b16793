"""The log-likelihood of any family for any mix of records, with its derivatives.

  Σ ln h(age)                     over exact failures
− Σ [H(lower) − H(entry)]         over all records: the service that they are known to have survived
+ Σ ln(1 − e^−[H(upper) − H(lower)])   over failures found at an inspection
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..autodiff import Jet
from ..solver import Objective
from .families import WEIBULL, Family
from .families.base import InitialEstimate
from .families.weibull import power_sums
from .records import Records
from .terms import Terms

# Across a short interval with less change in ln H than this, the two ends cancel,
# and its width times the hazard is more exact.
NARROW = 1e-5


class Likelihood:
    """An objective for the solver. Each covariate adds a parameter that shifts the level in proportion."""

    @np.errstate(all="ignore")
    def __init__(self, family: Family, records: Records, origin: Floats | None = None) -> None:
        self.family, self.records = family, records
        self.origin = family.origin(records) if origin is None else origin
        self.size = len(family.parameters) + len(records.covariates)
        self._gains: list[Objective] = []
        self._losses: list[Objective] = []

        plain = not len(records.covariates)
        exact = records.failed_rows.where(records.failed_rows.exact)
        self._constant = -exact.units * np.log(self.origin)
        self.failures = self._terms(exact, exact.lower)
        self._gains.append(
            family.failure_sum(self.failures) if plain else self._rowwise(self.failures, family.log_hazard)
        )

        def hazard_sum(ages: Terms) -> Objective:
            if plain:
                return partial(family.hazard_sum, ages)
            return self._rowwise(ages, lambda theta, x: family.log_cumulative(theta, x).exp())

        served: Bools = records.lower > records.entry
        density = plain and family.states_density
        survivors = records.where(served & ~records.exact if density else served)
        self.survivals = self._terms(survivors, survivors.lower)
        if survivors.populations.rows:
            self._losses.append(hazard_sum(self.survivals))
        if records.late.any():
            late = records.where((served | records.exact if density else served) & (records.entry > 0))
            self._gains.append(hazard_sum(self._terms(late, late.entry)))
        if records.interval.any():
            found = records.where(records.interval)
            width = np.log((found.upper - found.lower) / found.populations.spread(self.origin))
            terms = self._terms(found, found.lower, found.upper, found.age, extra=width)
            self._gains.append(partial(terms.total, self._interval))

    def __call__(self, theta: Floats, which: Ints) -> Jet:
        total = Jet.zeros(self.size, len(which)) + self._constant[which]
        if len(which):
            for part in self._gains:
                total += part(theta, which)
            for part in self._losses:
                total -= part(theta, which)
        return total

    def _terms(self, records: Records, *ages: Floats, extra: Floats | None = None) -> Terms:
        origin = records.populations.spread(self.origin)
        columns = [self.family.coordinate(age / origin) for age in ages]
        if extra is not None:
            columns[0][ages[0] == 0] = -np.inf
            columns.append(extra)
        columns.extend(records.covariates)
        data = np.array(columns) if len(columns) > 1 else columns[0][None]
        block = 32768 if self.size == 2 and extra is None else max(1, 32768 // self.size**2)
        if extra is None and self.family.contenders:  # Its sums carry no jets.
            block = 8192
        return Terms(records.populations, data, records.count if records.weighted else None, block)

    def _shifted(self, theta: list[Jet], data: Floats) -> list[Jet]:
        of_family = len(self.family.parameters)
        if of_family == self.size:
            return theta
        covariates = data[of_family - self.size :]
        level = theta[0].value + sum(
            effect.value * values for effect, values in zip(theta[of_family:], covariates)
        )
        gradient = np.concatenate(
            [np.broadcast_to(theta[0].gradient[:of_family], (of_family, data.shape[1])), covariates]
        )
        return [Jet(level, gradient, theta[0].hessian), *theta[1:of_family]]

    def _rowwise(self, terms: Terms, term: Callable[[list[Jet], Floats], Jet]) -> Objective:
        return partial(terms.total, lambda theta, data: term(self._shifted(theta, data), data[0]))

    def _interval(self, theta: list[Jet], data: Floats) -> Jet:
        theta = self._shifted(theta, data)
        lower, upper, middle, log_width = data[:4]
        from_new = lower == -np.inf
        end = self.family.log_cumulative(theta, upper)
        gap = self.family.log_cumulative(theta, np.where(from_new, upper, lower)) - end
        gap.value[from_new] = -np.inf
        accrued = end + gap.log_complement()  # ln[H(upper) − H(lower)]
        narrow = (gap.value > -NARROW) & (upper - lower < 10 * NARROW)
        if narrow.any():
            accrued = (self.family.log_hazard(theta, middle) + log_width).where(narrow, accrued)
        return accrued.log_failed()

    def initial(self) -> InitialEstimate:
        """A rough Weibull fit: the spread of the failures, then one Newton step on the shape."""
        records, failed = self.records, self.records.failed_rows
        everyone = np.arange(records.populations.count)
        oldest = records.populations.max(records.age)

        def logs(rows: Records, ages: Floats) -> Terms:
            x = np.log(np.maximum(ages / rows.populations.spread(oldest), 1e-300))
            return Terms(rows.populations, x[None], rows.count if rows.weighted else None)

        reusable = isinstance(self.family, type(WEIBULL)) and not (
            records.interval.any() or records.late.any()
        )
        failures = self.failures if reusable else logs(failed, failed.age)
        count, first, second = failures.moments(np.ones(failures.segments.rows), 2)
        centre = first / count
        spread = np.sqrt(np.maximum(second / count - centre**2, 0))
        shape = 1.15 / np.maximum(np.maximum(spread, -centre / 4), 1e-12)
        sums = np.array(
            power_sums(self.survivals if reusable else logs(records, records.age), shape, everyone)
        )
        if records.late.any():
            sums -= power_sums(logs(records, records.entry), shape, everyone)
        mean = sums[1] / sums[0]
        variance = sums[2] / sums[0] - mean**2
        change = (1 / shape + centre - mean) / (1 / shape**2 + variance)
        change = np.where(records.late, 0, np.clip(np.nan_to_num(change), -shape / 2, shape))
        level = np.log(np.maximum(sums[0], 1e-9) / count) + np.nan_to_num(
            change * (mean + change * variance / 2)
        )
        shape = shape + change
        return InitialEstimate(
            records, self.origin, shape, centre + np.log(oldest / self.origin), shape * centre - level
        )
