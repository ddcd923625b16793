"""The causes of a condition's risk in one scenario: its likeliest minimal cut sets, and each event's importance.

All figures are averages over the life of what holds at each moment. Events that are checked together are failed
together, so a product of their averages would be too low.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Columns, Floats, rounded
from ..systems.cut_sets import Exhausted, likeliest
from .components import ComponentModel, MeasureIntegrator
from .schedule import Scenarios

_KEPT_CELLS, _CELLS = 2**24, 2**20
# The most cut sets that are looked at beyond those wanted, and the most products of chances spent on them.
_MOST_RIVALS, _MOST_PRODUCTS = 500_000, 3e9
_TIE = 1 + 1e-9


@dataclass(frozen=True)
class CutSets:
    """Minimal cut sets, likeliest first.

    If `doubt` is above 0, the search was cut short, and cut sets up to that probability may be missing.
    """

    events: list[tuple[int, ...]]
    probability: Floats
    doubt: float


class Causes:
    """The causes in one scenario. Averages are over all time, or with `by_steps` over the moments when P(k) is read."""

    def __init__(self, model: ComponentModel, scenario: Scenarios, *, by_steps: bool) -> None:
        self._model, self._lives, self._by_steps = model, MeasureIntegrator(model, scenario), by_steps
        self._sets = scenario.rates
        self._life = float(scenario.steps[0]) * (1 if by_steps else model.step_hours)
        self._kept: list[tuple[Floats, Floats]] | None = None
        self._points, self.mean = 0, 0.0
        self._highest, self.means = np.zeros((2, len(model.events)))
        kept = []
        for failed, weights in self._moments():
            self._points += len(weights)
            self.mean += float(self._lives.chance(failed) @ weights)
            self._highest = np.maximum(self._highest, failed.max(axis=1))
            self.means += failed @ weights
            if self._points * len(failed) <= _KEPT_CELLS:
                kept.append((failed, weights))
        if self._points * len(model.events) <= _KEPT_CELLS:
            self._kept = [(np.hstack([each for each, _ in kept]), np.hstack([each for _, each in kept]))]

    def _moments(self) -> Iterator[tuple[Floats, Floats]]:
        """The events' chances (events, moments), and weights that add up to 1 over the life."""
        if self._kept is not None:
            yield from self._kept
        elif not self._model.events.exponents().any():
            yield self._model.events.at_start(self._sets), np.ones(1)
        else:
            for rules in self._lives.rules():
                steps, hours, weights = (
                    (rules.steps, self._lives.read_at, rules.weights) if self._by_steps else rules.time
                )
                if not weights.any():
                    continue
                failed = self._lives.dynamics.during(rules.pieces.states, steps, hours)
                yield failed.reshape(len(failed), -1), weights.ravel() / self._life

    def importance(self) -> Columns:
        """Each event's importance measures.

        They follow from the condition's chance P, and from that chance with the event always failed (P₁) and never
        (P₀).
        """
        birnbaum, owed, added = np.zeros((3, len(self.means)))
        for failed, weights in self._moments():
            effect = self._model.diagram.birnbaum(failed, 1 - failed)
            birnbaum += effect @ weights
            owed += (effect * failed) @ weights
            added += (effect * (1 - failed)) @ weights
        never, always = self.mean - owed, self.mean + added
        for chances, forced in ((never, 0.0), (always, 1.0)):
            for event in np.flatnonzero(chances < 1e-4 * self.mean):  # The difference has lost its digits.
                chances[event] = self._forced(int(event), forced)
        with np.errstate(divide="ignore", invalid="ignore"):
            return {
                "probability": self.means,
                "birnbaum": birnbaum,
                "fussell_vesely": owed / self.mean,
                "risk_achievement": always / self.mean,
                "risk_reduction": self.mean / never,
            }

    def _forced(self, event: int, chance: float) -> float:
        is_event = np.arange(len(self.means))[:, None] == event
        return float(
            sum(
                self._lives.chance(np.where(is_event, chance, failed)) @ weights
                for failed, weights in self._moments()
            )
        )

    def _averages(self, sets: list[tuple[int, ...]]) -> Floats:
        result, orders = np.zeros(len(sets)), np.array([len(each) for each in sets])
        groups = [np.flatnonzero(orders == order) for order in np.unique(orders)]
        members = [np.array([sets[row] for row in rows], dtype=np.int64) for rows in groups]
        for failed, weights in self._moments():
            for rows, events in zip(groups, members):
                height = max(1, _CELLS // (len(weights) * max(events.shape[1], 1)))
                for first in range(0, len(rows), height):
                    part = slice(first, first + height)
                    result[rows[part]] += failed[events[part]].prod(axis=1) @ weights
        return result

    def _norms(self, least: float) -> Floats:
        """Chances whose product is no less than the average of any cut set that may be likelier than `least`.

        By Hölder, the mean of a product of up to n factors is at most the product of their n-norms.
        """
        order = max(int((np.cumprod(np.sort(self._highest)[::-1]) >= least).sum()), 1)
        scale = np.maximum(self._highest, 1e-300)
        powers = sum((failed / scale[:, None]) ** order @ weights for failed, weights in self._moments())
        return np.asarray(scale * powers ** (1 / order))

    def drawn(self, chances: Floats, most: int, least: float = 0) -> tuple[list[tuple[int, ...]], float]:
        """List up to `most` cut sets whose product of `chances` is above `least`.

        Also gives an upper bound on that product for any cut set that is not listed.
        """
        sets, bound = list[tuple[int, ...]](), 1.0
        try:
            for weight, events in itertools.islice(likeliest(self._model.diagram, chances), most):
                bound = float(np.exp(weight))
                if least and bound <= least:
                    break
                sets.append(events)
        except Exhausted:
            return sets, bound
        return sets, bound if len(sets) == most else 0.0

    def cut_sets(self, wanted: int) -> CutSets:
        if not wanted:
            return CutSets([], np.zeros(0), 0.0)
        sets, bound = self.drawn(self.means, wanted)
        averages = self._averages(sets)
        doubt = bound if len(sets) < wanted else 0.0
        if len(sets) == wanted and self._points > 1:
            # Another may be likelier than its events' averages suggest.
            least, known = max(float(averages.min()) * _TIE, 1e-300), set(sets)
            most = wanted + int(min(_MOST_RIVALS, _MOST_PRODUCTS / self._points / (1 + max(map(len, sets)))))
            rivals, doubt = self.drawn(self._norms(least), most, least)
            rivals = [each for each in rivals if each not in known]
            sets, averages = sets + rivals, np.concatenate([averages, self._averages(rivals)])
        tied = rounded(averages).tolist()
        ranked = sorted(range(len(sets)), key=lambda row: (-tied[row], len(sets[row]), sets[row]))[:wanted]
        if len(ranked) == wanted and doubt <= averages[ranked[-1]] * _TIE:
            doubt = 0.0
        return CutSets([sets[row] for row in ranked], averages[ranked], doubt)
