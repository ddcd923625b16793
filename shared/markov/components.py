"""Independent components under a `fails_when` rule. The work grows with their number, not with 2^n states."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Segments
from ..systems.diagram import Diagram
from .quadrature import LONGEST, integral_rule, rule_size, sum_rule
from .schedule import Scenarios, Totals, gathered

# A stretch is cut short before the components' rates add up to more than this many failures along it.
MOST_DECAY = 4.0


@dataclass(frozen=True)
class ComponentModel:
    """`missed[c, i]` is the chance that a fault of component i is still there after check c.

    The state is each component's chance q of having failed. The rule only gets truer as components
    fail, so 1 − q is needed to an absolute accuracy only, and P(k) rises from each check to the next.
    """

    step_hours: float
    diagram: Diagram
    rows: Ints  # the component behind each of the diagram's names
    missed: Floats

    def _walk(self, scenarios: Scenarios, longest: int) -> Iterator[tuple[Ints, Floats]]:
        per_step = -self.step_hours * scenarios.rates[scenarios.rate_set].T
        failed = np.zeros(per_step.shape)
        for length, due in scenarios.stretches(longest):
            failed = failed[:, : len(length)]
            yield length, failed
            failed = failed + (failed - 1) * np.expm1(per_step[:, : len(length)] * length)
            for missed, acts in zip(self.missed, due):
                failed *= np.where(acts, missed[:, None], 1)

    def _probability(self, start: Floats, rates: Floats, steps: Floats) -> Floats:
        """P at `steps` (points, stretches) into stretches that begin in the states `start`."""
        failed = np.expm1(-self.step_hours * rates[:, None] * steps)
        failed *= start[:, None] - 1
        failed += start[:, None]
        failed = failed[self.rows]
        return self.diagram.probability(failed, 1 - failed)

    def totals(self, scenarios: Scenarios) -> Totals:
        decay = float(scenarios.rates.sum(axis=1).max()) * self.step_hours
        longest = int(max(1, min(scenarios.longest_stretch(), LONGEST, MOST_DECAY / max(decay, 1e-300))))
        halvings = int(np.ceil(np.log2(max(decay / MOST_DECAY, 1))))
        order = int(self.diagram.heaviest(np.ones(len(self.rows)))[self.diagram.roots[-1]])
        size = rule_size(order, min(decay * longest, MOST_DECAY)) + (6 if halvings else 0)
        shares, share_weights = integral_rule(size, halvings)
        shares = np.concatenate([[0, 1], shares])[:, None]
        sums = sum_rule(min(size, longest))
        totals = Totals(*np.zeros((4, len(scenarios))))
        width = max(64, 65536 // (len(self.diagram.names) * (len(shares) + size)))
        for lot in gathered(self._walk(scenarios, longest), width):
            for first in range(0, len(lot[0]), 2 * width):
                part = slice(first, first + 2 * width)
                owner, length, start = lot[0][part], lot[1][part], lot[2][:, part]
                nodes, weights = sums(length)
                rates = scenarios.rates.T[:, scenarios.rate_set[owner]]
                values = self._probability(start, rates, np.concatenate([shares * length, nodes]))
                np.add.at(totals.probability, owner, (values[len(shares) :] * weights).sum(axis=0))
                np.add.at(totals.entries, owner, values[1] - values[0])
                mean = (values[2 : len(shares)] * share_weights[:, None]).sum(axis=0)
                np.add.at(totals.hours, owner, mean * length * self.step_hours)
                np.maximum.at(totals.peak, owner, values[1])
        return totals

    def trace(self, scenario: Scenarios) -> Floats:
        """P(k) for every step of a single scenario."""
        parts = []
        for _, length, start in gathered(self._walk(scenario, 256), 256):
            stretches = Segments(length)
            parts.append(
                self._probability(stretches.spread(start), scenario.rates.T, stretches.position[None] + 1.0)[
                    0
                ]
            )
        return np.concatenate(parts)
