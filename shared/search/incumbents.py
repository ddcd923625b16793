"""Schedules that were computed exactly, and the best of them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, new_lows, rounded
from ..safety.sweep import MEASURES, measures
from .problem import Problem

TIE = 1e-10  # Costs that differ by less than this share are equal.
_MOST_ON_FRONT = 100


@dataclass(frozen=True)
class EvaluatedSchedules:
    schedules: Ints
    costs: Floats
    margins: Floats  # the largest ratio of a measure to its limit
    risks: Floats  # (conditions, measures, schedules)

    @classmethod
    def nothing(cls, problem: Problem) -> "EvaluatedSchedules":
        risks = np.zeros((len(problem.conditions), len(MEASURES), 0))
        return cls(np.zeros((problem.checks.count, 0), dtype=np.int64), np.zeros(0), np.zeros(0), risks)

    def __len__(self) -> int:
        return len(self.costs)

    def take(self, which: Ints) -> "EvaluatedSchedules":
        return EvaluatedSchedules(
            self.schedules[:, which], self.costs[which], self.margins[which], self.risks[..., which]
        )

    def joined(self, other: "EvaluatedSchedules") -> "EvaluatedSchedules":
        return EvaluatedSchedules(
            *(np.concatenate(pair, axis=-1) for pair in zip(vars(self).values(), vars(other).values()))
        )

    def leader(self, level: float = 1.0) -> int:
        """The index of the cheapest schedule with a margin up to `level`, or else of the closest.

        Ties go to less risk.
        """
        margins = rounded(self.margins)
        excess = np.where(self.margins <= level, 0, margins)
        return int(np.lexsort((margins, rounded(self.costs), excess))[0])

    def best(self, level: float = 1.0) -> "EvaluatedSchedules":
        """The `leader` alone."""
        return self.take(np.array([self.leader(level)]))

    def front(self) -> "EvaluatedSchedules":
        """The Pareto front of cost and risk, cheapest first. Of a very long one, an even sample."""
        if not len(self):
            return self
        order = np.lexsort((rounded(self.margins), rounded(self.costs)))
        margins, leader = rounded(self.margins)[order], self.leader()
        kept = order[new_lows(margins) | (order == leader)]
        if len(kept) > _MOST_ON_FRONT:
            risk = -np.log(np.maximum(self.margins[kept], 1e-300))
            spread = np.searchsorted(risk, np.linspace(risk[0], risk[-1], _MOST_ON_FRONT - 1))
            kept = kept[np.isin(np.arange(len(kept)), spread) | (kept == leader)]
        return self.take(kept)

    def cheapest(self) -> float:
        """The least cost that meets every limit, or infinity."""
        return float(self.costs[self.margins <= 1].min(initial=np.inf))


class Incumbents:
    """Computes schedules exactly, and keeps their Pareto `front`.

    Its `work` is an estimate in microseconds. A task stops by that and never by the clock, so its answer is
    repeatable.
    """

    def __init__(self, problem: Problem, known: EvaluatedSchedules, budget: float) -> None:
        self.problem, self.front, self.budget, self.work = problem, known, budget, 0.0
        self._fingerprints = [np.zeros(0, dtype=np.int64)]
        self._marks = np.random.default_rng(0).integers(2**63, size=len(problem.every))

    @property
    def left(self) -> float:
        return self.budget - self.work

    @property
    def cutoff(self) -> float:
        """Only a schedule that costs less than this is better than the best."""
        return min(self.front.cheapest() * (1 - TIE), self.problem.ceiling)

    @property
    def leader(self) -> Ints:
        return self.front.schedules[:, self.front.leader()]

    def fingerprints(self) -> Ints:
        """A hash of each different schedule that was computed, by which the scheduler counts them."""
        return np.unique(np.concatenate(self._fingerprints))

    def affordable(self, schedules: Ints, work: float, least: int = 1) -> int:
        """How many of the first `schedules` can be computed with about so much `work`."""
        schedules = schedules[:, : max(least, 2**21 // len(schedules))]
        return max(int(np.searchsorted(self.problem.work(schedules), work)), min(least, schedules.shape[1]))

    def run(self, schedules: Ints) -> EvaluatedSchedules:
        problem = self.problem
        if not schedules.shape[1]:
            return EvaluatedSchedules.nothing(problem)
        scenarios = problem.scenarios(schedules)
        risks = np.array([measures(each, scenarios) for each in problem.conditions])
        found = EvaluatedSchedules(
            schedules, problem.costs(schedules), problem.ratios(risks).max(axis=0), risks
        )
        if np.isnan(found.margins).any():
            raise FloatingPointError(
                "a measure came out as no number: look for an extreme rate, age or scale"
            )
        self.work += float(problem.work(schedules)[-1])
        self._fingerprints.append(self._marks[schedules].sum(axis=0))
        self.front = self.front.joined(found).front()
        return found
