"""A system's reliability over age, its summary measures, and each component's importance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Columns, Floats, Ints, blocks, tails
from ..life.draws import DRAWS
from ..life.models import B10
from ..solver import find_roots
from .bdd import Diagram
from .components import DRAWN, ESTIMATE, Component, Life

_CELLS = 2**23


@dataclass
class System:
    """Independent `components`, in the order of the diagram's names, with no repair."""

    diagram: Diagram
    components: list[Component]
    confidence: float

    @property
    def uncertain(self) -> bool:
        return any(component.uncertain for component in self.components)

    def _chances(self, ages: Floats, columns: slice = ESTIMATE) -> tuple[Floats, Floats]:
        failed, working = zip(*(component.chances(ages, columns) for component in self.components))
        return np.array(np.broadcast_arrays(*failed)), np.array(np.broadcast_arrays(*working))

    def _probability(self, ages: Floats, *, of_failure: bool, columns: slice = ESTIMATE) -> Floats:
        """The chance of failure, or of working: (columns, ages). It takes a few ages at a time to bound the memory."""
        width = len(self.components) * (1 if columns == ESTIMATE else DRAWS)
        parts = (self._chances(ages[rows], columns) for rows in blocks(np.arange(len(ages)), width, _CELLS))
        return np.hstack([self.diagram.probability(*chances, of_failure=of_failure) for chances in parts])

    def reliability(self, ages: Floats) -> Floats:
        return np.asarray(self._probability(ages, of_failure=False)[0])

    def cumulative_hazard(self, ages: Floats) -> Floats:
        """−ln R, from whichever of the two chances is the smaller and so has all its digits."""
        failed, working = self._probability(ages, of_failure=True)[0], self.reliability(ages)
        return np.asarray(np.where(failed < 0.5, -np.log1p(-failed), -np.log(working)))

    def _log_longest(self) -> float:
        return float(np.log(min(max(component.longest() for component in self.components), 1e300)))

    def age_at(self, cumulative: Floats, curve: Callable[[Floats], Floats] | None = None) -> Floats:
        """Where the system's cumulative hazard, or another `curve`, reaches these values."""
        hazard = curve or self.cumulative_hazard

        def excess(x: Floats, which: Ints) -> Floats:
            return np.log(np.clip(hazard(np.exp(x)), 1e-30, 30) / cumulative[which])

        high = np.full(len(cumulative), self._log_longest())
        return np.exp(find_roots(excess, np.full(len(cumulative), -690.0), high))

    def typical_ages(self, failed: Floats) -> Floats:
        """The ages by which these shares of systems have failed; or of any component, if the rule is not monotone."""

        def of_any(ages: Floats) -> Floats:
            return np.asarray(-np.log(self._chances(ages)[1][:, 0]).sum(axis=0))

        return self.age_at(-np.log1p(-failed), None if self.diagram.monotone else of_any)

    def summary(self) -> Columns:
        """MTTF, B10, and the Weibull that shares the system's 63.2% age and strays least from its curve."""
        b10, scale = self.age_at(np.array([B10, 1.0]))
        # In ln(age) the integrand is smooth and dies away at both ends, where the trapezoid rule excels.
        x, step = np.linspace(
            np.log(np.nan_to_num(scale, nan=1.0)) - 30, self._log_longest(), 2**15, retstep=True
        )
        reliability = self.reliability(np.exp(x))
        mttf = (reliability * np.exp(x)).sum() * step
        if reliability[-1] > 1e-12 and any(component.endless for component in self.components):
            mttf = np.inf

        def error(log_shape: float) -> float:
            return float(np.abs(np.exp(-np.exp(np.exp(log_shape) * (x - np.log(scale)))) - reliability).max())

        coarse = min(np.linspace(-5, 7, 49), key=error)
        best = scipy.optimize.minimize_scalar(
            error, bounds=(coarse - 0.25, coarse + 0.25), options={"xatol": 1e-10}
        )
        values = {
            "mttf": mttf,
            "equivalent_rate": 1 / mttf,
            "b10": b10,
            "shape": np.exp(best.x) if np.isfinite(scale) else np.nan,
            "scale": scale,
            "weibull_error": best.fun,
        }
        return {name: np.array([value]) for name, value in values.items()}

    def _quantiles(self, drawn: Floats) -> Floats:
        return np.asarray(np.nanquantile(drawn, tails(self.confidence), axis=0))

    def component_bounds(self, component: Component, ages: Floats) -> Floats:
        """A component's own bounds on reliability, (2, ages)."""
        bounds = self._quantiles(component.chances(ages, DRAWN)[1])
        if isinstance(component, Life) and component.region:
            of_fit = np.array([component.region.reliability(np.array([age])) for age in ages])[:, :, 0].T
            bounds = np.where(np.isnan(of_fit), bounds, of_fit**component.factor)
        return bounds

    def bounds(self, ages: Floats, *, envelope: bool) -> Floats:
        """Bounds on reliability, (2, ages): over the draws, or with every component at its own bound."""
        if envelope:
            working = np.array([self.component_bounds(component, ages) for component in self.components])
            return self.diagram.probability(1 - working, working, of_failure=False)
        parts = np.array_split(ages, -(-len(ages) // 32))
        drawn = (self._probability(part, of_failure=False, columns=DRAWN) for part in parts)
        return np.concatenate([self._quantiles(each) for each in drawn], axis=1)

    def importance(self, ages: Floats) -> Floats:
        """Birnbaum's measure, (components, ages): how much likelier failure is with a component failed than working."""
        failed, working = (each[:, 0] for each in self._chances(ages))
        from_failure, from_survival = (
            self.diagram.birnbaum(failed, working, of_failure=side) for side in (True, False)
        )
        without = self.diagram.probability(failed, working) - failed * from_failure
        birnbaum = np.where(without < 0.5, from_failure, from_survival)
        return np.maximum(birnbaum, 0) if self.diagram.monotone else birnbaum
