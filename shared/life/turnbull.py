"""Turnbull's estimate: the most likely reliability curve for inspection data, with no model.

Hazard can lie only in a few cells of age. In their hazards h, the log-likelihood

    −Σ (units known to survive a cell) · h + Σ over failures of ln(1 − e^−(sum of h in its interval))

is concave, late entry included. It is maximised by alternating two steps that mend each other's
weakness: self-consistency (EM), and a Newton step kept monotone (iterative convex minorant).
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Segments, run_starts
from .records import Records

_ROUNDS, _STEPS_PER_ROUND, _SETTLED = 250, 12, 1e-11


def distinct(segment_ids: Ints, ages: Floats, count: int) -> tuple[Segments, Floats]:
    """The different `ages` of each of `count` populations, ascending."""
    order = np.lexsort((ages, segment_ids))
    first = order[run_starts(segment_ids[order], ages[order])]
    return Segments.of(segment_ids[first], count), ages[first]


@dataclass
class _Problem:
    """Turnbull's likelihood. Its nodes are the cumulative hazard after each cell, after a zero for each population."""

    nodes: Segments
    survivors: Floats  # of the cell that ends at each node
    failures: Segments
    low: Ints
    high: Ints
    count: Floats

    def take(self, which: Ints) -> tuple["_Problem", Ints]:
        (nodes, at), (failures, rows) = self.nodes.take(which), self.failures.take(which)
        shift = failures.spread(nodes.starts - self.nodes.starts[which])
        return _Problem(
            nodes,
            self.survivors[at],
            failures,
            self.low[rows] + shift,
            self.high[rows] + shift,
            self.count[rows],
        ), at

    def hazards(self, cumulative: Floats) -> Floats:
        steps = np.diff(cumulative, prepend=0.0)
        steps[self.nodes.starts] = 0
        return steps

    def at(self, node: Ints, weights: Floats) -> Floats:
        return np.bincount(node, weights, self.nodes.rows).astype(float)

    def covering(self, weights: Floats) -> Floats:
        """For each cell, the sum of `weights` over the failures that may lie in it."""
        edges = self.at(self.low, weights) - self.at(self.high, weights)
        return self.nodes.cumsum(edges) - edges

    def loglik(self, cumulative: Floats) -> Floats:
        found = self.count * np.log(-np.expm1(cumulative[self.low] - cumulative[self.high]))
        return self.failures.sum(found) - self.nodes.sum(self.survivors * self.hazards(cumulative))

    def self_consistent(self, cumulative: Floats) -> Floats:
        expected = self.covering(-self.count / np.expm1(cumulative[self.low] - cumulative[self.high]))
        exposed = np.maximum(self.survivors + self.covering(self.count), 1)
        return self.nodes.cumsum(self.hazards(cumulative) * np.maximum(expected, 0) / exposed)

    def newton(self, cumulative: Floats) -> Floats:
        pull = self.count / np.expm1(cumulative[self.high] - cumulative[self.low])
        bend = pull * (1 + pull / self.count)
        slope = self.at(self.high, pull) - self.at(self.low, pull) + np.diff(self.survivors, append=0.0)
        weight = self.at(self.high, bend) + self.at(self.low, bend) + 1e-12
        weighted = weight * cumulative + slope
        weighted[self.nodes.starts] = -np.inf
        goal = np.maximum(_monotone(self.nodes, weighted, weight), 0)
        result, best = cumulative, self.loglik(cumulative)
        best = best - 1e-15 * np.abs(best)
        for share in (1, 0.5, 0.125):
            trial = cumulative + share * (goal - cumulative)
            value = self.loglik(trial)
            result, best = np.where(self.nodes.spread(value > best), trial, result), np.fmax(value, best)
        return result


def _monotone(nodes: Segments, weighted: Floats, weight: Floats) -> Floats:
    """Isotonic regression of weighted / weight in each segment, by pooling adjacent violators."""
    segment_ids, sizes = nodes.segment_ids, np.ones(nodes.rows, dtype=np.int64)
    while True:
        mean = weighted / weight
        first = np.flatnonzero(
            np.append(True, ~(mean[1:] < mean[:-1]) | (segment_ids[1:] != segment_ids[:-1]))
        )
        if len(first) == len(mean):
            return np.repeat(mean, sizes)
        weighted, weight = np.add.reduceat(weighted, first), np.add.reduceat(weight, first)
        segment_ids, sizes = segment_ids[first], np.add.reduceat(sizes, first)


@np.errstate(all="ignore")
def turnbull(records: Records) -> tuple[Segments, Floats, Floats]:
    """Each population's cells, the age at which each ends, and the reliability there (NaN if unsettled)."""
    segment_ids, failed, size = records.populations.segment_ids, records.failed, records.populations.count
    lower = np.where(records.exact, np.nextafter(records.lower, 0), records.lower)
    entry = np.minimum(records.entry, lower)
    ends = np.concatenate([records.upper[failed], entry[entry > 0]])
    cells, ages = distinct(np.concatenate([segment_ids[failed], segment_ids[entry > 0]]), ends, size)

    def node(age: Floats) -> Ints:
        return cells.search(ages, segment_ids, age, after=True) + segment_ids

    def build() -> tuple[_Problem, Ints]:
        nodes, low = Segments(cells.sizes + 1), node(lower)
        problem = _Problem(
            nodes,
            ages,
            records.failed_rows.populations,
            low[failed],
            node(records.upper)[failed],
            records.count[failed],
        )
        edges = problem.at(node(entry), records.count) - problem.at(low, records.count)
        problem.survivors = nodes.cumcount(edges) - edges
        return problem, np.arange(cells.rows) + cells.segment_ids + 1

    # A cell matters only if some failure may lie in it, and some record's survival ends just before it.
    problem, cell_node = build()
    opens = np.bincount(node(lower) + 1, minlength=problem.nodes.rows + 1)[cell_node] > 0
    useful = np.flatnonzero(opens & (problem.covering(problem.count)[cell_node] > 0))
    cells, ages = cells.keep(useful), ages[useful]
    problem, cell_node = build()

    # Where no unit is known to survive a cell, its hazard is infinite, and explains every failure around it.
    certain = np.zeros(problem.nodes.rows)
    certain[cell_node] = problem.survivors[cell_node] == 0
    passed = problem.nodes.cumcount(certain)
    rest = np.flatnonzero(passed[problem.high] == passed[problem.low])
    problem = _Problem(
        problem.nodes,
        problem.survivors,
        problem.failures.keep(rest),
        problem.low[rest],
        problem.high[rest],
        problem.count[rest],
    )

    shares = problem.covering(problem.count / (problem.high - problem.low))
    cumulative = problem.nodes.cumsum(
        np.where(problem.survivors > 0, np.log1p(np.abs(shares) / problem.survivors), 0)
    )
    active = np.flatnonzero(problem.failures.sizes > 0)
    for _ in range(_ROUNDS):
        if not active.size:
            break
        part, at = problem.take(active)
        current = cumulative[at]
        for _ in range(_STEPS_PER_ROUND):
            before, current = current, part.self_consistent(part.newton(current))
        cumulative[at] = current
        active = active[~(part.nodes.max(np.abs(np.exp(-current) - np.exp(-before))) < _SETTLED)]
    cumulative[problem.nodes.take(active)[1]] = np.nan
    return cells, ages, np.where(passed > 0, 0, np.exp(-cumulative))[cell_node]
