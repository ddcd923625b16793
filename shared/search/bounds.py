"""The relaxation for lower bounds. It never overstates a measure, so it admits every schedule that complies."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..safety.components import ComponentModel
from ..safety.sweep import MEASURES
from .incumbents import Incumbents
from .relaxation import Relaxation, Scope, widened
from .terms import CutSet, entry_shares, shares
from .time_nodes import Copies, MeasureNodes, TimeNodes

_CELLS = 30_000_000  # in the samples of all conditions
_LARGEST_TABLE, _ALL_TABLES = 20_000, 400_000  # entries
_TABLE = 60  # entries that are as much work as having one more table
_PRODUCTS = 3e9  # for the tables of one relaxation
_TIMED_SHARES = 1.5e8  # products. Up to here each moment has shares of its own.
_PEAKS = 6  # steps at which a limit on the peak is held
_ROUNDING = 1e-9  # far more than the error of the Gauss rules
_HOPELESS = 50.0  # times a limit. Larger entries would only unsettle the multipliers.


class _Factor(NamedTuple):
    scope: Scope
    values: Floats  # (options of each check, moments)


def _summed(factors: list[_Factor], weights: Floats) -> tuple[Scope, Floats]:
    """The weighted sum over the moments of the factors' product, for every combination of options."""
    factors, right = sorted(factors, key=lambda each: len(each.scope)), _Factor((), np.ones(len(weights)))
    if factors and all(set(factors[-1].scope).isdisjoint(each.scope) for each in factors[:-1]):
        right = factors.pop()
    scope, left = tuple(sorted({check for each in factors for check in each.scope})), weights
    for each in factors:
        left = left * widened(each.values, each.scope, scope)
    table = left.reshape(-1, len(weights)) @ right.values.reshape(-1, len(weights)).T
    table, scope = table.reshape(left.shape[:-1] + right.values.shape[:-1]), scope + right.scope
    return tuple(sorted(scope)), table.transpose(np.argsort(scope).tolist())


def _within(copies: Copies, indices: list[Ints]) -> Copies:
    """The copies for some of the options. A check that is left with one is no longer in their scope."""
    if not copies.scope:
        return copies
    cells = np.ix_(*(indices[check] for check in copies.scope))
    scope = tuple(check for check in copies.scope if len(indices[check]) > 1)
    return Copies(scope, copies.low[cells].squeeze(), copies.high[cells].squeeze())


