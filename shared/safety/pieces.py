"""Cuts the stretches between checks into pieces on which Gauss quadrature is exact to rounding, and sizes its rules.

Three things are not smooth enough: a fast relaxation after a check, a Weibull's kink at age 0, and a steep Weibull.
Pieces start short at the trouble and grow with their distance from it, so a stretch has few.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .events import States, StepDynamics
from .quadrature import MOST_DECAY, integral_rule, nodes_beside, rule_size, sum_rule

_CELLS = 2**17  # chances of events in one array, unless it would be too narrow to be quick
_NARROWEST = 1e-280


class Pieces(NamedTuple):
    segment_ids: Ints  # the scenario
    length: Ints  # in steps
    since: Ints  # the steps of its stretch that come before it
    pace: Floats  # of relaxation, per step
    states: States  # at its start
    chance: Floats | None = None  # of the rule at its start, where that is known already

    def take(self, which: Ints | slice) -> "Pieces":
        return Pieces(
            self.segment_ids[which],
            self.length[which],
            self.since[which],
            self.pace[which],
            self.states.take(which),
            None if self.chance is None else self.chance[which],
        )


class Nodes(NamedTuple):
    """The moments `hours` (h) into the steps after `steps` (points, pieces). `weights` are (h, points, pieces)."""

    steps: Floats
    hours: Floats
    weights: Floats


@dataclass(frozen=True)
class QuadratureRules:
    """The quadrature nodes of some pieces: for a sum over their steps, and for an integral over their time."""

    pieces: Pieces
    steps: Floats  # those before each node: (points, pieces)
    weights: Floats
    time: Nodes


def _growth(dynamics: StepDynamics) -> float:
    """How long a piece may be, as a share of its distance from the point where the function is not smooth.

    No hazard then grows more than e² times along it.
    """
    return min([1.0, *(2 / wear.shapes[1] for wear in dynamics.wears)])


def _from_kink(dynamics: StepDynamics, states: States, *, across_steps: bool) -> Floats:
    """The steps since the last kink: since any worn event was new, or since the checks of every step forgot that."""
    memory = np.array([wear.memory * across_steps for wear in dynamics.wears]).reshape(-1, 1)
    return np.asarray(np.maximum((states.ages / dynamics.step_hours - memory).min(axis=0), 0))


def _cut(dynamics: StepDynamics, segment_ids: Ints, left: Ints, states: States) -> Iterator[Pieces]:
    since, growth = np.zeros_like(left), _growth(dynamics)
    while True:
        room = left.astype(float)
        if dynamics.wears:
            room = np.clip(growth * _from_kink(dynamics, states, across_steps=True), 1, room)
        pace = dynamics.pace(states, room)
        room = np.minimum(room, np.maximum(MOST_DECAY / np.maximum(pace, 1e-300), growth * since))
        length = np.maximum(room.astype(np.int64), 1)
        yield Pieces(segment_ids, length, since, pace, states)
        more = np.flatnonzero(length < left)
        if not more.size:
            return
        states = dynamics.advanced(states.take(more), length[more])
        segment_ids, left, since = segment_ids[more], (left - length)[more], (since + length)[more]


def pieces_of(dynamics: StepDynamics, segment_ids: Ints, length: Ints, states: States) -> Pieces:
    """Cut the stretches of this `length`, which begin in `states`, into pieces."""
    rounds = list(_cut(dynamics, segment_ids, length, states))
    if len(rounds) == 1:
        return rounds[0]
    columns = zip(*((each.segment_ids, each.length, each.since, each.pace) for each in rounds))
    segment_ids, length, since, pace = (np.concatenate(column) for column in columns)
    joined = States(*(np.concatenate(part, axis=-1) for part in zip(*(each.states for each in rounds))))
    return Pieces(segment_ids, length, since, pace, joined)


class _Sizes(NamedTuple):
    """The number of nodes in each piece's rules.

    With `plain` dynamics the integral is over the whole piece, and otherwise over each phase.
    """

    across: Ints  # the nodes of its sum
    within: Ints  # the nodes of each panel of its integral
    panels: Ints  # further ones
    fine: Ints  # 1 where they must grow as slowly as pieces do, and 0 where they may double


def _sizes(dynamics: StepDynamics, pieces: Pieces, order: float, level: Floats | None) -> _Sizes:
    length, states, growth = pieces.length, pieces.states, _growth(dynamics)
    decay, span = pieces.pace * length, length
    across = within = rule_size(order, decay, level)
    if dynamics.plain:
        steep = (decay > MOST_DECAY) & (length > growth * pieces.since)
    else:
        decay, span = dynamics.pace_within(states, length.astype(float)), np.ones_like(length)
        within, steep = rule_size(order, decay, level), decay > MOST_DECAY
    fine = np.zeros_like(length)
    if not (dynamics.wears or steep.any()):
        return _Sizes(np.minimum(across, length), within, fine, fine)
    first = np.where(steep, MOST_DECAY / np.maximum(decay, MOST_DECAY), 1)  # the first panel's share
    if dynamics.wears:
        across = across + nodes_beside(growth * _from_kink(dynamics, states, across_steps=True) / length)
        distance = growth * _from_kink(dynamics, states, across_steps=False) / span
        within = within + nodes_beside(distance)
        unnoticed = (1e-14 / np.maximum(decay, 1)) ** (1 / min(wear.shapes[0] for wear in dynamics.wears))
        first = np.minimum(first, np.maximum(distance, unnoticed))
        # While a Weibull's hazard adds up to little, its chance is a power of age, which `order` allows for.
        fine += (distance < 1) & (decay > 0.01)
    panels = np.ceil(-np.log(np.maximum(first, _NARROWEST)) / np.log1p(growth**fine)).astype(np.int64)
    return _Sizes(np.minimum(across, length), within, panels, fine)


def _rules(
    dynamics: StepDynamics, pieces: Pieces, across: int, within: int, panels: int, fine: int
) -> QuadratureRules:
    nodes, weights = sum_rule(across)(pieces.length)
    shares, share_weights = integral_rule(within, panels, _growth(dynamics) if fine else 1.0)
    if dynamics.plain:
        hours = share_weights[:, None] * (pieces.length * dynamics.step_hours)
        time = Nodes(shares[:, None] * pieces.length, np.zeros(1), hours[None])
    else:
        phases = dynamics.spans[:, None]
        hours = (np.cumsum(phases, axis=0) - phases + shares * phases).ravel()
        time = Nodes(nodes - 1, hours, (share_weights * phases).reshape(-1, 1, 1) * weights)
    return QuadratureRules(pieces, nodes - 1, weights, time)


def _in_parts(rules: QuadratureRules, most: int) -> Iterator[QuadratureRules]:
    """The integral in parts of up to `most` moments, as a step may hold thousands of tests. The first has the sum."""
    steps, hours, weights = rules.time
    for first in range(0, len(hours), most):
        time = Nodes(steps, hours[first : first + most], weights[first : first + most])
        yield QuadratureRules(rules.pieces, rules.steps, rules.weights * (first == 0), time)


def rules_for(
    dynamics: StepDynamics, pieces: Pieces, order: float, level: Floats | None
) -> Iterator[QuadratureRules]:
    """The pieces in groups that share their rules. `order` and `level` are as for `rule_size`."""
    all_sizes = _sizes(dynamics, pieces, order, level)
    kind = (all_sizes.fine << 48) + (all_sizes.panels << 32) + (all_sizes.within << 16) + all_sizes.across
    by_kind = np.argsort(kind, kind="stable")
    for group in np.split(by_kind, np.flatnonzero(np.diff(kind[by_kind])) + 1):
        across, within, panels, fine = (int(each[group[0]]) for each in all_sizes)
        points = within * (1 + panels) * (1 if dynamics.plain else across * len(dynamics.spans))
        most = max(_CELLS // max(len(dynamics.events), 4), 1024)
        width = most // points + 1
        for first in range(0, len(group), width):
            rules = _rules(dynamics, pieces.take(group[first : first + width]), across, within, panels, fine)
            yield from _in_parts(rules, 8 * most) if dynamics.events.tested else [rules]
