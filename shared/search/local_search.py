"""Local search: finds good schedules, with no proof that they are the best."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from .beam import leaves
from .bounds import Bounds
from .incumbents import EvaluatedSchedules, Incumbents
from .lagrangian import priced
from .mini_buckets import MiniBuckets
from .relaxation import Relaxation
from .terms import CutSet

_LARGEST, _WIDTH = 2**14, 2000
_ROOM = 0.3  # for tables, as a share of what a bound may have
_MANY = 300  # options of a check. Of more, only some go into tables.
_ROUGH = 0.9  # Tables that hold less of the risk than this share are a poor guide.
_RANKS = np.array([0, 1, 2, 3, 5, 8, 13, 25, 50, 100, 200, 500])  # of the leaves that are computed
# What a change must save to be made, as shares of a check's mean cost. Many changes at once are poorly foreseen.
_HURDLES = (0.0, 0.05, 0.25)
_FARTHEST = np.array([1, 2, 3, 4, 6, 8, 12, 16, 32, 64, 128, 256, 1024, 4096])  # moves, in intervals


@dataclass(frozen=True)
class Restart:
    """One run of local search: from `start`, for the cheapest schedule of `allowed` options with a margin up to
    `level`.
    """

    start: Ints
    allowed: Bools
    level: float
    seed: int


class _Descent:
    def __init__(self, incumbents: Incumbents, restart: Restart) -> None:
        self._trials, self._problem, self._restart = incumbents, incumbents.problem, restart
        self._random = np.random.default_rng(restart.seed)
        self.rough = False  # The tables miss much of the risk.
        self.at = incumbents.run(self._problem.nearest(restart.start, restart.allowed)[:, None])

    def _offer(self, schedules: Ints) -> EvaluatedSchedules:
        found = self._trials.run(schedules)
        self.at = self.at.joined(found).best(self._restart.level)
        return found

    def _proposed(self, relaxation: Relaxation) -> Ints:
        """Some of the cheapest schedules that the relaxation admits."""
        prices = priced(relaxation, 2 * float(self.at.costs[0]) or self._problem.ceiling)
        buckets = MiniBuckets(prices, np.array([each.mean() for each in relaxation.costs]), _LARGEST)
        found = leaves(relaxation, buckets, np.inf, _WIDTH)
        self._trials.work += prices.work + buckets.work + found.work
        favourite = relaxation.schedules(prices.favourite())
        return np.hstack([found.schedules[:, _RANKS[: np.searchsorted(_RANKS, len(found.costs))]], favourite])

    def by_tables(self, cut_sets: list[list[CutSet]], rounds: int) -> None:
        """Solve the relaxation, scaled each time so that it is exact at the last schedule that it proposed."""
        allowed, checks = self._restart.allowed, self._problem.checks
        many = checks.spread(checks.sum(allowed.astype(np.int64)) > _MANY)
        allowed = allowed & (self._steps_away() | ~many)
        bounds, last = Bounds(self._trials, cut_sets, allowed), self.at
        relaxation = None
        for turn in range(rounds):
            if bounds.watch(last.schedules[:, 0]) or relaxation is None:
                relaxation = bounds.relaxation(allowed, 0.0, _ROOM)
            if not relaxation.tables:
                return
            limits, exact = np.array(relaxation.limits), self._problem.ratios(last.risks)[:, 0]
            relaxed = np.zeros(len(exact))
            np.maximum.at(relaxed, limits, relaxation.sums(relaxation.picks(last.schedules[:, :1]))[:, 0])
            scales = np.divide(relaxed, exact, out=np.ones(len(exact)), where=relaxed > 0)
            self.rough |= bool(scales.min() < _ROUGH)
            relaxation.room = self._restart.level * scales[limits]
            kept = relaxation.possible()
            if not all(each.any() for each in kept):
                return
            proposed = self._proposed(relaxation.narrowed(kept))
            last = self._offer(
                proposed[:, : self._trials.affordable(proposed, self._trials.budget / 4, least=3)]
            )
            settled = self.at.costs[0] <= last.costs[0] and last.margins[0] <= self._restart.level
            if settled or (self._trials.left < 0 and turn):
                break
        # A much cheaper schedule that misses a limit narrowly is the better one to go on from.
        if self.rough and last.costs[0] * max(last.margins[0] / self._restart.level, 1) < self.at.costs[0]:
            self.at = last.take(np.array([0]))

    def _steps_away(self) -> Bools:
        """The options at the present intervals, and at intervals ever farther from them."""
        return np.isin(self._problem.distances(self.at.schedules[:, 0]), [0, *_FARTHEST])

    def _moves(self) -> Ints:
        """Options to change to, the nearest first."""
        problem, here = self._problem, self.at.schedules[:, 0]
        distance = problem.distances(here)
        wanted = self._restart.allowed & self._steps_away()
        wanted[here] = False
        moves = self._random.permutation(np.flatnonzero(wanted))
        return moves[np.argsort(distance[moves], kind="stable")]

    def _changed(self, moves: Ints) -> Ints:
        """The present schedule with all these moves; of several for one check, the first."""
        schedule = self.at.schedules[:, 0].copy()
        checks, firsts = np.unique(self._problem.checks.segment_ids[moves], return_index=True)
        schedule[checks] = moves[firsts]
        return schedule

    def _foreseen(
        self, moves: Ints, savings: Floats, logs: Floats, present_logs: Floats, hurdle: float
    ) -> Relaxation:
        """Predict good sets of moves, on the assumption that their savings add and their effects on risk multiply."""
        options = np.append(self.at.schedules[:, 0], moves)
        allowed, count = np.isin(np.arange(len(self._restart.allowed)), options), self._problem.checks.count
        mean = float(self.at.costs[0]) / count
        costs, rises = np.full(len(allowed), mean), np.zeros((len(present_logs), len(allowed)))
        costs[moves] += hurdle * mean - savings
        rises[:, moves] = logs - present_logs[:, None]
        domains = self._problem.domains(allowed)
        relaxation = Relaxation(domains, [costs[each] - costs[each].min() for each in domains], 0.0)
        for limit in range(len(present_logs)):
            row = relaxation.new_row(limit)
            relaxation.room[row] = -present_logs[limit]
            for check, domain in enumerate(domains):
                relaxation.add(row, (check,), rises[limit, domain])
        return relaxation

    def by_neighbours(self) -> bool:
        """Compute single moves, and then the sets of moves that they suggest. True if anything was better."""
        problem, at, moves = self._problem, self.at, self._moves()[: 2**21 // self._problem.checks.count]
        if not len(moves):
            return False
        schedules = problem.moved(at.schedules[:, 0], moves)
        count = self._trials.affordable(schedules, self._trials.budget / 3, least=4)
        near, moves = self._trials.run(schedules[:, :count]), moves[:count]
        present_logs, logs = (
            np.log(np.maximum(problem.ratios(each.risks) / self._restart.level, 1e-9)) for each in (at, near)
        )
        savings, candidates = at.costs[0] - near.costs, []
        for hurdle in _HURDLES:
            candidates.append(
                self._proposed(self._foreseen(moves, savings, logs, present_logs[:, 0], hurdle))[:, ::2]
            )
        # Moves that lower the risk: any while a limit is missed, and else those that cost nothing.
        relief = np.logaddexp.reduce(8 * present_logs, axis=0) - np.logaddexp.reduce(8 * logs, axis=0)
        safer: Ints = np.flatnonzero((relief > 0) & ((savings >= 0) | (present_logs.max() > 0)))
        safer = moves[safer[np.argsort(-relief[safer], kind="stable")]]
        candidates += [
            self._changed(safer[: 2**power])[:, None] for power in range(1, len(safer).bit_length() + 1)
        ]
        self.at = at.joined(near).best(self._restart.level)
        self._offer(np.unique(np.hstack(candidates), axis=1))
        return bool((self.at.schedules != at.schedules).any())


def descend(incumbents: Incumbents, cut_sets: list[list[CutSet]], restart: Restart) -> None:
    descent = _Descent(incumbents, restart)
    descent.by_tables(cut_sets, 4)
    incumbents.budget = max(incumbents.budget, 2 * incumbents.work) if descent.rough else incumbents.budget
    while incumbents.left > 0 and descent.by_neighbours():
        pass