class Bounds:
    """Builds relaxations within the options of `hull`, from each condition's leading `cut_sets`.

    Those of a Markov chain have no rows.
    """

    def __init__(self, incumbents: Incumbents, cut_sets: list[list[CutSet]], hull: Bools) -> None:
        self._trials, self._problem, self._cut_sets, self.hull = (
            incumbents,
            incumbents.problem,
            cut_sets,
            hull,
        )
        self._moments: dict[int, TimeNodes] = {}
        self._peaks: dict[int, list[int]] = {}  # by condition
        problem, limited = self._problem, self._problem.limited
        wanted = np.unique(limited[:, 0]).tolist()
        for condition in wanted:
            model = problem.conditions[condition]
            if isinstance(model, ComponentModel) and problem.horizon:
                measures = [MEASURES[each] for each in limited[limited[:, 0] == condition, 1]]
                nodes = TimeNodes(problem, model, problem.domains(hull), measures, _CELLS // len(wanted))
                self._moments[condition] = nodes
                incumbents.work += nodes.work
        self.whole = all(each.whole for each in self._moments.values())
        self._entries = self._products = 0.0
        self.watch(problem.nearest(problem.checks.ends - 1, hull))
        self.watch(problem.nearest(incumbents.leader, hull))

    def _model(self, condition: int) -> ComponentModel:
        model = self._problem.conditions[condition]
        assert isinstance(model, ComponentModel)
        return model

    def _copies(self, condition: int, domains: list[Ints]) -> list[Copies]:
        nodes = self._moments[condition]
        indices: list[Ints] = [
            np.searchsorted(whole, domain) for whole, domain in zip(nodes.domains, domains)
        ]
        return [_within(each, indices) for each in nodes.copies]

    def watch(self, schedule: Ints) -> bool:
        """From now on, check the limits on the peak at this schedule's worst step too.

        True if that step is a new one.
        """
        new = False
        for condition, nodes in self._moments.items():
            if sample := nodes.samples.get("peak"):
                failed = sample.failed[
                    [each.low for each in self._copies(condition, list(schedule[:, None]))]
                ]
                chances = self._model(condition).diagram.probability(failed, 1 - failed)
                steps = self._peaks.setdefault(condition, [])
                if chances[steps].max(initial=-1) < chances.max() * (1 - _ROUNDING):
                    self._peaks[condition], new = [*steps, int(chances.argmax())][-_PEAKS:], True
        return new

    def _samples(self, condition: int, measure: str) -> Iterator[MeasureNodes]:
        sample = self._moments[condition].samples.get(measure) if condition in self._moments else None
        if sample and measure == "peak":
            yield from (
                MeasureNodes(np.ones(1), sample.failed[:, [step]], None) for step in self._peaks[condition]
            )
        elif sample:
            yield sample

    def relaxation(self, allowed: Bools, base: float, room: float = 1.0) -> Relaxation:
        """The relaxation over the `allowed` options.

        `room` is the share of the limit on its tables' size that it may use.
        """
        problem, domains = self._problem, self._problem.domains(allowed)
        relaxation = Relaxation(domains, [problem.option_costs[each] for each in domains], base)
        self._entries = self._products = 0
        for limit, (condition, measure) in enumerate(problem.limited.tolist()):
            for sample in self._samples(condition, MEASURES[measure]):
                scale = (1 - _ROUNDING) / problem.choices.limits[condition, measure]
                allowance = room * (limit + 1) / len(problem.limited)
                self._fill(relaxation, relaxation.new_row(limit), condition, sample, scale, allowance)
        for scope, row, table in relaxation.each_table():
            relaxation.tables[scope][row] = np.minimum(table, _HOPELESS)
        return relaxation

    def _terms(
        self, condition: int, sample: MeasureNodes, copies: list[Copies]
    ) -> tuple[list[CutSet], Floats]:
        diagram, sets = self._model(condition).diagram, self._cut_sets[condition]
        lowest = np.array([sample.failed[each.low].min() for each in copies])
        highest = np.array([sample.failed[each.high.ravel()].max(axis=0) for each in copies])
        if len(sets) * (len(sets) + len(copies)) * highest.shape[1] > _TIMED_SHARES:
            highest = highest.max(axis=1, keepdims=True)
        near = self._problem.nearest(self._trials.leader, self.hull)
        usual = sample.failed[[each.low for each in self._copies(condition, list(near[:, None]))]].max(axis=1)
        self._trials.work += (
            0.006 * len(sets) ** 2 * highest.shape[1] + 0.003 * sample.failed.size + 40 * len(copies)
        )
        if sample.hazards is not None or not diagram.monotone:
            self._trials.work += 0.05 * diagram.size * sum(map(len, sets))
        if sample.hazards is not None:
            return entry_shares(diagram, sets, lowest, highest, usual)
        return sets, shares(diagram, sets, lowest, highest, usual)

    def _fill(
        self,
        relaxation: Relaxation,
        row: int,
        condition: int,
        sample: MeasureNodes,
        scale: float,
        allowance: float,
    ) -> None:
        """Add a table for each term, likeliest first, while they fit in this `allowance` of all the room."""
        copies = self._copies(condition, relaxation.domains)
        sizes = [len(each) for each in relaxation.domains]

        @cache
        def factor(event: int, arising: bool, least: bool) -> _Factor:
            """With `least`, the lowest at each moment of all its options, which then need no axis."""
            scope, low, high = copies[event]
            values = sample.failed[low]
            if arising and sample.hazards is not None:
                values = sample.hazards[low] * (1 - sample.failed[high])
            return _Factor((), values.reshape(low.size, -1).min(axis=0)) if least else _Factor(scope, values)

        for events, share in zip(*self._terms(condition, sample, copies)):
            checks, unspelt = set[int](), set[int]()
            for event in events:
                if math.prod(sizes[each] for each in checks.union(copies[event].scope)) > _LARGEST_TABLE:
                    unspelt.add(event)
                else:
                    checks.update(copies[event].scope)
            size = math.prod(sizes[each] for each in checks)
            entries = 0 if row in relaxation.tables.get(tuple(sorted(checks)), ()) else size + _TABLE
            products = size * len(sample.weights)
            if not share.any() or self._entries + entries > _ALL_TABLES * allowance:
                continue
            if self._products + products > _PRODUCTS * allowance:
                continue
            self._entries, self._products = self._entries + entries, self._products + products
            self._trials.work += 30 + 0.0005 * products
            factors = [factor(each, not index, each in unspelt) for index, each in enumerate(events)]
            relaxation.add(row, *_summed(factors, sample.weights * (share * scale)))
